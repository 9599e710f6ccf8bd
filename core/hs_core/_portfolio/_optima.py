"""Where the descents have ended."""

from __future__ import annotations

import math

from hs_core._storage._stored import Stored
from hs_core._util._types import Array

_KEPT = 30
_SAME_VALUE, _SAME_POINT = 1e-3, 1e-3  # relative; of each range


class Optima(Stored, part="auto.optima", stores="found finds since highest converged"):
    """The best distinct ends.

    Attributes:
        found: Each one's value and point, best first.
        finds: How many descents have reached the best value.
        since: How many have ended since the first of those.
        highest: The highest end, which sets the scale near a value of 0.
        converged: The lowest value at which one has converged.
    """

    def __init__(self) -> None:
        self.found: list[tuple[float, Array]] = []
        self.finds = self.since = 0
        self.highest, self.converged = 0.0, math.inf

    def add(self, x: Array, value: float, converged: bool, width: Array) -> None:
        best = self.found[0][0] if self.found else value
        self.highest = max(self.highest, abs(value))
        tolerance = _SAME_VALUE * abs(best) + 1e-20 * max(self.highest, 1.0)
        if value < best - tolerance:
            self.finds = self.since = 0
        self.finds += value <= best + tolerance
        self.since += 1
        self.converged = min(self.converged, value if converged else math.inf)
        near = [e for e in self.found if (abs(e[1] - x) <= _SAME_POINT * width).all()]
        if all(value < other for other, _ in near):
            others = [e for e in self.found if not any(e is each for each in near)]
            self.found = sorted([*others, (value, x)], key=lambda entry: entry[0])[:_KEPT]

    def is_polished(self, value: float) -> bool:
        """Whether a descent has converged at `value`, but for rounding."""
        return self.converged <= value * (1 + 1e-8) + 1e-20 * self.highest
