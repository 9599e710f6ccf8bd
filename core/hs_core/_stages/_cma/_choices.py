"""The categories of a CMA-ES, drawn beside its Gaussian as in CatCMA (Hamano et al. 2024)."""

from __future__ import annotations

import numpy as np

from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Generator

_RATE = 0.1  # per generation
_OTHER = 0.1  # the least chance that a sample has some category that is not the likeliest


class Choices(Stored, part="auto.choices", stores="chances"):
    """For each categorical variable, the chance of each of its values."""

    def __init__(self, counts: Array) -> None:
        self.chances = [np.full(int(count), 1 / count) for count in counts]

    def completed(self, rng: Generator | None, points: Array) -> Array:
        """`points` with the categories added, in the unit cube: the likeliest without `rng`."""
        n, columns = len(points), []
        for chances in self.chances:
            drawn = rng.choice(len(chances), n, p=chances) if rng else np.full(n, chances.argmax())
            columns.append((drawn + 0.5) / len(chances))
        return np.column_stack((points, *columns)) if columns else points

    def update(self, ranked: Array) -> None:
        """Learn from a generation's categories, best first: toward the good, away from the bad."""
        weights = np.linspace(1, -1, len(ranked)) * (4 / len(ranked))
        for chances, values in zip(self.chances, ranked.T.astype(int), strict=True):
            chances += _RATE * np.bincount(values, weights, len(chances))
            np.maximum(chances, _OTHER / (len(self.chances) * len(chances)), out=chances)
            chances /= chances.sum()
