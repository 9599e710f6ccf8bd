"""The default variant. `_plan.py` says which of its stages runs when."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hs_core._engine._generational import GenerationalVariant
from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._portfolio._local import NOTE, LocalSearch
from hs_core._portfolio._plan import ELITE, Plan
from hs_core._stages._pareto import use_front_memory
from hs_core._stages._stage import from_unit
from hs_core._storage._migrations import results_in
from hs_core._util._types import Array, Generator, Score


@dataclass(frozen=True, kw_only=True, repr=False)
class Auto(GenerationalVariant):
    """The default, with nothing to tune. It is this project's own, and not a published variant.

    It is a portfolio. While evaluations are few it is Bayesian optimisation: a Gaussian process
    chooses among harmonies. Later it measures the problem, and goes on with quasi-Newton or SQP
    steps, CMA-ES, differential evolution, or Harmony Search's moves on single coordinates. It needs
    no budget, but makes use of one. docs/auto.md says which part runs when, and cites each.

    Args:
        hms: How many of the best harmonies `search.memory` shows: 10 by default. It does not
            steer the search. With several objectives it is the Pareto memory's size, 100.

    Raises:
        TypeError: `hms` is not an integer.
        ValueError: `hms` is below 1.

    Example:
        >>> result = hs.minimize(lambda x: x @ x, [(-5, 5)] * 2, hs.Auto(hms=3), budget=40, seed=1)
        >>> result.fun < 1e-3, len(result.search.memory)
        (True, 3)
    """

    _default_hms = 10

    def start(self, run: Run, rng: Generator) -> None:
        if run.n_objectives == 1:
            run.memory.resize(max(run.hms, ELITE))
        else:
            use_front_memory(run, self.hms)
        run.state.plan, run.state.local = Plan(run, rng), LocalSearch(run)

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        local = run.state.local
        if local.awake and (made := local.propose(run, rng)) is not None:
            return made[0][None], [made[1]]
        return run.state.plan.propose(run, rng)

    def accept(self, run: Run, x: Array, score: Score, note: Any) -> bool | None:
        # SQP decides by itself which of its points enter the memory.
        return (note is not None and note[0] == NOTE) or super().accept(run, x, score, note)

    def absorb(self, run: Run, x: Array, score: Score) -> bool | None:
        return self.accept(run, x, score, None)

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        local = run.state.local
        if note is not None:
            self.accept(run, observation.x, observation.score, note)
        elif observation.evaluated:
            self.absorb(run, observation.x, observation.score)
        if note is not None and note[0] == NOTE:
            if (outcome := local.observe(run, observation, note)) is not None:
                run.state.plan.observe(run, outcome, None)
            return True
        local.watch(run, observation, own=note is not None)
        return run.state.plan.observe(run, observation, note)

    def batch_size(self, run: Run) -> int:
        return run.state.local.ready or run.state.plan.batch_size(run)

    def learned(self, run: Run) -> dict[str, float]:
        return run.state.plan.learned()

    def recommend(self, run: Run) -> tuple[Array, Score] | None:
        return run.state.plan.recommend(run)

    def memory_slots(self, run: Run) -> list[int]:
        return super().memory_slots(run)[: run.hms if run.n_objectives == 1 else None]

    def resume(self, run: Run, rng: Generator) -> bool:
        outdated = getattr(run.state.plan, "retired", None)
        if outdated is None:
            return False
        if run.n_objectives > 1:
            use_front_memory(run, run.memory.capacity)
        plan = run.state.plan = Plan(run, rng)
        run.state.local = LocalSearch(run)
        results, memory = results_in(outdated), run.memory
        if results is None:
            for slot in range(memory.size):
                plan.observe(run, Observation(memory.x[slot].copy(), memory.scores[slot]), None)
            plan.constrained |= bool(outdated.get("constrained"))
            if memory.size and not plan.number:
                plan.advance(run)  # it had left its first stage
        for unit, score, constraints in results or ():
            x = run.space.repair(from_unit(run, unit[None]))[0]
            plan.observe(run, Observation(x, score, constraints), None)
        return True
