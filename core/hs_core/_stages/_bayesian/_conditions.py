"""Learns when each variable of a conditional space is used, so that the model can ignore it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hs_core._util._types import Array

_MOST_TESTS, _MOST_RULES = 4, 64


class _Test(NamedTuple):
    """Whether a column has one of `values` or, if it is ordered, lies beyond those two."""

    column: int
    ordered: bool
    values: Array

    def switches_off(self, points: Array) -> Array:
        coordinates = points[:, self.column]
        if self.ordered:
            return (coordinates <= self.values[0]) | (coordinates >= self.values[1])
        return np.isin(coordinates, self.values)


def _rule(points: Array, used: Array, ordered: int, parents: Array) -> list[_Test]:
    """Few tests on `parents` that tell the unused rows from the used, by greedy set cover.

    If there are none the rule is empty, and the variable counts as always used.
    """
    on, off = points[used], points[~used]
    below, above = off < on.min(axis=0), off > on.max(axis=0)
    explains = below | above
    for column in parents[parents >= ordered]:
        explains[:, column] = ~np.isin(off[:, column], on[:, column])
    tests: list[_Test] = []
    left = np.ones(len(off), dtype=bool)
    while left.any():
        counts = explains[left][:, parents].sum(axis=0)
        if len(tests) == _MOST_TESTS or not counts.any():
            return []
        column = int(parents[counts.argmax()])
        values = off[:, column]
        if column < ordered:
            low = values[below[:, column]].max(initial=-np.inf)
            values = np.array([low, values[above[:, column]].min(initial=np.inf)])
        else:
            values = np.unique(values[explains[:, column]])
        tests.append(_Test(column, column < ordered, values))
        left &= ~explains[:, column]
    return tests


class Conditions:
    """Gives an unused variable one value everywhere: that of the best result that used it.

    Args:
        points, used: The results, best first, and the coordinates that each depended on.
        counts: How many values each variable has.

    Attributes:
        parents: The columns that are known to switch others on and off.
    """

    def __init__(self, points: Array, used: Array, ordered: int, counts: Array) -> None:
        self.defaults = points[used.argmax(axis=0), np.arange(points.shape[1])]
        self.rules: list[tuple[list[int], list[_Test]]] = []
        groups: dict[bytes, list[int]] = {}
        for column in np.flatnonzero(used.any(axis=0) & ~used.all(axis=0)).tolist():
            groups.setdefault(used[:, column].tobytes(), []).append(column)
        by_count = np.argsort(counts, kind="stable")  # ties go to the variable with fewer values
        for columns in list(groups.values())[:_MOST_RULES]:
            rows = used[:, columns[0]]
            # A parent must have been used in every result that used these columns.
            possible = np.array(used[rows].all(axis=0))
            possible[columns] = False
            self.rules.append((columns, _rule(points, rows, ordered, by_count[possible[by_count]])))
        self.parents = sorted({test.column for _, tests in self.rules for test in tests})

    def filled(self, points: Array, used: Array | None = None) -> Array:
        """`points` with the defaults where they are not `used`, or by the rules will not be."""
        if used is None:
            if not self.parents:
                return points
            used = np.ones(points.shape, dtype=bool)
            for columns, tests in self.rules:
                for test in tests:
                    used[:, columns] &= ~test.switches_off(points)[:, None]
        return np.where(used, points, self.defaults)
