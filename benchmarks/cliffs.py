"""The same problems posed in many harmless ways. Run from the repository's root:

    python -m benchmarks.cliffs                 # each way alone
    python -m benchmarks.cliffs --pairs 20      # and 20 random pairs of ways
    python -m benchmarks.cliffs flag float32    # only these

It prints the evaluations that `auto` needs for an error of 1e-5, as a multiple of those for the
plain problem: the geometric mean over the problems of the median over seeds. A run that misses the
target counts as `LONGEST`, so a figure with misses is a lower bound.
"""

from __future__ import annotations

import argparse
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint

import hs_core as hs
from benchmarks.quality.tasks import bbob_instance

TARGET, BUDGET, LONGEST = 1e-5, 1000, 2000  # the last two per variable
# BBOB function and D. All are smooth but f3, which has many optima in each variable.
PROBLEMS = ((1, 10), (2, 5), (3, 5), (8, 5), (9, 10), (10, 10), (12, 5), (14, 10))


@dataclass(frozen=True)
class Posed:
    """`error` takes the reals and a list of the further variables' values."""

    reals: list[Any]
    optimum: np.ndarray
    error: Callable[[np.ndarray, list[Any]], float]
    budget: int | None
    further: list[Any] = field(default_factory=list)
    told: Callable[[float], float] = float
    constraint: Callable[[np.ndarray], float] | None = None
    linear: bool = False
    workers: int = 1
    options: dict[str, Any] = field(default_factory=dict)


def plain(function: int, dim: int, seed: int) -> Posed:
    task = bbob_instance(function, dim, False, seed)
    return Posed(
        [hs.Real(-5, 5)] * dim,
        np.array(task.details.optimum.x),
        lambda x, _: task.function(x) - task.optimum,
        BUDGET * dim,
    )


def beside(variable: Any, cost: Callable[[Any], float], posed: Posed) -> Posed:
    place = len(posed.further)
    return replace(
        posed,
        further=[*posed.further, variable],
        error=lambda x, rest: posed.error(x, rest) + cost(rest[place]),
    )


def through(change: Callable[[np.ndarray], np.ndarray], posed: Posed) -> Posed:
    return replace(posed, error=lambda x, rest: posed.error(change(x), rest))


def reported(change: Callable[[float], float], posed: Posed) -> Posed:
    return replace(posed, told=lambda error: float(change(posed.told(error))))


def with_options(posed: Posed, **options: Any) -> Posed:
    return replace(posed, options=posed.options | options)


def rotated(posed: Posed) -> Posed:
    """By 3 degrees in the plane of each two neighbouring variables, around the optimum."""
    matrix, cos, sin = np.eye(len(posed.reals)), math.cos(math.pi / 60), math.sin(math.pi / 60)
    for i in range(len(matrix) - 1):
        matrix[i : i + 2] = [[cos, -sin], [sin, cos]] @ matrix[i : i + 2]
    return through(lambda x: posed.optimum + matrix @ (x - posed.optimum), posed)


def on_grids(points: int, posed: Posed) -> Posed:
    """The grids pass through the optimum."""
    step = 10 / (points - 1)
    shift = posed.optimum - (np.round((posed.optimum + 5) / step) * step - 5)
    reals = [hs.Real(-5, 5, step=step)] * len(posed.reals)
    return through(lambda x: x + shift, replace(posed, reals=reals))


def at_times(spoil: Callable[[float], float], posed: Posed) -> Posed:
    """For 5% of the results."""
    rng = np.random.default_rng(0)
    return reported(lambda value: spoil(value) if rng.random() < 0.05 else value, posed)


def in_far_fifth(value: float, posed: Posed) -> Posed:
    def error(x: np.ndarray, rest: list[Any]) -> float:
        return value if _far_side(posed) * x[0] > 3 else posed.error(x, rest)

    return replace(posed, error=error)


def with_flags(count: int, posed: Posed) -> Posed:
    for _ in range(count):
        posed = beside(hs.Categorical([False, True]), float, posed)
    return posed


def with_reals(variable: Any, posed: Posed) -> Posed:
    return replace(posed, reals=[variable] * len(posed.reals))


def _far_side(posed: Posed) -> float:
    """A constraint cuts off the fifth of the first real that is far from the optimum."""
    return -math.copysign(1, posed.optimum[0])


WAYS: dict[str, Callable[[Posed], Posed]] = {
    "flag": partial(beside, hs.Categorical(["on", "off"]), lambda _: 0),
    "category": partial(beside, hs.Categorical([2, 0, 3, 1]), float),
    "8-flags": partial(with_flags, 8),
    "small-integer": partial(beside, hs.Integer(1, 5), lambda count: (count - 2) ** 2),
    "large-integer": partial(beside, hs.Integer(1, 500), lambda count: (count / 100 - 1) ** 2),
    "ordering": partial(beside, hs.Permutation(4), lambda order: np.abs(order - range(4)).sum()),
    "idle-real": partial(beside, hs.Real(0, 1), lambda _: 0),
    "log-real": partial(
        beside, hs.Real(1e-6, 1, log=True), lambda rate: math.log(rate / 0.01) ** 2
    ),
    "noisy-flag": lambda posed: with_options(posed, noisy=True),
    "float32": partial(reported, np.float32),
    "float32-inputs": partial(through, lambda x: x.astype(np.float32).astype(float)),
    "offset": partial(reported, lambda error: error + 1000),
    "tiny-values": partial(reported, lambda error: 1e-20 * error),
    "square-root": partial(reported, lambda error: math.sqrt(abs(error))),
    "logarithm": partial(reported, math.log1p),
    "7-decimals": partial(reported, partial(round, ndigits=7)),
    "failures": partial(at_times, lambda _: math.nan),
    "outliers": partial(at_times, lambda value: 100 * abs(value)),
    "far-failures": partial(in_far_fifth, math.nan),
    "far-penalty": partial(in_far_fifth, 1e20),
    "wide-bounds": partial(with_reals, hs.Real(-100, 100)),
    "no-bounds": partial(with_reals, hs.Real(-math.inf, math.inf, center=0, scale=2)),
    "no-budget": lambda posed: replace(posed, budget=None),
    "huge-budget": lambda posed: replace(posed, budget=10**6),
    "far-constraint": lambda p: replace(p, constraint=lambda x: _far_side(p) * x[0] - 3),
    "far-yes-no": lambda p: replace(p, constraint=lambda x: float(_far_side(p) * x[0] > 3)),
    "far-linear": lambda posed: replace(posed, linear=True),
    "start": lambda posed: with_options(posed, x0=True),
    "4-workers": lambda posed: replace(posed, workers=4),
    "rotated-3-degrees": rotated,
    **{f"grid-{n}": partial(on_grids, n) for n in (999, 1000)},
}


def evaluations(posed: Posed, seed: int) -> int:
    dim, space, options = len(posed.reals), posed.reals + posed.further, dict(posed.options)
    if posed.linear:
        row = np.eye(len(space))[0] * _far_side(posed)
        options["constraints"] = LinearConstraint(row, ub=3)
    if options.pop("x0", False):
        options["x0"] = hs.HarmonySearch(space, "hs", seed=seed).ask().x
    search = hs.HarmonySearch(space, budget=posed.budget, seed=seed, **options)
    while search.n_evaluations < LONGEST * dim:
        for candidate in search.ask_batch(posed.workers):
            x = np.array(candidate.x[:dim], float)
            error = posed.error(x, list(candidate.x[dim:]))
            broken = posed.constraint and posed.constraint(x)
            search.tell(candidate, posed.told(error), broken)
            if error < TARGET and not (broken and broken > 0):
                return search.n_evaluations
    return LONGEST * dim


def measure(ways: Sequence[str], seeds: int) -> np.ndarray:
    """Evaluations, by problem and seed."""

    def one(function: int, dim: int, seed: int) -> int:
        posed = plain(function, dim, seed)
        for way in ways:
            posed = WAYS[way](posed)
        return evaluations(posed, seed)

    return np.array([[one(*task, seed) for seed in range(1, seeds + 1)] for task in PROBLEMS])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("ways", nargs="*", help=f"of {', '.join(WAYS)}; join a pair with +")
    parser.add_argument("--pairs", type=int, default=0, help="how many random pairs to add")
    parser.add_argument("--seeds", type=int, default=5)
    args = parser.parse_args()
    chosen = [way.split("+") for way in args.ways or WAYS]
    if unknown := set(itertools.chain(*chosen)) - set(WAYS):
        parser.error(f"no way is called {', '.join(sorted(unknown))}")
    pairs = list(itertools.combinations(WAYS, 2))
    chosen += [pairs[i] for i in np.random.default_rng(0).permutation(len(pairs))[: args.pairs]]
    usual = np.median(measure([], args.seeds), axis=1)
    print(
        f"Plain: {', '.join(f'f{f} {n:.0f}' for (f, _), n in zip(PROBLEMS, usual, strict=True))}\n"
    )
    print("| Posed with | Multiple | Worst problem | Runs that missed |\n|---|---|---|---|")
    for ways in chosen:
        found = measure(ways, args.seeds)
        ratios = np.median(found, axis=1) / usual
        missed = (found == LONGEST * np.array(PROBLEMS)[:, 1:]).sum()
        worst = f"{ratios.max():.1f} (f{PROBLEMS[ratios.argmax()][0]})"
        mean = np.exp(np.log(ratios).mean())
        print(
            f"| {' + '.join(ways)} | {mean:.1f} | {worst} | {missed} of {found.size} |", flush=True
        )


if __name__ == "__main__":
    main()
