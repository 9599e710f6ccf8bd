"""A few evaluations around the best point, to see whether the objective is smooth or separable."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._stages._stage import Stage
from hs_core._util._limits import LARGEST_VALUE
from hs_core._util._types import Array, Generator

# A chord's root mean square length in ranges, its points, the degree of the polynomial through
# them, and the share of their spread that it may miss. The long one was fitted on BBOB.
_LONG, _SHORT = (0.08, 11, 4, 0.09), (1e-4, 3, 2, 0.005)
_PARENTS = [6, 11]  # the places on the long chord that are crossed over
_ADDITIVE = 1e-4  # the relative error of a sum, with room for single precision


class Probe(
    Stage,
    part="auto.probe",
    version=3,
    stores="short constant points places results to_ask out altered",
):
    """Evaluates along a random line from `x`, the chord, and fits a polynomial.

    A `short` chord shows only whether finite differences mean anything. A long one shows ripples
    too, and comes with four crossovers of its points. On a sum of one-variable terms, two parents
    and their two children have the same total value.
    """

    name = "probe"

    def __init__(
        self, run: Run, x: Array, result: Observation | None, rng: Generator, short: bool
    ) -> None:
        (reach, n, *_), space = _SHORT if short else _LONG, run.space
        chord = rng.standard_normal(run.dim) * (space.spacing == 0 if short else 1)
        chord *= _LONG[0] / np.sqrt(np.mean(chord**2))
        chord = chord.clip(-0.5, 0.5) * run.width
        chord[(x + chord < space.floor) | (x + chord > space.ceiling)] *= -1
        # The way to another point stays inside any linear constraints.
        chord = (space.repair((x + chord)[None])[0] - x) * reach / _LONG[0]
        # Uneven places, so that a periodic term cannot hide between them.
        self.places = np.append(0, np.arange(n) + rng.uniform(0.6, 1, n)) / n
        points = list(x + np.outer(self.places, chord))
        for row in _PARENTS if run.dim > 1 and not short else ():
            half = rng.permutation(run.dim) < run.dim // 2
            points += [np.where(mask, x, points[row]) for mask in (half, ~half)]
        self.points = np.array(points)  # the start, the chord, and the pairs of children
        self.results = np.full((len(points), 2), np.nan)  # values and violations
        if result is not None:
            self._record(0, result)
        self.short, self.to_ask = short, list(range(result is not None, len(points)))
        self.out, self.altered = 0, False
        self.constant = len({score[1] for score in run.memory.scores}) == 1  # the objective, so far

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
            self._record(note, observation)
            self.out -= 1
            if not self.out and not self.to_ask:
                shape = "smooth" if self.smooth else "rugged"
                self.reason = f"it found the objective {shape}{' and separable' * self.separable}"
        return False

    def _record(self, row: int, result: Observation) -> None:
        """A value counts whether or not its point is feasible."""
        if abs(result.score[1]) < LARGEST_VALUE and result.stopped_at is None:
            self.results[row] = result.score[1], min(result.violation, LARGEST_VALUE)

    def findings(self) -> dict[str, bool]:
        if self.short:
            complete = not np.isnan(self.results).any()
            return {"sloped": self.smooth, "futile": complete and not self.smooth}
        return {"smooth": self.smooth, "separable": self.separable}

    @property
    def smooth(self) -> bool:
        """Whether the chord has no ripples, steps or noise. Outside, the violation must slope."""
        _, n, degree, roughness = _SHORT if self.short else _LONG
        rows = np.flatnonzero(~np.isnan(self.results[: n + 1, 0]))
        if not self.short and len(rows) > 1:
            # The highest may be an outlier, and a logarithm or a root has a cusp at the start.
            rows = np.delete(rows, (0, self.results[rows, 0].argmax()))
        if self.altered or len(rows) < max(degree + 2, 2 * n // 3):
            return False
        powers = np.vander(self.places[rows], degree + 1)
        rises = self.results[rows] - self.results[rows[0]]
        misses = rises - powers @ np.linalg.lstsq(powers, rises, rcond=None)[0]
        value, violation = misses.std(axis=0) < roughness * rises.std(axis=0)
        if self.short and self.results[0, 1]:
            return bool(violation and (value or self.constant))
        return bool(value)

    @property
    def separable(self) -> bool:
        """Whether the objective is a sum of one-variable terms, as far as can be seen."""
        rises = self.results[:, 0] - self.results[0, 0]
        children = rises[len(self.places) :].reshape(-1, 2)
        for row, pair in zip(_PARENTS, children, strict=False):
            if abs(rises[row] - pair.sum()) < _ADDITIVE * min(abs(rises[row]), *np.abs(pair)):
                return not self.altered
        return not len(children) and not self.short
