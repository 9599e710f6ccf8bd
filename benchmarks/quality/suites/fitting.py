"""`least_squares` against SciPy's, restarted from random points.

A task's value is the sum of squares over the best known, to six digits, so equal fits tie.
"""

from contextlib import suppress
from functools import partial

import numpy as np
from scipy.optimize import least_squares

import hs_core
from benchmarks.quality.fits import TUNED, UNTUNED
from benchmarks.quality.suite import Contender, Row, Suite
from hs_adapters.bench import Benchmark, Instance


def _instance(name, seed):
    fit = (TUNED | UNTUNED)[name]
    latest = {}

    def value(x):
        with np.errstate(all="ignore"):
            latest["residuals"] = residuals = fit.residuals(x)
            return float(f"{residuals @ residuals / fit.optimum:.6g}")

    return Instance(value, fit.bounds, optimum=1.0, details=latest)


def _residuals(objective, x):
    objective(x)
    return objective.instance.details["residuals"]


def ours(objective, seed, variant):
    residuals = partial(_residuals, objective)
    hs_core.least_squares(residuals, objective.space, variant, budget=objective.budget, seed=seed)
    objective.stop()


def restarted(objective, seed):
    rng, (low, high) = np.random.default_rng(seed), objective.bounds.T
    while not objective.over:
        # It raises ValueError if the start or a Jacobian is not finite.
        with suppress(ValueError), np.errstate(all="ignore"):
            least_squares(
                partial(_residuals, objective), rng.uniform(low, high), bounds=(low, high)
            )


SUITES = [
    Suite(
        "fits",
        "Fits of 3 to 18 parameters",
        [
            Row(
                2000,
                Contender("least-squares", "least_squares", ours),
                Contender("restarted", "SciPy's least_squares, restarted", restarted, anytime=True),
            )
        ],
        tuned=[Benchmark(name, partial(_instance, name)) for name in TUNED],
        untuned=[Benchmark(name, partial(_instance, name)) for name in UNTUNED],
    )
]
