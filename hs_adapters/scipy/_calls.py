"""Calls the user's objective, callback and polish as SciPy would."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult

from hs_adapters.scipy._box import Box
from hs_adapters.scipy._constraints import listed, worst_violation

Function = Callable[..., Any]

_ROUNDING = 1e-9  # local minimizers end this close to a constraint, on either side


def on_floats(fun: Function, x: np.ndarray, *args: Any) -> Any:
    return fun(x.astype(float), *args)


def on_columns(fun: Function, rows: np.ndarray, *args: Any) -> Any:
    values = fun(rows.T, *args)
    return np.ma.ravel(values) if np.size(values) == len(rows) else values  # a row, or squeezed


def on_scalar(fun: Function, x: np.ndarray, *args: Any) -> Any:
    return fun(x[0], *args)


def mapped(mapper: Function, fun: Function, rows: np.ndarray, *args: Any) -> list[Any]:
    return [np.squeeze(value) for value in mapper(partial(_with_args, fun, args), rows)]


def _with_args(fun: Function, args: tuple[Any, ...], x: np.ndarray) -> Any:
    return fun(x, *args)


@contextmanager
def process_map(workers: int, batch_size: int) -> Iterator[Function]:
    """Whole generations go out and come back in order, so that a seed fixes the run."""
    count = os.cpu_count() or 1 if workers == -1 else workers
    with ProcessPoolExecutor(count) as pool:
        yield partial(pool.map, chunksize=-(-batch_size // (4 * count)))


def for_results(callback: Any, box: Box, prefers_two: bool) -> Any:
    """SciPy tells the kinds of callback apart by their parameters."""
    if callback is None:
        return None
    if not callable(callback):
        raise TypeError(f"callback must be callable, got {callback!r}")
    try:
        signature = inspect.signature(callback)
    except ValueError:  # some built-in functions have none
        signature = inspect.signature(lambda xk: None)
    takes_result = set(signature.parameters) == {"intermediate_result"}
    takes_two = _accepts(signature, 2) and (prefers_two or not _accepts(signature, 1))

    def call(result: OptimizeResult) -> Any:
        result.x = box.point(result.x)
        if takes_result:
            return callback(intermediate_result=result)
        return (
            callback(result.x, result.get("convergence", 0.0)) if takes_two else callback(result.x)
        )

    return call


def _accepts(signature: inspect.Signature, count: int) -> bool:
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True


def polish_with(
    polish: Function, result: OptimizeResult, fun: Function, args: Any, box: Box, constraints: Any
) -> None:
    """Let the user's local minimizer improve the result's continuous variables.

    It may know nothing of the constraints, so its point is taken only if it keeps them.
    """
    low, high = (np.where(box.integral, result.x, end) for end in (box.low, box.high))
    objective = partial(_with_args, fun, args)
    found = polish(objective, result.x.copy(), bounds=Bounds(low, high), constraints=constraints)
    if not isinstance(found, OptimizeResult):
        raise ValueError(f"polish must return an OptimizeResult, got {found!r}")
    result.nfev += found.get("nfev", 0)
    if found.success and found.fun < result.fun and ((low <= found.x) & (found.x <= high)).all():
        broken = worst_violation(listed(constraints), found.x)
        if broken <= _ROUNDING:
            result.update(x=found.x, fun=found.fun, jac=found.get("jac"), maxcv=broken)
