"""Who proposes next, and when a stage gives way.

A policy lists rules by priority. The first that applies and is due starts a turn, and the first
live turn proposes. While it waits for results, the next one gets the workers.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._engine._trace import Trace
from hs_core._portfolio._facts import Facts
from hs_core._portfolio._rules import Again, Rule, Start
from hs_core._portfolio._starts import Starts
from hs_core._portfolio._subspace import Subspace
from hs_core._portfolio._turn import Account, Turn
from hs_core._stages._stage import Steps, evaluations_ahead
from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Generator, Score

Policy = Callable[[Run], Sequence[Rule]]

_REVIEWS = 16  # the facts are looked at so many times while the evaluations double
_PATIENCE, _KEPT = 4, 0.99  # results beyond twice the latency; its decay per result


class Scheduler(
    Stored,
    part="auto.scheduler",
    version=2,
    stores="seed count trace turns accounts facts starts lead proposer latency next_review",
):
    """Raise its version when one of its parts changes what it stores. An older one is rebuilt.

    Attributes:
        count: How many turns have begun.
        turns: The live ones, by priority.
        lead: The number of the turn that the trace shows.
        proposer: The number of the turn whose points are being handed out; 0 before the first.
        latency: The most results that came in of late while one candidate was out.
    """

    def __init__(self, run: Run, rng: Generator, expensive: bool | None = None) -> None:
        self.seed = int(rng.integers(2**63))
        self.count = self.lead = self.proposer = 0
        self.latency = 0.0
        self.trace = run.state.trace = Trace()
        self._forget(run, Facts(run, expensive))

    def _forget(self, run: Run, facts: Facts) -> None:
        self.turns: list[Turn] = []
        self.accounts: dict[str, Account] = {}
        self.facts, self.starts = facts, Starts(run)
        self.next_review = 0.0

    def propose(self, run: Run, rng: Generator, policy: Policy) -> tuple[Array, Sequence[Any]]:
        for turn in self.turns:
            if turn.stage.waits() and self._is_overdue(run, turn):
                turn.stage.stop_waiting(turn.view(run))
                turn.heard = run.evaluations
                if turn.stage.reason:
                    self._end(run, turn)
                    self.review(run, policy)
        if (ready := self._first_ready()) is None:
            self.review(run, policy, spare=True)
            ready = self._first_ready()
        self.proposer = -1 if ready is None else ready.number
        return (
            (run.uniform(rng, 1), [(-1, None, run.evaluations)])
            if ready is None
            else ready.propose(run, rng)
        )

    def _is_overdue(self, run: Run, turn: Turn) -> bool:
        """Whether results that were asked for later have long overtaken the turn's own."""
        late = run.evaluations - turn.heard > 2 * self.latency + _PATIENCE
        return late or not run.n_pending

    def withdraw(self, notes: Sequence[Any]) -> None:
        for turn in self.turns:
            if turn.number == notes[0][0]:
                turn.stage.withdraw([note[1] for note in notes])

    def batch_size(self, run: Run) -> int:
        turn = self._first_ready()
        return 1 if turn is None else turn.stage.batch_size(turn.view(run))

    def _first_ready(self) -> Turn | None:
        for turn in self.turns:
            if not turn.stage.waits():
                return turn
        return None

    def observe(self, run: Run, observation: Observation, note: Any, policy: Policy) -> bool:
        """Take a result that the memory has met. Returns whether to propose anew."""
        number, turns = note[0] if note else 0, self.turns
        own = turns[0] if turns and turns[0].number == number else self._live(number)
        if note:
            age, kept = run.evaluations - note[2], _KEPT * self.latency
            self.latency = age if age > kept else kept
        if run.n_objectives == 1 and not self._weigh(run, observation, number, own is None):
            self._start_over(run, observation, policy)
            return True
        if own is None:
            changed = any([turn.overhear(run, observation) for turn in turns])
        else:
            changed = own.observe(run, observation, note[1]) and number == self.proposer
        if own is None or own.stage.reason:
            for turn in [turn for turn in turns if turn.stage.reason]:
                self._end(run, turn)
        if run.evaluations >= self.next_review:
            self.review(run, policy)
        if changed or (self.turns and self.proposer == self.turns[0].number):
            return changed
        # The points made ahead give way if their turn has ended, or an earlier one is ready.
        ready = self._first_ready()
        return ready is None or ready.number != self.proposer

    def _weigh(self, run: Run, observation: Observation, number: int, foreign: bool) -> bool:
        """Take a result as evidence. Returns False if it contradicts the old ones."""
        facts, drift = self.facts, self.facts.drift
        if (foreign or drift.asked) and drift.contradicted_by(run, observation, facts.spread):
            return False
        facts.note(run, observation)
        if observation.evaluated and self.starts.note(observation, number):
            drift.follow(run, observation, imported=not self.proposer)
        return True

    def _live(self, number: int) -> Turn | None:
        for turn in self.turns:
            if turn.number == number:
                return turn
        return None

    def review(self, run: Run, policy: Policy, spare: bool = False) -> None:
        """Start the first rule that is due, above the live turns or, if `spare`, anywhere."""
        rules = policy(run)
        self.facts.update(run)
        facts, live = set(self.facts.now), {turn.rule for turn in self.turns}
        ranked = [
            (len(rules) if rule.again is Again.IN_TURN else rank, self._account(rule).last, rank)
            for rank, rule in enumerate(rules)
            if rule.applies(facts) and rule.name not in live
        ]
        for rank, _, index in sorted(ranked):
            if self.turns and not spare and rank >= self.turns[0].rank:
                break
            if self._is_due(run, rules[index], rank) and self._begin(
                run, rules[index], rank, spare
            ):
                break
        rests = (account.rest_until for account in self.accounts.values())
        regular = run.evaluations + max(run.evaluations // _REVIEWS, 1)
        self.next_review = min([regular, *(end for end in rests if end > run.evaluations)])
        lead = next((turn for turn in self.turns if turn.stage.leads), None)
        if lead is not None and lead.number != self.lead:
            if self._live(self.lead):
                self.trace.close(run.evaluations, f"it paused for {lead.stage.name}")
            self.lead, self.trace.stage, lead.has_led = lead.number, lead.stage.name, True

    def _account(self, rule: Rule) -> Account:
        return self.accounts.get(rule.name) or self.accounts.setdefault(rule.name, Account())

    def _is_due(self, run: Run, rule: Rule, rank: int) -> bool:
        account = self._account(rule)
        if rule.needs and evaluations_ahead(run) < rule.needs * rule.on.count(run.space):
            return False
        if rule.again in (Again.RESTED, Again.IN_TURN):
            return rule.again is Again.IN_TURN or run.evaluations >= account.rest_until
        # The others build on the best point, and so wait for whoever may be improving it.
        if self.turns and self.turns[0].rank < rank:
            return False
        if rule.again is Again.NEW_BRANCH:
            return self.starts.rival(run, rule.stage) is not None
        if rule.again is Again.NEW_BEST:
            finder = self._live(self.starts.finder)
            busy = finder is not None and finder.has_led
            return not busy and self.starts.is_new_to(run, rule.stage)
        return rule.again is Again.ALWAYS or not account.turns

    def _begin(self, run: Run, rule: Rule, rank: int, spare: bool) -> bool:
        self.count += 1
        rng, account = np.random.default_rng((self.seed, self.count)), self._account(rule)
        starts, steps = self.starts, None
        result, at_best = starts.best, rule.again is Again.NEW_BEST
        if rule.again is Again.NEW_BRANCH:
            result = starts.take_rival(run, rule.stage)
        elif rule.again in (Again.RESTED, Again.IN_TURN):
            at_best = not spare and starts.is_new_to(run, rule.stage)
            result = result if at_best else None
        if result is starts.best and starts.steps is not None:
            steps = Steps(*starts.steps)
        x = starts.elsewhere(run, rng) if result is None else result.x
        free = rule.on.columns(run.space, None if result is None else result.used)
        subspace = None if free.all() else Subspace(np.flatnonzero(free), x)
        if subspace is not None:
            x, result = x[free], result and subspace.part(result)
            steps = steps and steps.moved(run.columns, subspace.columns)
        start = Start(
            x, result, steps, self.facts, starts.optima, rng, account.turns, account.stage
        )
        stage = rule.build(run if subspace is None else subspace.view(run), start)
        account.stage = stage if rule.member else None
        return self.enter(run, Turn(run, rule, rank, self.count, stage, subspace, at_best))

    def enter(self, run: Run, turn: Turn) -> bool:
        """Make a turn live. Returns False if its stage has ended already."""
        self.turns = sorted([*self.turns, turn], key=lambda turn: turn.rank)
        if turn.stage.reason:
            self._end(run, turn)
        return not turn.stage.reason

    def _end(self, run: Run, turn: Turn) -> None:
        stage, starts = turn.stage, self.starts
        self.turns = [other for other in self.turns if other is not turn]
        self.next_review = 0
        if turn.number == self.lead:
            self.trace.close(run.evaluations, stage.reason)
        findings = stage.findings()
        futile = findings.pop("futile", False)
        self.facts.learn(findings)
        self.accounts.setdefault(turn.rule, Account()).settle(run, turn, futile)
        if (optimum := stage.optimum()) is not None:
            starts.optima.add(*optimum, run.width)
        if starts.best is not None:
            holds_best = turn.at_best or starts.finder == turn.number
            if holds_best:
                starts.settled[turn.kind] = starts.best.x
            if (holds_best or not starts.steps) and (steps := turn.last_steps(run)):
                starts.steps = (steps.sigma, steps.covariance, steps.converged)
        if turn.found is not None and turn.gained and not futile:
            for other in self.turns:
                other.overhear(run, turn.found)

    def _start_over(self, run: Run, fresh: Observation, policy: Policy) -> None:
        """The objective has changed. Of the old results only a hint stays: where their best was.

        Modelling the others on the new scale gained nothing on the import suites.
        """
        run.memory.clear()
        run.memory.offer(fresh.x, fresh.score)
        self.trace.close(run.evaluations, "fresh results contradicted the old ones")
        self._forget(run, Facts(run, self.facts.expensive))
        self.review(run, policy)
        self.observe(run, fresh, None, policy)

    def recommend(self, run: Run) -> tuple[Array, Score] | None:
        for turn in self.turns:
            if turn.subspace is None and (estimate := turn.stage.recommend(run)):
                return estimate
        return None

    def learned(self) -> dict[str, float]:
        return self.turns[0].stage.learned() if self.turns else {}
