"""The results that the Bayesian stage has been told, as tables."""

from __future__ import annotations

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._ranking import best_first
from hs_core._engine._run import Run
from hs_core._stages._bayesian._stopping import learning_curve, stop_column
from hs_core._storage._stored import Stored
from hs_core._util._types import Array

_MOST_POINTS = 1000  # bounds the time of a proposal


def _widened(curves: Array, width: int) -> Array:
    """The last report stands for later steps."""
    if curves.shape[-1] == width:
        return curves
    return curves[..., np.minimum(np.arange(width), curves.shape[-1] - 1)]


class History(
    Stored,
    part="auto.bayes-history",
    stores="x scores constraints used stops curves in_use fresh",
):
    """A row per result. Adding one costs an append; the tables hold it after `update`.

    Attributes:
        used: Which coordinates each result depended on.
        stops: The column of `curves` at which it was stopped early, or -1.
        in_use: False for the results near a local minimum that a restart has abandoned.
    """

    def __init__(self, run: Run) -> None:
        self.x = np.zeros((0, run.dim))
        self.scores = np.zeros((0, run.n_objectives + 1))
        self.constraints: list[Array | None] = []
        self.used = np.zeros((0, run.dim), dtype=bool)
        self.stops = np.zeros(0, dtype=np.int64)
        self.curves = np.zeros((0, 1))
        self.in_use = np.zeros(0, dtype=bool)
        self.fresh: list[Observation] = []

    def __len__(self) -> int:
        return len(self.x) + len(self.fresh)

    def add(self, observation: Observation) -> None:
        self.fresh.append(observation)
        if len(self.x) + len(self.fresh) > _MOST_POINTS:
            self.update()
            self._keep(np.sort(best_first(self.scores)[: _MOST_POINTS // 2]))

    def update(self) -> None:
        fresh, self.fresh = self.fresh, []
        if not fresh:
            return
        used = np.ones((len(fresh), self.x.shape[1]), dtype=bool)
        for row, observation in enumerate(fresh):
            if observation.used is not None:
                used[row] = observation.used
        scores = np.array([observation.score for observation in fresh])
        curves = {row: learning_curve(o) for row, o in enumerate(fresh) if o.reports}
        stops = [-1 if o.stopped_at is None else stop_column(o.stopped_at) for o in fresh]
        width = max(self.curves.shape[1], max(stops) + 1, *map(len, curves.values()))
        table = np.repeat(scores[:, 1:2], width, axis=1)
        for row, curve in curves.items():
            table[row] = _widened(curve, width)

        self.x = np.concatenate((self.x, [observation.x for observation in fresh]))
        self.scores = np.concatenate((self.scores, scores))
        self.constraints += [observation.constraints for observation in fresh]
        self.used = np.concatenate((self.used, used))
        self.stops = np.append(self.stops, stops)
        self.curves = np.concatenate((_widened(self.curves, width), table))
        self.in_use = np.append(self.in_use, np.ones(len(fresh), dtype=bool))

    def _keep(self, rows: Array) -> None:
        self.x, self.scores, self.used = self.x[rows], self.scores[rows], self.used[rows]
        self.stops, self.curves = self.stops[rows], self.curves[rows]
        self.constraints, self.in_use = [self.constraints[row] for row in rows], self.in_use[rows]
