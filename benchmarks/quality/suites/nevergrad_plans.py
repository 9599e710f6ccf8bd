"""Settings of Nevergrad's own benchmark plans, scored by the noise-free value of `recommend`.

Workers are served in rounds, as Nevergrad's runner does by default.
"""

from __future__ import annotations

import contextlib
import functools
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from benchmarks.quality.ngopt_shortcuts import shortcuts
from benchmarks.quality.suite import Contender, Row, Suite
from hs_adapters.bench import Benchmark, Instance, Objective
from hs_core import Variant

# The functions of yabbob. One that only reverses another's variables is in the same half.
HALVES = {
    "tuned": "sphere hm rastrigin griewank rosenbrock doublelinearslope ellipsoid altellipsoid "
    "deceptivepath multipeak",
    "untuned": "ackley lunacek bucherastrigin stepdoublelinearslope cigar altcigar bentcigar "
    "stepellipsoid discus deceptiveillcond deceptivemultimodal",
}
_ANYWHERE = (-1e100, 1e100)  # an `Instance` needs bounds; optimizers see only the parametrization


def _bent_cigar(x: np.ndarray) -> float:
    up = np.maximum(x, 0)
    y = np.where(x > 0, up ** (1 + 0.5 * np.sqrt(up) * (np.arange(len(x)) - 1) / (len(x) - 1)), x)
    return y[0] ** 2 + 1e6 * y[1:] @ y[1:]


def _buche_rastrigin(x: np.ndarray) -> float:
    index = np.arange(len(x))
    y = x * np.where((x > 0) & (index % 2 == 1), 10, 1) * 10 ** ((index - 1) / (2 * len(x) - 2))
    return 10 * (1 - np.cos(2 * np.pi * y)).sum() + y @ y


def _lunacek(x: np.ndarray) -> float:
    second = -np.sqrt(abs(5.25 / (1 - 1 / (2 * np.sqrt(len(x) + 20) - 8.2))))
    bowls = min(np.square(x - 2.5).sum(), len(x) + np.square(x - second).sum())
    return bowls + 10 * (1 - np.cos(2 * np.pi * (x - 2.5))).sum()


@functools.cache
def _peaks(dim: int) -> np.ndarray:
    return np.cos(np.arange(101)[:, None] + np.sqrt(np.arange(dim)))


def _multipeak(x: np.ndarray) -> float:
    distances = np.minimum(np.square(x - _peaks(len(x))).sum(axis=1), 100)
    return min(1e4, (np.arange(101) / 101 + np.exp(distances)).min())


# Nevergrad computes these a variable at a time, which takes up to 0.1 s for 1,000 variables.
FASTER = {
    "bentcigar": _bent_cigar,
    "bucherastrigin": _buche_rastrigin,
    "lunacek": _lunacek,
    "multipeak": _multipeak,
}


def _instance(function: Any, dim: int, space: Any, true_value: Any = None) -> Instance:
    return Instance(function, [_ANYWHERE] * dim, true_value=true_value or function, details=space)


def artificial(
    name: str, dim: int, seed: int, *, rotation: bool, noise_level: float = 0, edge: bool = False
) -> Instance:
    """With `edge`, the space is a box, and each variable's optimum is in an outer tenth of it."""
    from nevergrad.functions import ArtificialFunction

    posed = ArtificialFunction(name, dim, rotation=rotation, noise_level=noise_level, bounded=edge)
    posed._func = FASTER.get(name, posed._func)
    rng = posed.parametrization.random_state
    rng.seed([seed, *name.encode()])
    posed.transform_var._initialize()
    if edge:
        optimum = rng.choice([-1, 1], dim) * rng.uniform(4, 5, dim)
        posed.transform_var._transforms[0].translation = optimum

    def true_value(x: np.ndarray) -> float:
        return posed.function_from_transform(posed._transform(x))

    return _instance(posed.noisy_function, dim, posed.parametrization, true_value)


def discrete(name: str, dim: int, arity: int, kind: str, seed: int) -> Instance:
    import nevergrad as ng
    from nevergrad.functions.corefuncs import DiscreteFunction

    if kind == "softmax":
        space = ng.p.Choice(range(arity), repetitions=dim)
    else:
        space = ng.p.TransitionChoice(range(arity), repetitions=dim, ordered=kind == "ordered")
    return _instance(DiscreteFunction(name, arity), dim, space)


def unit_commitment(times: int, generators: int, seed: int) -> Instance:
    from nevergrad.functions.unitcommitment import UnitCommitmentProblem

    np.random.seed(seed)  # noqa: NPY002  (it draws its demands and costs from there)
    posed = UnitCommitmentProblem(num_timepoints=times, num_generators=generators)

    def cost(x: np.ndarray) -> float:
        return posed.function(*np.reshape(x, (2, generators, times)))

    return _instance(cost, 2 * times * generators, posed.parametrization)


def _vector(candidate: Any) -> np.ndarray:
    parts = [*candidate.args, *candidate.kwargs.values()]
    return np.concatenate([np.ravel(part) for part in parts], dtype=float)


def run(objective: Objective, seed: int, optimizer: Any) -> None:
    space = objective.instance.details.copy()
    space.random_state = np.random.RandomState(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        running = optimizer(space, budget=objective.remaining, num_workers=objective.pending)
        while not objective.over:
            asked = [running.ask() for _ in range(min(objective.pending, objective.remaining))]
            for candidate in asked:
                running.tell(candidate, objective(_vector(candidate)))
        objective.recommend(_vector(running.recommend()))


def harmony(objective: Objective, seed: int, variant: Variant) -> None:
    from hs_adapters.nevergrad import Harmony

    run(objective, seed, Harmony(variant))


def ngopt(objective: Objective, seed: int) -> None:
    import nevergrad as ng

    plain = type(objective.instance.details) is ng.p.Array
    with shortcuts() if plain else contextlib.nullcontext():
        run(objective, seed, ng.optimizers.NGOpt)


def _suite(name: str, title: str, budgets: Sequence[int], workers: int = 1, **tasks: Any) -> Suite:
    sides = Contender("nevergrad", "through Nevergrad", harmony), Contender("ngopt", "NGOpt", ngopt)
    rows = [Row(budget, *sides) for budget in budgets]
    return Suite(f"ng-{name}", title, rows, seeds=5, pending=workers, **tasks)


def _halves(dim: int, rotated: Callable[[int], bool], **how: Any) -> dict[str, list[Benchmark]]:
    """`rotated` says, from its place in its half, whether a function is rotated."""
    return {
        part: [
            Benchmark(name, partial(artificial, name, dim, rotation=rotated(place), **how))
            for place, name in enumerate(names.split())
        ]
        for part, names in HALVES.items()
    }


def _every_other(place: int) -> bool:
    return place % 2 == 0


def _discrete_tasks(*shapes: tuple[int, int, str]) -> list[Benchmark]:
    return [
        Benchmark(f"{name}-{dim}x{arity}-{kind}", partial(discrete, name, dim, arity, kind))
        for name in ("onemax", "leadingones", "jump")
        for dim, arity, kind in shapes
    ]


def _commitment_tasks(*shapes: tuple[int, int]) -> list[Benchmark]:
    return [Benchmark("{}x{}".format(*shape), partial(unit_commitment, *shape)) for shape in shapes]


SUITES = [
    _suite("yabbob", "yabbob, rotated, 10-D", [100, 800], **_halves(10, lambda _: True)),
    _suite("parallel", "yaparabbob, 10-D, 100 workers", [800], 100, **_halves(10, _every_other)),
    _suite("noisy", "yanoisybbob, 10-D", [3200], **_halves(10, _every_other, noise_level=100)),
    _suite("oneshot", "oneshot, 25-D, 100 workers", [100], 100, **_halves(25, lambda _: False)),
    _suite("wide", "yahdbbob, 1,000-D", [800], **_halves(1000, _every_other)),
    _suite(
        "oneshot-edge",
        "oneshot, 25-D, the optimum near the edge of a box",
        [100],
        100,
        **_halves(25, lambda _: False, edge=True),
    ),
    _suite(
        "wide-edge",
        "yahdbbob, 1,000-D, the optimum near the edge of a box",
        [800],
        **_halves(1000, lambda _: False, edge=True),
    ),
    _suite(
        "discrete",
        "sequential_instrum_discrete, 50 and 200 variables",
        [500],
        tuned=_discrete_tasks((50, 2, "softmax"), (200, 7, "ordered")),
        untuned=_discrete_tasks((50, 7, "unordered"), (200, 3, "softmax")),
    ),
    _suite(
        "mixed",
        "unit_commitment, 30 to 160 variables",
        [400],
        tuned=_commitment_tasks((5, 3), (10, 8)),
        untuned=_commitment_tasks((10, 3), (5, 8), (20, 3)),
    ),
]
