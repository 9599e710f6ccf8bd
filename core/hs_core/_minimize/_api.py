"""`minimize`: checks its arguments, then runs the search and the polish."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from numbers import Real
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from hs_core._engine._objectives import Objectives
from hs_core._engine._variant import Variant
from hs_core._minimize import _optimize_result as summary
from hs_core._minimize._callback import Callback
from hs_core._minimize._constraints import listed, split_linear
from hs_core._minimize._evaluator import Evaluator, Residuals
from hs_core._minimize._loop import Job
from hs_core._minimize._polish import polish as run_polish
from hs_core._minimize._polish import polish_allowance
from hs_core._minimize._progress import ProgressBar
from hs_core._minimize._serial_runner import LocalRunner
from hs_core._search import HarmonySearch
from hs_core._space import Space
from hs_core._space._linear import rows_of
from hs_core._util import _checks as checks
from hs_core._util._limits import MAX_BATCH_CELLS, MAX_BATCH_SIZE, MAX_BUDGET
from hs_core._util._seeds import Seed

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

    from hs_core._minimize._parallel_runner import ParallelRunner

_DEFAULT_BUDGET_PER_VARIABLE = 1000
_SEARCH_SHARE = 0.9  # of `max_time`, if a polish is to follow


def minimize(
    fun: Callable[..., Any] | Residuals,
    space: Any,
    variant: str | Variant = "auto",
    *,
    budget: int | None = None,
    seed: Seed = None,
    direction: str | Sequence[str] = "minimize",
    x0: Any = None,
    args: Any = (),
    constraints: Any = None,
    vectorized: bool = False,
    batch_size: int | None = None,
    workers: Any = None,
    max_pending: int | None = None,
    callback: Callable[[OptimizeResult], Any] | None = None,
    target: float | None = None,
    converged: Callable[[OptimizeResult], Any] | None = None,
    timeout: float | None = None,
    max_time: float | None = None,
    noisy: bool = False,
    polish: bool | int = False,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> OptimizeResult:
    """Optimise `fun` over `space` with at most `budget` evaluations.

    Any exception that ends the run, `KeyboardInterrupt` included, carries the result so far as its
    attribute `partial_result`.

    Args:
        fun: Called as `fun(x, *args)`. Returns a number, or one per direction. NaN, or a masked or
            missing value, marks a failed evaluation, which counts against the budget.
        space: (low, high) pairs, SciPy's `Bounds`, or a list or dict of variables such as `Real`,
            `Integer` and `Categorical`. With a dict, `x` is a dict.
        variant: A name from `VARIANTS`, or a configuration such as `IHS(hms=10)`. The default is
            "auto".
        budget: The most evaluations, those of the polish included. The default is 1,000 per
            variable. The run ends sooner if it has seen every point of a finite space.
        seed: An int, a sequence of ints or a NumPy `Generator`. The default takes fresh entropy.
        direction: "minimize" (the default), "maximize", or a list with one of those per objective.
        x0: One or several points to evaluate first. The default is none.
        args: More arguments for `fun`; none by default. Anything but a tuple is one argument.
            With a Dask client as `workers`, futures among them arrive as their results.
        constraints: A function of x whose values are all at most 0 where x is feasible, one of
            SciPy's constraint objects or dicts, or a list of those. The default is none. `fun` is
            called at infeasible points too, unless the broken constraint has `keep_feasible`.
            A `LinearConstraint` goes to `HarmonySearch`, whose candidates all satisfy it.
        vectorized: Whether `fun` and plain constraint functions take many candidates, one per
            row. The default is False.
        batch_size: The rows per vectorized call. The default follows the search's `batch_size`.
        workers: A number of processes (-1 for one per core), a `concurrent.futures` executor or a
            Dask client. By default, or with 1 and no `timeout`, `fun` runs in this process.
        max_pending: The most calls given to an executor or client at once. The default is its size.
        callback: Gets an `OptimizeResult` after each call of `fun`. It stops the run by returning
            True or raising `StopIteration`. The default is none.
        target: Stop at a feasible value this good, without waiting for the calls still running.
            The default is no target.
        converged: A stopping rule, called like `callback`. If it returns True the search ends as a
            success, and the polish still follows. What it must remember goes in the dict
            `result.state`, which a checkpoint keeps. The default is none.
        timeout: The seconds that one call of `fun` may take. A longer one counts as failed, with a
            warning, and the run goes on. With a number as `workers` its process is ended and
            replaced; otherwise it is abandoned in a thread. The default is no limit.
        max_time: The seconds that the run may take. Running calls are then abandoned, but a call
            in this process only if there is a `timeout`. The default is no limit.
        noisy: Whether evaluating a point again may give another value. `x` is then the point
            believed best, and `fun` its expected value. The default is False.
        polish: Whether to end with a local search on the continuous variables. True keeps up to a
            fifth of the budget for it, and a number that many evaluations. The default is False.
        checkpoint: A file to save the run to as it goes, and to resume from if it exists. The
            default is none.
        progress: Whether to show a progress bar on standard error. The default is False.

    Returns:
        SciPy's `OptimizeResult` with `x`, `fun`, `success`, `status`, `message`, `nfev`, `nit`,
        `feasible`, `maxcv`, `history` (the best value after each evaluation) and `search`. With
        several objectives, `x` and `fun` have a row for each entry of `pareto_front`, and there
        is no `history`. `success` is False if no feasible, finite value was found, `target` was
        missed, or `callback` stopped the run.

    Raises:
        TypeError: An argument is of the wrong type, `fun` or `args` cannot be pickled for the
            workers, or `fun` returned no number.
        ValueError: An argument is out of range, two of them conflict, or `checkpoint` is damaged
            or from another run.
        OSError: `checkpoint` cannot be written before the first evaluation.

    Example:
        >>> result = hs.minimize(lambda x: ((x - 1) ** 2).sum(), [(-5, 5)] * 2, budget=60, seed=1)
        >>> result.x.round(1), result.nfev
        (array([1., 1.]), 60)
        >>> space = {"depth": hs.Integer(1, 4), "loss": hs.Categorical(["l1", "l2"])}
        >>> result = hs.minimize(lambda p: p["depth"] + (p["loss"] == "l1"), space)
        >>> result.x, result.message
        ({'depth': 1, 'loss': 'l2'}, 'Every point of the space has been evaluated.')
    """
    began = perf_counter()
    residuals = fun if isinstance(fun, Residuals) else None
    fun = fun.function if isinstance(fun, Residuals) else fun
    _check_callable("fun", fun)
    for name, function in (("callback", callback), ("converged", converged)):
        if function is not None:
            _check_callable(name, function)
    vectorized, progress = checks.flag("vectorized", vectorized), checks.flag("progress", progress)
    target = None if target is None else checks.number("target", target)
    timeout, max_time = _seconds("timeout", timeout), _seconds("max_time", max_time)
    objectives, parsed = Objectives(direction), Space(space)
    if budget is None:
        budget = _DEFAULT_BUDGET_PER_VARIABLE * parsed.n_values
    budget = checks.integer("budget", budget, 1, MAX_BUDGET)
    allowance = _checked_allowance(polish, parsed, budget)
    if objectives.count > 1 and (polish or target is not None):
        name = "polish" if polish else "target"
        raise ValueError(f"{name} needs a single objective, got direction={checks.show(direction)}")
    if checks.flag("noisy", noisy) and polish:
        raise ValueError("polish takes finite differences, which noise spoils: drop it or noisy")
    batch_size = _checked_batch_size(batch_size, vectorized, parsed)
    args = args if isinstance(args, tuple) else (args,)
    constraints = listed(constraints)
    linear, others = split_linear(constraints, parsed)
    worst = objectives.signs * (math.nan if residuals else math.inf)
    evaluator = Evaluator(fun, args, others, vectorized, worst)
    search = HarmonySearch(
        space,
        variant,
        budget=budget - allowance,
        seed=seed,
        direction=direction,
        x0=x0,
        constraints=linear,
        noisy=noisy,
    )

    pool = None
    if workers is not None or max_pending is not None:
        from hs_core._minimize._pools import pool_for

        pool, sent = pool_for(workers, max_pending, timeout, evaluator, parsed)
    autosave = None
    if checkpoint is not None:
        from hs_core._minimize._autosave import Autosave

        autosave = Autosave(checkpoint, search, seed, bool(linear or others))
        search = autosave.search
        if linear and search.constraints is None:
            # Release 0.2 checked linear constraints like any other, and its runs go on that way.
            linear = []
            evaluator = Evaluator(fun, args, constraints, vectorized, evaluator.worst)
            if pool is not None:
                pool, sent = pool_for(workers, max_pending, timeout, evaluator, parsed)
    if allowance or parsed.discrete:
        parsed.constrain(rows_of(linear, len(parsed.variables)))
    job = Job(search, parsed, target)
    job.residuals = residuals
    if autosave is not None:
        job.autosave, job.polish, job.skipped = autosave, autosave.polish, autosave.skipped
    if max_time is not None:
        job.deadline = began + max_time
        job.search_deadline = began + max_time * (_SEARCH_SHARE if allowance else 1)
    job.callback = None if callback is None else Callback(callback, job.search)
    if converged is not None:
        job.converged = Callback(converged, job.search, state=autosave.state if autosave else {})
    search.workers = min((pool.capacity() if pool else 1) * (batch_size or 1), MAX_BATCH_SIZE)
    if progress:
        done = job.search.n_evaluations
        job.bar = ProgressBar(
            budget, done, lambda: f"{summary.best_in_words(job.search)}  {job.search.stage}"
        )
    if pool is None:
        return _run(job, LocalRunner(job, evaluator, batch_size, timeout), budget, allowance)
    from hs_core._minimize._parallel_runner import ParallelRunner

    return _run(job, ParallelRunner(job, pool, evaluator, sent, batch_size), budget, allowance)


def _check_callable(name: str, value: Any) -> None:
    if not callable(value):
        raise TypeError(f"{name} must be callable, got {checks.show(value)}")


def _seconds(name: str, value: Any) -> float | None:
    unlimited = value is None or checks.number(name, value) == math.inf
    return None if unlimited else checks.positive(name, value)


def _checked_allowance(polish: Any, space: Space, budget: int) -> int:
    if isinstance(polish, bool | np.bool_):
        return polish_allowance(space, budget, None) if polish else 0
    if not isinstance(polish, Real):
        given = checks.show(polish)
        raise TypeError(f"polish must be True or False, or a number of evaluations, got {given}")
    return polish_allowance(space, budget, checks.integer("polish", polish, 2, budget - 1))


def _checked_batch_size(batch_size: Any, vectorized: bool, space: Space) -> int | None:
    if batch_size is None:
        return None
    if not vectorized:
        raise ValueError(f"batch_size needs vectorized=True, got {checks.show(batch_size)} alone")
    most = min(MAX_BATCH_SIZE, MAX_BATCH_CELLS // space.n_values)
    return checks.integer("batch_size", batch_size, 1, most)


def _run(
    job: Job, runner: LocalRunner | ParallelRunner, budget: int, allowance: int
) -> OptimizeResult:
    """Search, then polish with up to `allowance` evaluations of the `budget`."""
    try:
        with job.interrupts:
            try:
                if job.search.n_evaluations:  # a resumed search may have converged already
                    job.check_convergence()
                if job.polish is None:
                    runner.run(budget - allowance)
                if allowance:
                    job.searching = False
                    run_polish(job, runner.run, min(job.counts["nit"] + allowance, budget))
            finally:
                with closing(job):
                    runner.close()
        job.interrupts.check()
        result = summary.final_result(job.search, job.status, job.counts, job.target is not None)
    except BaseException as error:
        _attach_result(error, job)
        raise
    if result.status == summary.FINISHED and job.search.n_evaluations < budget:
        result.message = "The search and the polish have finished."
    return result


def _attach_result(error: BaseException, job: Job) -> None:
    # The user's exception matters more than any that describing a torn state might raise.
    with suppress(Exception):
        result = summary.final_result(job.search, summary.INTERRUPTED, job.counts)
        result.rejected = job.rejected
        vars(error)["partial_result"] = result
        best = summary.best_in_words(job.search)
        if len(job.search.directions) == 1 and result.x is not None:
            best += (
                f" at x = {result.x if isinstance(result.x, dict | list) else result.x.tolist()}"
            )
        error.add_note(
            f"minimize ended after {result.nfev} evaluations: {best}. "
            "They are kept in this exception's partial_result."
        )
