"""Where a descent may go."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from hs_core._space import Space
from hs_core._storage._stored import Stored
from hs_core._util._types import Array

MOST_VARIABLES = 1000  # SQP works with dense matrices
_MOST_ROTATED = 300  # variables; with more, a decomposition for each gradient is too slow
_NOTHING, _LEAST_MAGNITUDE = 1e-12, 1e-3
_BENT_PROBE = 1e-5


class Region(Stored, part="sqp.region", stores="space columns width dim"):
    """The continuous variables of a space. Points are the engine's; steps are in box widths."""

    def __init__(self, space: Space, used: Array | None = None) -> None:
        self.space = space
        self.columns = np.flatnonzero((space.spacing == 0) & (True if used is None else used))
        self.width = space.width[self.columns]
        self.dim = len(self.columns)

    def moved(self, x: Array, step: Array) -> Array:
        """`step` may have rows."""
        point = x.copy() if step.ndim == 1 else np.tile(x, (len(step), 1))
        point[..., self.columns] += step * self.width
        return np.minimum(np.maximum(point, self.space.floor), self.space.ceiling)

    def step(self, x: Array, to: Array) -> Array:
        return self._offsets(x, to)

    def coarseness(self, x: Array) -> float:
        """How much coarser numbers are at `x` than in a range around 0."""
        return max(np.abs(x[self.columns] / self.width).max(), 1.0)

    def rounding(self, x: Array) -> float:
        """The length of a step that rounding may swallow."""
        return sys.float_info.epsilon * self.coarseness(x)

    def magnitudes(self, x: Array) -> Array:
        """Each variable's size in ranges, for differences that are relative to it."""
        return np.maximum(np.abs(x[self.columns] / self.width), _LEAST_MAGNITUDE)

    def walls(self, x: Array, radius: float) -> tuple[Array, Array]:
        """Rows and limits: `rows @ step <= limits` keeps a step inside, and within `radius`."""
        eye = np.eye(self.dim)
        return np.vstack((eye, -eye)), np.minimum(np.concatenate(self.room(x)), radius)

    def probes(self, x: Array, size: Any, root: Array | None) -> tuple[Array | None, Array]:
        """Directions as rows, or None for the axes, and two lengths along each that stay inside.

        Along the axes, a narrow valley's largest curvature would bias every difference. So away
        from the bounds they are the eigenvectors of the inverse Hessian, `root @ root.T`.
        """
        ahead, behind = (room >= 2 * size for room in self.room(x))
        first, inside = np.where(ahead, size, -size), ahead & behind
        directions = None
        if root is not None and self.dim <= _MOST_ROTATED:
            directions = np.eye(self.dim)
            directions[np.ix_(inside, inside)] = np.linalg.eigh(root[inside] @ root[inside].T)[1].T
        return directions, np.column_stack((first, np.where(inside, -first, 2 * first)))

    def gradients(self, directions: Array, slopes: Array) -> Array:
        """As columns, given the slopes along the directions of `probes`."""
        return directions.T @ slopes

    def room(self, x: Array) -> tuple[Array, Array]:
        """The distances to the upper bounds, and to the lower."""
        return self._offsets(x, self.space.ceiling), self._offsets(self.space.floor, x)

    def _offsets(self, x: Array, to: Array) -> Array:
        return (to - x)[self.columns] / self.width


class LinearRegion(Region, part="sqp.linear-region", stores="logs basis rows inequalities"):
    """A region under linear constraints. Steps are taken in the null space of the equalities.

    Attributes:
        logs: A mask of the log variables that are in a row. They move on a linear scale.
        basis: The null space, as orthonormal columns.
        rows: The inequalities on a step. `inequalities` is their mask among all rows.
    """

    def __init__(self, space: Space) -> None:
        from scipy.linalg import null_space

        super().__init__(space)
        assert space.linear is not None
        numbers, polytope = space.linear.numbers, space.linear.polytope
        involved, real = np.isin(self.columns, space.linear.columns), ~numbers.discrete
        self.width[involved] = numbers.width[real]
        self.logs = np.zeros(self.dim, dtype=bool)
        self.logs[involved] = numbers.logs[real]
        matrix = np.zeros((len(polytope.matrix), self.dim))
        matrix[:, involved] = (polytope.matrix * numbers.width)[:, real]
        equal = (polytope.lower == polytope.upper) & matrix.any(axis=1)
        self.basis = null_space(matrix[equal]).copy() if equal.any() else np.eye(self.dim)
        self.dim = self.basis.shape[1]
        rows = matrix @ self.basis
        self.inequalities = ~equal & (np.abs(rows) > _NOTHING).any(axis=1)
        self.rows = rows[self.inequalities]

    def moved(self, x: Array, step: Array) -> Array:
        return self._moved_rows(x, np.atleast_2d(step @ self.basis.T)).reshape(*step.shape[:-1], -1)

    def step(self, x: Array, to: Array) -> Array:
        return self._offsets(x, to) @ self.basis

    def walls(self, x: Array, radius: float) -> tuple[Array, Array]:
        linear = self.space.linear
        assert linear is not None
        polytope, free = linear.polytope, (np.abs(self.basis) > _NOTHING).any(axis=1)
        sums = polytope.sums(linear.numbers.of(x[None, linear.columns]))[0]
        box = [np.minimum(room[free], radius) for room in self.room(x)]
        gaps = [gap[self.inequalities] for gap in (polytope.upper - sums, sums - polytope.lower)]
        rows = np.vstack((self.basis[free], -self.basis[free], self.rows, -self.rows))
        return rows, np.clip(np.concatenate(box + gaps), 0.0, 1e100)

    def probes(self, x: Array, size: float, root: Array | None) -> tuple[Array | None, Array]:
        """Steps along the axes, projected into the region. The most independent are chosen."""
        from scipy.linalg import qr

        reach, axes = max(2 * size, _BENT_PROBE), self.basis @ self.basis.T
        ends = self._moved_rows(x, reach * np.vstack((axes, -axes)))
        steps = self.step(x, ends) / reach
        directions = steps[qr(steps.T, mode="r", pivoting=True)[1][: self.dim]]
        return directions, np.tile((size, 2 * size), (self.dim, 1))

    def gradients(self, directions: Array, slopes: Array) -> Array:
        return np.linalg.lstsq(directions, slopes, rcond=1e-6)[0]

    def _linear(self, x: Array) -> Array:
        numbers = x[..., self.columns]
        numbers[..., self.logs] = np.exp(numbers[..., self.logs])
        return numbers

    def _offsets(self, x: Array, to: Array) -> Array:
        return (self._linear(to) - self._linear(x)) / self.width

    def _moved_rows(self, x: Array, offsets: Array) -> Array:
        numbers = self._linear(x) + offsets * self.width
        numbers[:, self.logs] = np.log(np.maximum(numbers[:, self.logs], sys.float_info.min))
        points = np.tile(x, (len(offsets), 1))
        points[:, self.columns] = numbers
        return self.space.repair(points)


def region_of(space: Space, used: Array | None = None) -> Region:
    """Its `dim` is 0 if no real variable can move. `used` is a mask of those that matter."""
    movable = space.linear is not None and not space.linear.numbers.discrete.all()
    return LinearRegion(space) if movable else Region(space, used)
