"""Evaluates the best point again, to see whether the objective is noisy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._stages._stage import Stage
from hs_core._util._types import Array, Generator, Score


class NoiseTest(Stage, part="auto.noise-test", stores="x score left out verdict"):
    """Evaluates `x` up to so many `times`, until a result differs from `score`."""

    name = "noise test"

    def __init__(self, x: Array, score: Score, times: int) -> None:
        self.x, self.score, self.left = x, score, times
        self.out, self.verdict = 0, ""

    def waits(self) -> bool:
        return self.out >= self.left

    def stop_waiting(self, run: Run) -> None:
        self.reason = "its results did not come"

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        self.out += 1
        return self.x[None].copy(), [True]

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        if note is not None:
            self.left, self.out = self.left - 1, self.out - 1
            if not observation.failed and observation.score != self.score:
                self.verdict, self.reason = "varies", "the same point gave another result"
            elif not self.left:
                self.verdict, self.reason = "repeatable", "the same point gave the same results"
        return False

    def findings(self) -> dict[str, bool]:
        return {self.verdict: True} if self.verdict else {}
