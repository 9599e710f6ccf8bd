"""Moves that give one to three variables other values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._stages._annealing._moves import Moves, Outputs
from hs_core._util._types import Array, Generator

_ONE, _EXCHANGE, _SEVERAL = range(3)
_STEP_TAIL = 0.6  # two thirds of the steps in a list go to a neighbour
_KEPT = 0.97  # of a measured effect, each time the current point changes
_FINEST_PITCH = 1e-7  # of the range


class ValueMoves(
    Moves,
    part="auto.value-moves",
    version=2,
    stores="columns counts ordered effects tried",
    derives="n_columns patience _first _binary",
):
    """For bits, categories and short grids, whose coordinates are 0, 1, 2 and so on.

    A move is three columns and their new values; a shorter one repeats its first. The model is
    additive: `effects` holds what each value did when its variable was last changed alone.
    """

    kinds = ("change", "exchange", "several")

    def __init__(self, run: Run, columns: Array) -> None:
        self.columns = columns
        self.counts = run.space.counts[columns].astype(int)
        self.ordered = columns < run.space.n_ordered
        self.effects = np.zeros((self.counts.sum(), 2))
        self.tried = np.full(len(columns), float(run.evaluations - 1))
        self._restored()

    def _restored(self) -> None:
        self.n_columns = len(self.columns)
        self.patience = 2 * int(
            np.where(self.ordered, np.minimum(self.counts, 3), self.counts).sum()
        )
        self.patience -= 2 * self.n_columns
        self._first = self.counts.cumsum() - self.counts
        self._binary = bool((self.counts == 2).all())

    def sample(
        self, run: Run, rng: Generator, x: Array, kinds: Array, memory: Array, sweep: bool
    ) -> tuple[Array, Array]:
        values, chance = x.take(self.columns).astype(int), rng.random((4, len(kinds)))
        single, exchange = kinds == _ONE, kinds == _EXCHANGE
        which = (chance[:3] * self.n_columns).astype(int)
        if sweep:
            waits = np.square(run.evaluations + 1 - self.tried).cumsum()
            np.copyto(which[0], waits.searchsorted(chance[0] * waits[-1]), where=single)
        # An exchange lowers one variable and raises another, however few can go either way.
        for row, able in enumerate((values.nonzero()[0], (values + 1 < self.counts).nonzero()[0])):
            if able.size:
                np.copyto(
                    which[row], able.take((chance[row] * able.size).astype(int)), where=exchange
                )
        np.copyto(which[1], which[0], where=single)
        np.copyto(which[2], which[0], where=(kinds != _SEVERAL) | (chance[3] < 0.5))
        old = values.take(which)
        new = 1 - old if self._binary else self._other_values(rng, which, old, exchange)
        # The last value that a column is given is the one that it keeps.
        counted = np.ones(which.shape)
        counted[:2] = which[:2] != which[2]
        counted[0] *= which[0] != which[1]
        first = self._first.take(which)
        effects = self.effects.take(first + new, axis=0) - self.effects.take(first + old, axis=0)
        effects = (effects * counted[:, :, None]).sum(axis=0)
        return np.concatenate((which, new)).T, effects

    def _other_values(self, rng: Generator, which: Array, old: Array, exchange: Array) -> Array:
        counts, chance = self.counts.take(which), rng.random((2, *which.shape))
        directions = np.where(chance[1] < 0.5, -1, 1)
        directions[:2, exchange] = [[-1], [1]]
        directions[(old + directions) % (counts + 1) == counts] *= -1  # turn at the ends
        steps = ((1 - chance[0]) ** -_STEP_TAIL).astype(int)
        pitched = np.minimum(np.maximum(old + directions * steps, 0), counts - 1)
        redrawn = (old + 1 + (chance[0] * (counts - 1)).astype(int)) % counts
        new = np.where(self.ordered.take(which), pitched, redrawn)
        np.copyto(new, new[0].copy(), where=which == which[0])
        return new

    def apply(self, x: Array, moves: Array, memory: Array) -> Array:
        rows = np.repeat(x[None], len(moves), axis=0)
        rows[np.arange(len(moves))[:, None], self.columns.take(moves[:, :3])] = moves[:, 3:]
        return rows

    def learn(
        self, run: Run, move: Sequence[Any], parent: Array, result: Observation, change: Outputs
    ) -> None:
        which, second, third, new, _, _ = move
        # Only single changes are learned: a good change beside a bad one would be rated bad.
        if not which == second == third:
            return
        self.tried[which] = run.evaluations
        first, column, effects = self._first.item(which), self.columns.item(which), self.effects
        repaired = result.moved or run.space.linear is not None
        if repaired and (result.x[column] != new or np.count_nonzero(result.x != parent) > 1):
            return
        old = first + int(parent.item(column))
        effects[first + new, 0] = effects.item(old, 0) + change[0]
        effects[first + new, 1] = effects.item(old, 1) + change[1]

    def age(self) -> None:
        self.effects[:, 0] *= _KEPT


class PitchMoves(Moves, part="auto.pitch-moves", stores="columns", derives="n_columns patience"):
    """For reals and long or logarithmic grids: a move is a column and its new coordinate."""

    kinds = ("pitch",)
    continuous = True

    def __init__(self, columns: Array) -> None:
        self.columns = columns
        self._restored()

    def _restored(self) -> None:
        self.n_columns = len(self.columns)
        self.patience = 10 * self.n_columns

    def sample(
        self, run: Run, rng: Generator, x: Array, kinds: Array, memory: Array, sweep: bool
    ) -> tuple[Array, Array]:
        n, space = len(kinds), run.space
        columns = rng.choice(self.columns, n)
        widths = run.width[columns] * _FINEST_PITCH ** (rng.random(n) ** 2)
        widths = np.maximum(widths, 2 * space.spacing[columns])
        new = x[columns] + widths * rng.standard_normal(n)
        new = np.where(
            columns < space.n_ordered, new, run.low[columns] + rng.random(n) * run.width[columns]
        )
        new = np.clip(new, space.floor[columns], space.ceiling[columns])
        return np.column_stack((columns, new)), np.zeros((n, 2))

    def apply(self, x: Array, moves: Array, memory: Array) -> Array:
        rows = np.repeat(x[None], len(moves), axis=0)
        rows[np.arange(len(moves)), moves[:, 0].astype(int)] = moves[:, 1]
        return rows
