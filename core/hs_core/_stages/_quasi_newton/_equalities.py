"""Recognises equalities that are given as |h| - tolerance <= 0.

Such a constraint has a kink just where the feasible points are. Its linearisation holds on one
side only, so steps would overshoot the feasible band. Once recognised, it is read as h again.
"""

from __future__ import annotations

import numpy as np

from hs_core._storage._stored import Stored
from hs_core._util._types import Array

_USUAL_TOLERANCE = 1e-4  # that of CEC 2006 and pymoo
_THIN = 3e-3  # in box widths: a constraint that was seen deeper inside than this is no equality


class Equalities(Stored, part="sqp.equalities", stores="found lowest signed"):
    """Which constraints are equalities.

    Attributes:
        found: A mask of them.
        lowest: Each constraint's lowest value so far.
        signed: h at the latest trial point, counted positive on the side of the iterate.
    """

    def __init__(self, lowest: Array) -> None:
        self.found = np.zeros(len(lowest), dtype=bool)
        self.lowest = lowest
        self.signed = np.zeros(len(lowest))

    @property
    def tolerance(self) -> Array:
        return np.maximum(_USUAL_TOLERANCE, -self.lowest)

    def heights(self, constraints: Array) -> Array:
        """|h| for each of them, and infinity for the other constraints."""
        return np.where(self.found, constraints + self.tolerance, np.inf)

    def folded(self, linear: Array) -> Array:
        """The constraint values where their linearisations are `linear`."""
        return np.where(self.found, np.abs(linear + self.tolerance) - self.tolerance, linear)

    def find_by_value(self, linear: Array, seen: Array, norms: Array) -> bool:
        """Mark those whose value is about minus its prediction. Returns whether any is new."""
        mirrored = (linear < -3 * self.tolerance) & (np.abs(seen + linear) < -0.5 * linear)
        new = mirrored & ~self.found & (self.lowest > -_THIN * norms)
        self.found |= new
        return bool(new.any())

    def find_by_slope(
        self, step: Array, values: tuple[Array, Array], jacobians: tuple[Array, Array]
    ) -> Array:
        """A mask of those whose kink was crossed. The pairs are from before and after `step`."""
        old, new = jacobians
        norms = np.linalg.norm(new, axis=1)
        cosine = (old * new).sum(axis=1) / (np.linalg.norm(old, axis=1) * norms)
        before, after = values[0] + self.tolerance, values[1] + self.tolerance
        # The trapezoid rule, with and without a change of sign.
        across = np.abs(-after - before - (old - new) @ step / 2)
        along = np.abs(after - before - (old + new) @ step / 2)
        thin = self.lowest > -_THIN * norms
        crossed = thin & (cosine < np.where(across < 0.5 * along, 0.0, -0.9))
        self.found = (self.found & thin) | crossed
        return crossed

    def unfolded(self, seen: Array, linear: Array) -> Array:
        """The values at a step's first trial point, on the side that `linear` predicts."""
        size = seen + self.tolerance
        self.signed = np.copysign(size, linear + self.tolerance + 1e-3 * size)
        return np.where(self.found, self.signed - self.tolerance, seen)

    def unfolded_again(self, seen: Array, change: Array) -> tuple[Array, bool]:
        """The values after a correction by `change`, and whether it assumed a wrong sign of h."""
        size, last = seen + self.tolerance, self.signed
        wrong = np.abs(np.abs(change - last) - size) < np.abs(np.abs(change + last) - size)
        self.signed = np.copysign(size, change + 1.001 * np.where(wrong, -last, last))
        values = np.where(self.found, self.signed - self.tolerance, seen)
        return values, bool((wrong & self.found).any())
