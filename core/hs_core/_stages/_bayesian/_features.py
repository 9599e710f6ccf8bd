"""What a Gaussian process sees of a point."""

from __future__ import annotations

import numpy as np

from hs_core._engine._run import Run
from hs_core._util._types import Array

CATEGORY_DISTANCE = 0.5  # between any two, in the unit cube
USUAL_SPREAD = 0.25  # of a variable, among points all over the unit cube


class Features:
    """Offsets from `origin` in the ordered variables, then one-hot categories, over `scale`.

    Attributes:
        owners: For each feature, its variable.
    """

    def __init__(self, run: Run, points: Array, origin: Array, scale: float) -> None:
        self.ordered, self.origin, self.scale = run.space.n_ordered, origin, scale
        self.counts = run.space.counts[self.ordered :]
        # A feature is a column and a category that was seen in it, or -1 for all the others.
        seen = np.sort(self._categories(points), axis=1)
        wanted = np.ones((len(seen), len(points) + 1), dtype=bool)
        wanted[:, 1:-1] = seen[:, 1:] != seen[:, :-1]
        wanted[self.counts == 2, 1:] = False  # one feature tells two categories apart
        self.columns, places = wanted.nonzero()
        self.values = np.column_stack((seen, np.full(len(seen), -1)))[self.columns, places]
        self.heights = CATEGORY_DISTANCE / np.sqrt(np.where(self.counts == 2, 1, 2))[self.columns]
        self.owners = np.concatenate((run.columns[: self.ordered], self.ordered + self.columns))

    def __call__(self, points: Array) -> Array:
        offsets = (points - self.origin)[:, : self.ordered]
        if not self.columns.size:
            return offsets / self.scale
        matches = self._categories(points)[self.columns] == self.values[:, None]
        others = np.flatnonzero(self.values < 0)
        if others.size:
            known = np.logical_or.reduceat(
                matches, self.columns.searchsorted(range(len(self.counts)))
            )
            matches[others] = ~known[self.columns[others]]
        return np.hstack((offsets, matches.T * self.heights)) / self.scale

    def _categories(self, points: Array) -> Array:
        return np.floor(points[:, self.ordered :] * self.counts).T
