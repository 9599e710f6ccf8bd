"""A search space: the user's variables on one side, rows of coordinates on the other."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hs_core._space._axes import (
    Axis,
    CategoryAxis,
    GridAxis,
    LinearAxis,
    LogAxis,
    OrdinalAxis,
    PermutationAxis,
    axes_for,
    is_sequence,
)
from hs_core._space._linear import LinearConstraints, Rows
from hs_core._space._variables import Categorical, Integer, Ordinal, Permutation, Real, Variable
from hs_core._storage._stored import Stored
from hs_core._util import _checks as checks
from hs_core._util._limits import MAX_CHOICES, MAX_VARIABLES
from hs_core._util._types import Array, Generator

_FORMS = "(low, high) pairs, scipy Bounds, a Permutation, or a list or dict of variables"
_MOST_TABULATED = 64  # values of a variable that is decoded by a table


def _variable(label: str, entry: Any) -> Variable:
    if isinstance(entry, Variable):
        return entry
    if not is_sequence(entry) or len(entry) != 2:
        error = ValueError if is_sequence(entry) else TypeError
        raise error(
            f"space[{label}] must be a (low, high) pair, a Real, an Integer, a Categorical, an "
            f"Ordinal or a Permutation, got {checks.show(entry)}"
        )
    try:
        return Real(*entry)
    except (TypeError, ValueError) as cause:
        raise type(cause)(f"space[{label}]: {cause}") from None


def _parse(space: Any) -> tuple[list[Any] | None, list[Variable]]:
    if hasattr(space, "lb") and hasattr(space, "ub"):
        space = np.column_stack(np.broadcast_arrays(np.ravel(space.lb), np.ravel(space.ub)))
    if not isinstance(space, Mapping) and not is_sequence(space):
        raise TypeError(f"space must be {_FORMS}, got {checks.show(space)}")
    if not 0 < len(space) <= MAX_VARIABLES:
        raise ValueError(f"space must have 1 to {MAX_VARIABLES:,} variables, got {len(space):,}")
    if isinstance(space, Mapping):
        return list(space), [_variable(repr(name), entry) for name, entry in space.items()]
    return None, [_variable(str(index), entry) for index, entry in enumerate(space)]


def _n_values(variables: list[Variable]) -> int:
    return sum(v.length if isinstance(v, Permutation) else 1 for v in variables)


def _is_numeric(variable: Variable) -> bool:
    """Whether a float array holds its values unchanged."""
    if isinstance(variable, Ordinal):
        values = variable.values
    elif isinstance(variable, Integer):
        values = (variable.low, variable.high)
    else:
        return isinstance(variable, Real)
    return all(
        isinstance(v, float | np.floating)
        or (isinstance(v, int | np.integer) and not isinstance(v, bool) and abs(int(v)) <= 2**53)
        for v in values
    )


def _as_index(columns: Array) -> Array | slice:
    """NumPy reads and writes a slice much faster than a list of columns."""
    if columns.size and columns[-1] - columns[0] == columns.size - 1:
        return slice(int(columns[0]), int(columns[-1]) + 1)
    return columns


def _collapse(bounds: Array) -> Array:
    """NumPy clips fastest against an array without dimensions."""
    return np.array(bounds[0]) if (bounds == bounds[0]).all() else bounds


class Space(
    Stored,
    part="space",
    stores="names variables exact bare rows",
    derives="""all_axes columns axes dim n_ordered low high floor ceiling unit spacing counts width
        size discrete plain cubic permutations ordinals radices _floor _ceiling _logs _rounded _last
        _fixed _numeric n_values _scalars _single_items _table linear centred
        centres scales""",
):
    """Fixed variables have no column. Ordered variables come first, categoricals last.

    A permutation has an ordered column per item, and `permutations` holds a slice for each.
    `columns` gives each column's variable. `bare` says that a permutation is the whole space.

    `Run` documents the attributes that a variant may read.
    """

    def __init__(self, space: Any) -> None:
        self.bare = isinstance(space, Permutation)
        self.names, self.variables = _parse([space] if self.bare else space)
        if (size := _n_values(self.variables)) > MAX_VARIABLES:
            raise ValueError(
                f"space must have at most {MAX_VARIABLES:,} variables, counting each item of a "
                f"permutation as one, got {size:,}"
            )
        # For each log variable, the given values that exp(log(value)) does not restore.
        self.exact: list[dict[float, float]] = []
        self.rows: Rows | None = None
        self._restored()

    def constrain(self, rows: Rows | None) -> None:
        """Have `repair` keep linear constraints. Raises ValueError if they cannot be met."""
        self.rows = rows
        self.linear: LinearConstraints | None = None
        if rows is not None:
            labels = range(len(self.variables)) if self.names is None else self.names
            centre = self._snapped(((self.low + self.high) / 2)[None])[0]
            linear = LinearConstraints(rows, self.all_axes, labels, self.columns, centre)
            self.linear = linear if linear.columns.size else None

    def _restored(self) -> None:
        self.n_values = _n_values(self.variables)
        self.all_axes = axes_for(self.variables)
        logarithmic = [axis for axis in self.all_axes if isinstance(axis, LogAxis)]
        for axis, exact in zip(logarithmic, self.exact, strict=False):
            axis.exact.update(exact)
        self.exact = [axis.exact for axis in logarithmic]
        free = [i for i, axis in enumerate(self.all_axes) if axis.count > 1]
        free.sort(key=lambda i: isinstance(self.all_axes[i], CategoryAxis))
        self.columns: list[int] = []
        self.permutations: list[slice] = []
        self._scalars: list[tuple[int, Axis, int]] = []  # variable, axis and column
        for index in free:
            first, n_columns = len(self.columns), self.all_axes[index].n_columns
            self.columns += [index] * n_columns
            if n_columns > 1:
                self.permutations.append(slice(first, len(self.columns)))
            else:
                self._scalars.append((index, self.all_axes[index], first))
        # With nothing free, a spare column saves every algorithm from an empty array.
        self.axes: list[Axis] = [self.all_axes[i] for i in self.columns] or [
            CategoryAxis(Categorical([None]))
        ]
        self.dim = len(self.axes)
        self.n_ordered = sum(not isinstance(axis, CategoryAxis) for axis in self.axes)
        self.low, self.high, self.floor, self.ceiling, self.unit, self.spacing, self.counts = (
            np.array([getattr(axis, name) for axis in self.axes], dtype=float)
            for name in ("low", "high", "floor", "ceiling", "unit", "spacing", "count")
        )
        self.width = self.high - self.low
        # The columns that the user gave a centre and a scale, and those.
        priors = {j: a.prior for j, a in enumerate(self.axes) if a.prior is not None}
        self.centred = np.array(list(priors), dtype=int)
        self.centres, self.scales = np.reshape(list(priors.values()), (-1, 2)).T
        self.ordinals = np.flatnonzero([isinstance(axis, OrdinalAxis) for axis in self.axes])
        # How many values are left for each column, once those before it are chosen.
        self.radices, rounded = self.counts.copy(), np.isfinite(self.counts)
        for block in self.permutations:
            self.radices[block] -= np.arange(block.stop - block.start)
            rounded[block] = False
        self.size = math.prod(self.radices.tolist())
        self.discrete = bool(np.isfinite(self.counts).all())
        self.plain = (
            self.names is None
            and len(self.columns) == len(self.variables)
            and all(isinstance(axis, LinearAxis) and axis.unit == 1 for axis in self.axes)
        )
        self.cubic = bool((self.low == self.low[0]).all() and (self.high == self.high[0]).all())
        self._floor, self._ceiling = _collapse(self.floor), _collapse(self.ceiling)
        self._logs = [
            j for j, a in enumerate(self.axes) if isinstance(a, GridAxis) and a.variable.log
        ]
        rounded[self._logs] = False
        self._rounded, self._last = _as_index(np.flatnonzero(rounded)), self.counts[rounded] - 1
        self._fixed = [a.decode(max(a.low, 0.0) if a.spacing else a.low) for a in self.all_axes]
        self._numeric = all(map(_is_numeric, self.variables))
        self._single_items = [
            i
            for i, a in enumerate(self.all_axes)
            if isinstance(a, PermutationAxis) and a.count == 1
        ]
        self._table = self._tabulate()
        self.constrain(self.rows)

    def _tabulate(self) -> tuple[Array, Array, Array] | None:
        """If all variables have few values: those values, and each one's column and first entry."""
        small = self.counts.max() <= _MOST_TABULATED and len(self._scalars) == len(self.variables)
        if not small or self._logs or self.counts.sum() > MAX_CHOICES:
            return None
        values = (axis.decode(float(i)) for axis in self.all_axes for i in range(int(axis.count)))
        table = np.fromiter(values, float if self._numeric and self.names is None else object)
        columns = np.argsort(self.columns)
        counts = self.counts[columns].astype(int)
        return table, columns, counts.cumsum() - counts

    @property
    def declared(self) -> Any:
        """The variables, in the form in which they were given."""
        if self.names is not None:
            return dict(zip(self.names, self.variables, strict=True))
        return self.variables[0] if self.bare else list(self.variables)

    def uniform(self, rng: Generator, n: int) -> Array:
        points = rng.random((n, self.dim))
        points *= self.width
        points += self.low
        return points

    def repair(self, points: Array) -> Array:
        """New rows inside the bounds, on the grid and, if possible, on the linear constraints."""
        repaired = self._snapped(points)
        if self.linear is not None:
            self.linear.enforce(repaired, points)
        return repaired

    def rebalanced(self, points: Array, turns: Array) -> Array:
        """Like `repair`, but as few reals move as possible: those with the lowest `turns`."""
        points = self._snapped(points)
        if self.linear is not None:
            self.linear.shift(points, turns)
        return self.repair(points)

    def allowed(self, points: Array) -> Array:
        """The rows that meet the linear constraints."""
        return points if self.linear is None else points[self.linear.violations(points) == 0]

    def nearest_allowed(self, point: Array) -> Array:
        """`point` itself if it meets the linear constraints, if only just."""
        return point if len(self.allowed(point[None])) else self.repair(point[None])[0]

    def _snapped(self, points: Array) -> Array:
        """NaN goes to the lower bound."""
        points = np.fmax(points, self._floor)
        np.fmin(points, self._ceiling, points)
        if self.plain:
            return points
        if self._last.size:
            rounded = np.minimum(np.rint(points[:, self._rounded]), self._last)
            points[:, self._rounded] = rounded + 0.0  # -0.0 would look like another point
        for column in self._logs:
            points[:, column] = self.axes[column].snap(points[:, column])
        for block in self.permutations:
            points[:, block] = self.axes[block.start].snap(points[:, block])
        return points

    def points_at(self, numbers: Array) -> Array:
        """The points of a finite space, numbered from 0 to `size` - 1."""
        points = np.column_stack(np.unravel_index(numbers, self.radices.astype(int))).astype(float)
        for block in self.permutations:  # from a Lehmer code to places
            for column in range(block.stop - 2, block.start - 1, -1):
                later = points[:, column + 1 : block.stop]
                later += later >= points[:, column, None]
        for column in self._logs:
            points[:, column] = self.axes[column].coordinates(points[:, column])
        return points

    def mask_of(self, name: str, labels: Any) -> Array:
        """The columns of some variables, given by name or, in a list, by index."""
        if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
            raise TypeError(f"{name} must be a collection of variables, got {checks.show(labels)}")
        known = range(len(self.variables)) if self.names is None else self.names
        labels = list(labels)
        if any(isinstance(label, bool | np.bool_) for label in labels) and self.names is None:
            raise TypeError(f"{name} must hold indices, not a mask, got {checks.show(labels)}")
        wanted = set(labels)
        if unknown := wanted.difference(known):
            raise ValueError(
                f"{name} must name variables of {checks.show(known)}, got {checks.show(unknown)}"
            )
        return np.array([known[index] in wanted for index in self.columns] or [True])

    def decode(self, point: Array) -> Any:
        if self.plain:
            return point.copy()
        if self._table is not None:
            found = self._look_up(point)
            return found if self.names is None else dict(zip(self.names, found, strict=True))
        values, coordinates = self._fixed.copy(), point.tolist()
        for index, axis, column in self._scalars:
            values[index] = axis.decode(coordinates[column])
        for block in self.permutations:
            values[self.columns[block.start]] = self.axes[block.start].decode(point[block])
        for index in self._single_items:
            values[index] = values[index].copy()
        if self.bare:
            return values[0]
        if self.names is not None:
            return dict(zip(self.names, values, strict=True))
        return np.fromiter(values, float if self._numeric else object, len(values))

    def decode_rows(self, points: Array) -> Any:
        if self.plain:
            return points.copy()
        if self._table is not None and self.names is None:
            return self._look_up(points)
        rows = [self.decode(point) for point in points]
        if self.names is not None or (self.bare and isinstance(self._fixed[0], list)):
            return rows
        return np.array(rows).reshape(-1, self.dim if self.bare else len(self.variables))

    def _look_up(self, points: Array) -> Array:
        assert self._table is not None
        table, columns, first = self._table
        return table.take(points.take(columns, axis=-1).astype(int) + first)

    def encode(self, name: str, x: Any) -> Array:
        if self.bare:
            return np.asarray(self.all_axes[0].encode(name, x), dtype=float)
        values = self._values_of(name, x)
        if self.plain and isinstance(x, np.ndarray) and x.dtype.kind == "f" and x.ndim == 1:
            point = x.astype(float)
            if ((self.floor <= point) & (point <= self.ceiling)).all():
                return point
        labels = range(len(values)) if self.names is None else self.names
        coordinates = [
            axis.encode(f"{name}[{label!r}]", value)
            for axis, label, value in zip(self.all_axes, labels, values, strict=True)
        ]
        for axis, coordinate, value in zip(self.all_axes, coordinates, values, strict=True):
            axis.remember(coordinate, value)
        point = np.zeros(self.dim)
        for index, _, column in self._scalars:
            point[column] = coordinates[index]
        for block in self.permutations:
            point[block] = coordinates[self.columns[block.start]]
        return point

    def _values_of(self, name: str, x: Any) -> Any:
        if self.names is not None:
            if not isinstance(x, Mapping):
                raise TypeError(f"{name} must be a dict like the space, got {checks.show(x)}")
            if x.keys() != set(self.names):
                missing = [key for key in self.names if key not in x]
                unknown = [key for key in x if key not in self.names]
                raise ValueError(
                    f"{name} must name each variable: missing {missing}, unknown {unknown}"
                )
            return [x[key] for key in self.names]
        wanted = len(self.variables)
        if not is_sequence(x):
            if wanted == 1:
                return [x]
            raise TypeError(f"{name} must be a sequence of {wanted} values, got {checks.show(x)}")
        if len(x) != wanted:
            raise ValueError(f"{name} must have shape ({wanted},), got {len(x)} values")
        return x

    def encode_one_or_many(self, name: str, given: Any) -> list[Array]:
        if self.names is not None or not is_sequence(given):
            many = is_sequence(given)
        elif self._numeric:
            many = len(given) == 0 or is_sequence(given[0])
        else:
            # A choice may itself be a sequence, so only trying tells the two forms apart.
            try:
                return [self.encode(name, given)]
            except (TypeError, ValueError):
                many = all(is_sequence(entry) for entry in given) and not self._is_one(given)
        if many:
            return [self.encode(f"{name}[{i}]", x) for i, x in enumerate(given)]
        return [self.encode(name, given)]

    def _is_one(self, given: Any) -> bool:
        """Whether sequences that are no valid point have the shape of one, not of several."""
        if self.bare:
            return len(given) == self.dim and any(len(entry) != self.dim for entry in given)
        count = len(self.variables)
        return len(given) == count and any(len(entry) != count for entry in given)
