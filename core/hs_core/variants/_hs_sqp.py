"""Harmony Search with sequential quadratic programming."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hs_core._engine import _options as options
from hs_core._engine._generational import GenerationalVariant
from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._stages._quasi_newton import (
    MOST_VARIABLES,
    Descent,
    is_overdue,
    region_of,
    start_values,
    values_of,
)
from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Generator, Score
from hs_core.variants._hs import IHS

_FINAL_SHARE, _FINAL_GRADIENTS = 0.1, 50  # the last descent gets the smaller of these
_PLAIN, _CHOSEN = -1, -2  # notes of harmonies; a descent's points have (its number, a ticket)


class _Refinement(Stored, part="hs-sqp.refinement", stores="descent x score heard final"):
    """A descent, its best point so far, and the evaluation at which it last got a result."""

    def __init__(self, descent: Descent, score: Score, heard: int, final: bool) -> None:
        self.descent, self.x, self.score = descent, descent.x, score
        self.heard, self.final = heard, final


@dataclass(frozen=True, kw_only=True, repr=False)
class HSSQP(GenerationalVariant, IHS):
    """Harmony Search with SQP (Fesanghary, Mahdavi, Minary-Jolandan and Alizadeh 2008).

    With probability `pc` a new harmony is improved by sequential quadratic programming before it
    meets the memory, and at the end SQP improves the best. Gradients are finite differences, which
    count toward the budget, so most evaluations go to SQP.

    The rule is the account of Assad and Deep (2018); we did not have the paper. That harmonies are
    made as in `IHS`, and `pc`'s default, are unconfirmed. Our choices: the SQP is that of `auto`,
    and moves the real variables only. The last descent starts a tenth of the budget before its end,
    or 50 gradients if that is less, and there is none without a budget. With several objectives
    there is no SQP at all.

    Args:
        hms: The memory size. None, the default, takes 5, or a fifth of the budget if that is less.
        hmcr: The chance that a coordinate is recalled from memory. Default: 0.9.
        par_min: The lowest chance that a recalled coordinate is pitch-adjusted. Default: 0.01.
        par_max: The highest. Default: 0.99.
        bw_min: The last bandwidth, as a fraction of each variable's range or an `Absolute`.
            Default: 5e-7, which is 1e-4 on [-100, 100].
        bw_max: The first, in the same units. Default: 0.05.
        falling_par: Whether PAR falls from `par_max` to `par_min` instead. Default: False.
        pc: The chance that a new harmony is improved by SQP. Default: 0.1.
        iterations: The most iterations of one descent. Default: 100.

    Raises:
        TypeError, ValueError: For an unknown option, or a value outside its range. A search
            refuses it for more than 1,000 real variables.

    References:
        Fesanghary, M., Mahdavi, M., Minary-Jolandan, M. and Alizadeh, Y. (2008). Hybridizing
            harmony search algorithm with sequential quadratic programming for engineering
            optimization problems. Computer Methods in Applied Mechanics and Engineering
            197(33), 3080-3091.

    Example:
        >>> variant = hs.HSSQP(pc=0.2)
        >>> hs.minimize(lambda x: x @ x, [(-5, 5)] * 2, variant, budget=100, seed=1).fun < 1e-12
        True
    """

    pc: float = options.rate(0.1)
    iterations: int = options.count(100)

    def start(self, run: Run, rng: Generator) -> None:
        reals = np.count_nonzero(run.space.spacing == 0) if run.n_objectives == 1 else 0
        if reals > MOST_VARIABLES:
            raise ValueError(
                f"hs-sqp takes at most {MOST_VARIABLES:,} real variables, got {reals:,}: use ihs"
            )
        region = region_of(run.space) if reals else None
        vars(run.state).update(
            region=region if region is not None and region.dim else None,
            refinements={},
            started=0,
            best=None,  # as (score, x, values)
            ended_for=None,  # the budget for which the last descent has been started
        )

    def propose(self, run: Run, rng: Generator) -> tuple[Array, list[Any]]:
        self._start_final_descent(run)
        for number, refinement in list(run.state.refinements.items()):
            descent = refinement.descent
            if not descent.ready and is_overdue(run, run.evaluations - refinement.heard):
                descent.stop_waiting()
                self._close_if_finished(run, number)
            if descent.ready:
                tickets, points = descent.ask()
                refinement.heard = run.evaluations
                return points, [(number, ticket) for ticket in tickets]
        if run.memory.size < run.memory.capacity:
            return run.uniform(rng, 1), [_PLAIN]
        progress = run.progress(np.array([[run.evaluations + run.n_pending]]))
        cells, recalled, offset = self.draw(run, rng, progress)
        ordered = run.space.n_ordered
        offset[:, ordered:] *= 1 - recalled[:, ordered:]  # a category has no pitch
        note = _CHOSEN if rng.random() < self.pc else _PLAIN
        return self.improvise(run, cells, recalled, offset), [note]

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        state, x, score = run.state, observation.x, observation.score
        if not observation.evaluated:
            return False
        is_best = state.region is not None and (state.best is None or score < state.best[0])
        wanted = is_best or (note == _CHOSEN and state.region is not None)
        values = start_values(run, observation) if wanted else None
        if is_best and values is not None:
            state.best = (score, x.copy(), values)
        if isinstance(note, tuple) and (refinement := state.refinements.get(note[0])):
            refinement.heard = run.evaluations
            if score < refinement.score:
                refinement.x, refinement.score = x.copy(), score
            refinement.descent.tell(note[1], x, values_of(observation), observation.moved)
            self._close_if_finished(run, note[0])
        elif note == _CHOSEN and values is not None:
            self._refine(run, score, x, values, final=False)
        else:
            self.accept(run, x, score, None)
        return not isinstance(note, tuple)

    def withdraw(self, run: Run, notes: Sequence[Any]) -> None:
        for note in reversed(notes):
            if isinstance(note, tuple) and (refinement := run.state.refinements.get(note[0])):
                refinement.descent.take_back(note[1])

    def batch_size(self, run: Run) -> int:
        return sum(refinement.descent.ready for refinement in run.state.refinements.values()) or 1

    def _refine(self, run: Run, score: Score, x: Array, values: Array, final: bool) -> None:
        state = run.state
        state.started += 1
        descent = Descent(state.region, x, values)
        state.refinements[state.started] = _Refinement(descent, score, run.evaluations, final)

    def _start_final_descent(self, run: Run) -> None:
        state = run.state
        if state.best is None or run.budget is None or state.ended_for == run.budget:
            return
        kept = min(_FINAL_SHARE * run.budget, _FINAL_GRADIENTS * (state.region.dim + 1))
        if run.evaluations + run.n_pending >= run.budget - math.floor(kept):
            state.ended_for = run.budget
            for number in list(state.refinements):
                self._close(run, number)
            score, x, values = state.best
            self._refine(run, score, x, values, final=True)

    def _close_if_finished(self, run: Run, number: int) -> None:
        descent = run.state.refinements[number].descent
        if len(descent.gains) >= self.iterations:
            descent.stop()
        if descent.finished:
            self._close(run, number)

    def _close(self, run: Run, number: int) -> None:
        refinement = run.state.refinements.pop(number)
        # The last descent starts at a point that has met the memory already.
        if not (refinement.final and refinement.score in run.memory.scores):
            self.accept(run, refinement.x, refinement.score, None)
