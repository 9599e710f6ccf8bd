"""Variants that propose whole generations or use a model, and the source that drives them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._engine._source import Chunk, Source
from hs_core._engine._variant import Variant
from hs_core._util._types import Array, Generator, Score


@dataclass(frozen=True, kw_only=True, repr=False)
class GenerationalVariant(Variant):
    """A variant that proposes points when it likes, and sees everything about each result.

    Derive from it for an algorithm with generations or a model; `auto` does. It needs `propose`,
    in place of `initial`, `fill`, `draw` and `improvise`. The engine clips to the bounds and rounds
    to grids, but leaves the choice of categories to you.

    Args:
        hms: The memory size. None takes `default_hms`, reduced to a fifth of the budget.

    Attributes:
        avoids_repeats: Whether the engine exchanges a point that was seen before in a space with
            reals too. It always does in a discrete space, and never if the objective is noisy.

    Example:
        >>> class AroundTheBest(hs.GenerationalVariant):
        ...     def propose(self, run, rng):
        ...         if run.memory.size == 0:
        ...             return run.uniform(rng, 1)
        ...         return run.memory.best + 0.01 * run.width * rng.normal(size=(1, run.dim))
        >>> hs.minimize(lambda x: x @ x, [(-1, 1)] * 2, AroundTheBest(), seed=1).fun < 1e-4
        True
    """

    avoids_repeats: ClassVar[bool] = True

    def propose(self, run: Run, rng: Generator) -> Any:
        """One or more points, shape (n, D), to hand out until `observe` reports a change.

        It is called whenever more are needed, however many results are still missing. It may
        return `(points, notes)`: `observe` then gets each point's note.
        """
        raise NotImplementedError(f"{type(self).__name__} must define propose")

    def observe(self, run: Run, observation: Observation, note: Any) -> bool | None:
        """Take a result; `note` is None for a point from elsewhere. By default, call `accept`.

        Return False to keep the proposed points that have not been handed out yet.
        """
        return observation.evaluated and self.accept(run, observation.x, observation.score, note)

    def withdraw(self, run: Run, notes: Sequence[Any]) -> None:
        """Called with the notes of proposed points that will not be handed out after all."""

    def batch_size(self, run: Run) -> int:
        """How many points can be evaluated together without loss: the rest of a generation."""
        return 1

    def memory_slots(self, run: Run) -> list[int]:
        """The slots that `HarmonySearch.memory` shows, best first."""
        return run.memory.ranking() if run.memory.size else []

    def recommend(self, run: Run) -> tuple[Array, Score] | None:
        """With noise, the point believed best and its expected score. None leaves it open."""
        return None

    def resume(self, run: Run, rng: Generator) -> bool:
        """Called after loading, to rebuild a `run.state` that an older version of the class wrote.

        Return True if it did. Pending candidates are then observed without their notes.
        """
        return False


class Proposer(Source, part="proposer"):
    """Drives a variant by `propose` and `observe`."""

    variant: GenerationalVariant
    wants_details = True

    def __init__(self, variant: GenerationalVariant, run: Run, rng: Generator) -> None:
        if type(variant).propose is GenerationalVariant.propose:
            raise TypeError(f"variant {type(variant).__name__} must define propose")
        super().__init__(variant, run, rng)

    def refill(self, wanted: int) -> None:
        chunk = self._next_starting_point() if self.starting_points else self._propose()
        self.chunk, self.cursor, self.stop = chunk, 0, len(chunk.points)

    def _propose(self) -> Chunk:
        made = self.variant.propose(self.run, self.rng)
        points, notes = made if isinstance(made, tuple) else (made, None)
        points = np.asarray(points, dtype=float)
        rows = max(len(points), 1) if points.ndim == 2 else 1
        self._check_shape("propose", points, (rows, self.run.dim))
        if notes is not None and len(notes) != rows:
            raise ValueError(
                f"{type(self.variant).__name__}.propose must return {rows} note(s), one per "
                f"point, got {len(notes)}"
            )
        return Chunk(self.run.space.repair(points), notes, True)

    def learn(self, chunk: Chunk, row: int, score: Score, details: Observation | None) -> None:
        assert details is not None
        details.moved = row in chunk.moved
        self.run.count_workers()
        changed: bool | None = True  # as we must assume if the variant raises
        try:
            note = None if chunk.notes is None else chunk.notes[row]
            changed = self.variant.observe(self.run, details, note)
        finally:
            if changed is not False:
                self.outdate_rows()

    def reject(self, observation: Observation) -> None:
        self.variant.observe(self.run, observation, None)

    def outdate_rows(self) -> None:
        if self.chunk.own and self.cursor < self.stop:
            notes, self.stop = self.chunk.notes, self.cursor
            if notes is not None:
                self.variant.withdraw(self.run, notes[self.cursor :])

    def batch_size(self) -> int:
        return self.stop - self.cursor or self.variant.batch_size(self.run)

    def resume(self) -> bool:
        if rebuilt := self.variant.resume(self.run, self.rng):
            self.chunk.notes = None
            self.outdate_rows()
        return rebuilt

    def memory_slots(self) -> list[int]:
        return self.variant.memory_slots(self.run)

    def recommendation(self) -> tuple[Array, Score] | None:
        return self.variant.recommend(self.run)
