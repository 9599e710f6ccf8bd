"""Noise, judged by the true value of the recommendation."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.quality.contenders import SEARCH
from benchmarks.quality.suite import Contender, Row, Suite
from benchmarks.quality.tasks import bbob_instance
from hs_adapters.bench import Benchmark, Instance, Objective
from hs_core import Integer


def noisy(function: int, share: float, tuned: bool, seed: int) -> Instance:
    """The noise's deviation is a `share` of the median error of random points."""
    clean, rng = bbob_instance(function, 5, tuned, seed), np.random.default_rng((function, seed))
    median = np.median([clean.function(x) for x in rng.uniform(-5, 5, (200, 5))]) - clean.optimum
    return dataclasses.replace(
        clean,
        function=lambda x: clean.function(x) + share * median * rng.standard_normal(),
        true_value=clean.function,
    )


def on_a_grid(function: int, tuned: bool, seed: int) -> Instance:
    """Noise of 10%, with 21 or 101 values for each variable."""
    reals, half = noisy(function, 0.1, tuned, seed), 10 if function % 4 < 2 else 50
    return Instance(
        lambda x: reals.function(np.asarray(x) * (5 / half)),
        [Integer(-half, half)] * 5,
        optimum=reals.optimum,
        true_value=lambda x: reals.true_value(np.asarray(x) * (5 / half)),
    )


def coco(function: int, model: str, tuned: bool, seed: int) -> Instance:
    """The severe Gaussian and Cauchy models of Hansen et al. (2009), applied to the error."""
    clean, rng = bbob_instance(function, 5, tuned, seed), np.random.default_rng((function, seed))

    def value(x: np.ndarray) -> float:
        error = clean.function(x) - clean.optimum
        if model == "gauss":
            return error * np.exp(rng.standard_normal())
        return error + max(0.0, 1000 + (rng.random() < 0.2) * rng.standard_cauchy())

    return dataclasses.replace(clean, function=value, true_value=clean.function)


def cma_mean(objective: Objective, seed: int) -> None:
    """Plain CMA-ES from the `cmaes` package, with generations of 4 x D. It recommends its mean."""
    import cmaes

    low, high = objective.bounds.T
    rounded = np.rint if isinstance(objective.space[0], Integer) else np.asarray
    strategy = cmaes.CMA(
        (low + high) / 2,
        float(np.mean(high - low)) / 5,
        bounds=objective.bounds,
        seed=seed,
        population_size=4 * len(low),
    )
    while objective.remaining >= strategy.population_size:
        points = [strategy.ask() for _ in range(strategy.population_size)]
        strategy.tell([(x, objective(rounded(x))) for x in points])
        objective.recommend(rounded(strategy.mean.clip(low, high)))
    objective.stop()


def tasks(share: float, tuned: bool) -> list[Benchmark]:
    return [
        Benchmark(f"f{f:02}{'-tuned' * tuned}", partial(noisy, f, share, tuned))
        for f in range(1, 25)
    ]


def _halves(make: Callable[..., Instance], *kinds: str) -> dict[str, list[Benchmark]]:
    """The odd functions are the tuned ones."""
    return {
        part: [
            Benchmark("-".join((f"f{f:02}", *kind)), partial(make, f, *kind, part == "tuned"))
            for kind in [(kind,) for kind in kinds] or [()]
            for f in range(first, 25, 2)
        ]
        for part, first in (("tuned", 1), ("untuned", 2))
    }


_CMA_MEAN = Contender("cma-mean", "the mean of CMA-ES", cma_mean)

SUITES = [
    *(
        Suite(
            f"noise-{percent}",
            f"BBOB 5-D with noise of {percent}% of the median error",
            [Row(2000, SEARCH, _CMA_MEAN)],
            tuned=tasks(percent / 100, True),
            untuned=tasks(percent / 100, False),
        )
        for percent in (1, 10)
    ),
    Suite(
        "noise-grid",
        "BBOB 5-D on integer grids, with noise",
        [Row(2000, SEARCH, _CMA_MEAN)],
        **_halves(on_a_grid),
        seeds=5,
    ),
    Suite(
        "noise-coco",
        "BBOB 5-D with multiplicative noise, and with Cauchy noise",
        [Row(3000, SEARCH, _CMA_MEAN)],
        **_halves(coco, "gauss", "cauchy"),
        seeds=5,
    ),
]
