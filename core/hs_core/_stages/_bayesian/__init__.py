"""Bayesian optimisation in a trust region, over candidates that Harmony Search improvises."""

from hs_core._stages._bayesian._stage import BayesianStage

__all__ = ["BayesianStage"]
