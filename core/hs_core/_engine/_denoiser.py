"""Says which evaluated point is probably the best when the values are noisy, for any variant."""

from __future__ import annotations

import math

import numpy as np

from hs_core._space import Space
from hs_core._storage._stored import Stored
from hs_core._util._limits import LARGEST_VALUE
from hs_core._util._types import Array, Score

_KEPT, _FITTED = 2000, 250
_LENGTH_SCALES = (0.125, 0.5, 2.0, 8.0)  # squared, over the mean squared distance
_NOISE_RATIOS = np.geomspace(1e-6, 30, 16)[:, None]


class Denoiser(Stored, part="denoiser", stores="_space _rows _count"):
    """Gaussian process regression on the feasible results around the best ones."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._rows = np.zeros((16, 1 + space.dim))  # a value, then its point
        self._count = 0

    def note(self, point: Array, score: Score) -> None:
        if score[0] or not abs(score[1]) < LARGEST_VALUE:
            return
        if self._count >= _KEPT:
            self._rows[:_FITTED], self._count = self._neighbourhood(), _FITTED
        elif self._count == len(self._rows):
            self._rows = np.vstack((self._rows, np.zeros_like(self._rows)))
        self._rows[self._count, 0], self._rows[self._count, 1:] = score[1], point
        self._count += 1

    def recommendation(self) -> tuple[Array, Score] | None:
        """The point with the least posterior mean plus one deviation, and that mean."""
        if self._count < 5:
            return None
        rows = self._neighbourhood()
        # Very bad values would set the scale, and hide the differences among the good ones.
        low, median = np.quantile(rows[:, 0], (0.1, 0.5))
        values = np.minimum(rows[:, 0], median + 4 * (median - low) if median > low else np.inf)
        prior = values.mean()
        distances = self._distances(rows[:, 1:], rows[:, 1:])
        distances /= distances.mean() or 1.0
        fits = [_fit(np.exp(-distances / scale), values - prior) for scale in _LENGTH_SCALES]
        _, mean, deviation = min(fits, key=lambda fit: fit[0])
        best = int((mean + deviation).argmin())
        return rows[best, 1:], (0.0, float(prior + mean[best]))

    def _neighbourhood(self) -> Array:
        """The results nearest to the most central of the best. Taking the best would bias them."""
        rows = self._rows[: self._count]
        elite = rows[np.argsort(rows[:, 0], kind="stable")[: 1 + len(rows) // 20], 1:]
        centre = elite[self._distances(elite, elite).sum(axis=1).argmin()]
        distances = self._distances(centre[None], rows[:, 1:])[0]
        return rows[np.argsort(distances, kind="stable")[:_FITTED]]

    def _distances(self, a: Array, b: Array) -> Array:
        """Squared, in the unit cube, where two categories are half its edge apart."""
        space, total = self._space, np.zeros((len(a), len(b)))
        for column in range(space.dim):
            gap = (a[:, column, None] - b[:, column]) / space.width[column]
            total += np.minimum(gap**2, 1e6) if column < space.n_ordered else 0.25 * (gap != 0)
        return total


def _fit(kernel: Array, values: Array) -> tuple[float, Array, Array]:
    """At the likeliest noise level: the misfit, and each point's posterior mean and deviation."""
    spectrum, vectors = np.linalg.eigh(kernel)
    spectrum, rotated = np.maximum(spectrum, 0.0), values @ vectors
    variances = (rotated**2 / (spectrum + _NOISE_RATIOS)).mean(axis=1) + 1e-300
    misfits = np.log(variances) + np.log(spectrum + _NOISE_RATIOS).mean(axis=1)
    best = int(misfits.argmin())
    ratio = float(_NOISE_RATIOS[best, 0])
    gains = spectrum / (spectrum + ratio)
    deviation = math.sqrt(variances[best] * ratio) * np.sqrt(vectors**2 @ gains)
    return float(misfits[best]), vectors @ (gains * rotated), deviation
