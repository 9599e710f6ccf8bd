"""A few random points, for the later stages to start from."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._stages._frame import N_INITIAL, Frame
from hs_core._stages._stage import USED_UP, Stage, Steps, best_score
from hs_core._util._types import Array, Generator


class Opening(Stage, part="auto.opening", stores="left frame"):
    name = "random points"

    def __init__(self, run: Run) -> None:
        self.left = N_INITIAL
        self.frame = Frame(run, run.starts[0] if len(run.starts) else None)

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        return self.frame.opening_point(run, rng, run.evaluations + run.n_pending), [True]

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        if note is not None:
            self.left -= 1
        elif run.evaluations <= N_INITIAL and observation.score <= best_score(run):
            self.frame = Frame(run, observation.x)  # it may be a start that came by `add`
        self.reason = "" if self.left else USED_UP
        return False

    def findings(self) -> dict[str, bool]:
        return {"magnified": self.frame.columns.size > 0}

    def last_steps(self, run: Run) -> Steps:
        return Steps(self.frame.sigma(run, 0.3))
