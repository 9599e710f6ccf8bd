"""Finds out, with two evaluations, whether finite differences mean anything."""

from __future__ import annotations

import math

import numpy as np

from hs_core._stages._quasi_newton._region import Region
from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Generator

_AGREEMENT, _HARMLESS = 0.02, 1e-6
_MOST_PROBES = 4


class SmoothnessTest(
    Stored, part="sqp.smoothness", stores="region x values size constant direction slopes asked out"
):
    """Steps of two lengths along one line must show the same slopes. Use it like a `Descent`.

    Noise makes the slopes differ, and a stepwise function has none. So each broken constraint needs
    a slope, and so does the objective, unless it is `constant` and only feasibility matters.
    """

    def __init__(
        self,
        region: Region,
        x: Array,
        values: Array,
        size: float | None,
        constant: bool,
        rng: Generator,
    ) -> None:
        self.region, self.x, self.values, self.constant = region, x, values, constant
        self.size = size or math.sqrt(region.rounding(x))
        # The way to another point stays inside, even from a corner.
        self.direction = region.step(x, region.moved(x, rng.uniform(-0.1, 0.1, region.dim)))
        self.direction /= np.linalg.norm(self.direction) or 1.0
        self.slopes: list[Array] = []
        self.asked = 0
        self.out: list[int] = []

    @property
    def ready(self) -> int:
        return min(2 - len(self.slopes) - len(self.out), _MOST_PROBES - self.asked)

    @property
    def finished(self) -> bool:
        return not self.ready and not self.out

    @property
    def smooth(self) -> bool:
        if len(self.slopes) < 2:
            return False
        first, second = self.slopes
        rounding = 8 * np.spacing(np.abs(self.values)) / self.size
        # A constraint that is met may be a difference of large numbers, with their rounding.
        rounding[1:] += _HARMLESS * np.maximum(-self.values[1:], 0.0) / self.size
        if (np.abs(first - second) > _AGREEMENT * np.abs(first) + rounding).any():
            return False
        needed = np.append(not self.constant, self.values[1:] > 0)
        return bool(needed.any() and (np.abs(first) > 10 * rounding)[needed].all())

    def ask(self) -> tuple[int, Array]:
        self.asked += 1
        self.out.append(-self.asked)
        return -self.asked, self.region.moved(self.x, self.asked * self.size * self.direction)

    def tell(self, ticket: int, x: Array, values: Array | None) -> None:
        """Its tickets are negative, so that none is taken for a descent's."""
        if ticket not in self.out:
            return
        self.out.remove(ticket)
        length = self.region.step(self.x, x) @ self.direction
        if values is None or len(values) != len(self.values):
            return
        if length > 0 and not math.isnan(values[0]):
            self.slopes.append((values - self.values) / length)
