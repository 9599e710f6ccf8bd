"""Methods of `auto` that are worth picking by hand. Each is a variant, and suits a `Portfolio`.

Example:
    >>> result = hs.minimize(lambda x: x @ x, [(-5, 5)] * 3, hs.stages.CMAES(), budget=900, seed=1)
    >>> result.fun < 1e-8
    True
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hs_core._engine import _options as options
from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._portfolio import _recipes as recipes
from hs_core._portfolio._facts import MOST_MODELLED
from hs_core._portfolio._portfolio import StageVariant
from hs_core._portfolio._rules import Start
from hs_core._stages import _annealing, _bayesian
from hs_core._stages._de import _lshade
from hs_core._stages._quasi_newton import MOST_VARIABLES
from hs_core._stages._stage import Stage

__all__ = ["CMAES", "LSHADE", "Annealing", "Bayesian", "GaussNewton", "QuasiNewton"]


@dataclass(frozen=True, kw_only=True, repr=False)
class Bayesian(StageVariant):
    """Bayesian optimisation in a trust region, for any space of up to 300 variables.

    It takes milliseconds per evaluation, and is the best choice while evaluations are few.

    Args:
        hms: How many of the best harmonies `search.memory` shows, 10 by default.
        evaluations: The length of one turn, 250 by default.

    Raises:
        TypeError, ValueError: For an unknown option, or a value outside its range.

    Example:
        >>> hs.Portfolio([hs.stages.Bayesian(evaluations=50), "ihs"])
        Portfolio(members=(Bayesian(evaluations=50), IHS()))
    """

    evaluations: int = options.count(250)

    _name = "Bayesian"

    def _unfit_for(self, run: Run) -> str:
        return f"at most {MOST_MODELLED} variables" if run.dim > MOST_MODELLED else ""

    def _build(self, run: Run, start: Start) -> Stage:
        stage = start.previous or _bayesian.BayesianStage(run, self.evaluations)
        assert isinstance(stage, _bayesian.BayesianStage)
        stage.left, stage.reason = self.evaluations, ""
        for x, score in recipes.elite(run):
            if stage.best is None or score < stage.best or not start.turns:
                stage.observe(run, Observation(x, score), None)
        return stage


@dataclass(frozen=True, kw_only=True, repr=False)
class CMAES(StageVariant):
    """CMA-ES: from the best point if that is new to it, and else a restart with more points.

    It needs a real or an integer variable, and draws any categories beside them. In a noisy search
    it keeps its steps large enough to rise above the noise.

    Args:
        hms: How many of the best harmonies `search.memory` shows, 10 by default.

    Raises:
        TypeError, ValueError: For an unknown option, or a value outside its range.

    Example:
        >>> hs.HarmonySearch([(-5, 5)] * 3, hs.stages.CMAES()).stage
        'CMA-ES'
    """

    _name = "CMA-ES"

    def _unfit_for(self, run: Run) -> str:
        in_orderings = sum(block.stop - block.start for block in run.space.permutations)
        return "" if run.space.n_ordered > in_orderings else "a real or an integer variable"

    def _build(self, run: Run, start: Start) -> Stage:
        if run.noisy and run.n_objectives == 1:
            return recipes.noisy_cma(run, start)
        if start.result is None:
            return recipes.cma_restart(run, start, doublings=0)
        return recipes.local_cma(run, start)


@dataclass(frozen=True, kw_only=True, repr=False)
class LSHADE(StageVariant):
    """L-SHADE (Tanabe and Fukunaga 2014) with jSO's schedules, for any space and for constraints.

    Its first population holds the best point so far. It needs hundreds of evaluations per variable.

    Args:
        hms: How many of the best harmonies `search.memory` shows, 10 by default.

    Raises:
        TypeError, ValueError: For an unknown option, or a value outside its range.

    Example:
        >>> hs.HarmonySearch([(-5, 5)] * 3, hs.stages.LSHADE()).stage
        'L-SHADE'
    """

    _name = "L-SHADE"

    def _build(self, run: Run, start: Start) -> Stage:
        return _lshade.LSHADE(run, start.length, recipes.elite(run)[:1])


@dataclass(frozen=True, kw_only=True, repr=False)
class QuasiNewton(StageVariant):
    """One descent on finite differences: BFGS, or SQP under constraints.

    It starts at the best point if that is new to it, and else at a random one. It moves up to 1,000
    real variables and holds the others. The objective should be smooth.

    Args:
        hms: How many of the best harmonies `search.memory` shows, 10 by default.

    Raises:
        TypeError, ValueError: For an unknown option, or a value outside its range.

    Example:
        >>> hybrid = hs.Portfolio(["ihs", hs.stages.QuasiNewton()])
        >>> hs.minimize(lambda x: x @ x, [(-5, 5)] * 3, hybrid, budget=500, seed=1).fun < 1e-12
        True
    """

    _name = "quasi-Newton"

    def _unfit_for(self, run: Run) -> str:
        reals = np.count_nonzero(run.space.spacing == 0)
        lacking = "" if 0 < reals <= MOST_VARIABLES else f"1 to {MOST_VARIABLES:,} real variables"
        return lacking or super()._unfit_for(run)

    def _build(self, run: Run, start: Start) -> Stage:
        return recipes.quasi_newton(run, start)


@dataclass(frozen=True, kw_only=True, repr=False)
class Annealing(StageVariant):
    """A descent and then simulated annealing, for bits, categories, catalogues and orderings.

    Args:
        hms: How many of the best harmonies `search.memory` shows, 10 by default.

    Raises:
        TypeError, ValueError: For an unknown option, or a value outside its range.

    Example:
        >>> hs.HarmonySearch(hs.Permutation(30), hs.stages.Annealing()).stage
        'annealing'
    """

    _name = "annealing"

    def _build(self, run: Run, start: Start) -> Stage:
        return _annealing.Annealing(run, start.length)


@dataclass(frozen=True, kw_only=True, repr=False)
class GaussNewton(QuasiNewton):
    """One Levenberg-Marquardt descent on the residuals, or `QuasiNewton` if none are told.

    Args:
        hms: How many of the best harmonies `search.memory` shows, 10 by default.

    Raises:
        TypeError, ValueError: For an unknown option, or a value outside its range.

    Example:
        >>> hybrid = hs.Portfolio([hs.stages.GaussNewton(), "ehs"])
        >>> search = hs.HarmonySearch([(-5, 5)] * 2, hybrid, budget=100, seed=1)
        >>> for _ in range(200):
        ...     candidate = search.ask()
        ...     search.tell(candidate, residuals=candidate.x - (1, 2))
        >>> search.best.value < 1e-20
        True
    """

    _name = "Gauss-Newton"

    def _build(self, run: Run, start: Start) -> Stage:
        fits = run.n_residuals and "constrained" not in start.facts
        return recipes.fit(run, start) if fits else super()._build(run, start)
