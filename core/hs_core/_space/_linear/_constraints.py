"""A space's linear constraints, on the engine's coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hs_core._space._axes import Axis, GridAxis, LinearAxis, LogAxis
from hs_core._space._linear._feasibility import REFUSAL, feasible_point
from hs_core._space._linear._numbers import Numbers, listed_values
from hs_core._space._linear._projection import Polytope
from hs_core._space._linear._rounding import rounded_inside
from hs_core._space._linear._rows import Rows
from hs_core._util._types import Array

_TOLERANCE = 1e-9  # a row counts as met within this share of its terms' summed size
_SINGLE_PRECISION = 1e-6  # the same for the reals of a point from elsewhere, which may be rounded


class LinearConstraints:
    """Rows over reals are always kept. Rows with discrete variables are kept where a way is found.

    Args:
        rows: With a column for each variable.
        axes: Each variable's axis.
        labels: Each variable's name or index.
        owners: For each of the engine's columns, the index of its variable.
        centre: A point of the space.

    Raises:
        ValueError: The rows cannot be met, or involve a variable that is no number.

    Attributes:
        columns: The engine's columns that appear in a row.
        numbers: What their coordinates stand for.
        polytope: The constraints on those numbers.
        always_kept: Whether `enforce` never fails, as no row has a discrete variable.
    """

    def __init__(
        self,
        rows: Rows,
        axes: Sequence[Axis],
        labels: Sequence[Any],
        owners: Sequence[int],
        centre: Array,
    ) -> None:
        matrix, lower, upper = rows
        used = np.count_nonzero(matrix, axis=0) > 0
        fixed = np.zeros(len(axes))
        for index in np.flatnonzero(used).tolist():
            fixed[index] = _fixed_value(axes[index], labels[index])
        self.columns = np.flatnonzero(used[list(owners)])
        variables = [owners[column] for column in self.columns.tolist()]
        self.numbers = numbers = Numbers([axes[index] for index in variables])
        self._offsets, self._fixed_sizes = matrix @ fixed, np.abs(matrix) @ np.abs(fixed)
        matrix = matrix[:, variables] * numbers.unit
        # Powers of two keep the arithmetic exact, and squares finite.
        sizes = np.abs(matrix * numbers.width).max(axis=1, initial=0.0)
        self._scales = np.ldexp(1.0, np.frexp(sizes)[1])
        matrix = matrix / self._scales[:, None]
        lower, upper = ((limit - self._offsets) / self._scales for limit in (lower, upper))
        box = numbers.floor, numbers.ceiling
        self.polytope = Polytope(matrix, lower, upper, *box)
        self._real_rows = real = matrix.any(axis=1) & ~matrix[:, numbers.discrete].any(axis=1)
        mixed = matrix[:, ~numbers.discrete].any(axis=1)
        self._real = Polytope(matrix[real], lower[real], upper[real], *box)
        self._with_reals = Polytope(matrix[mixed], lower[mixed], upper[mixed], *box)
        self.always_kept = not numbers.discrete.any()
        self._anchor = self._find_anchor(centre)

    def _find_anchor(self, centre: Array) -> Array:
        """Numbers that meet the rows over reals: the last resort of `enforce`."""
        self._check_ranges()
        point = self._moved(self.numbers.of(centre[None, self.columns]))
        if self._excess(point).any():
            found = feasible_point(self.polytope, self.numbers)
            if found is not None:
                point = self.numbers.snapped(found[None])
            if self._excess(point)[0, self._real_rows].any():
                point = self._project(self._real, point)
            if (broken := np.flatnonzero(self._excess(point)[0] * self._real_rows)).size:
                raise ValueError(f"{REFUSAL}: no point was found that satisfies row {broken[0]}")
        return point[0]

    def violations(self, points: Array, rounded: bool = False) -> Array:
        """Each point's summed excess over the rows, in the user's units.

        If `rounded`, an excess that single precision explains does not count.
        """
        given = self.numbers.of(points[:, self.columns])
        excess = self._excess(given)
        if rounded:
            sizes = self.polytope.magnitudes(given * ~self.numbers.discrete)
            excess[excess <= _SINGLE_PRECISION * sizes] = 0.0
        return (excess * self._scales).sum(axis=1)

    def binds(self, point: Array) -> bool:
        """Whether `point` lies on a row's limit, or within a hundredth of a range of it."""
        excess = self.polytope.excess(self.numbers.of(point[None, self.columns]))
        return bool((excess > -0.01).any())

    def enforce(self, points: Array, wanted: Array) -> None:
        """Move `points` onto the constraints, in place. They were `wanted` before clipping."""
        numbers = self.numbers
        given = numbers.of(points[:, self.columns])
        # A real that was pushed past a bound stays there if it can.
        beyond = (wanted - points)[:, self.columns] * ~(numbers.discrete | numbers.logs)
        moved = self._moved(given + np.fmin(np.fmax(beyond, -numbers.width), numbers.width))
        if (broken := np.flatnonzero(self._excess(moved)[:, self._real_rows].any(axis=1))).size:
            kept = self._project(self._real, np.where(numbers.discrete, moved, given)[broken])
            lost = self._excess(kept)[:, self._real_rows].any(axis=1, keepdims=True)
            moved[broken] = np.where(lost, self._anchor, kept)
        self._write(points, given, moved)

    def shift(self, points: Array, turns: Array) -> None:
        """Move `points` toward the constraints, in place, by a real for each row, then by three."""
        numbers, polytope = self.numbers, self._with_reals
        moved = given = numbers.of(points[:, self.columns])
        turns = np.where(
            (polytope.matrix != 0) & ~numbers.discrete, turns[:, None, self.columns], np.inf
        )
        movable, each = np.zeros(given.shape), np.arange(len(points))[:, None]
        for turn in range(3):
            chosen = turns.argmin(axis=2)
            movable[each, chosen] = 1.0
            turns[each, np.arange(turns.shape[1]), chosen] = np.inf
            if turn != 1:
                moved = polytope.project(
                    moved, numbers.weights(given) * movable * ~numbers.discrete
                )
        self._write(points, given, moved)

    def _write(self, points: Array, given: Array, moved: Array) -> None:
        """Only what has moved is converted back, since a logarithm would lose a digit."""
        kept = points[:, self.columns]
        points[:, self.columns] = np.where(moved == given, kept, self.numbers.coordinates(moved))

    def _moved(self, given: Array) -> Array:
        """The reals move first, and discrete variables only if that is not enough."""
        numbers = self.numbers
        if not numbers.discrete.any():
            return self._project(self._with_reals, given)
        moved = self._project(self._with_reals, given)
        if (broken := self._excess(moved).any(axis=1)).any():
            relaxed = self.polytope.project(given[broken], numbers.weights(given[broken]))
            rounded = rounded_inside(self.polytope, numbers, relaxed)
            moved[broken] = self._project(self._with_reals, rounded)
        return moved

    def _project(self, polytope: Polytope, given: Array) -> Array:
        return polytope.project(given, self.numbers.weights(given) * ~self.numbers.discrete)

    def _excess(self, given: Array) -> Array:
        excess = self.polytope.excess(given)
        sizes = self.polytope.magnitudes(given) + self._fixed_sizes / self._scales
        return np.where(excess > _TOLERANCE * sizes + 1e-20, excess, 0.0)

    def _check_ranges(self) -> None:
        polytope = self.polytope
        ends = polytope.matrix * polytope.floor, polytope.matrix * polytope.ceiling
        for terms, sign, limits in (
            (np.minimum(*ends), 1, polytope.upper),
            (np.maximum(*ends), -1, polytope.lower),
        ):
            reach = terms.sum(axis=1)
            slack = _TOLERANCE * (np.abs(terms).sum(axis=1) + self._fixed_sizes / self._scales)
            for row in np.flatnonzero(sign * (reach - limits) > slack).tolist():
                found, asked = (
                    a[row] * self._scales[row] + self._offsets[row] for a in (reach, limits)
                )
                near, far = ("least", "most")[::sign]
                raise ValueError(
                    f"{REFUSAL}: row {row} must be at {far} {asked:.12g}, "
                    f"but the bounds make it at {near} {found:.12g}"
                )


def _fixed_value(axis: Axis, label: Any) -> float:
    """The value of a variable that has only one, else 0. Raises unless its values are numbers."""
    if isinstance(axis, LinearAxis | LogAxis | GridAxis):
        return float(axis.variable.low) if axis.count == 1 else 0.0
    values = listed_values(axis)
    if values is None:
        raise ValueError(
            f"a LinearConstraint needs numbers, and the values of space[{label!r}] are not all "
            "numbers: its column must be 0"
        )
    return float(values[0]) if axis.count == 1 else 0.0
