"""One Jacobian by finite differences, from results that come in any order or fail."""

from __future__ import annotations

import math

import numpy as np

from hs_core._stages._quasi_newton._region import Region
from hs_core._storage._stored import Stored
from hs_core._util._types import Array


class Differences(
    Stored,
    part="sqp.differences",
    stores="x values central directions lengths slopes to_ask missing",
):
    """Each direction has two probes. Forward differences use the second only if the first fails.

    Probe `2 * j + k` lies `lengths[j, k]` along direction j.
    """

    def __init__(
        self,
        region: Region,
        x: Array,
        values: Array,
        size: float | Array,
        central: bool,
        root: Array | None = None,
    ) -> None:
        """`root` is that of the inverse Hessian, if there is one."""
        self.x, self.values, self.central = x, values, central
        self.directions, self.lengths = region.probes(x, size, root)
        self.slopes = np.full((region.dim, 2, len(values)), np.nan)
        self.to_ask = list(range(0, 2 * region.dim, 1 if central else 2))[::-1]
        self.missing = len(self.to_ask)

    def ask(self, region: Region) -> tuple[list[int], Array]:
        """The probes that are still to be asked, and their points."""
        probes, self.to_ask = self.to_ask[::-1], []
        j, k = np.divmod(probes, 2)
        axes = np.eye(region.dim) if self.directions is None else self.directions
        return probes, region.moved(self.x, self.lengths[j, k, None] * axes[j])

    def tell(self, probe: int, values: Array | None) -> None:
        j, k = divmod(probe, 2)
        if values is not None:
            self.slopes[j, k] = (values - self.values) / self.lengths[j, k]
        if k or self.central or math.isfinite(self.slopes[j, k, 0]):
            self.missing -= 1
        else:
            self.to_ask.append(probe + 1)

    @property
    def n_flat(self) -> int:
        """Along how many directions the objective did not change at all."""
        return int((self.along_directions(1.0)[:, 0] == 0).sum())

    def jacobian(self, region: Region, last: Array, kinks: Array) -> Array:
        """A row for each function. Where both probes failed, the `last` Jacobian stands in.

        `kinks` is how far each function lies above a kink like that of |h|, or infinity.
        """
        last = last.T if self.directions is None else self.directions @ last.T
        for j in np.flatnonzero(kinks < np.inf).tolist():
            self._unfold(self.slopes[:, :, j], last[:, j, None], kinks[j])
        slopes = self.along_directions(last)
        if self.directions is not None:
            slopes = region.gradients(self.directions, slopes)
        return slopes.T.copy()

    def along_directions(self, last: float | Array) -> Array:
        """The functions' slopes, a row for each direction. `last` stands in for missing ones."""
        a, b = self.lengths[:, :1], self.lengths[:, 1:]
        first, second = self.slopes[:, 0], self.slopes[:, 1]
        slopes = np.where(np.isnan(first), second, first)
        if self.central:
            both = (b * first - a * second) / (b - a)
            slopes = np.where(np.isnan(both), slopes, both)
        return np.where(np.isfinite(slopes), slopes, last)

    def _unfold(self, slopes: Array, last: Array, height: float) -> None:
        """Correct the slopes of probes that crossed the kink of |h|.

        A probe counts as having crossed if its corrected slope is closer to `last`, or to -`last`.
        """
        crossed = -slopes - 2 * height / self.lengths
        misses = np.abs(
            np.array([[slopes - last, crossed - last], [slopes + last, crossed + last]])
        )
        plain, across = misses[np.nansum(misses.min(axis=1), axis=(1, 2)).argmin()]
        slopes[across < plain] = crossed[across < plain]
