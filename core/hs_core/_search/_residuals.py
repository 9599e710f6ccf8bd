"""Checks residuals that are told in place of a value."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from hs_core._engine._run import Run
from hs_core._util import _checks as checks
from hs_core._util._types import Array

NO_VALUE: Any = ...  # not None, which is a value that was told and is missing


def sum_of_squares(run: Run, sign: float, value: Any, residuals: Any) -> tuple[float, Array | None]:
    """One result's value, and its residuals as a flat array unless the evaluation failed."""
    given = _given(sign, value, residuals)
    with np.errstate(over="ignore"):
        total = float(np.vdot(given, given))
    if math.isnan(total):
        return total, None
    if not given.ndim or not given.size:
        raise ValueError(
            f"residuals must be an array with an entry for each observation, got "
            f"{checks.show(residuals)}. Tell a sum of squares as the value"
        )
    _check_count(run, given.size)
    return total, given.ravel()


def residual_rows(run: Run, sign: float, values: Any, rows: Any, n: int) -> tuple[Array, Array]:
    """The values of n results, and their residuals as rows."""
    given = _given(sign, values, rows)
    if given.ndim < 2 or len(given) != n or not given.size:
        raise ValueError(
            f"residuals must have a row for each of the {n} candidates, got shape {given.shape}"
        )
    given = given.reshape(n, -1)
    _check_count(run, given.shape[1])
    return np.einsum("ij,ij->i", given, given), given


def _given(sign: float, value: Any, residuals: Any) -> Array:
    if residuals is None or value is not NO_VALUE:
        raise TypeError("tell either a value or residuals, whose sum of squares is the value")
    if sign != 1:
        raise ValueError("residuals need a single objective that is minimised")
    return checks.floats("residuals", residuals)


def _check_count(run: Run, count: int) -> None:
    if run.n_residuals not in (0, count):
        raise ValueError(
            f"residuals must be {run.n_residuals:,} numbers, as they were before, got {count:,}"
        )
