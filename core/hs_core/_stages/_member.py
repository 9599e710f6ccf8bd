"""Any variant as a stage, with a memory and a state of its own."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from hs_core._engine._generational import GenerationalVariant, Proposer
from hs_core._engine._improviser import Improviser
from hs_core._engine._observation import Observation
from hs_core._engine._ranking import shortfall
from hs_core._engine._run import Run
from hs_core._engine._source import Chunk, Source
from hs_core._engine._variant import Variant
from hs_core._stages._stage import Stage, best_score
from hs_core._util._types import Array, Generator, Score

_LOOKAHEAD = 64
_STALLED = 0.01  # it gives way when a window brings less than this share of its turn's gain


class Member(Stage, part="portfolio.member", stores="name source window left first last"):
    """It is kept from turn to turn. Its schedules follow the whole search's evaluations.

    Attributes:
        window: The results between two looks at its progress, of which some are `left`.
        first, last: The best score at the turn's first look, and at the latest.
    """

    def __init__(self, run: Run, rng: Generator, variant: Variant, name: str) -> None:
        own = run.sibling(variant.hms_for(run.dim, run.budget))
        variant.start(own, rng)
        self.name = name
        self.source: Source = (
            Proposer(variant, own, rng)
            if isinstance(variant, GenerationalVariant)
            else Improviser(variant, own, rng, _LOOKAHEAD)
        )
        self.window = self.left = max(10 * run.dim, 4 * own.hms, 40)
        self.first: Score | None = None
        self.last: Score = (math.inf, math.inf)

    def begin_turn(self, run: Run) -> None:
        """It learns the best of what the others have found: at first all, and then one point.

        Their good points are near copies of each other, and would soon fill its memory.
        """
        memory, own = run.memory, self.source.run.memory
        most = 1 if own.size and run.n_objectives == 1 else None
        for slot in memory.ranking()[:most] if memory.size else ():
            if memory.scores[slot] not in own.scores:
                self.observe(run, Observation(memory.x[slot].copy(), memory.scores[slot]), None)
        self.reason, self.left, self.first = "", self.window, None
        self.last = best_score(run)

    def _follow(self, run: Run) -> Source:
        source, own = self.source, self.source.run
        own.evaluations, own.n_residuals = run.evaluations, run.n_residuals
        own.declared_workers, own.seen = run.declared_workers, run.seen
        if own.budget != run.budget:
            own.budget = run.budget
            source.outdate_draws()
        return source

    def batch_size(self, run: Run) -> int:
        return self.source.batch_size()

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        source = self._follow(run)
        if source.rng is not rng:  # the search's own, which `reseed` replaces
            source.rng = rng
            source.outdate_draws()
        if source.cursor == source.stop:
            source.refill(1)
        chunk, row = source.chunk, source.cursor
        source.cursor += 1
        return chunk.points[row][None], [(chunk, row)]

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        source = self._follow(run)
        if not observation.evaluated:
            source.reject(observation)
            return False
        chunk, row = note or (Chunk(observation.x[None].copy()), 0)
        if note and observation.moved:
            chunk.move(row, observation.x)
        source.learn(chunk, row, observation.score, observation)
        self.left -= note is not None
        if not self.left:
            self._look_at_progress(run)
        return False

    def _look_at_progress(self, run: Run) -> None:
        before, now = self.last, best_score(run)
        self.left, self.last = self.window, now
        if run.n_objectives > 1:
            self.reason = "it was the next member's turn"
        elif not shortfall(before, now) > _STALLED * shortfall(self.first or now, now):
            self.reason = "it had stopped making progress"
        if self.first is None or self.first[0] != now[0]:
            self.first = before if before[0] == now[0] else now

    def learned(self) -> dict[str, float]:
        return self.source.variant.learned(self.source.run)
