"""How one variable's values map to the coordinate that the algorithms work on.

A linear real keeps its own units, so no precision is lost near zero. A log variable is its
logarithm, a grid variable its position on the grid, a categorical or an ordinal its index.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from hs_core._space._lookup import Lookup, equal
from hs_core._space._variables import Categorical, Integer, Ordinal, Permutation, Real, Variable
from hs_core._util import _checks as checks
from hs_core._util._types import Array

_START_SCALES = 3.0
# Coordinates stay within these sizes, so that their squares and reciprocals are finite.
_LARGEST, _SMALLEST = 1e100, 1e-100
_GRID_TOLERANCE = 1e-8


class Axis:
    low: float  # random selection draws from [low, high]
    high: float
    floor: float  # no coordinate leaves [floor, ceiling]
    ceiling: float
    count: float = math.inf  # how many values the variable can take
    n_columns = 1
    unit = 1.0  # the size of a coordinate's unit in the variable's own
    spacing = 0.0  # the usual distance between neighbouring values
    prior: tuple[float, float] | None = None  # the centre and the scale, if the user gave those

    def decode(self, coordinate: float) -> Any:
        raise NotImplementedError

    def encode(self, name: str, value: Any) -> float:
        raise NotImplementedError

    def remember(self, coordinate: float, value: Any) -> None:
        """Note that the user gave `value`, which encodes to `coordinate`."""

    def snap(self, coordinates: Array) -> Array:
        return coordinates

    def coordinates(self, positions: Any) -> Any:
        return positions


def _inside(name: str, value: Any, variable: Real | Integer) -> float:
    number = checks.finite(name, value)
    if not variable.low <= value <= variable.high:
        raise ValueError(f"{name} must lie in [{variable.low}, {variable.high}], got {value}")
    return number


class LinearAxis(Axis):
    def __init__(self, variable: Real) -> None:
        self.variable = variable
        low, high = variable.low, variable.high
        largest = sys.float_info.max
        if variable.center is not None and variable.scale is not None:
            reach = max(_START_SCALES * variable.scale, 4 * math.ulp(variable.center))
            low = max(low, variable.center - reach, -largest)
            high = min(high, variable.center + reach, largest)
        size = max(abs(low), abs(high))
        if size and not _SMALLEST < size < _LARGEST:
            self.unit = math.ldexp(1.0, math.frexp(size)[1] - 1)
        self.low, self.high = low / self.unit, high / self.unit
        if variable.center is not None and variable.scale is not None:
            self.prior = (
                variable.center / self.unit,
                min(variable.scale / self.unit, self.high - self.low),
            )
        reach = min(_LARGEST * 1e10, largest / self.unit)
        self.floor = max(variable.low / self.unit, -reach)
        self.ceiling = min(variable.high / self.unit, reach)
        if low == high:
            self.count = 1

    def decode(self, coordinate: float) -> float:
        return min(max(coordinate * self.unit, self.variable.low), self.variable.high)

    def encode(self, name: str, value: Any) -> float:
        coordinate = _inside(name, value, self.variable) / self.unit
        return min(max(coordinate, self.floor), self.ceiling)


class LogAxis(Axis):
    def __init__(self, variable: Real) -> None:
        self.variable = variable
        self.low = self.floor = math.log(variable.low)
        self.high = self.ceiling = math.log(variable.high)
        # exp(log(v)) is often not v, yet bounds and given points must come back unchanged.
        self.exact = {self.high: variable.high, self.low: variable.low}
        if self.low == self.high:
            self.count = 1

    def decode(self, coordinate: float) -> float:
        if coordinate in self.exact:
            return self.exact[coordinate]
        return min(max(math.exp(coordinate), self.variable.low), self.variable.high)

    def encode(self, name: str, value: Any) -> float:
        return math.log(_inside(name, value, self.variable))

    def remember(self, coordinate: float, value: Any) -> None:
        if self.decode(coordinate) != value:
            self.exact.setdefault(coordinate, float(value))


class GridAxis(Axis):
    """Every grid point owns an interval of the coordinate, the end points a whole one too."""

    def __init__(self, variable: Real | Integer) -> None:
        from fractions import Fraction

        self.variable = variable
        # Decimal arithmetic: the third point of 0 by 0.1 is 0.3, not 0.30000000000000004.
        start, end, step = (Fraction(repr(v)) for v in (variable.low, variable.high, variable.step))
        steps = (end - start) / step
        slack = Fraction(_GRID_TOLERANCE if isinstance(variable, Real) else 0)
        self.last = math.floor(steps + slack)
        self.ends_on_high = self.last > 0 and abs(steps - self.last) <= slack
        self.denominator = math.lcm(start.denominator, step.denominator)
        self.start, self.stride = int(start * self.denominator), int(step * self.denominator)
        self.count = self.last + 1
        if variable.log:
            # The value is step * (shift + position).
            self.shift = float(min(max(start / step, Fraction(_SMALLEST)), Fraction(_LARGEST)))
            self.low = math.log1p(max(-0.5 / self.shift, -0.5))
            self.high = math.log1p((self.last + 0.5) / self.shift)
            self.spacing = 1 / math.sqrt(max(self.shift, 1) * (self.shift + self.count))
        else:
            self.low, self.high = -0.5, self.last + 0.5
            self.unit, self.spacing = float(step), 1.0
        self.floor, self.ceiling = self.low, self.high

    def positions(self, coordinates: Any) -> Any:
        if self.variable.log:
            coordinates = np.expm1(coordinates) * self.shift
        return np.minimum(np.maximum(np.rint(coordinates), 0.0), float(self.last)) + 0.0

    def coordinates(self, positions: Any) -> Any:
        return np.log1p(positions / self.shift) if self.variable.log else positions

    def snap(self, coordinates: Array) -> Array:
        return self.coordinates(self.positions(coordinates))

    def decode(self, coordinate: float) -> float | int:
        position = math.expm1(coordinate) * self.shift if self.variable.log else coordinate
        return self._value(self.last if position >= float(self.last) else max(round(position), 0))

    def _value(self, position: int) -> float | int:
        if position >= self.last and self.ends_on_high:
            return self.variable.high
        numerator = self.start + min(position, self.last) * self.stride
        return numerator if isinstance(self.variable, Integer) else numerator / self.denominator

    def encode(self, name: str, value: Any) -> float:
        from fractions import Fraction

        number = _inside(name, value, self.variable)
        if isinstance(self.variable, Integer) and number.is_integer() and abs(number) < 2**53:
            position, off_grid = divmod(int(number) - self.start, self.stride)
            if not off_grid:  # the usual case, without the cost of fractions
                return float(self.coordinates(float(position)))
        given = checks.integer(name, value) if isinstance(self.variable, Integer) else number
        position = round((Fraction(given) * self.denominator - self.start) / self.stride)
        step = self.variable.step or 1
        slack = 0 if isinstance(given, int) else max(1e-6 * step, 4 * math.ulp(number))
        if abs(self._value(position) - given) > slack:
            raise ValueError(
                f"{name} must be {self.variable.low} plus a multiple of {step}, got {value}"
            )
        return float(self.coordinates(float(min(position, self.last))))


class CategoryAxis(Axis):
    def __init__(self, variable: Categorical) -> None:
        self.variable = variable
        self.count = len(variable.choices)
        self.low = self.floor = -0.5
        self.high = self.ceiling = self.count - 0.5
        self.spacing = 1.0

    def decode(self, coordinate: float) -> Any:
        return self.variable.choices[int(coordinate)]

    def encode(self, name: str, value: Any) -> float:
        choices = self.variable.choices
        # Strictest match first, since True, 1 and 1.0 are equal yet may be three choices.
        for matches in (lambda a, b: a is b, lambda a, b: type(a) is type(b) and equal(a, b)):
            for index, choice in enumerate(choices):
                if matches(choice, value):
                    return float(index)
        for index, choice in enumerate(choices):
            if equal(choice, value):
                return float(index)
        raise ValueError(f"{name} must be one of {checks.show(choices)}, got {checks.show(value)}")


class OrdinalAxis(Axis):
    def __init__(self, variable: Ordinal) -> None:
        self.variable = variable
        self.count = len(variable.values)
        self.low = self.floor = -0.5
        self.high = self.ceiling = self.count - 0.5
        self.spacing = 1.0

    @cached_property
    def _lookup(self) -> Lookup:
        return Lookup(self.variable.values)

    def decode(self, coordinate: float) -> Any:
        return self.variable.values[int(coordinate)]

    def encode(self, name: str, value: Any) -> float:
        if (index := self._lookup.index(value)) is None:
            values = checks.show(self.variable.values)
            raise ValueError(f"{name} must be one of {values}, got {checks.show(value)}")
        return float(index)


class PermutationAxis(Axis):
    """A coordinate per item: its place in the ordering.

    Any numbers will do as places, since sorting them gives an ordering. So a rule for reals works
    on them as on random keys (Bean 1994).
    """

    def __init__(self, variable: Permutation) -> None:
        self.variable = variable
        self.count = self.n_columns = variable.length
        self.low = self.floor = -0.5
        self.high = self.ceiling = self.count - 0.5
        self.spacing = 1.5  # a move of exactly one place would only draw level with a neighbour

    @cached_property
    def _lookup(self) -> Lookup:
        items = self.variable.items
        return Lookup(range(items) if isinstance(items, int) else items)

    def snap(self, coordinates: Array) -> Array:
        """Each row's ranks, so that equal orderings are equal rows."""
        return coordinates.argsort(axis=1, kind="stable").argsort(axis=1)

    def decode(self, coordinate: Any) -> Any:
        order, items = np.argsort(coordinate), self.variable.items
        return order if isinstance(items, int) else [items[index] for index in order.tolist()]

    def encode(self, name: str, value: Any) -> Any:
        items, n = self.variable.items, self.n_columns
        if isinstance(items, int) and isinstance(value, np.ndarray) and value.shape == (n,):
            if value.dtype.kind in "iuf" and (np.sort(value) == np.arange(n)).all():
                return value.argsort()
            value = value.tolist()
        listed = f"0 to {n - 1}" if isinstance(items, int) else checks.show(items)
        rule = f"{name} must be a permutation of {listed}"
        if not is_sequence(value):
            raise TypeError(f"{rule}, got {checks.show(value)}")
        if len(value) != n:
            raise ValueError(f"{rule}, with {n} items, got {len(value)}")
        places = np.full(n, -1)
        for place, item in enumerate(value):
            index = self._lookup.index(item)
            if index is None or places[index] >= 0:
                fault = "is not one of them" if index is None else "comes twice"
                raise ValueError(f"{rule}, but {checks.show(item)} {fault}")
            places[index] = place
        return places


def is_sequence(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def _axis_for(variable: Variable) -> Axis:
    if isinstance(variable, Categorical):
        return CategoryAxis(variable)
    if isinstance(variable, Ordinal):
        return OrdinalAxis(variable)
    if isinstance(variable, Permutation):
        return PermutationAxis(variable)
    if isinstance(variable, Integer) or variable.step is not None:
        return GridAxis(variable)
    return LogAxis(variable) if variable.log else LinearAxis(variable)


def axes_for(variables: Sequence[Variable]) -> list[Axis]:
    """A grid's axis is slow to make, so equal `Integer`s share one."""
    distinct = {variable for variable in variables if isinstance(variable, Integer)}
    integers = {variable: GridAxis(variable) for variable in distinct}
    return [integers[v] if isinstance(v, Integer) else _axis_for(v) for v in variables]
