"""BBOB's reals beside a category and an integer."""

from __future__ import annotations

from functools import partial

import numpy as np

from benchmarks.quality.contenders import SEARCH
from benchmarks.quality.suite import Contender, Row, Suite
from benchmarks.quality.tasks import bbob_instance
from hs_adapters.bench import Benchmark, Instance, Objective
from hs_core import Categorical, Integer, Real

_REALS, _CHOICES, _COUNTS = 5, 4, 10


def mixed(function: int, coupled: bool, tuned: bool, seed: int) -> Instance:
    """A wrong category or integer costs about 1. If `coupled`, each category moves the optimum."""
    reals = bbob_instance(function, _REALS, tuned, seed)
    rng = np.random.default_rng((function, seed))
    costs, count = rng.permutation(_CHOICES), rng.integers(_COUNTS)
    shifts = coupled * rng.uniform(-2, 2, (_CHOICES, _REALS)) * (costs[:, None] > 0)

    def value(x: np.ndarray) -> float:
        choice, point = int(x[-1]), np.array(x[:_REALS], float)
        return reals.function(point + shifts[choice]) + costs[choice] + (x[-2] - count) ** 2 / 4

    space = [Real(-5, 5)] * _REALS + [Integer(0, _COUNTS - 1), Categorical(range(_CHOICES))]
    return Instance(value, space, optimum=reals.optimum)


def catcma(objective: Objective, seed: int) -> None:
    """CatCMA with Margin (Hamano et al. 2025), restarted whenever it stops."""
    import cmaes

    rng = np.random.default_rng(seed)
    while not objective.over:
        strategy = cmaes.CatCMAwM(
            x_space=[[-5, 5]] * _REALS,
            z_space=[list(range(_COUNTS))],
            c_space=[_CHOICES],
            seed=int(rng.integers(2**31)),
        )
        while not strategy.should_stop():
            asked = [strategy.ask() for _ in range(strategy.population_size)]
            points = [np.array([*s.x, int(s.z[0]), int(s.c[0].argmax())], object) for s in asked]
            strategy.tell(list(zip(asked, map(objective, points), strict=True)))


def _tasks(coupled: bool, tuned: bool) -> list[Benchmark]:
    """The odd functions are the tuned ones."""
    return [
        Benchmark(f"f{f:02}", partial(mixed, f, coupled, tuned)) for f in range(2 - tuned, 25, 2)
    ]


SUITES = [
    Suite(
        name,
        f"BBOB 5-D beside an integer and a category{title}",
        [Row("500D", SEARCH, Contender("catcma", "CatCMAwM", catcma))],
        tuned=_tasks(coupled, True),
        untuned=_tasks(coupled, False),
        seeds=5,
    )
    for name, title, coupled in [("mixed", "", False), ("coupled", " that moves the optimum", True)]
]
