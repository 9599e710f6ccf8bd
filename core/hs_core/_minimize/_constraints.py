"""Brings every accepted form of constraints to one: values that are at most 0 when feasible."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from hs_core._space import Space
from hs_core._space._linear import is_linear, rows_of
from hs_core._util import _checks as checks
from hs_core._util._interrupts import calls_user
from hs_core._util._types import Array

# No search hits an equality exactly. This is the tolerance of CEC 2006 and of pymoo.
EQUALITY_TOLERANCE = 1e-4

# The constraint values, and whether `keep_feasible` bars the objective from the point or each row.
# The latter is None if no constraint asks for that.
Checked = tuple[Array, Any]


class _Bounded:
    """lower <= function(x) <= upper, for SciPy's constraint objects and dicts."""

    def __init__(
        self, function: Callable[..., Any], args: Any, lower: Any, upper: Any, keep: Any = False
    ) -> None:
        self.function, self.args = (
            function,
            tuple(args) if isinstance(args, tuple | list) else (args,),
        )
        lower = checks.floats("a constraint's lb", lower).ravel()
        upper = checks.floats("a constraint's ub", upper).ravel()
        given = f"got lb={checks.show(lower.tolist())}, ub={checks.show(upper.tolist())}"
        if len({lower.size, upper.size} - {1}) > 1:
            raise ValueError(f"a constraint's lb and ub must have the same length, {given}")
        if not (lower <= upper).all():
            raise ValueError(
                f"a constraint's lb must not exceed its ub, nor either be NaN, {given}"
            )
        keep = np.asarray(keep, dtype=bool).ravel()
        if len({lower.size, upper.size, keep.size} - {1}) > 1:
            raise ValueError(f"a constraint's keep_feasible must be as long as its bounds, {given}")
        self.lower, self.upper, keep = np.broadcast_arrays(lower, upper, keep)
        keep = keep & (self.lower < self.upper)  # as in SciPy, it has no effect on an equality
        sides = keep[np.isfinite(self.lower)], keep[np.isfinite(self.upper)]
        self.kept = None if not keep.any() else keep if keep.size == 1 else np.concatenate(sides)

    @calls_user
    def __call__(self, x: Any) -> Array:
        values = checks.floats("a constraint's value", self.function(x, *self.args))
        return self._excess(values.reshape(1, -1))[0]

    @calls_user
    def at_rows(self, rows: Any) -> Any:
        """SciPy's functions take one point even in a vectorised run, unless they are marked."""
        if getattr(self.function, "vectorized", None) is not True:
            return [self(x) for x in rows]
        return self._excess(_table(self.function(rows, *self.args), len(rows)))

    def _excess(self, table: Array) -> Array:
        if len({table.shape[1], self.lower.size} - {1}) > 1:
            raise ValueError(
                f"a constraint gave {table.shape[1]} values for {self.lower.size} bounds"
            )
        slack = np.where(self.lower == self.upper, EQUALITY_TOLERANCE, 0.0)
        table, lower, upper = np.broadcast_arrays(table, self.lower - slack, self.upper + slack)
        below, above = np.isfinite(lower[0]), np.isfinite(upper[0])
        return np.hstack((lower[:, below] - table[:, below], table[:, above] - upper[:, above]))


def _table(values: Any, n: int) -> Array:
    table = checks.floats("constraints", values)
    if table.ndim not in (1, 2) or len(table) != n:
        raise ValueError(
            f"vectorized constraints must return a row for each of the {n} candidates, "
            f"got shape {table.shape}"
        )
    return table if table.ndim == 2 else table[:, None]


def _part(constraint: Any) -> Callable[[Any], Any]:
    if isinstance(constraint, Mapping):
        kind, function = str(constraint.get("type")).lower(), constraint.get("fun")
        if kind not in ("eq", "ineq") or not callable(function):
            raise ValueError(
                "a constraint dict needs 'type' ('eq' or 'ineq') and a callable 'fun', "
                f"got {checks.show(constraint)}"
            )
        return _Bounded(function, constraint.get("args", ()), 0.0, 0.0 if kind == "eq" else np.inf)
    if hasattr(constraint, "lb") and hasattr(constraint, "ub"):
        function = constraint.A.dot if hasattr(constraint, "A") else np.asarray
        function = getattr(constraint, "fun", function)
        keep = getattr(constraint, "keep_feasible", False)
        return _Bounded(function, (), constraint.lb, constraint.ub, keep)
    if callable(constraint):
        return constraint
    raise TypeError(
        "constraints must be a callable, SciPy's constraint objects or dicts, or a list of those, "
        f"got {checks.show(constraint)}"
    )


def listed(given: Any) -> list[Any]:
    """The constraints of any collection, or the one that was given."""
    several = isinstance(given, Iterable) and not (
        isinstance(given, Mapping | str) or callable(given)
    )
    return list(given) if several else [] if given is None else [given]


def split_linear(given: list[Any], space: Space) -> tuple[list[Any], list[Any]]:
    """The constraints that the search keeps by itself, and those to check at each point.

    One that the search may fail to keep is in both lists if it has `keep_feasible`.
    """
    discrete = np.array([axis.spacing > 0 for axis in space.all_axes])

    def checked(constraint: Any) -> bool:
        if not is_linear(constraint):
            return True
        rows = rows_of(constraint, len(discrete))
        may_break = rows is not None and rows[0][:, discrete].any()
        return bool(may_break and np.any(getattr(constraint, "keep_feasible", False)))

    return list(filter(is_linear, given)), list(filter(checked, given))


class Constraints:
    """All of a run's constraints. It is false if there are none."""

    def __init__(self, given: Any) -> None:
        self._parts = [_part(constraint) for constraint in listed(given)]
        kept = (part.kept for part in self._parts if isinstance(part, _Bounded))
        self._bars = any(mask is not None for mask in kept)

    def __bool__(self) -> bool:
        return bool(self._parts)

    @calls_user
    def at(self, x: Any) -> Checked:
        """The values at one point. Each function gets its own copy, in case it changes it."""
        values = [checks.floats("constraints", part(x.copy())).ravel() for part in self._parts]
        return np.concatenate(values), self._barred(values) if self._bars else None

    @calls_user
    def at_rows(self, rows: Any) -> Checked:
        """The values at each row, for callables that are vectorised."""
        columns = []
        for part in self._parts:
            function = part.at_rows if isinstance(part, _Bounded) else part
            columns.append(_table(function(rows.copy()), len(rows)))
        return np.column_stack(columns), self._barred(columns) if self._bars else None

    def _barred(self, values: list[Array]) -> Any:
        barred = False
        for part, found in zip(self._parts, values, strict=True):
            if isinstance(part, _Bounded) and part.kept is not None:
                barred |= (part.kept & ~(found <= 0)).any(axis=-1)
        return barred
