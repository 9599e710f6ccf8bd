"""Bayesian optimisation in a trust region, over candidates that Harmony Search improvises."""

from hs_core._stages._bayesian._stage import N_INITIAL, BayesianStage

__all__ = ["N_INITIAL", "BayesianStage"]
