"""Constraints as `differential_evolution` takes, calls and reports them."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint

from hs_adapters._missing import floats

_EQUALITY_TOLERANCE = 1e-4  # that of `hs_core.minimize`


def listed(given: Any) -> list[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, Mapping | str)
    return list(given) if several else [] if given is None else [given]


class _OnColumns:
    """A constraint of a vectorised call, which gets a column per candidate.

    One that is written for single points gets those, as its answer to the first batch shows.
    """

    vectorized = True

    def __init__(self, fun: Callable[..., Any]) -> None:
        self.fun = fun
        self.takes_columns: bool | None = None

    def __call__(self, x: np.ndarray) -> Any:
        if x.ndim == 1:
            return self.fun(x)
        if self.takes_columns is None and len(x) > 1:
            self.takes_columns = self._agrees(x)
        if self.takes_columns:
            return floats(self.fun(x.T)).reshape(-1, len(x)).T
        return [floats(self.fun(row)).ravel() for row in x]

    def _agrees(self, rows: np.ndarray) -> bool:
        try:
            first = floats(self.fun(rows.T.copy())).reshape(-1, len(rows))[:, 0]
        except Exception:
            return False
        with suppress(Exception):  # one that takes nothing but columns
            single = floats(self.fun(rows[0].copy())).ravel()
            return single.shape == first.shape and np.allclose(single, first, equal_nan=True)
        return True


def as_in_de(constraint: Any, vectorized: bool) -> Any:
    """`differential_evolution` never calls the objective at an infeasible point."""
    if hasattr(constraint, "keep_feasible"):
        constraint = copy.copy(constraint)
        constraint.keep_feasible = True
    if vectorized and isinstance(constraint, NonlinearConstraint):
        constraint.fun = _OnColumns(constraint.fun)
    return constraint


def _excess(limit: Any, x: np.ndarray, slack: float) -> np.ndarray:
    """How far each component is broken. An equality may miss by `slack`."""
    if isinstance(limit, Mapping):
        values = floats(limit["fun"](x, *limit.get("args", ()))).ravel()
        excess = np.abs(values) - slack if limit["type"].lower() == "eq" else -values
    elif callable(limit):
        excess = floats(limit(x)).ravel()
    else:
        given = limit.A @ x if hasattr(limit, "A") else getattr(limit, "fun", np.asarray)(x)
        values = floats(given).ravel()
        excess = np.fmax(limit.lb - values, values - limit.ub)
        excess -= slack * (np.asarray(limit.lb) == limit.ub)
    return np.where(np.isnan(excess), np.inf, np.maximum(excess, 0.0))


def violations(limits: list[Any], x: np.ndarray) -> list[np.ndarray]:
    """For each of SciPy's constraint objects, how far its components are broken."""
    objects = [limit for limit in limits if not (isinstance(limit, Mapping) or callable(limit))]
    return [_excess(limit, x, 0.0) for limit in objects]


def worst_violation(limits: list[Any], x: np.ndarray) -> float:
    each = (_excess(limit, x, _EQUALITY_TOLERANCE).max(initial=0.0) for limit in limits)
    return float(max(each, default=0.0))
