"""The harmony memory."""

from __future__ import annotations

from bisect import bisect_left, insort

import numpy as np

from hs_core._engine._ranking import by_dominators, dominance, room, survivors
from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Score

_MOST_WAITING = 256


class Memory(
    Stored, part="memory", stores="size capacity scores best_slot worst_slot _rows _order"
):
    """The harmonies that a variant improvises from, as `run.memory`.

    A harmony keeps its slot (its row of `x`) until it is replaced or the memory shrinks.

    Args:
        capacity: The most harmonies.
        dim: The coordinates of each.

    Attributes:
        size: How many harmonies it holds.
        capacity: How many it may hold.
        scores: Each slot's score. Compare scores with `run.better`.
        best_slot, worst_slot: With several objectives, the non-dominated take turns as best.

    Example:
        >>> memory = hs.Memory(2, dim=1)
        >>> [memory.offer(np.array([x]), (0.0, x * x)) for x in (3.0, 1.0, 2.0, 4.0)]
        [0, 1, 0, None]
        >>> memory.best, memory.worst
        (array([1.]), array([2.]))
    """

    def __init__(self, capacity: int, dim: int) -> None:
        self.size = 0
        self.capacity = capacity
        self.scores: list[Score] = []
        self.best_slot = self.worst_slot = 0
        self._rows = np.zeros((capacity, dim))
        self._order: list[tuple[Score, int]] = []

    @property
    def x(self) -> Array:
        """The harmonies, shape (size, D). Read it only."""
        rows = self._rows
        return rows if self.size == len(rows) else rows[: self.size]

    @property
    def best(self) -> Array:
        """The best harmony."""
        return self._rows[self.best_slot]

    @property
    def worst(self) -> Array:
        """The worst harmony."""
        return self._rows[self.worst_slot]

    def ranking(self) -> list[int]:
        """The slots, best first."""
        return [slot for _, slot in self._order]

    def offer(self, x: Array, score: Score) -> int | None:
        """Take a free slot, or the worst harmony's if `score` is better. Returns the slot."""
        if self.size < self.capacity:
            self.size += 1
            self.scores.append(score)
            self._enter(self.size - 1, x, score)
            return self.size - 1
        slot = self._displaced_by(score)
        if slot is not None:
            self.replace(slot, x, score)
        return slot

    def replace(self, slot: int, x: Array, score: Score) -> None:
        """Overwrite a slot, whatever its score."""
        self._leave(slot)
        self._enter(slot, x, score)

    def resize(self, capacity: int) -> None:
        """Set the capacity, dropping the worst harmonies if there are too many."""
        if capacity > len(self._rows):
            self._rows = np.pad(self._rows, ((0, capacity - len(self._rows)), (0, 0)))
        self.capacity = capacity
        while self.size > capacity:
            slot, last = self.worst_slot, self.size - 1
            self._leave(last)
            self.size = last
            score = self.scores.pop()
            if slot == last:
                self._rank()
            else:
                self.replace(slot, self._rows[last], score)

    def clear(self) -> None:
        """Drop every harmony."""
        self.size, self.scores, self._order = 0, [], []
        self.best_slot = self.worst_slot = 0

    def _displaced_by(self, score: Score) -> int | None:
        return self.worst_slot if score < self.scores[self.worst_slot] else None

    def _leave(self, slot: int) -> None:
        order = self._order
        del order[-1 if order[-1][1] == slot else bisect_left(order, (self.scores[slot], slot))]

    def _enter(self, slot: int, x: Array, score: Score) -> None:
        self._rows[slot] = x
        self.scores[slot] = score
        order = self._order
        insort(order, (score, slot))
        self.best_slot, self.worst_slot = order[0][1], order[-1][1]

    def _rank(self) -> None:
        self.best_slot, self.worst_slot = self._order[0][1], self._order[-1][1]


class ParetoMemory(Memory, part="pareto-memory", stores="_table _dominators _turn directions"):
    """Ranks by the number of dominating rows (Fonseca and Fleming 1993), then by `room`.

    Attributes:
        directions: The reference directions, each of length 1, or None.
    """

    def __init__(
        self, capacity: int, dim: int, n_objectives: int, directions: Array | None = None
    ) -> None:
        super().__init__(capacity, dim)
        self._table = np.zeros((capacity, n_objectives + 1))
        self._dominators = np.zeros(capacity, dtype=np.int64)
        self._turn = 0
        self.directions = directions

    def ranking(self) -> list[int]:
        table, dominators = self._table[: self.size], self._dominators[: self.size]
        return by_dominators(table, dominators, self.directions).tolist()

    def resize(self, capacity: int) -> None:
        missing = max(capacity - len(self._table), 0)
        if missing:
            self._table = np.pad(self._table, ((0, missing), (0, 0)))
            self._dominators = np.pad(self._dominators, (0, missing))
        super().resize(capacity)

    def _displaced_by(self, score: Score) -> int | None:
        table, row = self._table[: self.size], np.array(score)
        above, below = dominance(table, row)
        dominators = self._dominators[: self.size] + below
        # The newcomer goes first, so that it loses a tie.
        loser = self._loser(np.vstack((row, table)), np.append(above.sum(), dominators))
        return loser - 1 if loser else None

    def _leave(self, slot: int) -> None:
        self._dominators[: self.size] -= dominance(self._table[: self.size], self._table[slot])[1]

    def _enter(self, slot: int, x: Array, score: Score) -> None:
        self._rows[slot] = x
        self._table[slot] = self.scores[slot] = score
        above, below = dominance(self._table[: self.size], self._table[slot])
        self._dominators[: self.size] += below
        self._dominators[slot] = above.sum()
        self._rank()

    def _rank(self) -> None:
        dominators = self._dominators[: self.size]
        front = np.flatnonzero(dominators == 0)
        self._turn += 1
        self.best_slot = int(front[self._turn % len(front)])
        self.worst_slot = self._loser(self._table[: self.size], dominators)

    def _loser(self, table: Array, dominators: Array) -> int:
        last = np.flatnonzero(dominators == dominators.max())
        return int(last[0] if len(last) == 1 else last[room(table[last], self.directions).argmin()])


class FrontMemory(Memory, part="front-memory", stores="directions _ranked"):
    """Several objectives, selected by generations, which costs far less than one at a time.

    New rows wait beyond the capacity until `select`. `ranking` leaves out those that would go.
    """

    def __init__(self, memory: ParetoMemory | FrontMemory, capacity: int) -> None:
        """Take over the rows and the directions of `memory`."""
        super().__init__(capacity, memory.x.shape[1])
        self.directions: Array | None = memory.directions
        self._ranked: list[int] | None = None
        self._keep(memory, memory.ranking() if memory.size else [])

    def ranking(self) -> list[int]:
        if self._ranked is None:
            # Newest first, so that a tie moves the search across a plateau.
            kept = survivors(np.array(self.scores[::-1]), self.capacity, self.directions)
            self._ranked = (self.size - 1 - kept).tolist()
        return list(self._ranked)

    def offer(self, x: Array, score: Score) -> int:
        if self.size >= self.capacity + _MOST_WAITING:
            self.select()
        if self.size == len(self._rows):
            self._rows = np.vstack((self._rows, np.zeros((_MOST_WAITING // 2, len(x)))))
        self._rows[self.size] = x
        self.scores.append(score)
        self.size += 1
        self._ranked = None
        return self.size - 1

    def average_last(self, weight: float) -> None:
        """Merge the newest row, with this weight, into an earlier one of the same point."""
        same = np.flatnonzero((self.x[:-1] == self.x[-1]).all(axis=1))
        if same.size and self.scores[same[0]][0] == self.scores[-1][0] == 0:
            pairs = zip(self.scores[same[0]], self.scores.pop(), strict=True)
            self.scores[same[0]] = tuple((1 - weight) * old + weight * new for old, new in pairs)
            self.size -= 1

    def select(self) -> None:
        """Drop the rows that do not survive, and put the others in order, best first."""
        self._keep(self, self.ranking())

    def _keep(self, memory: Memory, slots: list[int]) -> None:
        self._rows, self.scores = memory.x[slots], [memory.scores[slot] for slot in slots]
        self.size, self.worst_slot = len(slots), max(len(slots) - 1, 0)
        self._ranked = list(range(self.size))
