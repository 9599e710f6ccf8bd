"""The step of a linear least-squares model, within a radius and within bounds."""

from __future__ import annotations

import numpy as np

from hs_core._util._types import Array

_NEAR = 1e-3  # of a range


def bounded_step(
    jacobian: Array, residuals: Array, radius: float, low: Array, high: Array
) -> Array:
    """A variable that would leave its bounds is fixed, and the others are solved for again.

    It goes only half way to a far bound: there, a height of 0 would hide a peak's place.
    """
    n = jacobian.shape[1]
    reduced = np.asarray(np.linalg.qr(np.column_stack((jacobian, residuals)), mode="r"))
    matrix, offset = reduced[:, :n], reduced[:, n]
    low, high = (np.where(np.abs(end) > _NEAR, end / 2, end) for end in (low, high))
    step, free = np.zeros(n), np.ones(n, dtype=bool)
    while free.any():
        held = offset + matrix[:, ~free] @ step[~free]
        left = max(radius**2 - step[~free] @ step[~free], 0.01 * radius**2) ** 0.5
        step[free] = _within(matrix[:, free], held, left)
        inside = np.clip(step, low, high)
        if (inside == step).all():
            break
        # The first bound on the way is fixed, since the others may be crossed only for its sake.
        shares = np.divide(inside, step, out=np.ones(n), where=inside != step)
        first = shares.argmin()
        step[first], free[first] = inside[first], False
    return step


def _within(matrix: Array, residuals: Array, radius: float) -> Array:
    """The damping is found by Newton's method on 1 / length (Moré 1978)."""
    left, sizes, axes = np.linalg.svd(matrix, full_matrices=False)
    if not sizes[0]:
        return np.zeros(matrix.shape[1])
    slopes, squares = (residuals @ left) * sizes / sizes[0] ** 2, (sizes / sizes[0]) ** 2
    damping = 1e-28
    for _ in range(50):
        step = slopes / (squares + damping)
        length = np.linalg.norm(step)
        if length <= 1.05 * radius:
            break
        damping += (length / radius - 1) / ((step / length) ** 2 / (squares + damping)).sum()
    return -step @ axes
