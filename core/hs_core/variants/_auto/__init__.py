"""The default variant. `_plan.py` says which of its stages runs when."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat
from math import inf
from typing import Any

from hs_core._run import Run
from hs_core._types import Array, Generator, Score
from hs_core.variants._auto._plan import ELITE, Plan
from hs_core.variants._base import Variant

_FRONT_SIZE = 100


@dataclass(frozen=True, kw_only=True, repr=False)
class Auto(Variant):
    """The default: our own Harmony Search, with nothing to tune. It is not a published variant.

    While evaluations are few, it improvises many harmonies and hands out the one that a small
    Gaussian process prefers. Later it pitches by a learned covariance or by differences of memory
    rows, and restarts when it has converged. It needs no budget, but makes use of one.

    Args:
        hms: How many of the best harmonies `search.memory` shows: 10 by default. It does not
            steer the search. With several objectives it is the Pareto memory's size, 100.
    """

    _composes = True
    _default_hms = 10

    def start(self, run: Run, rng: Generator) -> None:
        if run._n_objectives == 1:
            run.memory.resize(max(run.hms, ELITE))
        elif self.hms is None:
            run.memory.resize(_FRONT_SIZE)
        run.state.plan = Plan(run, rng)

    def accept(self, run: Run, x: Array, score: Score, note: Any) -> bool:
        plan = run.state.plan
        run.memory.offer(x, score)
        if 0 < score[0] < inf:
            plan.constrained = True
        own = note is not None and note[0] == plan.number
        if not plan.stage.record(run, x, score, note[1] if own else None):
            return False
        if plan.stage.finished:
            plan.advance(run)
        return True

    def absorb(self, run: Run, x: Array, score: Score) -> bool:
        return self.accept(run, x, score, None)

    def learned(self, run: Run) -> dict[str, float]:
        return run.state.plan.stage.learned()

    def _harmonies(self, run: Run) -> list[tuple[Array, Score]]:
        return super()._harmonies(run)[: run.hms if run._n_objectives == 1 else None]

    def _compose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        plan = run.state.plan
        points, notes = plan.stage.compose(run, rng)
        return points, list(zip(repeat(plan.number), notes))

    def _batch_size(self, run: Run) -> int:
        return run.state.plan.stage.batch_size(run)
