"""The quadratic program whose solution is a step."""

from __future__ import annotations

import numpy as np

from hs_core._stages._quasi_newton._equalities import Equalities
from hs_core._stages._quasi_newton._least_distance import least_distance
from hs_core._storage._stored import Stored
from hs_core._util._types import Array

_SLACK = 1e-3  # in restoration, this distance from a constraint costs as much as a step of 1


class Subproblem(
    Stored, part="sqp.subproblem", stores="jacobian root norms margins", derives="steepest"
):
    """The objective's quadratic model and the constraints' linear ones, at one iterate.

    Attributes:
        jacobian: The gradients as rows, the objective's first.
        root: R, where R R' is the inverse of the Hessian.
        norms: The lengths of the constraints' gradients.
        margins: How far inside each constraint a step aims, since only the inside is feasible.
    """

    def __init__(self, jacobian: Array, root: Array, rounding: float) -> None:
        self.jacobian, self.root = jacobian, root
        self.norms = np.linalg.norm(jacobian[1:], axis=1)
        self.margins = 4 * rounding * np.abs(jacobian[1:]).sum(axis=1)
        self._restored()

    def _restored(self) -> None:
        self.steepest = float(np.abs(self.jacobian[0]).max())

    def distances(self, constraints: Array) -> Array:
        """About how far away each broken constraint is met, in box widths."""
        return np.maximum(constraints, 0.0) / np.where(self.norms > 0, self.norms, np.inf)

    def reach(
        self, step: Array, constraints: Array, equalities: Equalities, walls: tuple[Array, Array]
    ) -> float:
        """How many times `step` could be taken before it breaks a linear model."""
        rows, limits = self._rows(constraints, equalities, walls)
        rises = rows @ step
        rising = rises > 1e-12 * (np.abs(rows) @ np.abs(step)).max()
        return max(float((limits[rising] / rises[rising]).min(initial=1e12)), 1.0)

    def solve(
        self, constraints: Array, equalities: Equalities, walls: tuple[Array, Array]
    ) -> tuple[Array, Array] | None:
        """The best step and the multipliers, or None if no step meets the linear models."""
        rows, limits = self._rows(constraints, equalities, walls)
        newton = -(self.jacobian[0] @ self.root)
        if (rows @ (step := self.root @ newton) <= limits).all():
            return step, np.zeros(len(constraints))
        turned = rows @ self.root
        found = least_distance(turned, limits - turned @ newton)
        if found is None:
            return None
        step, active = self.root @ (newton + found[0]), found[1] > 0
        if active.any():
            # Near a solution the step is a small difference of large vectors, and needs refining.
            sizes = np.linalg.norm(rows[active], axis=1)
            misses = (limits[active] - rows[active] @ step) / sizes
            step += np.linalg.lstsq(rows[active] / sizes[:, None], misses, rcond=1e-10)[0]
            # At a degenerate vertex, that can break a row that seemed idle.
            step += (least_distance(rows, limits - rows @ step) or (0.0,))[0]
        count = len(constraints)
        multipliers = found[1][:count].copy()
        multipliers[equalities.found] -= found[1][count : len(rows) - len(walls[0])]
        return step, multipliers

    def restore(
        self, constraints: Array, equalities: Equalities, walls: tuple[Array, Array]
    ) -> Array | None:
        """The step that comes closest to meeting the linear models."""
        rows, limits = self._rows(constraints, equalities, walls)
        norms = np.append(self.norms, self.norms[equalities.found])
        slacks = np.eye(len(rows), len(norms)) * (-_SLACK * norms)
        found = least_distance(np.hstack((rows, slacks)), limits)
        return None if found is None else found[0][: rows.shape[1]]

    def _rows(
        self, constraints: Array, equalities: Equalities, walls: tuple[Array, Array]
    ) -> tuple[Array, Array]:
        slopes, both_sides = self.jacobian[1:], equalities.found
        limits = np.where(self.norms > 0, -constraints - self.margins, np.inf)
        far_side = constraints + 2 * equalities.tolerance - self.margins
        rows = np.vstack((slopes, -slopes[both_sides], walls[0]))
        return rows, np.concatenate((limits, far_side[both_sides], walls[1]))
