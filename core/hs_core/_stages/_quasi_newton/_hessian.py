"""A quasi-Newton estimate of the Lagrangian's Hessian, rebuilt from the latest steps.

Each function's change of gradient is stored separately, so old steps get the current multipliers.
"""

from __future__ import annotations

import numpy as np

from hs_core._storage._stored import Stored
from hs_core._util._types import Array

_FIRST_STEP = 0.3  # in box widths
_MOST_STEPS, _MOST_CELLS = 80, 200_000
_DECAY = 0.7  # of a step's weight in the first guess, for each later step
_SCALAR_WEIGHT = 0.1
_FLATTEST = 1e-3  # the least curvature of the first guess, as a share of the slope
_RIDGE = 1e-6  # of the slope; with less curvature the subproblem would lose all its digits
_SR1_ANGLE = 1e-3


class Hessian(Stored, part="sqp.hessian", stores="steps changes"):
    """`steps` have length 1, and `changes` are those of the Jacobian along them."""

    def __init__(self) -> None:
        self.steps: list[Array] = []
        self.changes: list[Array] = []

    def add(self, step: Array, change: Array) -> None:
        length = np.linalg.norm(step)
        if length > 0:
            most = max(min(20 + 2 * len(step), _MOST_STEPS, _MOST_CELLS // change.size), 3)
            self.steps = [*self.steps, step / length][-most:]
            self.changes = [*self.changes, change / length][-most:]

    def negate(self, functions: Array) -> None:
        """The functions in this mask have changed their sign."""
        for change in self.changes:
            change[functions] *= -1

    def inverse_root(self, jacobian: Array, multipliers: Array) -> Array:
        """R, such that R R' is the inverse of a positive definite estimate."""
        from scipy.linalg import lapack

        weights = np.append(1.0, multipliers)
        slope = float(np.linalg.norm(jacobian[0])) or 1.0
        if not self.steps:
            return np.eye(jacobian.shape[1]) * (_FIRST_STEP / slope) ** 0.5
        steps, changes = np.array(self.steps), weights @ np.array(self.changes)
        least = _FLATTEST * float(np.linalg.norm(weights @ jacobian)) + _RIDGE * slope
        diagonal = _first_guess(steps, changes, least)
        ridge = _RIDGE * slope * np.eye(len(diagonal))
        # SR1 is exact on a quadratic after D steps, but only BFGS is sure to stay definite.
        for update in (_sr1, _damped_bfgs):
            factor, indefinite = lapack.dpotrf(update(diagonal, steps, changes) + ridge)
            if not indefinite and np.isfinite(factor).all():
                return np.ascontiguousarray(lapack.dtrtri(factor)[0])
        return np.diag(diagonal**-0.5)


def _first_guess(steps: Array, changes: Array, least: float) -> Array:
    """A diagonal that fits the latest steps, drawn toward their mean curvature."""
    weights = _DECAY ** np.arange(len(steps))[::-1]
    weights /= weights.sum()
    products = steps * changes
    mean = np.exp(weights @ np.log(np.maximum(np.abs(products.sum(axis=1)), least)))
    prior = _SCALAR_WEIGHT / steps.shape[1]
    fitted = (np.abs(weights @ products) + prior * mean) / (weights @ steps**2 + prior)
    return np.maximum(fitted, least)


def _sr1(diagonal: Array, steps: Array, changes: Array) -> Array:
    """Symmetric rank-one updates, as a sum of outer products (Nocedal and Wright 2006, 6.2)."""
    vectors, scales = np.zeros(steps.shape), np.zeros(len(steps))
    for k, (step, miss) in enumerate(zip(steps, changes - diagonal * steps, strict=True)):
        vectors[k] = vector = miss - (scales * (vectors @ step)) @ vectors
        along = vector @ step
        if along**2 > _SR1_ANGLE**2 * (vector @ vector):
            scales[k] = 1 / along
    return np.diag(diagonal) + (vectors.T * scales) @ vectors


def _damped_bfgs(diagonal: Array, steps: Array, changes: Array) -> Array:
    """BFGS updates that keep at least a fifth of the curvature along each step (Powell 1978)."""
    vectors, scales = np.zeros((2 * len(steps), len(diagonal))), np.zeros(2 * len(steps))
    for k, (step, change) in enumerate(zip(steps, changes, strict=True)):
        expected = diagonal * step + (scales * (vectors @ step)) @ vectors
        curvature, seen = step @ expected, step @ change
        if curvature > 0:
            share = 0.8 * curvature / (curvature - seen) if seen < 0.2 * curvature else 1.0
            vectors[2 * k], vectors[2 * k + 1] = expected + share * (change - expected), expected
            scales[2 * k], scales[2 * k + 1] = 1 / max(seen, 0.2 * curvature), -1 / curvature
    return np.diag(diagonal) + (vectors.T * scales) @ vectors
