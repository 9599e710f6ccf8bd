"""The base of the variants that are stages under a scheduler."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hs_core._engine._generational import GenerationalVariant
from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._portfolio._rules import Rule
from hs_core._portfolio._scheduler import Scheduler
from hs_core._stages._pareto import use_front_memory
from hs_core._stages._stage import ELITE, Stage, best_score, from_unit
from hs_core._storage._migrations import results_in
from hs_core._util._types import Array, Generator, Score


@dataclass(frozen=True, kw_only=True, repr=False)
class Scheduled(GenerationalVariant):
    """A subclass gives the rules."""

    staged = True
    _default_hms = 10

    def _rules(self, run: Run) -> Sequence[Rule]:
        raise NotImplementedError

    def _expensive(self) -> bool | None:
        return None

    def start(self, run: Run, rng: Generator) -> None:
        if run.n_objectives == 1:
            run.memory.resize(max(run.hms, ELITE))
        else:
            use_front_memory(run, self.hms)
        run.state.scheduler = Scheduler(run, rng, self._expensive())
        run.state.scheduler.review(run, self._rules)

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        return run.state.scheduler.propose(run, rng, self._rules)

    def withdraw(self, run: Run, notes: Sequence[Any]) -> None:
        run.state.scheduler.withdraw(notes)

    def absorb(self, run: Run, x: Array, score: Score) -> bool | None:
        return self.accept(run, x, score, None)

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        if note is not None:
            self.accept(run, observation.x, observation.score, note)
        elif observation.evaluated:
            self.absorb(run, observation.x, observation.score)
        return run.state.scheduler.observe(run, observation, note, self._rules)

    def batch_size(self, run: Run) -> int:
        return run.state.scheduler.batch_size(run)

    def learned(self, run: Run) -> dict[str, float]:
        return run.state.scheduler.learned()

    def recommend(self, run: Run) -> tuple[Array, Score] | None:
        if "exact" in run.state.scheduler.facts and run.noisy and not best_score(run)[0]:
            return run.memory.best, best_score(run)
        return run.state.scheduler.recommend(run)

    def memory_slots(self, run: Run) -> list[int]:
        return super().memory_slots(run)[: run.hms if run.n_objectives == 1 else None]

    def resume(self, run: Run, rng: Generator) -> bool:
        """An older scheduler is rebuilt from its results, and its stage goes on if it can."""
        state, memory, rules = vars(run.state), run.memory, self._rules
        outdated = getattr(state.get("plan") or state["scheduler"], "retired", None)
        if outdated is None:
            return False
        for name in ("plan", "local"):
            state.pop(name, None)
        if run.n_objectives > 1:
            use_front_memory(run, memory.capacity)
        scheduler = run.state.scheduler = Scheduler(run, rng, self._expensive())
        scheduler.proposer = -1  # its results are no import
        turns = [turn for turn in outdated.get("turns", ()) if not getattr(turn, "subspace", True)]
        stages = [outdated.get("stage"), *(turn.stage for turn in turns)]
        stages = [old for old in stages if isinstance(old, Stage) and not hasattr(old, "retired")]
        results = results_in(outdated)
        if results is None and not any(stage.name == "Bayesian" for stage in stages):
            scheduler.facts.modelled = 0  # it had left the model
        scheduler.review(run, rules)
        known = [
            Observation(run.space.repair(from_unit(run, unit[None]))[0], score, constraints)
            for unit, score, constraints in results or ()
        ] or [Observation(*row) for row in zip(run.memory.x.copy(), run.memory.scores, strict=True)]
        for result in sorted(known, key=lambda result: result.score, reverse=True):
            scheduler.observe(run, result, None, rules)
        for turn in scheduler.turns:
            for old in stages if turn.subspace is None else ():
                turn.stage = old if type(old) is type(turn.stage) else turn.stage
        return True
