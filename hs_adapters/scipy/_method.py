"""`harmony_search`: reads either form of call, and runs `hs_core.minimize`."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

import hs_core
from hs_adapters.scipy import _calls as calls
from hs_adapters.scipy._box import Box, looks_like_bounds
from hs_adapters.scipy._constraints import as_in_de, listed
from hs_adapters.scipy._generations import Generations

_MAXITER, _POPSIZE, _LEAST_POPULATION, _TOL = 1000, 15, 5, 0.01  # `differential_evolution`'s
_POLISH_GRADIENTS = 200
_STOPPED, _CONVERGED, _OUT_OF_GENERATIONS = 2, 9, 10  # the first two are `hs_core.minimize`'s


def harmony_search(
    func: Callable[..., Any] | None = None,
    bounds_or_x0: Any = None,
    args: Any = (),
    strategy: Any = None,
    maxiter: int | None = None,
    popsize: int | None = None,
    tol: float | None = None,
    mutation: Any = None,
    recombination: Any = None,
    rng: Any = None,
    callback: Callable[..., Any] | None = None,
    disp: bool = False,
    polish: Any = None,
    init: Any = None,
    atol: float | None = None,
    updating: Any = None,
    workers: Any = None,
    constraints: Any = (),
    x0: Any = None,
    *,
    bounds: Any = None,
    integrality: Any = None,
    vectorized: bool = False,
    seed: Any = None,
    variant: str | hs_core.Variant | None = None,
    budget: int | None = None,
    maxfev: int | None = None,
    target: float | None = None,
    timeout: float | None = None,
    max_time: float | None = None,
    noisy: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    fun: Callable[..., Any] | None = None,
    **unused: Any,
) -> OptimizeResult:
    """Minimise `func` by Harmony Search, in either of two forms.

    Called as `differential_evolution` is, it has that function's defaults and result. As the
    `method` of `minimize` or `minimize_scalar`, it takes its settings from `options` and by default
    spends its whole budget. Options without a use here, such as `jac`, are named in one warning.

    Args:
        func, fun: Two names for the objective, which is called as `func(x, *args)`.
        bounds_or_x0: `bounds`, or as a method `x0`.
        args: More arguments for `func`; none by default.
        strategy, mutation, recombination, updating: Ignored, as they concern only DE.
        maxiter: The most generations after the first. The default is 1,000, or no limit with a
            `budget` or as a method.
        popsize: A generation is this many evaluations per free variable, 15 by default.
        tol, atol: The search has converged when its best points' values lie within
            `atol + tol * abs(value)`, and the best has gained no more than that for 30 generations
            and for half of the run. The defaults are 0.01 and 0; as a method, no such test.
        rng, seed: Two names for an int, a `Generator` or a `RandomState`. The default takes fresh
            entropy.
        callback: `callback(intermediate_result)`, `callback(xk, convergence)` or `callback(xk)`,
            with the best so far after each generation, or as a method after each call of `func`.
            It ends the search by returning True or raising `StopIteration`. The default is none.
        disp: Whether to show a progress bar. The default is False.
        polish: Whether to end with a local search, or a function like `minimize` to do it. The
            default is True, but False as a method or if `noisy`.
        init: Points to evaluate first, as rows, which are also one generation. A name is ignored.
        workers: A number of processes (-1 for one per core), a map-like callable, an executor or
            a Dask client. By default `func` runs in this process.
        constraints: SciPy's constraint objects or dicts, one or several; none by default. `func`
            is not called where an object's inequality is broken; as a method, only if that object
            has `keep_feasible`. An equality holds within 1e-4.
        x0: The first point evaluated. A variable with an open side is searched from there, at
            first on the scale of its size in `x0`, or of 1 if that is larger. The default is none.
        bounds: `Bounds`, or (low, high) pairs in which None is an open side. Optional beside `x0`.
        integrality: True for each variable that takes only the integers inside its bounds. The
            default is none.
        vectorized: Whether `func` takes a column per candidate, as in the first form a
            `NonlinearConstraint` may. The default is False.
        variant: A name from `hs_core.VARIANTS`, or a configuration. The default is "auto".
        budget, maxfev: Two names for the most evaluations, the polish's included. The default
            follows `maxiter`; as a method without one, it is 1,000 per variable.
        target, timeout, max_time, noisy, checkpoint: As for `hs_core.minimize`; off by default.

    Returns:
        The result of `hs_core.minimize`. In the form of `differential_evolution`, `nit` counts
        generations, and it also has `population` (the best points), `population_energies` and,
        with constraints, `constr` and `constr_violation`.

    Raises:
        TypeError: An argument is missing, given twice or of the wrong type.
        ValueError: An argument is out of range, or does not fit the number of variables.

    Example:
        >>> from scipy.optimize import minimize, rosen
        >>> from hs_adapters.scipy import harmony_search
        >>> result = harmony_search(rosen, [(-2, 2)] * 2, rng=1)
        >>> result.x.round(3), result.message
        (array([1., 1.]), 'The search has converged.')
        >>> options = {"variant": "ehs", "budget": 500, "seed": 1}
        >>> minimize(rosen, [0, 0], method=harmony_search, options=options).nfev
        500
    """
    objective, budget = _either(func=func, fun=fun), _either(budget=budget, maxfev=maxfev)
    if not callable(objective):
        raise TypeError(f"func must be callable, got {objective!r}")
    scalar = "bracket" in unused  # as `minimize_scalar` calls its method
    stacklevel = 3 if scalar or "jac" in unused else 2
    if scalar:
        objective, bounds = partial(calls.on_scalar, objective), [bounds or (None, None)]
        bracket = unused.pop("bracket")
        x0, as_method = x0 if bracket is None else np.median(bracket), True
    elif bounds_or_x0 is None:
        # With `x0` and `bounds` by keyword, only the options can tell the two forms apart.
        ours = any(value is not None for value in (fun, variant, budget, target, checkpoint))
        as_method = x0 is not None and (ours or bounds is None)
    elif looks_like_bounds(bounds_or_x0) and stacklevel == 2:
        bounds, as_method = _either(bounds=bounds, bounds_or_x0=bounds_or_x0), False
    else:
        x0, as_method = _either(x0=x0, bounds_or_x0=bounds_or_x0), True
    if bounds is None and x0 is None:
        raise TypeError("harmony_search needs bounds or x0")

    unused.update(strategy=strategy, mutation=mutation, recombination=recombination)
    unused.update(updating=updating, init=init if isinstance(init, str) else None)
    if ignored := sorted(name for name, value in unused.items() if value is not None):
        warnings.warn(f"harmony_search ignores {', '.join(ignored)}", OptimizeWarning, stacklevel)
    init = None if isinstance(init, str) else init
    box = Box(bounds, x0, integrality, init)
    if box.clipped:
        warnings.warn("x0 lies outside the bounds and is clipped", OptimizeWarning, stacklevel)
    callback = calls.for_results(callback, box, prefers_two=not as_method)

    size = int(_at_least(1, "popsize", popsize, _POPSIZE)) * box.n_free
    size = max(size, _LEAST_POPULATION) if init is None else len(box.starts)
    last = _at_least(0, "maxiter", maxiter, math.inf if as_method or budget else _MAXITER)
    tolerances = None
    if not as_method or tol is not None or atol is not None:
        tolerances = _at_least(0, "tol", tol, _TOL), _at_least(0, "atol", atol, 0.0)
    constraints = list(constraints) if isinstance(constraints, Iterator) else constraints
    limits = listed(constraints)
    generations = Generations(box, size, last, tolerances, None if as_method else callback, limits)

    polish = not (as_method or noisy) if polish is None else polish
    allowance: int = bool(polish) and not callable(polish) and box.n_continuous > 0
    if budget is None and last < math.inf:
        allowance = allowance and _POLISH_GRADIENTS * (box.n_continuous + 1)
        budget = min((int(last) + 1) * size, 2**60) + allowance
    variant = hs_core.make_variant("auto" if variant is None else variant)
    if not as_method:
        args = tuple(args) if np.iterable(args) else () if args is None else args
        if variant.staged and variant.hms is None:  # its memory only shows: here, the population
            variant = hs_core.make_variant(variant, hms=size)
    if box.integral.all():
        objective = partial(calls.on_floats, objective)

    with ExitStack() as stack:
        several = isinstance(workers, Integral) and (int(workers) > 1 or workers == -1)
        if several and not as_method and timeout is None and max_time is None:
            workers = stack.enter_context(calls.process_map(workers, size))
        result = hs_core.minimize(
            **_evaluation(objective, workers, vectorized, timeout, size, as_method),
            space=box.variables,
            variant=variant,
            budget=budget,
            seed=seed_of(_either(seed=seed, rng=rng)),
            x0=box.starts if len(box.starts) else None,
            args=args,
            constraints=limits if as_method else [as_in_de(each, vectorized) for each in limits],
            callback=callback if as_method else None,
            target=target,
            converged=generations if tolerances or last < math.inf else None,
            timeout=timeout,
            max_time=max_time,
            noisy=noisy,
            polish=allowance,
            checkpoint=checkpoint,
            progress=bool(disp),
        )
    result.x = box.point(result.x)
    _judge(result, generations, as_method)
    if callable(polish) and box.n_continuous:
        calls.polish_with(polish, result, objective, args, box, constraints)
    if limits and not as_method:
        generations.add_violations(result)
    if scalar:
        result.x = result.x[0]
    return result


def _evaluation(
    fun: Callable[..., Any],
    workers: Any,
    vectorized: bool,
    timeout: Any,
    size: int,
    as_method: bool,
) -> dict[str, Any]:
    """The arguments of `hs_core.minimize` that say how and where `fun` is called."""
    if callable(workers) and not hasattr(workers, "submit"):
        if timeout is not None:
            raise ValueError(
                "timeout cannot abandon one call of a map-like workers: give a number of "
                "processes or an executor"
            )
        return {"fun": partial(calls.mapped, workers, fun), "vectorized": True, "batch_size": size}
    if not vectorized:
        return {"fun": fun, "workers": workers}
    batch_size = None if as_method or workers not in (None, 1) else size
    columns = partial(calls.on_columns, fun)
    return {"fun": columns, "workers": workers, "vectorized": True, "batch_size": batch_size}


def _judge(result: OptimizeResult, generations: Generations, as_method: bool) -> None:
    """`hs_core.minimize` takes any end by the stopping rule for convergence."""
    described = OptimizeResult(result) if as_method else result
    generations.describe(described)
    if generations.stopped_by_callback:
        result.update(success=False, status=_STOPPED, message="The callback stopped the run.")
    elif result.status == _CONVERGED and generations.fell_short(described):
        message = "The search has not converged in maxiter generations."
        result.update(success=False, status=_OUT_OF_GENERATIONS, message=message)
    elif not generations.converged:
        message = result.message.replace("The search has converged.", "maxiter is reached.")
        result.update(status=0 if result.status == _CONVERGED else result.status, message=message)


def _either(**synonyms: Any) -> Any:
    given = [value for value in synonyms.values() if value is not None]
    if len(given) > 1:
        raise TypeError(f"{' and '.join(synonyms)} mean the same: give only one")
    return given[0] if given else None


def _at_least(least: int, name: str, value: Any, default: float) -> float:
    if value is None:
        return default
    if not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    if not float(value) >= least:
        raise ValueError(f"{name} must be at least {least}, got {value}")
    return float(value)


def seed_of(seed: Any) -> Any:
    if isinstance(seed, np.random.RandomState) or seed is np.random:
        return seed.randint(2**32, size=4, dtype=np.uint32).tolist()
    return np.random.default_rng(seed) if isinstance(seed, np.random.BitGenerator) else seed
