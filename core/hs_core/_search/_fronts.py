"""The engine's choice among results with several objectives, for users and adapters."""

from __future__ import annotations

from typing import Any

import numpy as np

from hs_core._engine._indicators import thin
from hs_core._engine._nondominated import nondominated
from hs_core._engine._ranking import violation_of
from hs_core._util import _checks as checks
from hs_core._util._types import Array


def select_front(
    values: Any, n: int | None = None, *, constraints: Any = None, ref_dirs: Any = None
) -> Array:
    """Choose the results that stand best for a Pareto front, as a search ranks them.

    Only the least violating results count, and of those only the non-dominated; of equal ones,
    the first. A row with a NaN value is never chosen.

    Args:
        values: Shape (results, objectives), with at least two objectives. All are minimised, so
            negate those that you maximise.
        n: The most results to choose. The default is all, or one per row of `ref_dirs`.
        constraints: Shape (results, constraints), at most 0 where feasible. The default is none.
        ref_dirs: Reference directions, as for `HarmonySearch`. The best result along each is
            chosen first. The default is none.

    Returns:
        The indices of the chosen rows, ascending.

    Raises:
        TypeError: An argument is not made of numbers.
        ValueError: A shape is wrong, `n` is below 1, or a direction is negative or all zero.

    Example:
        >>> values = [(0, 9), (1, 8), (4, 4), (5, 5), (9, 0)]
        >>> hs.select_front(values).tolist(), hs.select_front(values, 3).tolist()
        ([0, 1, 2, 4], [0, 2, 4])
    """
    values = _table("values", values)
    if values.shape[1] < 2:
        raise ValueError(f"values must have at least two objectives, got shape {values.shape}")
    directions = unit_directions(ref_dirs, values.shape[1])
    if n is None:
        n = len(values if directions is None else directions)
    else:
        n = checks.integer("n", n, least=1)
    rows = np.flatnonzero(~np.isnan(values).any(axis=1))
    if constraints is not None:
        violations = violation_of(_table("constraints", constraints))
        if len(violations) != len(values):
            raise ValueError(f"constraints must have {len(values)} rows, got {len(violations)}")
        rows = rows[violations[rows] == violations[rows].min(initial=np.inf)]
    rows = rows[nondominated(values[rows])]
    return rows if len(rows) <= n else np.sort(rows[thin(values[rows], n, directions)])


def unit_directions(ref_dirs: Any, n_objectives: int) -> Array | None:
    """The user's reference directions, checked and of length 1."""
    if ref_dirs is None:
        return None
    if n_objectives < 2:
        raise ValueError("ref_dirs needs several objectives, and there is one")
    directions = _table("ref_dirs", ref_dirs)
    if directions.shape[1] != n_objectives or not len(directions):
        raise ValueError(
            f"ref_dirs must have a row per direction and {n_objectives} columns, one per "
            f"objective, got shape {directions.shape}"
        )
    valid = ((directions >= 0) & (directions < np.inf)).all(axis=1) & directions.any(axis=1)
    if not valid.all():
        raise ValueError(
            "each row of ref_dirs must be finite, at least 0 and not all zero, "
            f"got {checks.show(directions[valid.argmin()].tolist())}"
        )
    directions = directions / directions.max(axis=1, keepdims=True)
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def _table(name: str, given: Any) -> Array:
    try:
        table = checks.floats(name, given)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a table of numbers, got {checks.show(given)}") from None
    if table.ndim != 2:
        raise ValueError(f"{name} must have two dimensions, got shape {table.shape}")
    return table
