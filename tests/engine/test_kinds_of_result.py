"""Results that stopped early, were repaired, or depended on some variables alone."""

import itertools
import math
import runpy
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import hs_core as hs

BOX = [(-5, 5)] * 2


@dataclass(frozen=True, kw_only=True)
class Watching(hs.GenerationalVariant):
    def start(self, run, rng):
        run.state.seen = []

    def propose(self, run, rng):
        return run.uniform(rng, 3), ["a", "b", "c"]

    def observe(self, run, observation, note):
        run.state.seen.append((observation, note))
        super().observe(run, observation, note)
        return False


def seen(search):
    return search._run.state.seen


@pytest.mark.parametrize("variant", ["hs", "auto"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_stopped_result_ranks_between_feasible_and_infeasible(variant, sign):
    direction = "minimize" if sign > 0 else "maximize"
    search = hs.HarmonySearch(BOX, hs.make_variant(variant, hms=6), direction=direction)
    search.tell(search.ask(), sign * 2.0, stopped_at=0)
    assert search.best is None
    search.tell(search.ask(), sign * 1.0, [1e-320])
    search.tell(search.ask(), sign * 4.0, stopped_at=7)
    search.add([0, 0], sign * 3.0, stopped_at=7)
    search.tell(search.ask(), sign * 5.0)
    assert [sign * r.value for r in search.memory] == [5, 3, 4, 2, 1]
    assert [r.stopped_early for r in search.memory] == [False, True, True, True, False]
    assert [r.feasible for r in search.memory] == [True] * 4 + [False]
    assert (sign * search.best.value, search.n_failed) == (5, 0)


def test_a_generational_variant_sees_all_that_was_told():
    space = {"kind": hs.Categorical(["a", "b"]), "x": (0, 1), "y": (0, 1)}
    search = hs.HarmonySearch(space, Watching(), direction="maximize")
    first, second, third = search.ask_batch(3)
    search.tell(second, 0.5, [-1, 0], used={"kind", "y"}, stopped_at=2, reports={2: 0.5, 0: 0.1})
    search.tell(first, math.nan, [-3])
    search.reject(third, [2, 1])
    (stopped, b), (failed, a), (rejected, nothing) = seen(search)
    assert (a, b, nothing) == ("a", "b", None)
    assert list(stopped.reports.items()) == [(0, -0.1), (2, -0.5)]
    assert stopped.used.tolist() == [False, True, True]  # categories come last
    assert (stopped.stopped_at, stopped.violation, stopped.failed) == (2, 0, False)
    assert (failed.failed, failed.violation) == (True, 0)
    assert (rejected.evaluated, rejected.violation) == (False, 3)


def test_a_rejected_point_stays_out_of_the_memory():
    search = hs.HarmonySearch(BOX)
    search.reject(search.ask(), [1.0])
    assert search.memory == []


def test_a_repaired_point_is_still_the_variants_own():
    search = hs.HarmonySearch([hs.Real(1e-3, 9, log=True)] * 9, Watching(), seed=0)
    first, second = search.ask_batch(2)
    search.tell(first, 1.0, x=np.ones(9))
    search.tell(second, 2.0, x=second.x)
    assert [(o.moved, note) for o, note in seen(search)] == [(True, "a"), (False, "b")]
    assert search.best.x.tolist() == search.memory[0].x.tolist() == [1] * 9


def test_a_published_variant_learns_its_rates_from_repaired_points():
    search = hs.HarmonySearch(BOX, hs.AHSDE(hms=8, learning_period=20), seed=0)
    for _ in range(60):
        candidate = search.ask()
        x = candidate.x.round(3)
        search.tell(candidate, x @ x, x=x)
    assert search.learned["par"] != 0.5
    assert all(np.array_equal(r.x, r.x.round(3)) for r in search.memory)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"x": [9, 9]}, r"x\[0\] must lie in"),
        ({"used": [2]}, "used must name variables"),
        ({"used": "x"}, "used must be a collection"),
        ({"used": [True, False]}, "not a mask"),
        ({"stopped_at": -1}, "stopped_at must be at least 0"),
        ({"reports": [1.0]}, "reports must be a dict"),
        ({"reports": {-1: 1.0}}, "each step from 0 on"),
        ({"reports": {1: "a"}}, "reports must be a real number"),
    ],
)
def test_a_bad_detail_is_refused_and_changes_nothing(options, words):
    search = hs.HarmonySearch(BOX, "hs")
    candidate = search.ask()
    with pytest.raises((TypeError, ValueError), match=words):
        search.tell(candidate, 1.0, **{"x": [0, 0]} | options)
    assert np.array_equal(search.pending[0].x, candidate.x) and search.n_evaluations == 0


@pytest.mark.parametrize("variant", ["hs", Watching()], ids=["hs", "generational"])
def test_every_point_of_a_finite_space_comes_once(variant):
    space = [hs.Integer(1, 30, log=True), hs.Integer(0, 9), hs.Categorical([0, 1, 2])]
    search, points = hs.HarmonySearch(space, variant, seed=0), []
    while not search.exhausted:
        points.append(tuple((candidate := search.ask()).x))
        search.tell(candidate, float(sum(points[-1])))
    assert sorted(points) == list(itertools.product(range(1, 31), range(10), range(3)))


@pytest.mark.parametrize("variant", ["hs", "auto"])
def test_a_change_in_an_unused_variable_is_no_new_point(variant):
    space = {"n": hs.Integer(1, 3)} | {i: hs.Integer(1, 3) for i in range(3)}
    search, points = hs.HarmonySearch(space, variant, seed=0), []
    while not search.exhausted:
        candidate = search.ask()
        layers = range(candidate.x["n"])
        points.append(tuple(candidate.x[i] for i in layers))
        search.tell(candidate, float(sum(points[-1])), used=["n", *layers])
    assert len(points) == len(set(points)) == 3 + 9 + 27


def test_an_objective_that_gains_a_variable_is_searched_anew():
    search = hs.HarmonySearch([hs.Integer(0, 1), hs.Integer(0, 4)], "hs", seed=0)
    search.add([0, 0], 1.0, used=[0])
    search.add([1, 0], 1.0, used=[0])
    assert search.exhausted
    search.add([1, 3], 0.5)
    assert not search.exhausted


def test_a_failure_before_all_variables_were_read_rules_out_no_branch():
    search = hs.HarmonySearch([hs.Integer(0, 1), hs.Integer(0, 4)], "hs", seed=0)
    search.add([0, 0], math.nan, used=[0])
    assert sum(search.ask().x[0] == 0 for _ in range(9)) == 4


def test_auto_does_not_repeat_an_optimum_in_a_corner():
    points = []
    search = hs.HarmonySearch(BOX, budget=5000, seed=0)
    search.evaluate(lambda x: points.append(tuple(x)) or float(x.sum()), 600)
    assert search.best.value == -10 and len(set(points)) == 600


def test_a_noisy_search_may_repeat_a_point():
    search = hs.HarmonySearch([hs.Integer(0, 99)], hs.HS(hmcr=1, par=0), noisy=True, seed=0)
    points = []
    search.evaluate(lambda x: points.append(x[0]) or 1.0, 50)
    assert len(set(points)) <= 5 and not search.exhausted


@pytest.mark.parametrize(
    ("made", "words"),
    [(np.zeros(2), r"shape \(1, 2\), got \(2,\)"), ((np.zeros((2, 2)), [1]), "2 note")],
)
def test_a_wrong_proposal_is_named(made, words):
    faulty = type("Faulty", (hs.GenerationalVariant,), {"propose": lambda *_: made})
    with pytest.raises(ValueError, match=f"Faulty.propose.*{words}"):
        hs.HarmonySearch(BOX, faulty()).ask()


def test_the_generational_example_converges_and_survives_a_checkpoint(tmp_path):
    example = Path(__file__).parents[2] / "examples" / "generational_variant.py"
    variant, path = runpy.run_path(str(example))["CrossEntropy"](), tmp_path / "run.hs"
    search = hs.HarmonySearch([(-5, 5)] * 4, variant, seed=0)
    search.evaluate(lambda x: float(((x - 1) ** 2).sum()), 215)
    search.save(path)
    search = hs.HarmonySearch.load(path, variant=variant)
    search.evaluate(lambda x: float(((x - 1) ** 2).sum()), 3000)
    assert search.best.value < 1e-8
