"""The order of the stages that follow the Bayesian one, for one objective on continuous variables.

A probe decides which of the quick methods are worth a try. Each of those stops when it stops
succeeding, and what is left of the budget goes to restarts of CMA-ES and to differential evolution.
"""

from __future__ import annotations

import math

from hs_core._engine._run import Run
from hs_core._stages._cma._gaussian import Gaussian, default_popsize
from hs_core._stages._cma._stage import CMAES
from hs_core._stages._coordinates import CoordinateSearch
from hs_core._stages._de._exchange import ExchangeLSHADE
from hs_core._stages._de._lshade import LSHADE
from hs_core._stages._de._lsrtde import LSRTDE
from hs_core._stages._de._population import DifferentialEvolution
from hs_core._stages._probe import PROBE_LENGTH, Probe
from hs_core._stages._quasi_newton._bfgs import BFGS, MOST_VARIABLES
from hs_core._stages._stage import (
    Stage,
    evaluations_ahead,
    plain_value,
    to_unit,
    unit_spread,
)
from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Generator

# The remaining evaluations per variable that each method needs to be worth starting.
_FOR_BFGS, _FOR_COORDINATES, _FOR_WIDE_RUN, _FOR_DE = 3, 25, 60, 300
AMPLE = 2500  # with this many evaluations per variable, DE beats restarts of CMA-ES
_LONGEST_CONSTRAINED = 10_000  # per variable, for one DE run; a restart may find a better region
_MOST_MULTISTART, _LEAST_POLISH = 200, 40  # evaluations per variable
# As shares of the evaluations ahead. The first limits any one stage but DE, if the budget is ample.
_STAGE_SHARE, _MULTISTART_SHARE, _POLISH_SHARE = 0.25, 0.6, 0.02
_LINEAR_SHARE = 0.1  # under linear constraints SQP does the local work, and DE needs the time
_FEW_WORKERS = 24
_FOR_SECOND_PROBE = 3000  # evaluations
_SAME_FUNNEL = 0.12  # root mean square distance, in ranges; random points are 0.41 apart
_WIDE_SIGMA, _MOST_WIDENING = 0.12, 4  # the latter is a factor on the default population size


def _ahead(run: Run) -> float:
    return evaluations_ahead(run) / run.dim


def _is_ample(run: Run) -> bool:
    return run.budget is not None and _ahead(run) >= AMPLE


def _until(run: Run) -> float:
    if run.space.linear is not None and run.budget is not None and _ahead(run) >= _FOR_DE:
        return run.evaluations + _LINEAR_SHARE * evaluations_ahead(run)
    return run.evaluations + _STAGE_SHARE * evaluations_ahead(run) if _is_ample(run) else math.inf


def _best(run: Run) -> Array:
    return to_unit(run, run.memory.best)


class ContinuousPlan(
    Stored,
    part="auto.continuous",
    stores="""agenda local constrained value best smooth probes votes separable workers refined
        swept restarts restarted multistart_until agreements""",
):
    """`agenda` names the steps to come. Each is a method, which gives None if it does not apply.

    Args:
        elite: The best points so far, whose spread sets the local run's sigma.
        covariance: The shape of that run's first steps, if one is known.
        sigma: Their size, if it is far below the bounds' scale. That run then comes first.
    """

    def __init__(
        self, run: Run, elite: Array, covariance: Array | None, sigma: float | None = None
    ) -> None:
        self.agenda = [
            "probe",
            "separate",
            "descend",
            "wide_run",
            "local_run",
            "sweep",
            "multistart",
        ]
        if sigma is None:
            sigma = min(max(3 * unit_spread(run, elite), 1e-7), 0.15)
        else:
            self.agenda.insert(0, "local_run")
        self.local: Gaussian | None = Gaussian(_best(run), sigma, covariance)
        self.constrained = False
        # The best value as the current stage began. None rules out the steps that need one.
        self.value: float | None = None
        self.best = _best(run)  # its point
        self.smooth: bool | None = None  # until probed
        self.probes = self.votes = 0  # votes: probes that found it smooth, less the others
        self.separable, self.workers = False, 1
        self.refined = False  # whether CMA-ES has improved on the best point, or polished it
        self.swept = math.inf  # the value at which the last coordinate search ended
        self.restarts, self.restarted = 0, False  # the latter: whether one came after DE's last run
        self.multistart_until: float | None = None
        self.agreements = 0  # descents that ended near the best point

    def after(self, last: Stage, run: Run, rng: Generator, constrained: bool) -> Stage:
        value = plain_value(run.memory.scores[run.memory.best_slot])
        self._learn_from(last, run, improved=value != self.value)
        constrained |= run.space.linear is not None
        self.constrained, self.value = constrained, None if constrained or run.noisy else value
        self.best = _best(run)
        while True:
            if not self.agenda:
                due = self.restarted or run.space.linear is not None
                evolve = _is_ample(run) or (due and _ahead(run) >= _FOR_DE)
                self.agenda = (
                    ["evolve", "polish", "sweep", "multistart"] if evolve else ["restart", "sweep"]
                )
            if stage := getattr(self, "_" + self.agenda.pop(0))(run, rng, last):
                return stage

    def _learn_from(self, last: Stage, run: Run, improved: bool) -> None:
        if isinstance(last, Probe):
            self.votes += 1 if last.smooth else -1
            self.smooth, self.workers = self.votes > 0, last.workers
            self.separable |= last.separable
            # A steep slope can hide ripples, so a long run goes by the best of three probes.
            undecided = abs(self.votes) < 2 and self.probes < 2
            self.probes += 1
            if undecided and evaluations_ahead(run) >= _FOR_SECOND_PROBE:
                self.agenda.insert(0, "probe")
        elif isinstance(last, CMAES):
            self.refined |= improved
        elif isinstance(last, CoordinateSearch):
            self.swept = last.value
            if last.last_success:
                self.agenda = [step for step in self.agenda if step != "descend"]
                self.agenda.insert(0, "descend" if self._can_descend(run) else "polish")
        elif isinstance(last, BFGS):
            multistart = self.multistart_until is not None
            if multistart and math.sqrt(((last.x - self.best) ** 2).mean()) < _SAME_FUNNEL:
                self.agreements += 1
            if improved and "polish" not in self.agenda:
                self.agenda.insert(multistart, "polish")  # once the descents are over

    def _probe(self, run: Run, *_: object) -> Stage | None:
        too_late = evaluations_ahead(run) < PROBE_LENGTH + _FOR_BFGS * run.dim
        return None if self.value is None or too_late else Probe(run)

    def _separate(self, run: Run, *_: object) -> Stage | None:
        return self._sweep(run) if self.separable else None

    def _sweep(self, run: Run, *_: object) -> Stage | None:
        if self.value is None or _ahead(run) < _FOR_COORDINATES:
            return None
        same_basin = self.swept - self.value <= 1e-6 * abs(self.value)
        return None if same_basin and not self.separable else CoordinateSearch(run, self.separable)

    def _can_descend(self, run: Run) -> bool:
        if not self.smooth or self.value is None or run.space.spacing.any():
            return False
        busy = self.workers <= max(3 * run.dim, _FEW_WORKERS)  # a gradient occupies only D workers
        return busy and run.dim <= MOST_VARIABLES and _ahead(run) >= _FOR_BFGS

    def _descend(self, run: Run, *_: object) -> Stage | None:
        return BFGS(run, _best(run), self.value, _until(run)) if self._can_descend(run) else None

    def _multistart(self, run: Run, rng: Generator, *_: object) -> Stage | None:
        """BFGS from random points. It stops early if two descents end near the best point."""
        if self.multistart_until is None:
            length = run.dim * min(_MULTISTART_SHARE * _ahead(run), _MOST_MULTISTART)
            self.multistart_until, self.agreements = run.evaluations + length, 0
        over = run.evaluations >= self.multistart_until or self.agreements == 2
        if over or not self._can_descend(run):
            self.multistart_until = None
            return None
        self.agenda.insert(0, "multistart")
        return BFGS(run, rng.uniform(0.05, 0.95, run.dim), None, _until(run))

    def _wide_run(self, run: Run, *_: object) -> Stage | None:
        """CMA-ES with a large sigma and population, to get past a rugged objective's local dips."""
        widening = min(_ahead(run) / _FOR_WIDE_RUN, _MOST_WIDENING)
        if self.smooth is not False or run.budget is None or widening < 1:
            return None
        popsize = int(widening * default_popsize(run.dim))
        return CMAES(run, Gaussian(_best(run), _WIDE_SIGMA), popsize, _until(run))

    def _local_run(self, run: Run, *_: object) -> Stage | None:
        gaussian, self.local = self.local, None
        if self.refined or gaussian is None:
            return None
        gaussian.mean = _best(run)
        return CMAES(run, gaussian, default_popsize(run.dim), _until(run))

    def _polish(self, run: Run, _: object, last: Stage) -> Stage:
        sigma, covariance, self.refined = 1e-4, None, True
        if isinstance(last, BFGS) and last.values[-1:] == [self.value]:
            sigma, covariance = min(max(last.stride, 1e-8), 1e-2), last.covariance()
        elif isinstance(last, DifferentialEvolution):
            sigma = min(max(unit_spread(run, last.x), 1e-6), 1e-3)
        gaussian = Gaussian(_best(run), sigma, covariance)
        stage = CMAES(run, gaussian, default_popsize(run.dim), _until(run))
        if not isinstance(last, DifferentialEvolution):  # the others often leave nothing to gain
            stage.to_beat = run.memory.scores[run.memory.best_slot]
        return stage

    def _restart(self, run: Run, rng: Generator, *_: object) -> Stage:
        """Restarts have larger generations (Auger and Hansen 2005), while there is time."""
        self.restarts, self.restarted = self.restarts + 1, True
        least = default_popsize(run.dim)
        popsize = max(least, min(least * 2 ** min(self.restarts + 1, 8), int(_ahead(run) / 10)))
        return CMAES(run, Gaussian(rng.uniform(0.1, 0.9, run.dim), 0.25), popsize, _until(run))

    def _evolve(self, run: Run, *_: object) -> Stage:
        ahead, self.restarted = evaluations_ahead(run), False
        length = ahead - max(int(_POLISH_SHARE * ahead), _LEAST_POLISH * run.dim)
        if self.constrained:
            kind = LSHADE if run.space.linear is None else ExchangeLSHADE
            return kind(run, min(length, _LONGEST_CONSTRAINED * run.dim))
        return LSRTDE(run, length)
