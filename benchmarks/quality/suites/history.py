"""Optuna studies whose past is of another objective: imported trials, and data that change.

Only the trials of the later objective are counted and scored.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks.quality.contenders import through_optuna
from benchmarks.quality.suite import Contender, Row, Suite
from benchmarks.quality.tasks import bbob_instance
from benchmarks.quality.training import boosting, network
from hs_adapters.bench import Benchmark, Instance, Objective
from hs_core import Variant

_IMPORTED, _BEFORE_THE_MOVE = 60, 150
# The earlier objective's shift in a box of width 10, and the factor on its errors.
_CLOSE, _MOVED, _MISLEADING = (0.3, 0.5), (1.0, 1.0), (4.0, 0.1)


def shifted(function: int, change: tuple[float, float], tuned: bool, seed: int) -> Instance:
    """`details` is the earlier objective."""
    now = bbob_instance(function, 5, tuned, seed)
    best, (shift, factor) = np.array(now.details.optimum.x), change
    signs = np.random.default_rng((function, seed)).choice((-1, 1), 5)
    offset = shift * np.where(np.abs(best + shift * signs) < 5, signs, -signs)

    def error(trial: Any, offset: Any = 0.0, factor: float = 1.0) -> float:
        x = np.array([trial.suggest_float(f"x{i}", -5, 5) for i in range(5)])
        return factor * (now.function(x - offset) - now.optimum)

    return Instance(error, optimum=0.0, details=partial(error, offset=offset, factor=factor))


def retrained(model: Callable[..., Any], before: str, now: str, seed: int) -> Instance:
    """The same model on another data set."""

    def loss(data: str, trial: Any) -> float:
        return list(model(data, trial))[-1]

    return Instance(partial(loss, now), details=partial(loss, before))


def _continue(objective: Objective, seed: int, sampler: Any, imported: bool) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=sampler)
    if imported:
        related = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed + 1000))
        related.optimize(objective.instance.details, _IMPORTED)
        study.add_trials(related.trials)
    else:
        study.optimize(objective.instance.details, _BEFORE_THE_MOVE)
    while not objective.over:
        trial = study.ask()
        study.tell(trial, objective.run_trial(trial))


def ours(objective: Objective, seed: int, variant: Variant, imported: bool) -> None:
    from hs_adapters.optuna import HarmonySampler

    _continue(objective, seed, HarmonySampler(variant, seed=seed), imported)


def tpe(objective: Objective, seed: int, imported: bool) -> None:
    import optuna

    _continue(objective, seed, optuna.samplers.TPESampler(seed=seed), imported)


def _suite(name: str, title: str, imported: bool, change: tuple[float, float] | None) -> Suite:
    we = Contender("optuna", "through Optuna", partial(ours, imported=imported))
    peers = [Contender("tpe", "TPE", partial(tpe, imported=imported))]
    if imported:
        peers.append(Contender("cold", "a cold start", partial(through_optuna, variant="auto")))
    halves = {}
    for part, first in (("tuned", 1), ("untuned", 2)):
        halves[part] = [
            Benchmark(f"f{f:02}", partial(shifted, f, change, first == 1))
            for f in (range(first, 25, 2) if change else ())
        ]
    if change is None:
        pairs = [("digits", "breast_cancer"), ("breast_cancer", "digits"), ("digits", "diabetes")]
        halves["untuned"] = [
            Benchmark(f"{model.__name__}-{now}", partial(retrained, model, before, now))
            for model in (boosting, network)
            for before, now in pairs
        ]
    rows = [Row(30 if imported else _BEFORE_THE_MOVE, we, peer) for peer in peers]
    return Suite(name, title, rows, seeds=5, **halves)


SUITES = [
    _suite("import-close", "BBOB 5-D after a close task", True, _CLOSE),
    _suite("import-misleading", "BBOB 5-D after a misleading task", True, _MISLEADING),
    _suite("import-models", "Real models after another data set", True, None),
    _suite("drift", "BBOB 5-D that moves half way", False, _MOVED),
    _suite("drift-models", "Real models whose data change half way", False, None),
]
