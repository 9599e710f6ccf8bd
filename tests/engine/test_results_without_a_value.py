"""Masked, missing and NaN values: they are failures, and still tell their constraints."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import hs_core as hs

BOX = [(-5, 5)] * 2
NAN = math.nan


def masked(values):
    """The NaN entries are masked, over a number that would win."""
    return np.ma.array(np.nan_to_num(values, nan=-9), mask=np.isnan(values))


def with_pandas(kind):
    def convert(values):
        pd = pytest.importorskip("pandas")
        entries = [pd.NA if math.isnan(value) else value for value in values]
        return entries if kind is None else pd.Series(entries, dtype=kind)

    return convert


FORMS = {
    "masked array": masked,
    "masked entries": lambda values: list(masked(values)),
    "objects": lambda values: np.fromiter(masked(values), object),
    "NA": with_pandas(None),
    "Int64": with_pandas("Int64"),
    "object series": with_pandas(object),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_masked_or_missing_entry_is_nan_wherever_it_is_told(form):
    search, absent = hs.HarmonySearch(BOX, "hs"), form([NAN])[0]
    search.tell(search.ask(), absent)
    search.add([0, 0], absent)
    search.evaluate(lambda x: absent, 1)
    search.tell_batch(search.ask_batch(2), form([NAN, 7]))
    search.tell(search.ask(), 1.0, form([-1, NAN]))
    search.tell_batch(search.ask_batch(2), [1.0, 8.0], [form([NAN, -1]), form([-1, -1])])
    assert (search.best.value, search.n_failed) == (7, 4)
    search = hs.HarmonySearch(BOX, "hs", direction=["minimize"] * 2)
    search.tell_batch(search.ask_batch(2), [form([NAN, 1]), form([2, 2])])
    assert [result.value for result in search.pareto_front] == [(2, 2)]
    assert hs.select_front([form([NAN, 1]), form([2, 2])]).tolist() == [1]


@pytest.mark.parametrize("variant", ["hs", "auto"])
@pytest.mark.parametrize("way", ["tell", "batch", "add"])
def test_a_failure_ranks_by_its_violation_and_is_never_best(variant, way):
    search = hs.HarmonySearch(BOX, hs.make_variant(variant, hms=3), direction="maximize")

    def tell(value, constraints):
        if way == "tell":
            search.tell(search.ask(), value, constraints)
        elif way == "batch":
            search.tell_batch(search.ask_batch(1), [value], [constraints])
        else:
            search.add([search.n_evaluations / 2, 0], value, constraints)

    tell(NAN, [8, 1])
    assert search.best is None
    for value, excess in ((1.0, 5), (NAN, 7), (2.0, 6), (NAN, -1), (NAN, 2)):
        tell(value, [excess, -1])
    assert [result.violation for result in search.memory] == [2, 5, 6]
    assert (search.best.value, search.n_failed) == (1, 4)


def test_a_failure_with_unknown_constraints_ranks_by_the_known_behind_complete_results():
    search = hs.HarmonySearch(BOX, hs.HS(hms=4))
    for place, constraints in enumerate(([NAN, NAN], [2, NAN], [1e-9, math.inf], [50, 50])):
        search.add([place, 0], NAN, constraints)
    assert [result.x[0] for result in search.memory] == [3, 2, 1, 0]


def test_a_failure_counts_the_linear_constraints_that_it_breaks():
    search = hs.HarmonySearch(BOX, "hs", constraints=LinearConstraint([1, 0], ub=0))
    search.add([1, 0], NAN)
    search.add([2, 0], NAN, [3])
    assert [result.violation for result in search.memory] == pytest.approx([1, 5])
    assert (search.best, search.n_failed) == (None, 2)


def outside_a_small_ball(rows):
    """Random points are inside once in 50,000 times."""
    excess = ((rows - 2) ** 2).sum(axis=1) - 2.25
    return np.where(excess > 0, NAN, rows.sum(axis=1)), excess


@pytest.mark.parametrize("variant", hs.VARIANTS)
def test_every_variant_runs_as_if_such_a_value_were_infinite(variant):
    memories = []
    for absent in (NAN, math.inf):
        search = hs.HarmonySearch([(-5, 5)] * 7, variant, budget=10**5, seed=1)
        for _ in range(20):
            batch = search.ask_batch(10)
            values, excess = outside_a_small_ball(batch.x)
            search.tell_batch(batch, np.nan_to_num(values, nan=absent), excess)
        memories.append([(result.x.tolist(), result.violation) for result in search.memory])
    assert memories[0] == memories[1]


@pytest.mark.parametrize("n_objectives", [1, 2])
@pytest.mark.parametrize(("variable", "budget"), [((-5, 5), 50), ((-5, 5), 10**4)])
def test_auto_finds_a_small_feasible_region_by_failures_alone(variable, budget, n_objectives):
    direction = ["minimize"] * n_objectives
    search = hs.HarmonySearch([variable] * 7, budget=budget, direction=direction, seed=1)
    while not search.pareto_front and search.n_evaluations < min(budget, 1000):
        candidate = search.ask()
        (value,), excess = outside_a_small_ball(candidate.x[None])
        search.tell(candidate, [value, -value][:n_objectives], excess)
    assert search.pareto_front[0].feasible and search.n_failed == search.n_evaluations - 1
