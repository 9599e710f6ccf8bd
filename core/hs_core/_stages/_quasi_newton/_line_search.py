"""A nearly exact line search: a point on a line costs one evaluation, and a gradient D."""

from __future__ import annotations

import math
from bisect import bisect

import numpy as np

from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Generator

_LONGEST_FIRST_TRY = 0.5  # of a range
_MOST_TRIES = 3  # failures in a row
_SHORTEST = 1e-6  # of a line's longest step


class LineSearch(
    Stored,
    part="auto.line-search",
    version=2,
    stores="direction slope longest lengths values next asked rounds failures",
):
    """Parabolic interpolation along `direction`. `next` is None when more would not pay."""

    def __init__(self, direction: Array, slope: float, value: float, longest: float) -> None:
        self.direction, self.slope, self.longest = direction, slope, longest
        self.lengths, self.values = [0.0], [value]
        first = min(1.0, longest, _LONGEST_FIRST_TRY / float(np.abs(direction).max()))
        self.next: float | None = first
        self.asked = False  # whether `next` is out
        self.rounds = 0  # how many lengths it chose itself
        self.failures = 0  # in a row

    def best(self) -> tuple[float, float]:
        value = min(self.values)
        return self.lengths[self.values.index(value)], value

    def ask(self, rng: Generator) -> float:
        length = self.next or self.best()[0] or self.lengths[1] / 4
        if self.asked or self.next is None:  # further workers get random lengths nearby
            length = min(length * math.exp(0.7 * rng.normal()), self.longest * rng.uniform(0.5, 1))
        self.rounds += not self.asked
        self.asked = True
        return length

    def tell(self, length: float, value: float | None) -> None:
        self.asked = False
        if value is None:  # a failure says nothing of the value, so a shorter step is tried
            self.failures += 1
            best = self.best()[0]
            self.next = best + (length - best) * 0.8**self.failures
            if self.failures > _MOST_TRIES * (1 if best else 4):
                self.next = None
                if len(self.lengths) == 1:
                    self.lengths.append(length)
                    self.values.append(self.values[0])
            return
        if length not in self.lengths:
            i = bisect(self.lengths, length)
            self.lengths.insert(i, length)
            self.values.insert(i, value)
        self.next, self.failures = self._interpolate(), 0

    def _interpolate(self) -> float | None:
        t, y, dim = self.lengths, self.values, len(self.direction)
        i = y.index(min(y))
        gain = y[0] - y[i]
        if 0 < i < len(t) - 1 and self.rounds > 3 + dim // 10:
            return None
        if i == 0 or len(t) == 2:
            start, slope = 0.0, self.slope
            curvature = ((y[1] - y[0]) / t[1] - slope) / t[1]
        else:
            k = min(i, len(t) - 2)
            start, slope = (t[k - 1] + t[k]) / 2, (y[k] - y[k - 1]) / (t[k] - t[k - 1])
            curvature = ((y[k + 1] - y[k]) / (t[k + 1] - t[k]) - slope) / (t[k + 1] - t[k - 1])
        vertex = start - slope / (2 * curvature) if curvature > 0 else 4 * t[max(i, 1)]
        if i == 0:
            too_short = t[1] < _SHORTEST * t[-1] or t[1] * np.abs(self.direction).max() < 1e-14
            if too_short or -self.slope * t[1] < 1e-15 * abs(y[0]):
                return None
            return min(max(vertex, 0.05 * t[1]), 0.5 * t[1])
        # A point costs 1/D of a gradient, so it must promise 1/D of this line's gain so far.
        if curvature > 0 and curvature * (vertex - t[i]) * (vertex - t[i]) < gain / dim:
            return None
        vertex = min(vertex, 10 * t[i], self.longest)
        return vertex if vertex > 0 and vertex not in t else None
