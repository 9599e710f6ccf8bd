"""Translates between pymoo's individuals and the search's results."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from hs_adapters._missing import floats
from hs_adapters.pymoo._variables import fingerprint
from hs_core import Result

# A point as the search knows it, and the individual that was evaluated for it.
Entry = tuple[Any, Individual]


def results_of(problem: Problem, individuals: Any) -> tuple[np.ndarray, np.ndarray | None]:
    """The values, and constraints that are at most 0 within pymoo's tolerances."""
    values = _table(individuals, "F", problem.n_obj)
    if not problem.has_constraints():
        return values, None
    config = individuals[0].config
    excess = _table(individuals, "G", problem.n_ieq_constr) - config["cv_ieq"]["eps"]
    miss, allowed = _table(individuals, "H", problem.n_eq_constr), config["cv_eq"]["eps"]
    # An equality as two inequalities: its absolute value would have a kink where it holds.
    return values, np.hstack((excess, miss - allowed, -miss - allowed))


def entries_of(
    problem: Problem, kind: type, results: Sequence[Result], entries: Sequence[Entry]
) -> list[Entry]:
    """Each result's entry. One that is no longer among `entries` is made from the result."""
    by_point: dict[Any, list[Entry]] = {}
    for entry in entries:
        by_point.setdefault(fingerprint(entry[0]), []).append(entry)

    def find(result: Result) -> Entry:
        alike = by_point.get(fingerprint(result.x))
        if alike is None:
            return result.x, _individual(problem, kind, result)
        if len(alike) == 1:
            return alike[0]
        # A noisy objective gives one point several values, and a failure is told as NaN.
        return next((entry for entry in alike if np.all(result.value == entry[1].F)), alike[0])

    return list(map(find, results))


def _individual(problem: Problem, kind: type, result: Result) -> Individual:
    return Individual(
        X=result.x if isinstance(result.x, dict) else np.asarray(result.x, kind),
        F=np.array(result.value, dtype=float, ndmin=1),
        G=np.full(problem.n_ieq_constr, np.nan),
        H=np.full(problem.n_eq_constr, np.nan),
        CV=np.array([result.violation]),
    )


def _table(individuals: Any, key: str, columns: int) -> np.ndarray:
    if not columns:
        return np.zeros((len(individuals), 0))
    rows = [getattr(individual, key) for individual in individuals]
    if any(type(row) is not np.ndarray for row in rows if row is not None):  # perhaps masked
        rows = [row if row is None else floats(row) for row in rows]
    with contextlib.suppress(ValueError):
        if (table := np.array(rows, dtype=float)).shape == (len(rows), columns):
            return table
    if any(row is None or np.size(row) != columns for row in rows):
        raise ValueError(
            f"each individual needs {columns} value(s) of {key}: evaluate them before telling"
        )
    return np.array(rows, dtype=float).reshape(len(rows), columns)
