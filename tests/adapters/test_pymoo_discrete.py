"""pymoo's permutation problems and ordered choices."""

import numpy as np
import pytest

import hs_core as hs

pytest.importorskip("pymoo")

from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.operators.sampling.rnd import IntegerRandomSampling, PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.problems.single.flowshop_scheduling import create_random_flowshop_problem

from hs_adapters.pymoo import HarmonyAlgorithm, as_problem


class Shifts(Problem):
    """Best at 0, 1, 2 ... in the first objective, and at the reverse in the second."""

    def __init__(self, n_obj=1, **options):
        super().__init__(n_var=9, n_obj=n_obj, xl=0, xu=8, **options)
        self.rows = []

    def _evaluate(self, x, out, *args, **kwargs):
        self.rows += x.tolist()
        goals = np.array([np.arange(9), np.arange(9)[::-1]])[: self.n_obj]
        out["F"] = np.abs(x[:, None] - goals).sum(axis=2)


def orderings(rows):
    return (np.sort(rows) == np.arange(np.shape(rows)[-1])).all()


@pytest.mark.parametrize("variant", ["auto", "ihs"])
@pytest.mark.parametrize("n_obj", [1, 2])
def test_permutation_sampling_declares_a_permutation(variant, n_obj):
    problem = Shifts(n_obj)
    algorithm = HarmonyAlgorithm(variant, sampling=PermutationRandomSampling(), budget=5000)
    result = minimize(problem, algorithm, ("n_eval", 300), seed=1)
    assert orderings(problem.rows) and orderings(result.X) and result.X.dtype.kind == "i"
    assert len(set(map(tuple, problem.rows))) == 300


def test_pymoos_flow_shop_whose_bounds_are_too_narrow_with_a_repair():
    class StartAtZero(Repair):
        def _do(self, problem, rows, **kwargs):
            return np.array([np.roll(row, -row.argmin()) for row in rows])

    problem = create_random_flowshop_problem(n_machines=3, n_jobs=8, seed=1)
    options = {"sampling": PermutationRandomSampling(), "repair": StartAtZero(), "budget": 5000}
    result = minimize(problem, HarmonyAlgorithm(**options), ("n_eval", 100), seed=1)
    assert orderings(result.X) and result.X[0] == 0 and problem.makespan(result.X) == result.F[0]


@pytest.mark.parametrize(
    ("sampling", "expected"),
    [
        (np.random.default_rng(0).random((5, 9)).argsort(), hs.Permutation(9)),
        (np.arange(9)[None], [hs.Integer(0, 8)] * 9),
        (IntegerRandomSampling(), [hs.Integer(0, 8)] * 9),
    ],
)
def test_given_points_declare_one_only_beyond_doubt(sampling, expected):
    assert HarmonyAlgorithm(sampling=sampling).setup(Shifts(vtype=int)).search.space == expected


def test_a_problems_catalogues_keep_their_order():
    wrapped = as_problem("engineering/two-loop")
    result = minimize(wrapped, HarmonyAlgorithm("hs"), ("n_eval", 60), seed=1)
    assert list(result.algorithm.search.space.values()) == wrapped.problem.space


@pytest.mark.parametrize("labels", [np.arange(1, 10), np.arange(9) / 2, np.array([*"abcdefghi"])])
def test_any_distinct_labels_make_an_ordering(labels):
    class Shuffled(Sampling):
        def _do(self, problem, n_samples, random_state=None, algorithm=None, **kwargs):
            assert algorithm.seed == 1
            return np.array([random_state.permutation(labels) for _ in range(n_samples)])

    class Sorting(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            assert (np.sort(x) == labels).all()
            out["F"] = np.abs(x.argsort() - np.arange(9)).sum(axis=1)

    algorithm = HarmonyAlgorithm(hs.Auto(expensive=False), sampling=Shuffled())
    result = minimize(Sorting(n_var=9), algorithm, ("n_eval", 1000), seed=1)
    assert result.X.tolist() == labels.tolist()


def test_a_front_with_a_tight_constraint_heads_for_feasibility_first():
    class Knapsack(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"], out["G"] = (
                -np.column_stack((x[:, ::2].sum(1), x[:, 1::2].sum(1))),
                x.sum(1) - 5,
            )

    problem = Knapsack(n_var=200, n_obj=2, n_ieq_constr=1, xl=0, xu=1, vtype=bool)
    algorithm = HarmonyAlgorithm(hs.Auto(expensive=False))
    assert minimize(problem, algorithm, ("n_eval", 4000), seed=1).F is not None
