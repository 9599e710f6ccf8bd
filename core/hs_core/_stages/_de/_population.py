"""What the two stages of differential evolution have in common."""

from __future__ import annotations

from typing import Any

import numpy as np

from hs_core._engine._run import Run
from hs_core._stages._stage import USED_UP, Stage, Steps, still_wanted, unit_spread
from hs_core._storage._stored import Stored
from hs_core._util._limits import MAX_MEMORY_CELLS
from hs_core._util._types import Array, Generator

_LAST_SIZE = 6
_CONVERGED = 0.01  # of a variable's range
_LARGEST_GAIN = 1e4  # a gain is capped at this many times the median gain
_SLOTS = 6  # the last is fixed at F = CR = 0.9, as in jSO (Brest et al. 2017)


class DifferentialEvolution(Stage, stores="start length first_size size x scores ids results"):
    """Works in generations of `size`, which falls linearly over `length` evaluations.

    `x` and `scores` are its population, best first. `ids` name the rows that can be parents.
    """

    def __init__(self, run: Run, length: int, size: float) -> None:
        self.start, self.length = run.evaluations, length
        size = min(size, MAX_MEMORY_CELLS / (10 * run.dim))
        self.first_size = self.size = max(int(size), 2 * _LAST_SIZE)
        self.x = np.zeros((0, run.dim))
        self.scores = np.zeros((0, 2))
        self.ids = np.zeros(0, dtype=np.int64)
        self.results: list[tuple[Any, ...]] = []

    def batch_size(self, run: Run) -> int:
        return still_wanted(run, self.size, len(self.results))

    def _progress(self, run: Run) -> float:
        return min((run.evaluations - self.start) / self.length, 1.0)

    def _parents(self, run: Run, n: int) -> Array:
        """The rows that are the next n trials' parents, in rotation."""
        return (len(self.results) + run.n_pending + np.arange(n)) % len(self.x)

    def _shrink(self, run: Run) -> None:
        self.size = round(self.first_size + (_LAST_SIZE - self.first_size) * self._progress(run))

    def _reason_to_stop(self, run: Run) -> str:
        if self._progress(run) == 1:
            return USED_UP
        extents = np.abs(self.x - self.x[0]).max(axis=0) / run.width
        # Equal scores far apart are a plateau, across which the population can still drift.
        level = (self.scores[0] == self.scores[-1]).all()
        collapsed = extents.min() < _CONVERGED if level else extents.max() <= 1e-13
        return "its population had converged" if collapsed else ""

    def last_steps(self, run: Run) -> Steps:
        return Steps(min(max(unit_spread(run, self.x), 1e-6), 1e-3))


def kept_inside(run: Run, starts: Array, moves: Array, chance: Array) -> Array:
    """Most coordinates that leave the box go halfway to the bound; a few try the bound itself."""
    ends = starts + moves
    inside = np.minimum(np.maximum(ends, run.space.floor), run.space.ceiling)
    return np.where((inside == ends) | (chance[:, None] < 0.02), inside, (inside + starts) / 2)


def lehmer_mean(values: Array, gains: Array) -> float:
    weights = gains / max(gains.max(), 1e-300)
    return float(weights @ values**2 / (weights @ values + 1e-300))


def gains_over(old: Array, new: Array, improved: Array) -> Array:
    """By how much each improved score is better: in violation if that fell, else in value."""
    with np.errstate(invalid="ignore", over="ignore"):
        gains = np.where(old[:, 0] > new[:, 0], old[:, 0] - new[:, 0], old[:, 1] - new[:, 1])
    # A parent that failed or had a penalty must not decide the rates alone.
    gains = np.where(improved & (old[:, 0] < np.inf), np.minimum(gains, 1e300), 0.0)
    positive = np.sort(gains[gains > 0])
    if not len(positive):
        return gains
    return np.minimum(gains, _LARGEST_GAIN * positive[(len(positive) - 1) // 2])


class SuccessHistory(Stored, part="auto.success-history", stores="fs crs turn"):
    """A history of good F and CR values (Tanabe and Fukunaga 2014)."""

    def __init__(self, first_f: float = 0.3) -> None:
        self.fs, self.crs = np.full(_SLOTS, first_f), np.full(_SLOTS, 0.8)
        self.fs[-1] = self.crs[-1] = 0.9
        self.turn = 0

    def draw(self, rng: Generator, n: int) -> tuple[Array, Array]:
        """F and CR for n trial vectors."""
        chance = rng.random((2, n))
        slots = (chance[0] * _SLOTS).astype(int)
        crs = self.crs[slots] + 0.1 * rng.standard_normal(n)
        # A Cauchy draw around the learned factor, restricted to positive values.
        least = np.arctan(-10 * self.fs[slots])
        fs = self.fs[slots] + 0.1 * np.tan(least + chance[1] * (np.pi / 2 - least))
        return fs, np.minimum(np.maximum(crs, 0.0), 1.0)

    def learn(self, fs: Array, crs: Array, gains: Array) -> None:
        """Take one generation. `gains` is 0 for the trials that did not beat their parents."""
        if gains.any():
            for history, values in ((self.fs, fs), (self.crs, crs)):
                history[self.turn] = (history[self.turn] + lehmer_mean(values, gains)) / 2
            self.turn = (self.turn + 1) % (_SLOTS - 1)
