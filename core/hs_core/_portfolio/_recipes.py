"""How each rule of a policy sets its stage up. The sizes were fitted on BBOB and CEC 2014."""

from __future__ import annotations

import math

import numpy as np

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
from hs_core._stages._quasi_newton._gauss_newton import GaussNewton
from hs_core._stages._quasi_newton._quasi_newton import QuasiNewton
from hs_core._stages._stage import (
    ELITE,
    Stage,
    Steps,
    best_score,
    elite_sigma,
    evaluations_ahead,
    from_unit,
    with_one_forced,
)
from hs_core._util._types import Array, Score

_REPEATS, _POLISH_ITERATIONS = 4, 12
_WIDENING_TURNS, _WIDEST = 8, 2.5  # for a factor of 10; as a power of 10
_LONGEST_CONSTRAINED = 10_000  # per variable, for one DE run; a restart may find a better region


def _until(run: Run, start: Start) -> float:
    """When a local stage must give way, so that DE or the other variables get their time."""
    facts, ahead = start.facts, evaluations_ahead(run)
    if start.length:
        share = start.length / ahead
    elif "tight" in facts and "budget" in facts and ahead >= 300 * run.dim:
        share = 0.1
    elif "ample" in facts:
        share = 0.25
    elif "mixed" in facts:
        share = 0.9
    else:
        share = math.inf
    return run.evaluations + share * ahead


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
    length = min(evaluations_ahead(run), SCARCE * run.dim)
    return GradientES(run, start.rng, run.evaluations + length)


def pareto(run: Run, start: Start) -> Stage:
    return (NoisyParetoStage if run.noisy else ParetoStage)(run)


def probe(run: Run, start: Start) -> Stage:
    return Probe(run, start.x, start.result, start.rng, short=False)


def short_probe(run: Run, start: Start) -> Stage:
    return Probe(run, start.x, start.result, start.rng, short=True)


def coordinates(run: Run, start: Start) -> Stage:
    return CoordinateSearch(run, "separable" in start.facts)


def descent(run: Run, start: Start) -> Stage:
    return DiscreteDescent(run, evaluations_ahead(run))


def annealing(run: Run, start: Start) -> Stage:
    return Annealing(run, evaluations_ahead(run))


def quasi_newton(run: Run, start: Start) -> Stage:
    facts, length = start.facts, _until(run, start) - run.evaluations
    if rugged := "rugged" in facts:
        length = min(length, _POLISH_ITERATIONS * (run.dim + 1))
    return QuasiNewton(run, start.x, start.result, facts.lowest, length, rugged)


def fit(run: Run, start: Start) -> Stage:
    """Most descents explore. Every fifth, and the last, takes the best fit to its last digits."""
    rng, space, length = start.rng, run.space, _POLISH_ITERATIONS * (run.dim + 1)
    due = start.turns % 5 == 4 or evaluations_ahead(run) < 2 * length
    polish = due and not start.optima.is_polished(best_score(run)[1])
    if polish or start.result is not None:
        x = run.memory.best.copy()  # its residuals are gone, and a repeat would be exchanged
        x += (space.spacing == 0) * 1e-12 * rng.random() * (run.low + run.width / 2 - x)
        return GaussNewton(run, x, not polish, length if polish else math.inf)
    # An open variable is drawn on scales that widen from turn to turn.
    x, n = start.x.copy(), len(space.centred)
    widening = 10 ** rng.uniform(0, min(start.turns / _WIDENING_TURNS, _WIDEST), n)
    x[space.centred] = space.centres + space.scales * widening * rng.normal(size=n)
    x = 2 * x.clip(space.floor, space.ceiling) - x
    # A model is often a sum of parts, such as peaks, of which a poor fit has only some wrong.
    if run.memory.size and rng.random() < 0.5:
        redrawn = with_one_forced(rng, rng.random((1, run.dim)) < rng.uniform(0, 0.6))[0]
        x = np.where(redrawn, x, run.memory.best)
    return GaussNewton(run, x, exploring=True)


def noisy_cma(run: Run, start: Start) -> Stage:
    best = [x for x, _ in elite(run)[: ELITE // 2]] or run.uniform(start.rng, ELITE // 2)
    stage = start.previous or NoisyCMAES(run, np.array(best))
    assert isinstance(stage, NoisyCMAES)
    stage.until, stage.reason = run.evaluations + (start.length or math.inf), ""
    return stage


def local_cma(run: Run, start: Start) -> Stage:
    steps = start.steps or Steps(elite_sigma(run))
    return CMAES(run, start.x, steps, default_popsize(run.dim), _until(run, start))


def rival_cma(run: Run, start: Start) -> Stage:
    return local_cma(run, start._replace(steps=Steps(0.15)))


def wide_cma(run: Run, start: Start) -> Stage:
    """Long steps and large generations get past a rugged objective's local dips."""
    popsize = int(min(evaluations_ahead(run) / (60 * run.dim), 4) * default_popsize(run.dim))
    return CMAES(run, start.x, Steps(0.12), popsize, _until(run, start))


def cma_restart(run: Run, start: Start, doublings: int = 2) -> Stage:
    """Each has larger generations (Auger and Hansen 2005), while there is time for them."""
    least = default_popsize(run.dim)
    most = (start.length or evaluations_ahead(run)) // (10 * run.dim)
    popsize = max(least, min(least * 2 ** min(start.turns + doublings, 8), most))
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
