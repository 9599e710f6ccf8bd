"""The best results ever seen. They are kept apart from the memory, which may forget them."""

from __future__ import annotations

import math
from array import array
from bisect import bisect_right

import numpy as np

from hs_core._engine._nondominated import nondominated
from hs_core._engine._ranking import failure
from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Score

# (id, point, score, constraints)
Record = tuple[int, Array, Score, "Array | None"]

_LEAST_SIFTED = 256


class BestRecord(Stored, part="best-record", stores="entries threshold _times _values"):
    """The best result for one objective, and when it improved."""

    def __init__(self) -> None:
        self.entries: list[Record] = []
        self.threshold = failure(1)  # a score at or above it is no record
        self._times = array("q")
        self._values = array("d")

    def consider(self, record: Record, evaluation: int) -> bool:
        self.entries = [record]
        self.threshold = record[2]
        self._times.append(evaluation)
        self._values.append(self.threshold[1])
        return True

    def value_at(self, evaluations: int) -> float | None:
        count = bisect_right(self._times, evaluations)
        return self._values[count - 1] if count else None

    def history(self, evaluations: int) -> Array:
        edges: Array = np.concatenate(([1], self._times, [evaluations + 1]), dtype=np.int64)
        return np.repeat(np.append(np.nan, self._values), edges[1:] - edges[:-1])


class FrontRecord(Stored, part="front-record", stores="_entries _sifted", derives="threshold"):
    """Every result that no other dominates; of equal results, the first.

    Comparing each result with a growing front would take quadratic time. They are collected
    instead, and sifted when the front is read or when they have become many.
    """

    def __init__(self) -> None:
        self._entries: list[Record] = []  # all of one standing
        self._sifted = 0  # how many there were after the last sifting
        self._restored()

    def _restored(self) -> None:
        self.threshold: Score = (math.inf,)
        if self._entries:
            standing, *values = self._entries[0][2]
            self.threshold = (standing, *[math.inf] * len(values))

    @property
    def entries(self) -> list[Record]:
        self._sift()
        return self._entries

    def consider(self, record: Record, evaluation: int) -> bool:
        """Returns whether the record may have entered the front."""
        if record[2][0] < self.threshold[0]:
            self._entries, self._sifted = [record], 1
            self._restored()
        else:
            self._entries.append(record)
            if len(self._entries) > max(4 * self._sifted, _LEAST_SIFTED):
                self._sift()
        return True

    def _sift(self) -> None:
        if len(self._entries) > self._sifted:
            values = np.array([record[2] for record in self._entries])[:, 1:]
            self._entries = [self._entries[row] for row in nondominated(values).tolist()]
            self._sifted = len(self._entries)
