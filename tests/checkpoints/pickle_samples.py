"""Writes sample pickles and an Optuna study, which every later release must open and finish.

python tests/checkpoints/pickle_samples.py FOLDER
"""

import copy
import gzip
import json
import pickle
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from checkpoint_runs import BOX, DISCRETE, MIXED, TWO, advance, bowl, visible_state
from scipy.optimize import LinearConstraint

import hs_core as hs

# name: (space, variant, budget, direction, asks)
SEARCHES = {
    "auto-bayes": (MIXED, "auto", 60, "minimize", 25),
    "auto-continuous": (BOX, "auto", 500, "minimize", 300),
    "auto-ample": (BOX[:1], "auto", 2500, "maximize", 1500),
    "auto-mixed": (DISCRETE[:2] + BOX[:1], "auto", 7500, "minimize", 7000),
    "auto-bayes-front": (BOX, "auto", 60, TWO, 25),
    "auto-pareto": (BOX, "auto", 500, TWO, 350),
    "auto-orderings": ([hs.Permutation(6), hs.Ordinal([1, 5, 9])], "auto", 5000, "minimize", 4900),
    "auto-wide": (BOX[:1] * 60, hs.Auto(expensive=False), 80, "minimize", 40),
    "portfolio": (BOX, hs.Portfolio([hs.EHS(), hs.stages.CMAES()]), 300, "minimize", 200),
    "hs-sqp": (BOX, "hs-sqp", 200, "minimize", 60),
    "hs": (BOX, hs.HS(bw=hs.Absolute(0.1)), 200, "minimize", 60),
    "ahsde": (DISCRETE, "ahsde", 200, "maximize", 60),
    "chs": (MIXED, "chs", 200, "minimize", 61),
    "hs-ba": (BOX, "hs-ba", 200, TWO, 60),
    "hs-sa": (BOX, "hs-sa", 200, "minimize", 9),
    "mhs": (BOX, "mhs", 200, "minimize", 60),
    "ihs": (BOX, "ihs", 200, "minimize", 60),
}
PROBLEMS = {
    "classic/quartic": {"dim": 3, "seed": 2},
    "classic/fletcher-powell": {"dim": 3, "shift": 1},
    "cec2014/f23": {"dim": 10},
    "cec2005/f16": {"dim": 10},
    "constrained/g13": {},
    "constrained/g09": {"penalty": True},
    "engineering/two-loop": {},
    "camera": {"points": 20, "seed": 1},
}


@dataclass(frozen=True, kw_only=True)
class Counting(hs.HS):
    """A user's variant, with a setting and a state of its own."""

    step: int = 1

    def start(self, run, rng):
        run.state.count = 0

    def accept(self, run, x, score, note):
        run.state.count += self.step
        return super().accept(run, x, score, note)

    def learned(self, run):
        return {"count": run.state.count}


def pruned_objective(trial):
    value = (trial.suggest_float("x", -5, 5) - 1) ** 2
    if trial.suggest_categorical("kind", ["a", "b"]) == "b":
        value += abs(trial.suggest_int("n", 1, 9) - 4)
    for step in range(3):
        trial.report(value + 1 / (1 + step), step)
        if trial.should_prune():
            raise sys.modules["optuna"].TrialPruned
    return value


def probe(problem):
    """Values at one point: two, since a noisy problem's stream must continue."""
    x = problem.bounds @ [0.4, 0.6]
    return [problem(x), problem(x), *problem.constraints(x).tolist()]


def _searches():
    own = {"own-variant": (BOX, Counting(step=2), 200, "minimize", 60)}
    for name, (space, variant, budget, direction, asks) in (SEARCHES | own).items():
        search = hs.HarmonySearch(space, variant, budget=budget, seed=1, direction=direction)
        advance(search, asks, out=3, constrained=space is MIXED)
        yield f"search-{name}", (search, search.pending, search.pareto_front), visible_state(search)
    for name, options in (
        ("noisy", {"noisy": True}),
        ("linear", {"constraints": LinearConstraint([1, 1, 1], 2, 2)}),
    ):
        search = hs.HarmonySearch(BOX, budget=600 if name == "noisy" else 60, seed=1, **options)
        advance(search, search.budget // 2, out=3)
        yield f"search-{name}", (search, search.pending, search.pareto_front), visible_state(search)
    fit = hs.HarmonySearch(BOX, hs.Auto(expensive=False), budget=100, seed=1)
    for _ in range(7):
        fit.tell(candidate := fit.ask(), residuals=candidate.x**2 - 1)
    yield "search-fit", (fit, fit.pending, fit.pareto_front), visible_state(fit)
    result = hs.minimize(bowl, BOX, budget=40, seed=1)
    yield "result", result, visible_state(result.search)


def _problems():
    for name, options in PROBLEMS.items():
        problem = hs.problems.get(name, **options)
        label = f"problem-{name.replace('/', '-')}"
        yield label, problem, probe(copy.deepcopy(problem))


def _adapters(folder):
    import nevergrad as ng
    import optuna
    from optuna.storages.journal import JournalFileBackend, JournalStorage
    from pymoo.problems import get_problem

    from hs_adapters.nevergrad import Harmony
    from hs_adapters.optuna import HarmonySampler
    from hs_adapters.pymoo import HarmonyAlgorithm

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    storage = JournalStorage(JournalFileBackend(str(folder / "study.log")))
    sampler = HarmonySampler(hs.Auto(hms=7), budget=40, seed=1)
    study = optuna.create_study(storage=storage, study_name="sample", sampler=sampler)
    study.optimize(pruned_objective, n_trials=20)
    yield "sampler", sampler, [repr(sampler), study.best_value]

    space = ng.p.Dict(
        x=ng.p.Array(shape=(2,), lower=-5, upper=5),
        n=ng.p.Scalar(lower=1, upper=9).set_integer_casting(),
        c=ng.p.Choice([0, 1]),
    )
    space.random_state.seed(1)
    optimizer = Harmony()(space, budget=60)
    for _ in range(20):
        optimizer.tell(candidate := optimizer.ask(), nevergrad_loss(candidate.value))
    optimizer.ask()
    yield "nevergrad", optimizer, visible_state(optimizer.search)

    for name, problem in (("one", get_problem("g9")), ("two", get_problem("zdt1", n_var=4))):
        algorithm = HarmonyAlgorithm("auto" if name == "one" else "ehs")
        algorithm.setup(problem, termination=("n_eval", 100), seed=1)
        for _ in range(3):
            algorithm.next()
        yield f"pymoo-{name}", algorithm, visible_state(algorithm.search)


def nevergrad_loss(value):
    return float(np.sum(value["x"] ** 2) + value["n"] + value["c"])


def write(folder):
    folder.mkdir(parents=True)
    lines = []
    for source in (_searches(), _problems(), _adapters(folder)):
        for name, value, contents in source:
            (folder / f"{name}.pkl.gz").write_bytes(gzip.compress(pickle.dumps(value), mtime=0))
            lines.append(f"{json.dumps(name)}: {json.dumps(contents)}")
    (folder / "contents.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    import pickle_samples  # so that the pickles name this module, and not __main__

    pickle_samples.write(Path(sys.argv[1]))
