"""What a trial that was stopped early says about its final value, and about the stopping rule."""

from __future__ import annotations

import math
from bisect import bisect_left

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._util._limits import LARGEST_VALUE
from hs_core._util._types import Array

# Learning curves are kept at these steps: each of the first ones, and then about every 15%.
_STEPS = sorted({round(1.15**k) - 1 for k in range(200)})
# The share of a lag that is carried over, since early reports differ far more than final values.
_LAG_KEPT = 0.35
_BEST_ESTIMATE = 0.25  # no estimate is better than this quantile of the completed trials' values


def stop_column(step: float) -> int:
    return min(bisect_left(_STEPS, step), len(_STEPS) - 1)


def learning_curve(observation: Observation) -> Array:
    """A result's reports at `_STEPS`, up to its last."""
    reports = {s: v for s, v in (observation.reports or {}).items() if not math.isnan(v)}
    if observation.stopped_at is not None:
        reports = {s: v for s, v in reports.items() if s < observation.stopped_at}
        reports[observation.stopped_at] = observation.score[1]
    if not reports:
        return np.array(observation.score[1:2])
    values = np.clip(list(reports.values()), -LARGEST_VALUE, LARGEST_VALUE)
    return np.interp(_STEPS[: stop_column(max(reports)) + 1], list(reports), values)


def _median(values: Array) -> float:
    ordered = np.sort(values)
    return (ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def final_values(values: Array, curves: Array, stops: Array) -> Array:
    """`values`, with an estimate for each trial that was stopped at column `stops` >= 0.

    A trial is expected to end behind the median completed one, by a part of its lag at the stop.
    """
    completed = stops < 0
    finals, curves = np.sort(values[completed]), np.clip(curves, -LARGEST_VALUE, LARGEST_VALUE)
    # The reports may be in other units than the value, such as a loss beside an error rate.
    spreads = np.ptp(finals), np.ptp(curves[completed, -1])
    units = spreads[0] / spreads[1] if min(spreads) > 1 / LARGEST_VALUE else 1.0
    estimates = values.copy()
    for column in np.unique(stops[~completed]):
        rows = stops == column
        lag = curves[rows, column] - _median(curves[completed, column])
        estimates[rows] = _median(finals) + _LAG_KEPT * min(units, LARGEST_VALUE) * lag
    least = finals[int(_BEST_ESTIMATE * len(finals))]
    return np.where(completed, values, np.maximum(estimates, least))


def stopping_margins(curves: Array, stops: Array) -> Array:
    """Each trial's largest lag behind the pruning threshold, over the steps that prune.

    A trial that starts slowly is pruned however well it would end. So surviving the pruner is
    modelled as a constraint, which is met below 0.
    """
    completed, curves = stops < 0, np.clip(curves, -LARGEST_VALUE, LARGEST_VALUE)
    margins = np.full(len(stops), -np.inf)
    for column in np.unique(stops[~completed]):
        reached = completed | (stops >= column)
        # A rule that is stricter than the median lets some trials through by luck.
        limit = max(_median(curves[completed, column]), curves[stops == column, column].min())
        lags = curves[reached, column] - limit
        scaled = np.arcsinh(lags / max(_median(np.abs(lags)), 1e-3 * np.abs(lags).mean(), 1e-200))
        margins[reached] = np.maximum(margins[reached], scaled)
    return margins
