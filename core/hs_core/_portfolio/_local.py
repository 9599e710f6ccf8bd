"""SQP descents that alternate with the plan's stages, on problems with constraints.

The stages propose while a descent waits for results, and in the pauses between descents. The pauses
grow with every descent that brings no gain, and grow fast if the objective is rugged.
"""

from __future__ import annotations

import math

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._stages._quasi_newton import (
    MOST_VARIABLES,
    Descent,
    Region,
    SmoothnessTest,
    is_overdue,
    region_of,
    start_values,
    values_of,
)
from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Generator, Score

NOTE = "sqp"  # the first entry of its notes, where the plan has a stage's number
_START = 0  # in place of a descent's ticket
_OPENING = 12  # results before the first descent
_OPENING_WITH_DISCRETE = 200  # SQP cannot move discrete variables, so they get time to settle
_LEAST_ITERATIONS, _MOST_ITERATIONS = 5, 150
# A pause is the last descent's evaluations times `debt`. These are added to `debt` by a descent
# that gains nothing, and by one that finds the problem rugged.
_NO_GAIN, _RUGGED = 0.2, 2.0
_USUAL_ITERATIONS = 15  # the pause after a rugged descent counts at least this many iterations
_HOPELESS = 1000  # it stops if it trails the best value by this many times a step's predicted gain
_ROUGH_SIZE = 1e-4  # differences for results of low precision, in box widths


class LocalSearch(
    Stored,
    part="auto.local",
    stores="""awake pause debt number region size test descent start leader found record lowest
        opening cost waited""",
):
    """Inactive until a constraint is broken or known in advance, or until `wake` is called.

    Attributes:
        pause: How many results of the stages must come before the next descent.
        number: Counts the attempts, to recognise an earlier attempt's result.
        size: The length of differences with which the results were found smooth, or None.
        start: Where the current attempt began; None while that point is being evaluated.
        leader: The stages' best result since a descent last began at one.
        found: The current attempt's best result.
        record: The best score before the current attempt.
        lowest: Each constraint's lowest value so far.
        opening: The values of the first results, which show how much the objective varies.
        cost: The current attempt's evaluations, or 0 in a pause.
        waited: How many other results have come since one of its own.
    """

    def __init__(self, run: Run) -> None:
        self.awake = False
        reals = np.count_nonzero(run.space.spacing == 0)
        self.pause: float = _OPENING if reals == run.dim else _OPENING_WITH_DISCRETE
        if run.n_objectives > 1 or run.noisy or not 0 < reals <= MOST_VARIABLES:
            self.pause = math.inf
        self.debt = 0.0
        self.number = self.cost = self.waited = 0
        self.region: Region | None = None
        self.size: float | None = None
        self.test: SmoothnessTest | None = None
        self.descent: Descent | None = None
        self.start: Observation | None = None
        self.leader: Observation | None = None
        self.found: Observation | None = None
        self.record: Score = (math.inf, math.inf)
        self.lowest = np.zeros(0)
        self.opening: list[float] = []
        if run.space.linear is not None:
            self.wake()

    def wake(self) -> None:
        self.awake = self.pause < math.inf

    @property
    def ready(self) -> int:
        """How many points it can give now."""
        if self.cost:
            step = self.test or self.descent
            return step.ready if step else 0
        return int(self.awake and self.pause <= 0 and self.leader is not None)

    def propose(self, run: Run, rng: Generator) -> tuple[Array, tuple[str, int, int]] | None:
        """A point and its note, or None if it is the stage's turn."""
        if self.cost and not self.ready:
            if not is_overdue(run, self.waited):
                return None
            self._stop_waiting(run)
        if not self.ready:
            return None
        if not self.cost:
            if not self._begin(run, rng):
                return None
            if self.start is None:
                self.cost = 1
                return run.uniform(rng, 1)[0], (NOTE, self.number, _START)
        step = self.test or self.descent
        assert step is not None
        ticket, x = step.ask()
        self.cost += 1
        return x, (NOTE, self.number, ticket)

    def watch(self, run: Run, observation: Observation, own: bool) -> None:
        """Take a result that is not its own. `own` says whether it is a stage's."""
        self.pause -= own
        self.waited += 1
        if len(self.opening) < _OPENING and math.isfinite(observation.score[1]):
            self.opening.append(observation.score[1])
        if not self.awake:
            if observation.constraints is None and self.leader is not None:
                if observation.score >= self.leader.score:
                    return
            elif observation.violation:
                self.wake()
        if self.pause == math.inf:
            return
        given = observation.constraints
        if given is not None and self.number < 2:
            self.lowest = (
                np.fmin(self.lowest, given) if len(self.lowest) == len(given) else given.copy()
            )
        leads = self.leader is None or observation.score < self.leader.score
        if leads and start_values(run, observation) is not None:
            self.leader = _copy(observation)

    def observe(
        self, run: Run, observation: Observation, note: tuple[str, int, int]
    ) -> Observation | None:
        """Take a result of its own. Returns an attempt's outcome, if that is the best of all."""
        current = note[1] == self.number
        self._remember(run, observation, current)
        if not current:
            return None
        self.waited = 0
        if self.test is not None:
            self.test.tell(note[2], observation.x, values_of(observation))
        elif self.descent is not None:
            self.descent.tell(note[2], observation.x, values_of(observation))
        elif start_values(run, observation) is not None:
            self.start = _copy(observation)
            self._descend()
        return self._advance(run)

    def _remember(self, run: Run, observation: Observation, current: bool) -> None:
        """An attempt keeps one harmony in memory, since its points are nearly copies."""
        memory, last = run.memory, self.found if current else None
        if not observation.evaluated or (last is not None and observation.score >= last.score):
            return
        if last is not None and last.score in memory.scores:
            memory.replace(memory.scores.index(last.score), observation.x, observation.score)
        else:
            memory.offer(observation.x, observation.score)
        if current:
            self.found = _copy(observation)

    def _begin(self, run: Run, rng: Generator) -> bool:
        """Start at the stages' leader if that is promising, and else at a random point."""
        assert self.leader is not None
        if self.region is None:
            self.region = region_of(run.space)
        region, memory = self.region, run.memory
        left = math.inf if run.budget is None else run.budget - run.evaluations
        if not region.dim or (
            self.size is None and 0 < left < _LEAST_ITERATIONS * (region.dim + 1)
        ):
            self.pause = max(run.evaluations, 1) if region.dim else math.inf
            return False
        self.record, self.waited = memory.scores[memory.best_slot], 0
        leads = self.leader.score <= self.record
        if leads or self.size is None or len(region.columns) < run.dim or self.number % 3 == 0:
            self.start = self.leader
            if self.size is None:
                size = _ROUGH_SIZE if self.number % 2 else None
                values, constant = _values(self.start), len(set(self.opening)) == 1
                self.test = SmoothnessTest(region, self.start.x, values, size, constant, rng)
            else:
                self._descend()
        return True

    def _descend(self) -> None:
        assert self.region is not None and self.start is not None
        values = _values(self.start)
        lowest = self.lowest if len(self.lowest) == len(values) - 1 else None
        spread = sorted(self.opening)[len(self.opening) // 2] - min(self.opening) or math.inf
        self.descent = Descent(self.region, self.start.x, values, self.size, lowest, spread)

    def _stop_waiting(self, run: Run) -> None:
        if step := self.test or self.descent:
            step.stop_waiting()
        self.waited = 0
        self._advance(run)

    def _advance(self, run: Run) -> Observation | None:
        if self.test is not None:
            if not self.test.finished:
                return None
            test, self.test = self.test, None
            if not test.smooth:
                return self._end(run, rugged=True)
            self.size = test.size
            self._descend()
        descent = self.descent
        if descent is None:  # the random start has failed
            return self._end(run, rugged=False)
        rugged = descent.ripples > descent.iterations // 10
        late = descent.iterations > _MOST_ITERATIONS + descent.region.dim
        behind = descent.values[0] - self.record[1] if self.record[0] == 0 else 0.0
        hopeless = descent.iterations > 3 and behind > _HOPELESS * abs(descent.expected)
        if rugged or late or hopeless:
            descent.stop()
        if descent.finished:
            self.lowest = descent.equalities.lowest
            return self._end(run, rugged or descent.flat)
        return None

    def _end(self, run: Run, rugged: bool) -> Observation | None:
        assert self.region is not None
        found, (violation, value) = self.found, self.record
        gained = found is not None and found.score < (0.5 * violation, value - 1e-9 * abs(value))
        if rugged:
            self.debt = max(2 * self.debt, _RUGGED) if self.size is None else self.debt + _RUGGED
            self.cost = max(self.cost, _USUAL_ITERATIONS * (self.region.dim + 1))
        elif not gained or len(self.region.columns) < run.dim:
            self.debt += _NO_GAIN
        self.pause = self.debt * self.cost
        polish = 2 * _USUAL_ITERATIONS * (self.region.dim + 1)
        if self.size and run.budget is not None and run.budget - run.evaluations > 10 * polish:
            self.pause = min(self.pause, run.budget - run.evaluations - polish)
        if self.start is self.leader:
            self.leader = None
        self.number, self.cost = self.number + 1, 0
        self.descent = self.start = self.found = None
        return found if gained and not rugged else None


def _copy(observation: Observation) -> Observation:
    given = observation.constraints
    return Observation(
        observation.x.copy(), observation.score, None if given is None else given.copy()
    )


def _values(observation: Observation) -> Array:
    values = values_of(observation)
    assert values is not None
    return values
