"""A few evaluations around the best point, to see whether the objective is smooth or separable."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._stages._stage import Stage, plain_value
from hs_core._util._types import Array, Generator

_REACH = 0.08  # of each range: the root mean square length of the chord
_ON_CHORD, _LEAST_ON_CHORD = 11, 8
PROBE_LENGTH = _ON_CHORD + 4
_DEGREE, _ROUGHNESS = 4, 0.08  # a polynomial leaves at most this share of a smooth chord's spread
_CHORD, _CROSSING, _SPARE = range(3)


class Probe(
    Stage, part="auto.probe", stores="x chord values crossings wanted spares altered workers"
):
    """Evaluates along a short random line, the chord, from the best point, and four crossovers.

    The chord shows smoothness. The crossovers, of the best point with two points on the chord, show
    separability: on a sum of one-variable terms, two parents and their two children have the same
    total value.
    """

    def __init__(self, run: Run) -> None:
        self.x = run.memory.best.copy()
        self.chord: Array | None = None
        self.values = {0.0: run.memory.scores[run.memory.best_slot][1]}  # by place on the chord
        self.crossings: dict[float, list[float]] = {}  # children's values, by their parent's place
        self.wanted = PROBE_LENGTH
        self.spares = 0  # results of extra points, which were made to keep workers busy
        self.altered = False
        self.workers = 1  # the most candidates that were out at once

    def batch_size(self, run: Run) -> int:
        return max(self.wanted - run.n_pending, 1)

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        if self.chord is not None:  # more workers than points, or results were lost
            place = rng.random()
            return self.x + np.outer([place], self.chord), [(_SPARE, place)]
        chord = rng.standard_normal(run.dim)
        chord *= np.minimum(_REACH / np.sqrt(np.mean(chord**2)), 0.5 / np.abs(chord)) * run.width
        outside = (self.x + chord < run.space.floor) | (self.x + chord > run.space.ceiling)
        self.chord = np.where(outside, -chord, chord)
        # Uneven places, so that a periodic term cannot hide between them.
        places = ((np.arange(_ON_CHORD) + rng.uniform(0.6, 1, _ON_CHORD)) / _ON_CHORD).tolist()
        points, notes = list(self.x + np.outer(places, self.chord)), [(_CHORD, t) for t in places]
        for row in (_ON_CHORD // 2, _ON_CHORD - 1):
            half = rng.permutation(run.dim) < run.dim // 2
            if run.dim > 1:
                points += [np.where(mask, self.x, points[row]) for mask in (half, ~half)]
                notes += [(_CROSSING, places[row])] * 2
        self.wanted = len(points)
        return np.array(points), notes

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        if note is None:
            return False
        kind, place = note
        self.altered |= observation.moved
        if (value := plain_value(observation.score)) is not None:
            if kind == _CROSSING:
                self.crossings.setdefault(place, []).append(value)
            else:
                self.values[place] = value
        self.wanted -= kind != _SPARE
        self.spares += kind == _SPARE
        self.workers = max(self.workers, run.n_pending + 1)
        if not self.wanted or self.spares > 3 * self.workers:  # the rest are lost
            self.reason = "it had all its results"
        return bool(self.reason)

    def findings(self) -> dict[str, bool]:
        return {"smooth": self.smooth, "separable": self.separable}

    @property
    def smooth(self) -> bool:
        """Whether gradients can be trusted: there are no ripples, steps or noise on the chord."""
        places, values = np.array(list(self.values.items())).T
        if self.altered or len(values) < _LEAST_ON_CHORD:
            return False
        powers, values = np.vander(places, _DEGREE + 1), values - values[0]
        residuals = values - powers @ np.linalg.lstsq(powers, values, rcond=None)[0]
        return bool(residuals.std() < _ROUGHNESS * values.std())

    @property
    def separable(self) -> bool:
        """Whether the objective is a sum of one-variable terms, as far as can be seen."""
        for place, children in self.crossings.items():
            if len(children) == 2 and place in self.values:
                rises = np.array([self.values[place], *children]) - self.values[0.0]
                if abs(rises @ (1, -1, -1)) < 1e-6 * np.abs(rises).min():
                    return not self.altered
        return len(self.x) == 1
