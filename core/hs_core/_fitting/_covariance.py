"""How well the data determine each parameter, from the Jacobian at a fit."""

from __future__ import annotations

import numpy as np

from hs_core._util._types import Array

# With columns of length 1, central differences leave errors of about 1e-10.
_NO_EFFECT, _INVOLVED = 1e-8, 1e-3


def principal_axes(jacobian: Array) -> tuple[Array, Array]:
    """Its singular values, and their directions as rows."""
    _, sizes, directions = np.linalg.svd(np.linalg.qr(jacobian, mode="r"))
    return np.append(sizes, np.zeros(len(directions) - len(sizes))), directions


def covariance(jacobian: Array, variance: float = 1.0) -> Array:
    """The covariance of a fit's parameters, for weights of your own.

    Args:
        jacobian: The slopes of the weighted residuals, with a column per parameter.
        variance: That of each weighted residual, 1 by default.

    Returns:
        It is infinite for a parameter that takes part in a change which no residual shows.

    Example:
        >>> hs.covariance(np.array([[2.0, 0.0], [0.0, 0.0]])).diagonal()
        array([0.25,  inf])
    """
    lengths = np.linalg.norm(jacobian, axis=0)
    lengths[lengths == 0] = 1.0
    sizes, directions = principal_axes(jacobian / lengths)
    seen = sizes > _NO_EFFECT
    root = directions[seen] / sizes[seen, None] / lengths
    with np.errstate(over="ignore", invalid="ignore"):
        matrix = variance * (root.T @ root)
    unknown = np.linalg.norm(directions[~seen], axis=0) > _INVOLVED
    matrix[unknown] = matrix[:, unknown] = np.inf
    return matrix
