"""Which stage comes next."""

from __future__ import annotations

import math

import numpy as np

from hs_core._run import Run
from hs_core._types import Array, Generator, Score
from hs_core.variants._auto._covariance import Covariance, least_generation
from hs_core.variants._auto._differential import Differential
from hs_core.variants._auto._front import Front
from hs_core.variants._auto._guided import OPENING, Guided
from hs_core.variants._auto._shrinking import Shrinking
from hs_core.variants._auto._stage import Stage, to_unit
from hs_core.variants._auto._turnover import Turnover

ELITE = 10  # the best harmonies, from which the second stage starts
# The guided and covariance stages work with D x D matrices.
_MOST_MODELLED_VARIABLES, _MOST_COVARIANCE_VARIABLES = 300, 1000
_FINE_GRID = 1000  # a grid with this many points is as good as continuous
# In evaluations per variable: the least on which differences pay, and on which they beat restarts.
_ENOUGH, _AMPLE = 300, 2500
_LONGEST_CONSTRAINED = 10_000  # beyond it, another try at the right feasible region pays more
_FIRST_RUN_SHARE = 0.25  # of an ample budget, at most
_POLISH_SHARE, _LEAST_POLISH = 0.02, 40  # the latter per variable


def _continuous(run: Run) -> bool:
    space = run._space
    fine = bool((space.counts >= _FINE_GRID).all())
    return fine and space.n_ordered == run.dim <= _MOST_COVARIANCE_VARIABLES


def _ahead(run: Run) -> int:
    """How many evaluations to plan for: the rest of the budget, or twice as many as so far."""
    if run.budget is not None and run.budget > run.evaluations:
        return run.budget - run.evaluations
    return max(2 * run.evaluations, 1000)


def _spread(run: Run, points: Array) -> float:
    return math.sqrt(to_unit(run, points).var(axis=0).mean())


def _seeds(run: Run) -> list[tuple[Array, Score]]:
    memory = run.memory
    return [(memory.x[slot].copy(), memory.scores[slot]) for slot in memory.ranking()[:ELITE]]


class Plan:
    """The current `stage`. `number` counts the stages, which tells a late result from the rest."""

    def __init__(self, run: Run, rng: Generator) -> None:
        self.seed = int(rng.integers(2**63))
        self.number = 0
        self.restarts = 0
        self.constrained = False  # whether any result has broken a constraint
        self.stage = self._first(run)

    def advance(self, run: Run) -> None:
        self.number += 1
        self.stage = self._after(self.stage, run)

    def _first(self, run: Run) -> Stage:
        several = run._n_objectives > 1
        if run.dim > _MOST_MODELLED_VARIABLES:
            if several:
                return Front()
            return Guided(run, OPENING) if _continuous(run) else Differential(run, _ahead(run))
        if run.budget is not None and run.budget >= _AMPLE * run.dim:
            # Such a budget means cheap evaluations, which the model's milliseconds would outweigh.
            return Guided(run, OPENING)
        return Guided(run, 300 if several else 250 if _continuous(run) else 1000)

    def _after(self, last: Stage, run: Run) -> Stage:
        if run._n_objectives > 1:
            return Front()
        memory, ahead = run.memory, _ahead(run)
        if not _continuous(run):
            return Differential(run, ahead, _seeds(run) if isinstance(last, Guided) else ())

        best, size = to_unit(run, memory.best), least_generation(run.dim)
        ample = run.budget is not None and ahead >= _AMPLE * run.dim
        until = run.evaluations + _FIRST_RUN_SHARE * ahead if ample else math.inf
        if isinstance(last, Guided):
            elite = memory.x[sorted(memory.ranking()[:ELITE])]
            bandwidth = min(max(3 * _spread(run, elite), 1e-7), 0.15)
            return Covariance(run, best, bandwidth, size, until, last.covariance())
        if isinstance(last, Shrinking):
            bandwidth = min(max(_spread(run, last.x), 1e-6), 1e-3)
            return Covariance(run, best, bandwidth, size, until)
        assert isinstance(last, Covariance)
        was_restart = last.size > size
        if ample or (was_restart and ahead >= _ENOUGH * run.dim):
            length = ahead - max(int(_POLISH_SHARE * ahead), _LEAST_POLISH * run.dim)
            if self.constrained:
                return Differential(run, min(length, _LONGEST_CONSTRAINED * run.dim))
            return Turnover(run, length)
        # Restarts have larger generations (Auger and Hansen 2005), while there is time for them.
        self.restarts += 1
        size = max(size, min(size * 2 ** min(self.restarts + 1, 8), ahead // (10 * run.dim)))
        centre = np.random.default_rng((self.seed, self.number)).uniform(0.1, 0.9, run.dim)
        return Covariance(run, centre, 0.25, size, until)
