"""The first stages' coordinates: the unit cube, magnified around a start in very wide bounds."""

from __future__ import annotations

import math

import numpy as np

from hs_core._engine._run import Run
from hs_core._space._axes import LogAxis
from hs_core._stages._stage import elite_sigma, from_unit, to_unit
from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Generator

N_INITIAL = 12  # random points
_SPREAD = 1.25  # a factor on the spread that is best for a sphere, fitted on Nevergrad's functions
# Ratios of a range to the size of the start's coordinate. Ranges above the first are magnified if
# at least half are, or if one is above the second: a random start would seldom be that small.
_WIDE, _VERY_WIDE = 300, 1e4


class Frame(Stored, part="auto.bayes-frame", stores="columns origin sizes offset length"):
    """Maps points to the unit cube and back.

    A start of 2 within (0, 1e6) suggests that good values are of about that size. Such `columns` go
    through asinh, which is linear near `start` and logarithmic further out, so all stays in reach.
    """

    def __init__(self, run: Run, start: Array | None = None) -> None:
        space = run.space
        self.origin = run.low if start is None else start.copy()
        sizes = np.maximum(
            np.where(self.origin, np.abs(self.origin), 1 / space.unit), space.spacing
        )
        linear = [not isinstance(axis, LogAxis) for axis in space.axes[: space.n_ordered]]
        columns = np.flatnonzero(linear if start is not None else [])
        ratios = run.width[columns] / np.maximum(sizes, 1e-100 * run.width)[columns]
        meant = 2 * (ratios > _WIDE).sum() >= len(ratios) or ratios.max() > _VERY_WIDE
        self.columns = columns[meant & (ratios > _WIDE)]
        self.sizes = run.width[self.columns] / ratios[meant & (ratios > _WIDE)]
        self.offset = self._magnified(run.low)
        self.length = self._magnified(run.high) - self.offset

    def _magnified(self, points: Array) -> Array:
        return np.arcsinh((points - self.origin)[..., self.columns] / self.sizes)

    def to_unit(self, run: Run, points: Array) -> Array:
        unit = to_unit(run, points)
        if self.columns.size:
            unit[..., self.columns] = (self._magnified(points) - self.offset) / self.length
        return unit

    def from_unit(self, run: Run, unit: Array) -> Array:
        points = from_unit(run, unit)
        if self.columns.size:
            magnified = np.clip(self.offset + unit[..., self.columns] * self.length, -240, 240)
            points[..., self.columns] = self.origin[self.columns] + self.sizes * np.sinh(magnified)
        return points

    def snapped(self, run: Run, unit: Array) -> Array:
        """Points moved inside the bounds and onto the grid."""
        return self.to_unit(run, run.space.repair(self.from_unit(run, unit)))

    def opening_point(self, run: Run, rng: Generator, count: int) -> Array:
        """A random point, as one row. Every second has its magnified coordinates near the start."""
        unit = rng.random((1, run.dim))
        # Bounds are usually set around the expected optimum, so the middle is favoured.
        unit[:, : run.space.n_ordered] = rng.beta(2, 2, run.space.n_ordered)
        points, space = from_unit(run, unit), run.space
        if (centred := space.centred).size:
            # The best spread around a given centre, for so few points (Meunier et al. 2020).
            n = max(run.workers, N_INITIAL)
            spread = space.scales * min(_SPREAD * math.sqrt(math.log(n) / centred.size), 1)
            points[0, centred] = space.centres + spread * rng.standard_normal(centred.size)
        if count % 2:
            low = np.maximum(self.origin[self.columns] - self.sizes, run.low[self.columns])
            high = np.minimum(self.origin[self.columns] + self.sizes, run.high[self.columns])
            points[:, self.columns] = rng.uniform(low, high, (1, len(low)))
        return points

    def sigma(self, run: Run, radius: float) -> float:
        """A step size for the best point, in ranges. `radius` is a length in this frame."""
        if self.is_far(run, run.memory.best):
            return elite_sigma(run)
        return 0.1 * radius * float(np.sqrt((self.slopes(run, run.memory.best) ** 2).mean()))

    def is_far(self, run: Run, point: Array) -> bool:
        """Whether `point` needs none of the magnification."""
        return bool((np.abs(point - self.origin) * _WIDE > run.width)[self.columns].all())

    def slopes(self, run: Run, point: Array) -> Array:
        """The share of each range that a unit of this frame spans at `point`."""
        slopes = np.ones(run.dim)
        reach = np.hypot(self.sizes, (point - self.origin)[self.columns])
        slopes[self.columns] = self.length * reach / run.width[self.columns]
        return slopes
