"""The epsilon level: small violations are overlooked at first (Takahama and Sakai 2006).

Otherwise a search would stay wherever it first met an equality constraint. The best result and
`search.memory` are always ranked strictly.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hs_core._stages._stage import constraint_rows
from hs_core._storage._stored import Stored
from hs_core._util._limits import LARGEST_VALUE
from hs_core._util._types import Array

_FIRST_QUANTILE = 0.2
_STRICT_FROM = 0.7  # of the stage


class EpsilonLevel(Stored, part="auto.epsilon", stores="first units"):
    def __init__(self) -> None:
        self.first: float | None = None
        self.units: Array | None = None

    def measure(self, scores: Array, constraints: Sequence[Array | None]) -> None:
        """Rewrite a generation's violations so that no constraint drowns the others.

        Each is measured by its size in the first generation, which also sets the tolerance.
        """
        rows = np.flatnonzero((scores[:, 0] > 0) & (scores[:, 0] < LARGEST_VALUE))
        given = constraint_rows([constraints[row] for row in rows.tolist()])
        if given is not None:
            excess = np.maximum(given, 0.0)
            if self.first is None:
                sizes = np.where(excess.any(axis=0), excess.mean(axis=0), excess.mean())
                self.units = sizes + 1e-100
            if self.units is not None and len(self.units) == excess.shape[1]:
                scores[rows, 0] = excess @ (1 / self.units)
        if self.first is None:
            violation = float(np.sort(scores[:, 0])[int(len(scores) * _FIRST_QUANTILE)])
            self.first = violation if violation < LARGEST_VALUE else 0.0

    def relax(self, scores: Array, progress: float) -> Array:
        allowed = (self.first or 0.0) * max(1 - progress / _STRICT_FROM, 0) ** 5
        if not allowed:
            return scores
        return np.column_stack((np.where(scores[:, 0] > allowed, scores[:, 0], 0.0), scores[:, 1]))
