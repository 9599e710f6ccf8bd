"""The shortest vector that satisfies linear inequalities, which solves any convex QP."""

from __future__ import annotations

import numpy as np

from hs_core._util._types import Array

_INCONSISTENT = 1e-7  # a residual of the dual problem this small means that there is no solution


def least_distance(rows: Array, limits: Array) -> tuple[Array, Array] | None:
    """Minimise |z|^2 / 2 subject to `rows @ z <= limits` (Lawson and Hanson 1974, chapter 23).

    Returns:
        z and a Lagrange multiplier for each row, or None if the rows contradict each other.
    """
    from scipy.optimize import nnls

    z, multipliers = np.zeros(rows.shape[1]), np.zeros(len(rows))
    used = limits < 0
    if not used.any():
        return z, multipliers
    norms = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    if not norms[used].all():
        return None
    norms[norms == 0] = 1.0
    scale = -(limits / norms).min()
    dual = np.column_stack((rows, limits / scale)) / -norms[:, None]
    if not np.isfinite(dual[used]).all():
        return None
    target = np.append(z, 1.0)
    # Most rows never bind, so each joins the problem only once it is broken.
    while True:
        try:
            weights, distance = nnls(dual[used].T, target, maxiter=30 * int(used.sum()) + 30)
        except (RuntimeError, np.linalg.LinAlgError):  # it cycles on some degenerate problems
            return None
        if not distance > _INCONSISTENT:
            return None
        weights *= scale / distance**2
        z = weights @ dual[used, :-1]
        broken = (rows @ z > limits) & ~used
        if not broken.any():
            multipliers[used] = weights / norms[used]
            return z, multipliers
        used |= broken
