"""A BFGS estimate of the Lagrangian's Hessian, rebuilt from the latest steps.

Each function's change of gradient is stored separately, so those steps get the current multipliers.
"""

from __future__ import annotations

import numpy as np

from hs_core._storage._stored import Stored
from hs_core._util._types import Array

_FIRST_STEP = 0.3  # in box widths
_REBUILT = 50  # steps; older ones are kept in a matrix
_DECAY = 0.7  # of a step's weight in the first guess, for each later step
_SCALAR_WEIGHT = 0.1
_RIDGE = 1e-6  # of the slope; with less curvature the subproblem would lose all its digits
_FLATTER = 2  # without constraints, a first guess that is too flat is mended sooner
_LEAST_SHARE = 0.2  # of its curvature, that the estimate keeps in one update


class Hessian(Stored, part="sqp.hessian", version=2, stores="steps changes base"):
    """`steps` have length 1, and `changes` are those of the Jacobian along them."""

    def __init__(self) -> None:
        self.steps: list[Array] = []
        self.changes: list[Array] = []
        self.base: Array | None = None

    def add(self, step: Array, change: Array) -> None:
        if length := np.linalg.norm(step):
            self.steps.append(step / length)
            self.changes.append(change / length)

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
        diagonal = _first_guess(steps, changes, _RIDGE * slope)
        guess = diagonal if multipliers.any() else diagonal / _FLATTER
        first = np.diag(guess) if self.base is None else self.base
        matrix = _updated(first, steps, changes, rescale=self.base is None)
        if len(steps) > _REBUILT:
            self.base = _updated(first, steps[:1], changes[:1], rescale=self.base is None)
            del self.steps[0], self.changes[0]
        factor, indefinite = lapack.dpotrf(matrix + _RIDGE * slope * np.eye(len(matrix)))
        if indefinite or not np.isfinite(factor).all():
            self.base = None
            return np.diag(diagonal**-0.5)
        return np.ascontiguousarray(lapack.dtrtri(factor)[0])


def _first_guess(steps: Array, changes: Array, least: float) -> Array:
    """A diagonal that fits the latest steps, drawn toward their mean curvature."""
    weights = _DECAY ** np.arange(len(steps))[::-1]
    weights /= weights.sum()
    products = steps * changes
    mean = np.exp(weights @ np.log(np.maximum(np.abs(products.sum(axis=1)), least)))
    prior = _SCALAR_WEIGHT / steps.shape[1]
    fitted = (np.abs(weights @ products) + prior * mean) / (weights @ steps**2 + prior)
    return np.maximum(fitted, least)


def _updated(matrix: Array, steps: Array, changes: Array, rescale: bool) -> Array:
    """With Powell's damping (1978), and self-scaling that only flattens (Al-Baali 1998).

    Until the end, the estimate is `scale` times the sum of `matrix` and weighted outer products.
    """
    vectors, weights = np.zeros((2 * len(steps), len(matrix))), np.zeros(2 * len(steps))
    scale = 1.0
    for k, (step, change, first) in enumerate(zip(steps, changes, steps @ matrix, strict=True)):
        expected = first + (weights * (vectors @ step)) @ vectors
        curvature, seen = float(step @ expected), float(step @ change)
        if not curvature > 0:
            continue
        if rescale:
            scale = min(max(seen / curvature, _LEAST_SHARE * scale), scale)
        change, seen, least = change / scale, seen / scale, _LEAST_SHARE * curvature
        if seen < least:
            change = expected + (curvature - least) / (curvature - seen) * (change - expected)
        vectors[2 * k], vectors[2 * k + 1] = change, expected
        weights[2 * k], weights[2 * k + 1] = 1 / max(seen, least), -1 / curvature
    return scale * (matrix + (vectors.T * weights) @ vectors)
