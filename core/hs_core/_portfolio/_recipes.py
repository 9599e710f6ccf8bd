"""How each rule of a policy sets its stage up. The sizes were fitted on BBOB and CEC 2014."""

from __future__ import annotations

import math

from hs_core._engine._run import Run
from hs_core._portfolio._drift import Twin
from hs_core._portfolio._facts import SCARCE
from hs_core._portfolio._rules import Start
from hs_core._stages._annealing import Annealing, DiscreteDescent
from hs_core._stages._bayesian import BayesianStage
from hs_core._stages._cma._gaussian import default_popsize
from hs_core._stages._cma._noisy import NoisyCMAES
from hs_core._stages._cma._stage import CMAES
from hs_core._stages._coordinates import CoordinateSearch
from hs_core._stages._de._exchange import ExchangeLSHADE
from hs_core._stages._de._lshade import LSHADE
from hs_core._stages._de._lsrtde import LSRTDE
from hs_core._stages._gradient_es import GradientES
from hs_core._stages._noise_test import NoiseTest
from hs_core._stages._opening import Opening
from hs_core._stages._pareto import NoisyParetoStage, ParetoStage
from hs_core._stages._probe import Probe
from hs_core._stages._quasi_newton._bfgs import BFGS
from hs_core._stages._quasi_newton._sqp import SQP
from hs_core._stages._stage import (
    ELITE,
    Stage,
    Steps,
    best_score,
    elite_sigma,
    evaluations_ahead,
    from_unit,
)
from hs_core._util._types import Array, Score

_REPEATS = 4
_LONGEST_CONSTRAINED = 10_000  # per variable, for one DE run; a restart may find a better region


def _until(run: Run, start: Start) -> float:
    """When a local stage must give way, so that DE or the other variables get their time."""
    facts = start.facts
    planned = "budget" in facts and evaluations_ahead(run) >= 300 * run.dim
    share = (
        0.1
        if planned and "tight" in facts
        else 0.25
        if "ample" in facts
        else 0.9
        if "mixed" in facts
        else math.inf
    )
    return run.evaluations + share * evaluations_ahead(run)


def elite(run: Run) -> list[tuple[Array, Score]]:
    memory = run.memory
    return [(memory.x[slot].copy(), memory.scores[slot]) for slot in memory.ranking()[:ELITE]]


def twin(run: Run, start: Start) -> Stage:
    return Twin(start.facts.drift)


def noise_test(run: Run, start: Start) -> Stage:
    return NoiseTest(start.x, best_score(run), _REPEATS)


def opening(run: Run, start: Start) -> Stage:
    return Opening(run)


def bayesian(run: Run, start: Start) -> Stage:
    return BayesianStage(run, start.facts.modelled)


def gradient_es(run: Run, start: Start) -> Stage:
    planned = run.budget is not None and run.budget > run.evaluations
    return GradientES(
        run, start.rng, run.budget or 0 if planned else run.evaluations + SCARCE * run.dim / 2
    )


def pareto(run: Run, start: Start) -> Stage:
    return (NoisyParetoStage if run.noisy else ParetoStage)(run)


def probe(run: Run, start: Start) -> Stage:
    return Probe(run, start.rng)


def coordinates(run: Run, start: Start) -> Stage:
    return CoordinateSearch(run, "separable" in start.facts)


def descent(run: Run, start: Start) -> Stage:
    return DiscreteDescent(run, evaluations_ahead(run))


def annealing(run: Run, start: Start) -> Stage:
    return Annealing(run, evaluations_ahead(run))


def bfgs(run: Run, start: Start) -> Stage:
    return BFGS(run, start.x, start.result, _until(run, start) - run.evaluations)


def sqp(run: Run, start: Start) -> Stage:
    facts = start.facts
    return SQP(
        run, start.x, start.result, start.rng, "precise" in facts, facts.spread, facts.lowest
    )


def branch(run: Run, start: Start) -> Stage:
    return (sqp if "constrained" in start.facts else bfgs)(run, start)


def noisy_cma(run: Run, start: Start) -> Stage:
    return NoisyCMAES(run, run.memory.x[run.memory.ranking()[: ELITE // 2]])


def local_cma(run: Run, start: Start) -> Stage:
    steps = start.steps or Steps(elite_sigma(run))
    return CMAES(run, start.x, steps, default_popsize(run.dim), _until(run, start))


def rough_branch(run: Run, start: Start) -> Stage:
    return local_cma(run, start._replace(steps=Steps(0.15)))


def wide_cma(run: Run, start: Start) -> Stage:
    """Long steps and large generations get past a rugged objective's local dips."""
    popsize = int(min(evaluations_ahead(run) / (60 * run.dim), 4) * default_popsize(run.dim))
    return CMAES(run, start.x, Steps(0.12), popsize, _until(run, start))


def cma_restart(run: Run, start: Start) -> Stage:
    """Each has larger generations (Auger and Hansen 2005), while there is time for them."""
    least, most = default_popsize(run.dim), evaluations_ahead(run) // (10 * run.dim)
    popsize = max(least, min(least * 2 ** min(start.turns + 2, 8), most))
    x = from_unit(run, start.rng.uniform(0.1, 0.9, run.dim))
    return CMAES(run, x, Steps(0.25), popsize, _until(run, start))


def evolution(run: Run, start: Start) -> Stage:
    """It leaves a few evaluations to polish its result."""
    facts, ahead = start.facts, evaluations_ahead(run)
    length = ahead - max(ahead // 50, 40 * run.dim)
    if "constrained" in facts:
        kind = ExchangeLSHADE if "tight" in facts else LSHADE
        return kind(run, min(length, _LONGEST_CONSTRAINED * run.dim))
    return LSHADE(run, length) if "mixed" in facts else LSRTDE(run, length)


def coarse_de(run: Run, start: Start) -> Stage:
    """It leaves a tenth of the evaluations to annealing."""
    return LSHADE(run, int(0.9 * evaluations_ahead(run)), elite(run) * (not start.turns), True)
