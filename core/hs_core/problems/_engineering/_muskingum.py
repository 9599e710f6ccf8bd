"""Fits the nonlinear Muskingum model of flood routing to the hydrograph of Wilson (1974)."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hs_core._util._types import Array
from hs_core.problems._constrained import _OnRows
from hs_core.problems._problem import Problem

_HOURS = 6  # between readings
_INFLOW = (22, 23, 35, 71, 103, 111, 109, 100, 86, 71, 59, 47, 39, 32, 28, 24, 22, 21, 20, 19, 19)
_OUTFLOW = (21, 21, 26, 34, 44, 55, 66, 75, 82, 85, 84, 80, 73, 64, 54, 44, 36, 30, 25, 22, 19)


def _errors(k: Any, x: Any, m: Any) -> list[Any]:
    """NaN where the storage goes negative. An outflow follows from the previous inflow."""
    storage, flow, errors = k * _INFLOW[0] ** m, _INFLOW[0], []
    with np.errstate(invalid="ignore"):
        for inflow, observed in zip(_INFLOW, _OUTFLOW, strict=True):
            storage = storage + _HOURS * (inflow - flow) / (1 - x)
            flow = np.sqrt(storage / k) ** (2 / m)  # the root makes it NaN at m = 1 too
            errors.append((flow - x * inflow) / (1 - x) - observed)
    return errors


def _squared_error(k: Any, x: Any, m: Any) -> Any:
    return sum(error**2 for error in _errors(k, x, m))


class _FloodProblem(Problem):
    def residuals(self, x: ArrayLike) -> Array:
        """The routed minus the observed outflows: shape (21,) for one point, (n, 21) for rows."""
        return self._per_point(_OnRows(_errors), x)


def wilson_flood(name: str) -> Problem:
    """The storage is K (x inflow + (1 - x) outflow)^m."""
    return _FloodProblem(
        name,
        _OnRows(_squared_error),
        {"K": (0.01, 1.2), "x": (0.01, 0.5), "m": (1, 2.5)},
        optimum=36.767888456426,
        solution=(0.5174946092, 0.2869165964, 1.8680871132),
    )
