"""CMA-ES: its search distribution, and the stage that drives it."""
