"""Portfolios of stages: the scheduler, the facts that it goes by, and `auto`'s policy."""
