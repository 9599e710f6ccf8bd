"""L-SHADE (Tanabe and Fukunaga 2014), with the schedules of jSO (Brest et al. 2017)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._ranking import best_first, dominance
from hs_core._engine._run import Run
from hs_core._stages._de._epsilon import EpsilonLevel
from hs_core._stages._de._population import (
    DifferentialEvolution,
    SuccessHistory,
    gains_over,
    kept_inside,
)
from hs_core._stages._stage import with_one_forced
from hs_core._util._types import Array, Generator, Score

_FOREIGN = (-1, 0.0, 0.0)  # the note of a point from elsewhere


class LSHADE(DifferentialEvolution, part="auto.lshade", stores="archive history epsilon"):
    """For any variables, and for constraints. Its population starts with `seeds`.

    `coarse` is for grids of few values. There a small difference rounds to 0, and fine convergence
    needs no evaluations, so the population and the first F are larger.
    """

    name = "L-SHADE"

    def __init__(
        self, run: Run, length: int, seeds: Sequence[tuple[Array, Score]] = (), coarse: bool = False
    ) -> None:
        super().__init__(
            run, length, min(18 * run.dim, (1.8 if coarse else 0.6) * math.sqrt(length))
        )
        self.archive = np.zeros((0, run.dim))
        self.history = SuccessHistory(0.8 if coarse else 0.3)
        self.epsilon = EpsilonLevel()
        self.results = [(x, score, _FOREIGN, None) for x, score in seeds]

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        n, size, x = self.batch_size(run), len(self.x), self.x
        if not size:
            return run.uniform(rng, n), [None] * n
        progress, space = self._progress(run), run.space
        parents = self._parents(run, n)
        fs, crs = self.history.draw(rng, n)
        fs = np.minimum(fs, 0.7 if progress < 0.6 else 1.0)

        # current-to-pbest/1 with an archive; the difference's first row is drawn by rank.
        chance, pool = rng.random((3, n)), np.vstack((x, self.archive))
        own = x[parents]
        p_best = x[(chance[0] * max(2, round(size * (0.2 - 0.1 * progress)))).astype(int)]
        first = (chance[1] ** 1.5 * (size - 1)).astype(int)
        first += first >= parents
        second = (chance[2] * (len(pool) - 1)).astype(int)
        second += second >= first
        pull = 0.7 if progress < 0.2 else 0.8 if progress < 0.4 else 1.2
        mutation = fs[:, None] * (pull * (p_best - own) + x[first] - pool[second])

        crossed = with_one_forced(rng, rng.random((n, run.dim)) < crs[:, None])
        trials = kept_inside(run, own, mutation * crossed, chance[1])
        if space.spacing.any():
            donors = np.where(rng.random((n, 1)) < 0.5, p_best, x[first])
            trials[:, space.n_ordered :] = np.where(crossed, donors, own)[:, space.n_ordered :]
            trials = _mutate_discrete(run, rng, trials)
        notes = (self.ids[parents].tolist(), fs.tolist(), crs.tolist())
        return trials, list(zip(*notes, strict=True))

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        self.results.append(
            (observation.x, observation.score, note or _FOREIGN, observation.constraints)
        )
        if len(self.results) < self.size:
            return False
        points, told, notes, constraints = zip(*self.results, strict=True)
        self.results = []
        x, scores, progress = np.array(points), np.array(told), self._progress(run)
        self.epsilon.measure(scores, constraints)
        if len(self.x):
            self._select(run, x, scores, np.array(notes))
        else:
            self.x, self.scores, self.ids = x, scores, np.arange(len(x))
        self._shrink(run)
        kept = best_first(self.epsilon.relax(self.scores, progress))[: self.size]
        self.x, self.scores, self.ids = self.x[kept], self.scores[kept], self.ids[kept]
        self.archive = self.archive[-self.size :]
        self.reason = self._reason_to_stop(run)
        return True

    def _select(self, run: Run, x: Array, scores: Array, notes: Array) -> None:
        ids, progress = notes[:, 0].astype(int), self._progress(run)
        row_of = np.full(max(self.ids.max(), ids.max()) + 2, -1)
        row_of[self.ids] = np.arange(len(self.ids))
        parents = row_of[ids]
        # A point from elsewhere, or one whose parent has left, competes with the nearest row.
        for orphan in np.flatnonzero(parents < 0):
            parents[orphan] = np.abs((self.x - x[orphan]) / run.width).sum(axis=1).argmin()
        new = self.epsilon.relax(scores, progress)
        old = self.epsilon.relax(self.scores[parents], progress)
        improved, worsened = dominance(new, old)
        gains, own = gains_over(old, new, improved), ids >= 0
        self.history.learn(notes[own, 1], notes[own, 2], gains[own])
        self.archive = np.vstack((self.archive, self.x[parents[improved]]))
        # Worst first, so that of two children of one parent the better stays.
        entering = best_first(new)[::-1]
        entering = entering[~worsened[entering]]
        self.x[parents[entering]], self.scores[parents[entering]] = x[entering], scores[entering]

    def learned(self) -> dict[str, float]:
        par, factor = self.history.crs[:-1].mean(), self.history.fs[:-1].mean()
        return {"par": float(par), "f": float(factor), "hms": float(self.size)}


def _mutate_discrete(run: Run, rng: Generator, trials: Array) -> Array:
    """Random selection for grids and categories, where differences soon round to nothing."""
    space, shape = run.space, trials.shape
    mutated = (rng.random(shape) < 0.1 / run.dim) & (space.spacing > 0)
    nudged = trials + space.spacing * rng.choice((-1, 1), shape)
    nudged[:, space.n_ordered :] = run.uniform(rng, shape[0])[:, space.n_ordered :]
    return np.where(mutated, nudged, trials)
