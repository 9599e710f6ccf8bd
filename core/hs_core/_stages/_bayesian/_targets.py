"""Turns results of every kind into finite values and margins, for the model to fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hs_core._engine._ranking import LEAST_VIOLATION
from hs_core._stages._bayesian._history import History
from hs_core._stages._bayesian._invalid import above_gap, on_plateau
from hs_core._stages._bayesian._stopping import final_values, stopping_margins
from hs_core._stages._stage import constraint_rows
from hs_core._util._limits import LARGEST_VALUE
from hs_core._util._types import Array

_MODELLED_CONSTRAINTS = 32
_LEAST_VALID = 5  # with fewer, the model also needs the invalid results


@dataclass
class TrainingSet:
    """A row per result.

    Attributes:
        values: A finite column per objective.
        constraints: Their values as told, in an array of objects, if any is broken.
        stopped: Where the value is an estimate for a trial that was stopped early.
        lags: A column of margins to the stopping rule, or none.
    """

    points: Array
    values: Array
    violations: Array
    constraints: Array
    stopped: Array
    lags: Array

    def __getitem__(self, rows: Array) -> TrainingSet:
        return TrainingSet(*(column[rows] for column in vars(self).values()))

    def ranked(self, costs: Array) -> Array:
        """The order of the rows, best first."""
        return np.lexsort((costs, self.stopped, self.violations))

    def margins(self) -> Array:
        """Columns that are at most 0 where a trial completes and is feasible; none if all do."""
        if not self.violations.any():
            return self.lags
        table = constraint_rows(self.constraints.tolist())
        if table is None or table.shape[1] > _MODELLED_CONSTRAINTS:
            return np.column_stack((self.lags, np.where(self.violations > 0, 1.0, -1.0)))
        table = table[:, ~(table <= 0).all(axis=0)]
        usable = np.abs(table) < LARGEST_VALUE
        size = np.maximum(np.where(usable, np.abs(table), 0).max(axis=0), 1e-300)
        table = np.where(usable, table, np.where(table <= 0, -size, size)) / size
        return np.column_stack((self.lags, table))


def _clipped(values: Array, valid: Array) -> Array:
    """Invalid values, and huge ones, come to lie just above the others."""
    usable = (np.abs(values) < LARGEST_VALUE) & valid[:, None]
    if usable.all():
        return values
    low = np.where(usable, values, LARGEST_VALUE).min(axis=0)
    high = np.where(usable, values, -LARGEST_VALUE).max(axis=0)
    low, high = np.where(usable.any(axis=0), (low, high), 0.0)
    above = high + np.where(high > low, 0.1 * (high - low), np.maximum(np.abs(high), 1.0))
    return np.where(usable, values, np.where(values < low, low, above))


def training_set(history: History, points: Array) -> tuple[TrainingSet, Array]:
    """What the model of the values should fit, and a mask of the results without a valid value.

    Both cover the results in use. `points` are their places in the model's coordinates.
    """
    rows = np.flatnonzero(history.in_use)
    standings, values = history.scores[rows, 0], history.scores[rows, 1:]
    failed, stops = standings == np.inf, history.stops[rows]
    violations = np.where(failed | (standings < LEAST_VIOLATION), 0.0, standings)

    def penalised(values: Array) -> Array:
        return np.logical_and.reduce([above_gap(column) for column in values.T])

    invalid, completed = failed | (values >= LARGEST_VALUE).any(axis=1), stops < 0
    invalid[completed] |= penalised(values[completed])
    if values.shape[1] == 1:
        plain = completed & ~invalid & (violations == 0)
        invalid[plain] = on_plateau(values[plain, 0])

    stopped, lags = np.zeros(len(rows), dtype=bool), np.zeros((len(rows), 0))
    valid = ~invalid
    if values.shape[1] == 1 and (valid & ~completed).any():
        if not (valid & completed).any():
            stops = np.where(stops == stops[valid].max(), -1, stops)  # those that got furthest
        stopped = valid & (stops >= 0)
    if stopped.any():
        curves, lags = history.curves[rows[valid]], np.ones((len(rows), 1))
        values[valid, 0] = final_values(_clipped(values, valid)[valid, 0], curves, stops[valid])
        lags[valid, 0] = stopping_margins(curves, stops[valid])
    if not completed.all():
        invalid[valid] = ~completed[valid] & penalised(values[valid])

    constraints = np.zeros(len(rows))
    if violations.any():
        constraints = np.fromiter(history.constraints, object, len(history.constraints))[rows]
    data = TrainingSet(points, _clipped(values, ~invalid), violations, constraints, stopped, lags)
    # An infeasible result tells about the constraints, whatever its value.
    invalid &= violations == 0
    if 0 < (~invalid).sum() < _LEAST_VALID and not violations.any():
        data.stopped |= invalid
        return data, invalid
    return data[~invalid] if invalid.any() else data, invalid
