"""Runs each cell of the table in docs/features.md."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import hs_core as hs
from hs_adapters.scipy import curve_fit, harmony_search

PAGE = Path(__file__).parent.parent / "docs" / "features.md"
CHEAP, BUDGET = hs.Auto(expensive=False), 400


class Task:
    """Three variables of the feature's kind. The best point is `best`, whatever the feature."""

    def __init__(self, feature):
        self.feature, self.rng = feature, np.random.default_rng(0)
        self.best = np.array([2, 0, 1])
        self.noisy, self.several = feature == "Noise", feature == "Several objectives"
        self.constrained, self.workers = feature == "Constraints", 1 + (feature == "Workers")
        self.directions = ["minimize"] * (1 + self.several)
        kinds = {"Integers": hs.Integer(-5, 5), "Categories": hs.Categorical(range(4))}
        self.space = [kinds.get(feature, hs.Real(-5, 5))] * 3
        if feature == "Orderings":
            self.space = hs.Permutation(3)

    def residuals(self, x):
        return np.array(x, float) - self.best - (self.constrained, 0, 0)

    def __call__(self, x):
        value = float((self.residuals(x) ** 2).sum() + self.noisy * 0.1 * self.rng.normal())
        return [value, value + 1] if self.several else value

    def excess(self, x):
        return x[0] - 2.0


def ask_and_tell(task):
    options = {"direction": task.directions, "noisy": task.noisy, "seed": 1}
    search = hs.HarmonySearch(task.space, CHEAP, budget=BUDGET, **options)
    while search.n_evaluations < BUDGET:
        for c in search.ask_batch(task.workers):
            if task.feature == "Residuals":
                search.tell(c, residuals=task.residuals(c.x))
            elif task.feature == "Pruning" and task(c.x) > 20:
                search.tell(c, task(c.x), stopped_at=1)
            else:
                search.tell(c, task(c.x), task.excess(c.x) if task.constrained else None)
    return (search.pareto_front[0] if task.several else search.recommend()).x


def minimize(task):
    if task.feature == "Residuals":
        return hs.least_squares(task.residuals, task.space, CHEAP, budget=BUDGET, seed=1).x
    options = {"direction": task.directions, "noisy": task.noisy, "budget": BUDGET, "seed": 1}
    options["constraints"] = task.excess if task.constrained else None
    with ThreadPoolExecutor(2) as pool:
        x = hs.minimize(
            task, task.space, CHEAP, workers=pool if task.workers > 1 else 1, **options
        ).x
    return x[0] if task.several else x


def optuna(task):
    optuna = pytest.importorskip("optuna", minversion="5")
    from hs_adapters.optuna import HarmonySampler

    def objective(trial):
        if task.feature == "Categories":
            x = [trial.suggest_categorical(name, range(4)) for name in "abc"]
        else:
            suggest = trial.suggest_int if task.feature == "Integers" else trial.suggest_float
            x = [suggest(name, -5, 5) for name in "abc"]
        if task.constrained:
            trial.set_constraint("first", task.excess(x))
        if task.feature == "Pruning" and task(x) > 20:
            trial.report(task(x), 1)
            raise optuna.TrialPruned
        return task(x)

    sampler = HarmonySampler(CHEAP, budget=BUDGET, seed=1, noisy=task.noisy)
    study = optuna.create_study(sampler=sampler, directions=task.directions)
    study.optimize(objective, BUDGET, n_jobs=task.workers)
    return list((sampler.recommend(study) if task.noisy else study.best_trials[0].params).values())


def nevergrad(task):
    ng = pytest.importorskip("nevergrad")
    from hs_adapters.nevergrad import Harmony

    space = ng.p.Array(shape=(3,), lower=-5, upper=5)
    if task.feature == "Integers":
        space.set_integer_casting()
    if task.feature == "Categories":
        space = ng.p.Choice(range(4), repetitions=3)
    space.random_state.seed(1)
    space.function.deterministic = not task.noisy
    optimizer = Harmony(CHEAP)(space, budget=BUDGET, num_workers=task.workers)
    while optimizer.num_tell < BUDGET:
        for c in [optimizer.ask() for _ in range(task.workers)]:
            optimizer.tell(c, task(c.value), [task.excess(c.value)] if task.constrained else None)
    return optimizer.pareto_front()[0].value


def pymoo(task):
    pytest.importorskip("pymoo")
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.core.variable import Choice
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.optimize import minimize

    from hs_adapters.pymoo import HarmonyAlgorithm

    def values(x):
        return [x[name] for name in "abc"] if isinstance(x, dict) else x

    class Posed(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = task(values(x))
            if task.constrained:
                out["G"] = task.excess(x)

    space = {"n_var": 3, "xl": -5, "xu": 5, "vtype": int if task.feature == "Integers" else float}
    if task.feature == "Categories":
        space = {"vars": {name: Choice(options=[0, 1, 2, 3]) for name in "abc"}}
    problem = Posed(n_obj=len(task.directions), n_ieq_constr=int(task.constrained), **space)
    sampling = PermutationRandomSampling() if task.feature == "Orderings" else None
    algorithm = HarmonyAlgorithm(CHEAP, sampling=sampling, n_offsprings=task.workers)
    return values(minimize(problem, algorithm, ("n_eval", BUDGET), seed=1).opt[0].X)


def scipy(task):
    if task.feature == "Residuals":
        return curve_fit(lambda x, a, b, c: (a * x + b) * x + c, [0, 1, 2, 3], [1, 3, 9, 19])[0]
    return harmony_search(
        task,
        [(-5, 5)] * 3,
        variant=CHEAP,
        budget=BUDGET,
        seed=1,
        noisy=task.noisy,
        integrality=[task.feature == "Integers"] * 3,
        constraints=[NonlinearConstraint(task.excess, -np.inf, 0)] * task.constrained,
        workers=map if task.workers > 1 else None,
    ).x


def cells():
    rows = [line.split(" | ") for line in PAGE.read_text("utf-8").splitlines() if " | " in line]
    for feature, *ways in rows[1:]:
        runners = (ask_and_tell, minimize, optuna, nevergrad, pymoo, scipy)
        for runner, way in zip(runners, ways, strict=True):
            if not way.startswith("-"):
                yield pytest.param(feature[2:], runner, id=f"{feature[2:]}-{runner.__name__}")


@pytest.mark.parametrize(("feature", "runner"), list(cells()))
def test_a_cell_finds_the_best_point(feature, runner):
    task = Task(feature)
    assert np.array(runner(task), float) == pytest.approx(task.best, abs=0.4)


@pytest.mark.parametrize("runner", [minimize, optuna, nevergrad, pymoo, scipy])
def test_a_hybrid_works_in_each_entry_point(runner, monkeypatch):
    """EHS alone ends about 5e-4 away."""
    hybrid = hs.Portfolio([hs.EHS(), hs.stages.QuasiNewton()])
    monkeypatch.setitem(globals(), "CHEAP", hybrid)
    monkeypatch.setitem(globals(), "BUDGET", 1000)
    task = Task("Reals")
    assert np.array(runner(task), float) == pytest.approx(task.best, abs=1e-5)
