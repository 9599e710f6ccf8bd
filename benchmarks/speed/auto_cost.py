"""The time that `auto` itself takes, beside TPE and SciPy's differential evolution.

Run from the repository's root: python -m benchmarks.speed.auto_cost
"""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import optuna
from scipy.optimize import differential_evolution

import hs_core as hs
from hs_adapters.optuna import HarmonySampler


def rastrigin(x: np.ndarray) -> float:
    return float(np.sum((x - 1) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1))))


def seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def study_seconds(sampler: optuna.samplers.BaseSampler, floats: int, mixed: bool) -> float:
    def objective(trial: optuna.Trial) -> float:
        x = [trial.suggest_float(f"x{i}", -5, 5) for i in range(floats)]
        if mixed:
            x += [trial.suggest_int("n", -5, 5), trial.suggest_categorical("c", [3, 1, 2])]
        return rastrigin(np.array(x))

    return seconds(partial(optuna.create_study(sampler=sampler).optimize, objective, 1000))


def ms_per_ask(dim: int, first: int, last: int) -> float:
    """Over evaluations `first` to `last` of a search without a budget, telling included."""
    search = hs.HarmonySearch([(-5, 5)] * dim, hs.Auto(expensive=True), seed=1)

    def advance(count: int) -> None:
        for _ in range(count):
            candidate = search.ask()
            search.tell(candidate, rastrigin(candidate.x))

    advance(first)
    return 1000 * seconds(partial(advance, last - first)) / (last - first)


def ratio_to_scipy(dim: int) -> float:
    bounds, budget = [(-5, 5)] * dim, 10_000 * dim
    ours = seconds(partial(hs.minimize, rastrigin, bounds, budget=budget, seed=1)) / budget
    started = time.process_time()
    theirs = differential_evolution(
        rastrigin, bounds, rng=1, maxiter=budget // (15 * dim) - 1, atol=-1, tol=0, polish=False
    )
    return ours / ((time.process_time() - started) / theirs.nfev)


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    hs.minimize(rastrigin, [(-5, 5)], budget=30)  # imports are not part of the comparison
    for floats, mixed in ((2, False), (10, False), (1, True), (8, True)):
        ours = study_seconds(HarmonySampler(seed=1), floats, mixed)
        theirs = study_seconds(optuna.samplers.TPESampler(seed=1), floats, mixed)
        space = f"{floats} floats" + (", an integer and a category" if mixed else "")
        print(f"1,000 trials, {space}: {ours:.1f} s, {ours / theirs:.2f} x TPE", flush=True)
    for dim, first, last in (
        (10, 150, 250),
        (10, 9000, 10_000),
        (200, 50, 100),
        (200, 2000, 3000),
    ):
        print(
            f"D = {dim}, evaluations {first} to {last}: {ms_per_ask(dim, first, last):.2f} ms each"
        )
    for dim in (2, 10, 30):
        print(
            f"D = {dim}, 10,000 x D evaluations: {ratio_to_scipy(dim):.2f} x SciPy's DE", flush=True
        )


if __name__ == "__main__":
    main()
