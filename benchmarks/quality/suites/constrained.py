"""Constrained problems: pymoo's g suite against SLSQP, and objectives that mislead differences."""

from __future__ import annotations

import functools
import math
import warnings
from functools import partial
from typing import Any

import numpy as np

from benchmarks.ablation.removals import without_rules
from benchmarks.quality.contenders import SEARCH
from benchmarks.quality.suite import Contender, Row, Suite
from benchmarks.quality.tasks import bbob_instance, catalogue
from hs_adapters.bench import Benchmark, Instance, Objective, run_search
from hs_core import Variant, minimize

_TOLERANCE = 1e-4  # pymoo's, for equalities


class _GProblem:
    """One of pymoo's problems, evaluated once for its value and its constraints."""

    def __init__(self, number: int) -> None:
        from pymoo.problems import get_problem

        self.number, self.problem = number, get_problem(f"g{number}")
        self._at = functools.lru_cache(maxsize=100)(self._evaluate)

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The value, the inequalities and the equalities."""
        return self._at(np.asarray(x, dtype=float).tobytes())

    def _evaluate(self, raw: bytes) -> tuple[float, np.ndarray, np.ndarray]:
        x, out = np.frombuffer(raw), {}
        if self.number == 12:  # pymoo loops over 729 spheres, of which only the nearest counts
            nearest = ((x - np.clip(np.rint(x), 1, 9)) ** 2).sum() - 0.0625
            return float(((x - 5) ** 2).sum() / 100 - 1), np.array([nearest]), np.zeros(0)
        with np.errstate(all="ignore"):
            self.problem._evaluate(x[None].copy(), out)
        value, g, h = (np.array(out.get(key, []), dtype=float).ravel() for key in "FGH")
        return float(value[0]), g, h

    def constraints(self, x: np.ndarray) -> np.ndarray:
        _, g, h = self(x)
        return np.append(g, np.abs(h) - _TOLERANCE)


def g_instance(number: int, seed: int) -> Instance:
    g = _GProblem(number)
    return Instance(
        lambda x: g(x)[0],
        list(zip(g.problem.xl.astype(float), g.problem.xu.astype(float), strict=True)),
        optimum=float(g.problem.pareto_front().ravel()[0]),
        constraints=g.constraints,
        details=g,
    )


def through_pymoo(objective: Objective, seed: int, variant: Variant) -> None:
    """With the equalities as pymoo's H."""
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize as run

    from hs_adapters.pymoo import HarmonyAlgorithm

    g = objective.instance.details

    class Counted(Problem):
        def _evaluate(self, rows: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            results = [(objective(x), *g(x)[1:]) for x in rows]
            out["F"], out["G"], out["H"] = map(np.array, zip(*results, strict=True))

    sizes = {key: getattr(g.problem, key) for key in ("n_var", "n_ieq_constr", "n_eq_constr")}
    problem = Counted(xl=g.problem.xl, xu=g.problem.xu, **sizes)
    run(problem, HarmonyAlgorithm(variant), ("n_eval", objective.remaining), seed=seed)


def slsqp(objective: Objective, seed: int, margin: float = 0.0, **options: float) -> None:
    """From a random point; the harness restarts it. A point counts once, for all its functions."""
    from scipy import optimize

    g, (low, high) = objective.instance.details, objective.bounds.T

    @functools.cache
    def counted(point: tuple[float, ...]) -> tuple[float, np.ndarray, np.ndarray]:
        x = np.clip(point, low, high)
        return objective(x), *g(x)[1:]

    constraints = [
        {"type": "ineq", "fun": lambda x: -counted(tuple(x))[1] - margin},
        {"type": "eq", "fun": lambda x: counted(tuple(x))[2]},
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        optimize.minimize(
            lambda x: counted(tuple(x))[0],
            np.random.default_rng(seed).uniform(low, high),
            method="SLSQP",
            bounds=objective.bounds,
            constraints=constraints,
            options=options,
        )


def awkward_instance(kind: str, function: int, tuned: bool, seed: int) -> Instance:
    """A 5-D BBOB function, under a linear and a quadratic constraint that meet at its optimum."""
    clean = bbob_instance(function, 5, tuned, seed)
    best, rng = np.array(clean.details.optimum.x), np.random.default_rng(seed)
    normal, centre = rng.normal(size=5), rng.uniform(-2, 2, 5)

    def constraints(x: np.ndarray) -> np.ndarray:
        values = [normal @ (x - best), ((x - centre) ** 2).sum() - ((best - centre) ** 2).sum()]
        return np.where(np.array(values) > 0, 1.0, -1.0) if kind == "yes-no" else np.array(values)

    def value(x: np.ndarray) -> float:
        error = clean.function(x) - clean.optimum
        return error * math.exp(0.1 * rng.normal()) if kind == "noisy" else error

    return Instance(value, clean.space, optimum=0.0, constraints=constraints)


def without_sqp(objective: Objective, seed: int) -> None:
    with without_rules("short_probe"):
        run_search(objective, seed, "auto")


def in_batches(objective: Objective, seed: int, variant: Variant) -> None:
    minimize(
        lambda rows: objective.batch(rows)[0],
        objective.space,
        variant,
        budget=objective.remaining,
        seed=seed,
        constraints=objective.instance.details.linear_constraint,
        vectorized=True,
    )


def _awkward(tasks: str, tuned: bool) -> list[Benchmark]:
    pairs = [task.split(":") for task in tasks.split()]
    return [
        Benchmark(f"{kind}-f{f}" + "-tuned" * tuned, partial(awkward_instance, kind, int(f), tuned))
        for kind, f in pairs
    ]


PYMOO = Contender("pymoo", "through pymoo", through_pymoo)
PEERS = [
    Contender("slsqp", "SLSQP, restarted", slsqp, anytime=True),
    # By default it stops early, and often just outside a constraint.
    Contender(
        "slsqp-tight",
        "SLSQP with ftol 1e-12 and a margin of 1e-10, restarted",
        partial(slsqp, margin=1e-10, ftol=1e-12),
        anytime=True,
    ),
]
WITHOUT_SQP = Contender("without-sqp", "auto without SQP", without_sqp)
SUITES = [
    Suite(
        "g",
        "pymoo's g1 to g24",
        [Row(budget, PYMOO, peer) for peer in PEERS for budget in (300, 5000)]
        + [Row(300, SEARCH, PEERS[1])],
        tuned=[Benchmark(f"g{n:02}", partial(g_instance, n)) for n in range(1, 25, 2)],
        untuned=[Benchmark(f"g{n:02}", partial(g_instance, n)) for n in range(2, 25, 2)],
        seeds=5,
        target=1e-8,
    ),
    Suite(
        "dispatch",
        "Economic dispatch, with the balance known in advance",
        [Row(50_000, Contender("linear", "in batches", in_batches))],
        tuned=[catalogue(f"engineering/dispatch-{units}") for units in (13, 40)],
    ),
    Suite(
        "designs",
        "Engineering designs in real variables",
        [Row(20_000, SEARCH)],
        untuned=[catalogue(f"engineering/{n}") for n in ("welded-beam", "spring", "muskingum")],
    ),
    Suite(
        "constrained-awkward",
        "Noisy, stepwise, kinked and rugged objectives under constraints",
        [Row(budget, SEARCH, WITHOUT_SQP) for budget in (100, 600)],
        tuned=_awkward("noisy:1 steps:7 kinked:13 rugged:15 rugged:17 yes-no:2", tuned=True),
        untuned=_awkward("noisy:8 steps:7 kinked:14 rugged:4 rugged:18 yes-no:9", tuned=False),
        seeds=5,
        target=1e-8,
    ),
]
