"""One stage at work, and the account that the scheduler keeps of a rule's turns."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import repeat
from typing import Any

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._portfolio._rules import Rule
from hs_core._portfolio._subspace import Subspace
from hs_core._stages._stage import Stage, Steps, best_score
from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Generator

# A rest is the last turn's evaluations times a factor, which grows by a quarter with each setback.
# Fitted on the g suite, where more descents gain, and on CEC 2014, where they do not.
_FIRST_REST, _GROWTH, _FUTILE_SETBACKS = 0.2, 1.25, 5
_USUAL_COST = 15  # evaluations per variable: a shorter turn counts as this long


class Turn(
    Stored,
    part="auto.turn",
    stores="rule kind rank number stage subspace at_best has_led record found cost heard",
):
    """Translates between a stage and the whole run.

    Attributes:
        rule, kind, rank: Of the rule that started it: the name, the kind of stage, and the place.
        number: Counts all turns. A candidate's note is this, its stage's note and its time.
        at_best: Whether it was started to improve on the best point.
        has_led: False while it has only had the workers that others left idle.
        record: The best score when it began.
        found: Its own best result.
        cost: How many results it has had.
        heard: The evaluation at which it last gave a point or got a result.
    """

    def __init__(
        self,
        run: Run,
        rule: Rule,
        rank: int,
        number: int,
        stage: Stage,
        subspace: Subspace | None = None,
        at_best: bool = False,
    ) -> None:
        self.rule, self.kind, self.rank, self.number = rule.name, rule.stage, rank, number
        self.stage, self.subspace, self.at_best = stage, subspace, at_best
        self.has_led = False
        self.record = best_score(run)
        self.found: Observation | None = None
        self.cost, self.heard = 0, run.evaluations

    def view(self, run: Run) -> Run:
        return run if self.subspace is None else self.subspace.view(run)

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        points, notes = self.stage.propose(self.view(run), rng)
        self.heard = run.evaluations
        whole = points if self.subspace is None else self.subspace.whole(points)
        return whole, list(zip(repeat(self.number), notes, repeat(run.evaluations)))

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        """Take a result of its own."""
        self.cost, self.heard = self.cost + 1, run.evaluations
        if self.found is None or observation.score < self.found.score:
            self.found = observation
        if self.subspace is None:
            return self.stage.observe(run, observation, note)
        return self.stage.observe(self.subspace.view(run), self.subspace.part(observation), note)

    def overhear(self, run: Run, observation: Observation) -> bool:
        """Take a result from elsewhere, unless it differs in a variable that is held."""
        if self.subspace is None:
            return self.stage.observe(run, observation, None)
        return self.subspace.contains(observation.x) and self.stage.observe(
            self.subspace.view(run), self.subspace.part(observation), None
        )

    def last_steps(self, run: Run) -> Steps | None:
        steps = self.stage.last_steps(self.view(run))
        if steps is None or self.subspace is None:
            return steps
        return steps.moved(self.subspace.columns, run.columns)

    @property
    def gained(self) -> bool:
        """Whether it halved the violation, or lowered the value by more than rounding."""
        violation, value, *_ = self.record
        return self.found is not None and self.found.score < (
            0.5 * violation,
            value - 1e-9 * abs(value),
        )


class Account(Stored, part="auto.account", stores="turns last setbacks rest_until stage"):
    """`last` is the number of the rule's last turn, and `stage` that turn's, if it is kept."""

    def __init__(self) -> None:
        self.turns = self.last = 0
        self.setbacks = self.rest_until = 0.0
        self.stage: Stage | None = None

    def settle(self, run: Run, turn: Turn, futile: bool) -> None:
        self.turns, self.last = self.turns + 1, turn.number
        self.setbacks += _FUTILE_SETBACKS if futile else turn.stage.setback * (not turn.gained)
        factor = _FIRST_REST * (_GROWTH ** min(self.setbacks, 200) - 1) / (_GROWTH - 1)
        usual = _USUAL_COST * (run.dim + 1)
        self.rest_until = run.evaluations + factor * max(turn.cost, usual)
        # The best point may have moved by the end, so one turn is kept for then.
        if run.budget is not None and run.budget - run.evaluations > 20 * usual:
            self.rest_until = min(self.rest_until, run.budget - 2 * usual)
