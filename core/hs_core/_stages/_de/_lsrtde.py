"""L-SRTDE (Stanovov and Semenkin 2024): differential evolution with two populations.

Parents come from the recent successes, which are replaced oldest first. The p-best come from the
best ever seen. It is at its best on rugged functions; L-SHADE is better with constraints and grids.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._ranking import best_first, dominance
from hs_core._engine._run import Run
from hs_core._stages._de._population import (
    DifferentialEvolution,
    gains_over,
    kept_inside,
    lehmer_mean,
)
from hs_core._stages._stage import with_one_forced
from hs_core._util._types import Array, Generator

_ROWS_PER_VARIABLE = 40
_CR_SLOTS, _FIRST_CR = 5, 0.8
_RANK_PRESSURE = 3.0  # a difference uses the best recent row e^3 times as often as the worst
# A trial with a smaller share of its coordinates crossed is nearly a copy of its parent, so it
# takes the parent's row. Otherwise copies would soon fill the population.
_NEAR_COPY = 0.5
# A note is the parent's id, the share of coordinates crossed, and the parent's score.
_FOREIGN = (-1, 0.0, 0.0, 0.0)


class LSRTDE(
    DifferentialEvolution, part="auto.lsrtde", stores="recent recent_scores crs turn success"
):
    """For continuous variables. `x` is the elite; `recent` is kept oldest first."""

    name = "L-SRTDE"

    def __init__(self, run: Run, length: int) -> None:
        super().__init__(run, length, min(_ROWS_PER_VARIABLE * run.dim, math.sqrt(length)))
        self.recent, self.recent_scores = self.x, self.scores
        self.crs = np.full(_CR_SLOTS, _FIRST_CR)
        self.turn = 0
        self.success = 0.5

    def _mean_f(self) -> float:
        return 0.4 + 0.25 * math.tanh(5 * self.success)

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        n, size = self.batch_size(run), len(self.x)
        if not size:
            return run.uniform(rng, n), [None] * n
        parents, chance, normal = self._parents(run, n), rng.random((5, n)), rng.normal(size=(2, n))
        fs = self._mean_f() + 0.02 * normal[0]
        crs = self.crs[(chance[0] * _CR_SLOTS).astype(int)] + 0.1 * normal[1]

        # The p-best are a few rows at a high success rate, and most of the elite at a low one.
        n_best = max(2, int(size * 0.7 * math.exp(-7 * self.success)))
        own, p_best = self.recent[parents], self.x[(chance[1] * n_best).astype(int)]
        ranks = -np.log1p(chance[2] * math.expm1(-_RANK_PRESSURE)) / _RANK_PRESSURE * size
        good = self.recent[best_first(self.recent_scores).take(ranks.astype(int), mode="clip")]
        mutation = p_best - own + good - self.x[(chance[3] * size).astype(int)]
        crossed = with_one_forced(rng, rng.random((n, run.dim)) < crs[:, None])
        trials = kept_inside(run, own, fs[:, None] * mutation * crossed, chance[4])
        notes = self.ids[parents], crossed.sum(axis=1) / run.dim, *self.recent_scores[parents].T
        return trials, list(zip(*(column.tolist() for column in notes), strict=True))

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        self.results.append((observation.x, observation.score, note or _FOREIGN))
        if len(self.results) < self.size:
            return False
        x, scores, notes = map(np.array, zip(*self.results, strict=True))
        self.results = []
        if len(self.x):
            won = self._select(scores, notes)
            x, scores = x[won], scores[won]
            self._replace(x, scores, notes[won])
        else:
            self.recent, self.recent_scores, self.ids = x, scores, np.arange(len(x))
        self._shrink(run)
        if len(self.recent) > self.size:
            kept = np.sort(best_first(self.recent_scores)[: self.size])
            self.recent, self.recent_scores = self.recent[kept], self.recent_scores[kept]
            self.ids = self.ids[kept]
        x, scores = np.concatenate((x, self.x)), np.concatenate((scores, self.scores))
        kept = best_first(scores)[: self.size]
        self.x, self.scores = x[kept], scores[kept]
        self.reason = self._reason_to_stop(run)
        return True

    def _select(self, scores: Array, notes: Array) -> Array:
        """Which trials are no worse than their parents, or if foreign, than the elite's worst."""
        own = notes[:, 0] >= 0
        rivals = np.where(own[:, None], notes[:, 2:], self.scores[-1])
        improved, worsened = dominance(scores, rivals)
        judged = own & (scores[:, 0] < math.inf)  # a failure says nothing about the step
        if count := np.count_nonzero(judged):
            self.success = 1 - np.count_nonzero(worsened & judged) / count
        gains = gains_over(rivals, scores, improved & own)
        if gains.any():
            self.crs[self.turn] = (self.crs[self.turn] + lehmer_mean(notes[:, 1], gains)) / 2
            self.turn = (self.turn + 1) % _CR_SLOTS
        return ~worsened

    def _replace(self, x: Array, scores: Array, notes: Array) -> None:
        """Each success takes the oldest recent row, or its parent's if it is nearly a copy."""
        size, ids = len(self.recent), notes[:, 0]
        parents = np.minimum(np.searchsorted(self.ids, ids), size - 1)
        near = (notes[:, 1] < _NEAR_COPY) & (self.ids[parents] == ids)
        # Worst first, so that of two children of one parent the better stays.
        children = np.flatnonzero(near)[best_first(scores[near])[::-1]]
        self.recent[parents[children]], self.recent_scores[parents[children]] = (
            x[children],
            scores[children],
        )
        x, scores = x[~near], scores[~near]
        self.recent = np.concatenate((self.recent, x))[-size:]
        self.recent_scores = np.concatenate((self.recent_scores, scores))[-size:]
        self.ids = np.concatenate((self.ids, self.ids[-1] + 1 + np.arange(len(x))))[-size:]

    def learned(self) -> dict[str, float]:
        return {"par": float(self.crs.mean()), "f": self._mean_f(), "hms": float(self.size)}
