"""L-SHADE under linear constraints, where a few variables make up for the others' moves.

A projection shifts every variable a little, and so spoils those that were already at good values.
Here one variable per constraint takes up the difference, like the slack unit in economic dispatch.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hs_core._engine._run import Run
from hs_core._stages._de._lshade import LSHADE
from hs_core._stages._de._population import SuccessHistory, lehmer_mean
from hs_core._util._types import Array, Generator

_POPULATION = 0.6  # of L-SHADE's: moves in few variables need more generations
_RECALL = 0.3  # the share of trials that take values from other rows, as Harmony Search does
_FIRST_CR = 0.2
# The chance that the slack goes to the variable that differs most from a few other rows.
_UNSETTLED, _COMPARED = 0.5, 3


class PlainHistory(SuccessHistory, part="auto.plain-history"):
    """SHADE's history (Tanabe and Fukunaga 2013): CR's mean is arithmetic. Lehmer's drifts to 1."""

    def __init__(self) -> None:
        super().__init__()
        self.fs[:], self.crs[:] = 0.5, _FIRST_CR

    def learn(self, fs: Array, crs: Array, gains: Array) -> None:
        """A trial that was recalled has an F of 0, and says nothing about the rates."""
        gains = gains * (fs > 0)
        if gains.any():
            self.fs[self.turn] = lehmer_mean(fs, gains)
            self.crs[self.turn] = np.average(crs, weights=gains / gains.max())
            self.turn = (self.turn + 1) % len(self.fs)


class ExchangeLSHADE(LSHADE, part="auto.exchange"):
    def __init__(self, run: Run, length: int) -> None:
        super().__init__(run, length)
        self.first_size = self.size = max(int(_POPULATION * self.size), min(self.size, 20))
        self.history = PlainHistory()

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        trials, notes = super().propose(run, rng)
        if not len(self.x):
            return trials, notes
        (n, dim), size = trials.shape, len(self.x)
        parents = self._parents(run, n)
        own = self.x[parents]
        recalls = rng.random(n) < _RECALL
        recalled = self.x[rng.integers(size, size=(n, dim)), run.columns]
        trials = np.where((trials != own) & (recalled != own) & recalls[:, None], recalled, trials)
        pairs = zip(notes, recalls.tolist(), strict=True)
        notes = [(parent, 0.0 if recall else f, cr) for (parent, f, cr), recall in pairs]

        # A value that no other row shares is likely to be the one that took up the slack before.
        others = self.x[(parents[:, None] + rng.integers(1, size, (n, _COMPARED))) % size]
        unsettled = (np.abs(others - own[:, None]).min(axis=1) / run.width).argmax(axis=1)
        turns = rng.random((n, dim))
        turns[np.arange(n), unsettled] -= rng.random(n) < _UNSETTLED
        changed = trials != own
        turns += 2 * changed * (changed.sum(axis=1, keepdims=True) == 1)  # a lone change goes last
        return run.space.rebalanced(trials, turns), notes
