"""Which stage comes next."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import repeat
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._portfolio._continuous import AMPLE, ContinuousPlan
from hs_core._portfolio._discrete import discrete_stage, modelled_evaluations
from hs_core._stages._bayesian import N_INITIAL, BayesianStage
from hs_core._stages._cma._noisy import NoisyCMAES
from hs_core._stages._pareto import ParetoStage
from hs_core._stages._stage import Stage
from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Generator, Score

ELITE = 10  # the best harmonies, from which the second stage starts
_MOST_MODELLED_VARIABLES = 300  # the Bayesian stage works with D x D matrices
# With more variables, or several objectives, the model gains too little to matter in so long a run.
_WELL_MODELLED_VARIABLES, _LONG_RUN = 50, 5000
_AMPLE_WITH_NOISE = 200  # evaluations per variable from which a noisy run skips the model
_FINE_GRID = 1000  # a grid with this many points is as good as continuous


def _continuous(run: Run) -> bool:
    space = run.space
    fine = bool((space.counts >= _FINE_GRID).all()) and not space.permutations
    return fine and space.n_ordered == run.dim


def _seeds(run: Run) -> list[tuple[Array, Score]]:
    memory = run.memory
    return [(memory.x[slot].copy(), memory.scores[slot]) for slot in memory.ranking()[:ELITE]]


class Plan(Stored, part="auto.plan", stores="seed number continuous constrained stage"):
    """The current `stage`. `number` counts the stages, to recognise an earlier stage's result.

    Raise its version when any part of `auto` changes what it stores. An older plan is then rebuilt.
    """

    def __init__(self, run: Run, rng: Generator) -> None:
        self.seed = int(rng.integers(2**63))
        self.number = 0
        self.continuous: ContinuousPlan | None = None
        self.constrained = False  # whether any result has broken a constraint
        self.stage = self._first(run)

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        points, notes = self.stage.propose(run, rng) or (run.uniform(rng, 1), [None])
        return points, list(zip(repeat(self.number), notes))

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        """Take a result that `run.memory` has been offered already."""
        if observation.score[0] and observation.violation:
            self.constrained = True
        own = note is not None and note[0] == self.number
        if not self.stage.observe(run, observation, note[1] if own else None):
            return False
        if self.stage.reason:
            self.advance(run)
        return True

    def batch_size(self, run: Run) -> int:
        return self.stage.batch_size(run)

    def learned(self) -> dict[str, float]:
        return self.stage.learned()

    def recommend(self, run: Run) -> tuple[Array, Score] | None:
        """An average of feasible points may be infeasible, so with constraints there is none."""
        if self.constrained or not isinstance(self.stage, NoisyCMAES):
            return None
        return self.stage.recommend(run)

    def advance(self, run: Run) -> None:
        self.number += 1
        self.stage = self._after(self.stage, run)

    def _first(self, run: Run) -> Stage:
        if run.n_objectives > 1:
            modelled = run.dim <= _MOST_MODELLED_VARIABLES and (run.budget or 0) < _LONG_RUN
            return BayesianStage(run, 300) if modelled else ParetoStage(run)
        if run.dim > _MOST_MODELLED_VARIABLES:
            return (
                BayesianStage(run, N_INITIAL) if _continuous(run) else discrete_stage(run, None, ())
            )
        ample = _AMPLE_WITH_NOISE if run.noisy and _continuous(run) else AMPLE
        if run.budget is not None and run.budget >= ample * run.dim:
            # Such a budget means cheap evaluations, which the model's milliseconds would outweigh.
            return BayesianStage(run, N_INITIAL)
        if not _continuous(run):
            return BayesianStage(run, modelled_evaluations(run, (run.budget or 0) >= _LONG_RUN))
        long_and_wide = run.dim > _WELL_MODELLED_VARIABLES and (run.budget or 0) >= _LONG_RUN
        return BayesianStage(run, N_INITIAL if long_and_wide else 250)

    def _after(self, last: Stage, run: Run) -> Stage:
        if run.n_objectives > 1:
            return ParetoStage(run)
        memory = run.memory
        if not _continuous(run):
            return discrete_stage(run, last, _seeds(run) if isinstance(last, BayesianStage) else ())

        if run.noisy and memory.size:
            return NoisyCMAES(run, memory.x[memory.ranking()[: ELITE // 2]])
        if self.continuous is None:
            covariance = sigma = None
            if isinstance(last, BayesianStage) and run.dim <= _MOST_MODELLED_VARIABLES:
                covariance, sigma = last.covariance(run), last.magnified_sigma(run)
            elite = memory.x[sorted(memory.ranking()[:ELITE])]
            self.continuous = ContinuousPlan(run, elite, covariance, sigma)
        rng = np.random.default_rng((self.seed, self.number))
        return self.continuous.after(last, run, rng, self.constrained)
