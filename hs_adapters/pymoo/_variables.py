"""Translates a pymoo problem's variables into a search space."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from pymoo.core import variable as pymoo_variable
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from hs_core import Categorical, Integer, Ordinal, Permutation, Real

# Given points declare a permutation problem only if so many orderings cannot be chance.
_CHANCE, _SAMPLED = 1e-6, 24


def search_space(problem: Problem, kind: type, sample: np.ndarray | None) -> Any:
    """A dict for a problem with `vars`, a `Permutation` if `sample` holds those, else a list."""
    if getattr(problem, "vars", None) is not None:
        return {name: _mixed(name, variable) for name, variable in problem.vars.items()}
    if problem.n_var < 1:
        raise ValueError(f"the problem must declare n_var or vars, got n_var={problem.n_var}")
    if sample is not None:  # whatever the bounds: pymoo's flow shops have wrong ones
        labels = _labels(sample)
        if labels:
            return Permutation(problem.n_var if labels == list(range(len(labels))) else labels)
    if kind is bool:
        return [Integer(0, 1)] * problem.n_var
    low = np.broadcast_to(-math.inf if problem.xl is None else problem.xl, problem.n_var)
    high = np.broadcast_to(math.inf if problem.xu is None else problem.xu, problem.n_var)
    return [
        _numeric(f"x[{index}]", *bounds, integer=kind is int)
        for index, bounds in enumerate(zip(low.tolist(), high.tolist(), strict=True))
    ]


def element_type(problem: Problem, sample: np.ndarray | None) -> type:
    """What the entries of `X` are, for a problem without `vars`."""
    if sample is not None and _labels(sample):
        return {"f": float, "i": int, "u": int}.get(sample.dtype.kind, object)
    if isinstance(problem.vtype, type | np.dtype):
        return {"b": bool, "i": int, "u": int}.get(np.dtype(problem.vtype).kind, float)
    # pymoo's users often declare flags by their sampling alone.
    return bool if sample is not None and sample.dtype == bool else float


def sample_of(problem: Problem, algorithm: Any) -> np.ndarray | None:
    """Some rows of the algorithm's sampling, if it has one and the problem has no `vars`."""
    sampling = algorithm.sampling
    if sampling is None or getattr(problem, "vars", None) is not None:
        return None
    if callable(sampling):
        rng = np.random.default_rng(0)
        sampling = sampling(problem, _SAMPLED, algorithm=algorithm, random_state=rng)
    rows = sampling.get("X") if isinstance(sampling, Population) else np.asarray(sampling)
    return rows if rows.shape[1:] == (problem.n_var,) else None


def _labels(rows: np.ndarray) -> list[Any]:
    """The distinct labels that each row holds in some order, if they do.

    pymoo has no type for a permutation, so its sampling is all that tells.
    """
    n, given = rows.shape[1], rows.tolist()
    log_chance = len(rows) * (math.lgamma(n + 1) - n * math.log(n))
    if rows.dtype == bool or log_chance > math.log(_CHANCE) or given.count(given[0]) == len(rows):
        return []
    labels = set(given[0])
    alike = len(labels) == n and all(set(row) == labels for row in given)
    return sorted(labels) if alike else []


def fingerprint(x: Any) -> Any:
    """Equal for equal points, within one process. A choice need not be hashable."""
    if isinstance(x, dict):
        return frozenset(
            (name, isinstance(value, bool | np.bool_), value if _plain(value) else id(value))
            for name, value in x.items()
        )
    return tuple(x) if isinstance(x[0], str) else np.asarray(x, dtype=float).tobytes()


def _plain(value: Any) -> bool:
    return isinstance(value, int | float | str | np.generic) and value == value


def _mixed(name: str, variable: Any) -> Real | Integer | Categorical | Ordinal:
    if isinstance(variable, pymoo_variable.Choice):
        return (Ordinal if variable.flag == "ordered" else Categorical)(variable.options)
    if isinstance(variable, pymoo_variable.Binary):
        return Categorical([False, True])
    if isinstance(variable, pymoo_variable.Real | pymoo_variable.Integer):
        low, high = variable.bounds
        return _numeric(
            f"vars[{name!r}]",
            -math.inf if low is None else low,
            math.inf if high is None else high,
            integer=isinstance(variable, pymoo_variable.Integer),
        )
    raise TypeError(f"vars[{name!r}] must be a Real, Integer, Binary or Choice, got {variable!r}")


def _numeric(label: str, low: float, high: float, integer: bool) -> Real | Integer:
    is_open = math.isinf(low) or math.isinf(high)
    if integer and is_open:
        raise ValueError(f"{label} is an integer and needs finite bounds, got [{low}, {high}]")
    try:
        if integer:
            return Integer(math.ceil(low), math.floor(high))
        return Real(low, high, scale=1.0 if is_open else None)
    except ValueError as cause:
        raise ValueError(f"{label}: {cause}") from None
