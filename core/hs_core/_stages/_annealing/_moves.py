"""What the annealing stage needs from a family of moves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Generator

# A result's value and its signed violation, which is below 0 by the least slack if it is feasible.
Outputs = tuple[float, float]


class Moves(Stored):
    """Small changes to some of the columns, and a model of what each change does.

    A move is a row of numbers that can be applied to any point, not only to the one it was drawn
    for. So moves that succeeded side by side can be tried together.

    Attributes:
        kinds: The names of the kinds of move.
        continuous: Whether a move can be arbitrarily small. Such moves do not set the temperature.
        n_columns: How many columns the moves change.
        patience: About how many tries it takes to see that no simple move helps.
    """

    kinds: ClassVar[tuple[str, ...]]
    continuous: ClassVar[bool] = False
    n_columns: int
    patience: int

    def sample(
        self, run: Run, rng: Generator, x: Array, kinds: Array, memory: Array, sweep: bool
    ) -> tuple[Array, Array]:
        """A move of each of `kinds`, and its predicted change of `Outputs`.

        Args:
            memory: Good harmonies to recall from.
            sweep: Whether to prefer the variables that were left alone for longest.
        """
        raise NotImplementedError

    def apply(self, x: Array, moves: Array, memory: Array) -> Array:
        """A row for each move: `x` after that move."""
        raise NotImplementedError

    def learn(
        self, run: Run, move: Sequence[Any], parent: Array, result: Observation, change: Outputs
    ) -> None:
        """`move` was applied to `parent`. The point may have been repaired before its result."""

    def age(self) -> None:
        """The current point has changed, so what was learned is less certain."""
