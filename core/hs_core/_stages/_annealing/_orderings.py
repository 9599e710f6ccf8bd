"""Moves for a permutation. Its columns hold each item's place."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._stages._annealing._moves import Moves, Outputs
from hs_core._util._types import Array, Generator

_KINDS = ("reverse", "move", "move_block", "swap", "recall_adjacency", "recall_order")
_REVERSE, _MOVE, _MOVE_BLOCK, _SWAP, _RECALL_ADJACENCY, _RECALL_ORDER = range(len(_KINDS))
_GROUPS = np.array(
    [(_RECALL_ADJACENCY, _RECALL_ORDER), (_MOVE, _MOVE_BLOCK), (_REVERSE,) * 2, (_SWAP,) * 2]
)
_MOST_EDGES = 2**17  # beyond 512 items, several pairs share an entry of the model
_ALL_TRIED = 100  # up to so many neighbours, a descent tries about all of them
_LEAST_CORRELATION, _MOMENT_RATE = 0.6, 0.005
_NEAR_SHARE, _END_SHARE = 0.3, 0.3  # in a schedule, the first and last few items matter most


def _two_places(rng: Generator, count: int, n: int) -> tuple[Array, Array]:
    """The first is anywhere. The second is near it, near an end of the ordering, or anywhere."""
    place, rule, distance, side, narrowing = rng.random((5, count))
    start, signs = (place * n).astype(int), np.where(side < 0.5, -1, 1)
    near = start + signs * (n**distance).astype(int)
    outer = signs * ((n / 2) ** (distance * narrowing)).astype(int) - (signs > 0)
    anywhere = start + 1 + (distance * (n - 1)).astype(int)
    end = np.where(rule < _NEAR_SHARE, near, np.where(rule > 1 - _END_SHARE, outer, anywhere)) % n
    # An item at an end must be able to leave it, too.
    leaving = rng.random(count) < 0.3
    return np.where(leaving, end, start), np.where(leaving, start, end)


def _draw(rng: Generator, kinds: Array, places: Array, donors: Array) -> Array:
    """For each row a move: its kind, two items, and a block's length, negative to turn it round."""
    (count, n), chance = places.shape, rng.random((3, len(kinds)))
    rows, order = np.arange(count), places.argsort(axis=1)
    start, end = _two_places(rng, count, n)
    # The reversal that puts an item beside its neighbour in the donor (Tao and Michalewicz 1998).
    beside = (donors[rows, order[rows, start]] + np.where(chance[0] < 0.5, -1, 1)) % n
    target = places[rows, (donors == beside[:, None]).argmax(axis=1)]
    joining = kinds == _RECALL_ADJACENCY
    inward = np.sign(target - start) * joining
    end = np.where(joining, target, end) - inward * (chance[1] < 0.5)
    start = start + inward * (chance[1] >= 0.5)
    lengths = (2 * (n / 2) ** (chance[1] ** 3)).astype(int) * np.where(chance[2] < 0.5, -1, 1)
    lengths = np.where(kinds == _MOVE_BLOCK, lengths, 1)
    return np.column_stack((kinds, order[rows, start], order[rows, end], lengths))


def _orders_after(moves: Array, places: Array, donors: Array) -> Array:
    """Each row's items in their new order. A move gives them keys, which are then sorted."""
    rows, n = np.arange(len(moves)), places.shape[1]
    kinds, lengths = moves[:, :1], moves[:, 3:4]
    start, end = places[rows, moves[:, 1], None], places[rows, moves[:, 2], None]
    low, high = np.minimum(start, end), np.maximum(start, end)
    moving = (kinds == _MOVE) | (kinds == _MOVE_BLOCK)
    # The places that change: a block, the two ends of a swap, or all from one item to the other.
    first, last = np.where(moving, start, low), np.where(moving, start + abs(lengths) - 1, high)
    changing = (first <= places) & (places <= last)
    changing &= (kinds != _SWAP) | (places == low) | (places == high)
    inserted = (
        end + np.where(end > start, 0.5, -0.5) + (places - start) * (np.sign(lengths) / (2 * n))
    )
    keys = np.where(kinds == _RECALL_ORDER, low + donors / n, low + high - places)
    return np.where(changing, np.where(moving, inserted, keys), places).argsort(axis=1)


def varied_orderings(rng: Generator, groups: Array, places: Array, donors: Array) -> Array:
    """Each row of `places` after a move: by its group, a recall, a shift, a reversal or a swap."""
    places, donors = places.astype(int), donors.astype(int)
    kinds = _GROUPS[groups % len(_GROUPS), rng.integers(2, size=len(groups))]
    return _orders_after(_draw(rng, kinds, places, donors), places, donors).argsort(axis=1)


class OrderingMoves(
    Moves,
    part="auto.ordering-moves",
    version=2,
    stores="first n_columns effects means covariance",
    derives="block patience",
):
    """A move ends with the memory row that it may recall from.

    The model is a sum over pairs of neighbours, the last and the first included, as a tour's length
    is. Each result corrects the pairs that it made and broke (Kaczmarz 1937). It is used only
    while its predictions correlate with the results: on a schedule it would hide the good moves.
    """

    kinds = _KINDS

    def __init__(self, block: slice) -> None:
        self.first, self.n_columns = block.start, block.stop - block.start
        self.effects = np.zeros((min(self.n_columns * (self.n_columns - 1) // 2, _MOST_EDGES), 2))
        self.means, self.covariance = np.zeros(2), np.zeros((2, 2))  # of predictions and results
        self._restored()

    def _restored(self) -> None:
        self.block = slice(self.first, self.first + self.n_columns)
        self.patience = max(self.n_columns**2 // 4, min(self.n_columns**2, _ALL_TRIED))

    def sample(
        self, run: Run, rng: Generator, x: Array, kinds: Array, memory: Array, sweep: bool
    ) -> tuple[Array, Array]:
        own, slots = x[self.block].astype(int), rng.integers(len(memory), size=len(kinds))
        places, donors = np.tile(own, (len(kinds), 1)), memory[slots, self.block].astype(int)
        moves = _draw(rng, kinds, places, donors)
        orders = np.vstack((own.argsort(), _orders_after(moves, places, donors)))
        totals, deviations = np.zeros((len(orders), 2)), np.sqrt(self.covariance.diagonal())
        if self.covariance[0, 1] > _LEAST_CORRELATION * deviations.prod():
            edges = self._edges(orders, np.roll(orders, 1, axis=1))
            totals = np.column_stack([output.take(edges).sum(axis=1) for output in self.effects.T])
        return np.column_stack((moves, slots)), totals[1:] - totals[0]

    def apply(self, x: Array, moves: Array, memory: Array) -> Array:
        rows = np.repeat(x[None], len(moves), axis=0)
        donors = memory[moves[:, 4], self.block]
        rows[:, self.block] = _orders_after(moves, rows[:, self.block], donors).argsort(axis=1)
        return rows

    def learn(
        self, run: Run, move: Sequence[Any], parent: Array, result: Observation, change: Outputs
    ) -> None:
        broken, made = self._lost(parent, result.x), self._lost(result.x, parent)
        if len(made):
            predicted = self.effects[made].sum(axis=0) - self.effects[broken].sum(axis=0)
            surprise = np.array((predicted[0], change[0])) - self.means
            self.means += _MOMENT_RATE * surprise
            self.covariance += _MOMENT_RATE * (surprise * surprise[:, None] - self.covariance)
            correction = (change - predicted) / (2 * len(made))
            self.effects[made] += correction
            self.effects[broken] -= correction

    def _lost(self, x: Array, other: Array) -> Array:
        """The pairs that are neighbours in `x` but not in `other`."""
        order = x[self.block].argsort()
        previous = np.concatenate((order[-1:], order[:-1]))
        gaps = np.abs(other[self.block].take(order) - other[self.block].take(previous))
        apart = (gaps != 1) & (gaps != self.n_columns - 1)
        return self._edges(order[apart], previous[apart])

    def _edges(self, a: Array, b: Array) -> Array:
        high = np.maximum(a, b)
        return ((high * (high - 1) >> 1) + np.minimum(a, b)) & (_MOST_EDGES - 1)
