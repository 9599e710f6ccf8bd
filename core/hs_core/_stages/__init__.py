"""The methods that a portfolio gives turns to. None knows of another, or of the policy."""
