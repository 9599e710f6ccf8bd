"""Evaluates good points again, to see whether their results still hold."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._stages._stage import Stage
from hs_core._util._types import Array, Generator, Score


class Recheck(Stage, part="auto.recheck", stores="points score out differs"):
    """Evaluates `points`. With a `score`, it ends at the first result that differs from that."""

    name = "recheck"

    def __init__(self, points: Sequence[Array], score: Score | None = None) -> None:
        self.points, self.score = list(points), score
        self.out, self.differs = 0, False

    def waits(self) -> bool:
        return not self.points

    def stop_waiting(self, run: Run) -> None:
        self.reason, self.score = "its results did not come", None

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        self.out += 1
        return self.points.pop(0)[None], [True]

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        if note is not None:
            self.out -= 1
            self.differs = not observation.failed and self.score not in (None, observation.score)
            if self.differs or not (self.points or self.out):
                self.reason = "it had all its results"
        return False

    def findings(self) -> dict[str, bool]:
        return {} if self.score is None else {"varies" if self.differs else "repeatable": True}
