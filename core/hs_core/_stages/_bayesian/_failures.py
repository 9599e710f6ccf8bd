"""Where evaluations fail, if that depends on the place at all."""

from __future__ import annotations

import numpy as np

from hs_core._util._types import Array

_LATEST = 150  # results that it looks at
_SQUARED_CATEGORY_DISTANCE = 0.3
_POWERS = (1, 2, 4, 8)  # of the inverse squared distance
_LOCAL_SHARES = np.array([[0.5], [0.8], [0.95]])  # the rest of the failures happen anywhere
_EVIDENCE = 1.0  # in log likelihood, before failures are believed to cluster
# The power of the chance of a valid result in the acquisition. It is high because the Gaussian
# process has no data where evaluations fail, so the expected improvement is often largest there.
_CAUTION = 20.0


class FailureModel:
    """The chance of a valid result, by inverse distance weighting (Shepard 1968).

    The weights have no length scale, so the model stays sharp as the search closes in on an edge.
    Their power is chosen by leave-one-out likelihood. If a constant rate does as well, `power` is
    None and no place is avoided.
    """

    def __init__(self, points: Array, invalid: Array, ordered: int) -> None:
        self.points, self.ordered = points[-_LATEST:], ordered
        invalid = invalid[-_LATEST:]
        self.valid = 1.0 - invalid
        self.power: int | None = None
        if invalid.sum() < 2 or invalid.all():
            return

        def log_likelihood(chances: Array) -> Array:
            return np.log(np.where(invalid, 1 - chances, chances)).sum(axis=-1)

        rate = (self.valid.sum() - self.valid + 0.5) / len(invalid)
        best = log_likelihood(rate) + _EVIDENCE
        distances = self._squared_distances(self.points)
        np.fill_diagonal(distances, np.inf)
        weights = distances.min(axis=1, keepdims=True) / distances
        for power in _POWERS:
            local = weights @ self.valid / weights.sum(axis=1)
            fit = log_likelihood(_LOCAL_SHARES * local + (1 - _LOCAL_SHARES) * rate).max()
            if fit > best:
                best, self.power = fit, power
            weights *= weights

    def log_chance(self, points: Array) -> Array:
        """The logarithm of the chance, weighted to be added to that of an expected gain."""
        if self.power is None:
            return np.zeros(len(points))
        distances = self._squared_distances(points)
        weights = (distances.min(axis=1, keepdims=True) / distances) ** self.power
        return _CAUTION * np.log(weights @ self.valid / weights.sum(axis=1) + 1e-12)

    def _squared_distances(self, points: Array) -> Array:
        a, b = points[:, : self.ordered], self.points[:, : self.ordered]
        distances = np.abs((a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * a @ b.T)
        for column in range(self.ordered, points.shape[1]):
            differ = points[:, column, None] != self.points[:, column]
            distances += _SQUARED_CATEGORY_DISTANCE * differ
        return distances + 1e-14
