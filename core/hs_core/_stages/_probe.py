"""A few evaluations around the best point, to see whether the objective is smooth or separable."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._ranking import stopped_early
from hs_core._engine._run import Run
from hs_core._stages._stage import Stage, best_score
from hs_core._util._limits import LARGEST_VALUE
from hs_core._util._types import Array, Generator, Score

_REACH = 0.08  # of each range: the root mean square length of the chord
_ON_CHORD, _LEAST_ON_CHORD = 11, 8
_PARENTS = (_ON_CHORD // 2 + 1, _ON_CHORD)  # the places on the chord that are crossed over
_ADDITIVE = 1e-4  # the relative error of a sum, with room for single precision
_DEGREE, _ROUGHNESS = 4, 0.08  # a polynomial leaves at most this share of a smooth chord's spread


class Probe(Stage, part="auto.probe", version=2, stores="points places values to_ask out altered"):
    """Evaluates along a short random line, the chord, from the best point, and four crossovers.

    The chord shows smoothness. The crossovers, of the best point with two points on the chord, show
    separability: on a sum of one-variable terms, two parents and their two children have the same
    total value.
    """

    name = "probe"

    def __init__(self, run: Run, rng: Generator) -> None:
        x, chord = run.memory.best, rng.standard_normal(run.dim)
        chord *= np.minimum(_REACH / np.sqrt(np.mean(chord**2)), 0.5 / np.abs(chord)) * run.width
        chord[(x + chord < run.space.floor) | (x + chord > run.space.ceiling)] *= -1
        # Uneven places, so that a periodic term cannot hide between them.
        self.places = np.append(0, np.arange(_ON_CHORD) + rng.uniform(0.6, 1, _ON_CHORD))
        points = list(x + np.outer(self.places / _ON_CHORD, chord))
        for row in _PARENTS if run.dim > 1 else ():
            half = rng.permutation(run.dim) < run.dim // 2
            points += [np.where(mask, x, points[row]) for mask in (half, ~half)]
        self.points = np.array(points)  # the best point, the chord, and the pairs of children
        self.values = np.full(len(points), np.nan)
        self._record(0, best_score(run))
        self.to_ask = list(range(1, len(points)))
        self.out = 0
        self.altered = False

    def batch_size(self, run: Run) -> int:
        return len(self.to_ask)

    def waits(self) -> bool:
        return not self.to_ask

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        rows, self.to_ask = self.to_ask, []
        self.out += len(rows)
        return self.points[rows], rows

    def withdraw(self, notes: Sequence[Any]) -> None:
        self.to_ask += notes
        self.out -= len(notes)

    def stop_waiting(self, run: Run) -> None:
        self.reason = "its other results did not come"

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        if note is not None:
            self.altered |= observation.moved
            self._record(note, observation.score)
            self.out -= 1
            if not self.out and not self.to_ask:
                shape = "smooth" if self.smooth else "rugged"
                self.reason = f"it found the objective {shape}{' and separable' * self.separable}"
        return False

    def _record(self, row: int, score: Score) -> None:
        """A value counts whether or not its point is feasible."""
        if abs(score[1]) < LARGEST_VALUE and not stopped_early(score):
            self.values[row] = score[1]

    def findings(self) -> dict[str, bool]:
        return {"smooth": self.smooth, "separable": self.separable}

    @property
    def smooth(self) -> bool:
        """Whether gradients can be trusted: there are no ripples, steps or noise on the chord."""
        rows = np.flatnonzero(~np.isnan(self.values[: len(self.places)]))
        if self.altered or len(rows) < _LEAST_ON_CHORD:
            return False
        powers = np.vander(self.places[rows] / _ON_CHORD, _DEGREE + 1)
        values = self.values[rows] - self.values[rows[0]]
        residuals = values - powers @ np.linalg.lstsq(powers, values, rcond=None)[0]
        return bool(residuals.std() < _ROUGHNESS * values.std())

    @property
    def separable(self) -> bool:
        """Whether the objective is a sum of one-variable terms, as far as can be seen."""
        rises = self.values - self.values[0]
        children = rises[len(self.places) :].reshape(-1, 2)
        for parent, pair in zip(rises[list(_PARENTS)], children, strict=False):
            if abs(parent - pair.sum()) < _ADDITIVE * min(abs(parent), *np.abs(pair)):
                return not self.altered
        return not len(children)
