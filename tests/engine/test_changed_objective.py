"""Old results are evidence: fresh ones at the best point can overrule them."""

import numpy as np
import pytest

import hs_core as hs

BOX = [(-5, 5)] * 3
CHEAP = hs.Auto(expensive=False)


def bowl(centre):
    return lambda x: float(((x - centre) ** 2).sum())


def contradictions(search):
    return sum("contradicted" in entry.reason for entry in search.trace)


@pytest.mark.parametrize("before", [60, 400, 3000])
def test_the_search_follows_an_optimum_that_moves_and_keeps_the_best_ever_told(before):
    search = hs.HarmonySearch(BOX, CHEAP, seed=1)
    search.evaluate(bowl(1), before)
    best = search.best
    search.evaluate(lambda x: 1 + bowl(2)(x), 400 + before // 5)
    assert search.memory[0].value == pytest.approx(1, abs=1e-8)
    assert (contradictions(search), search.best.id) == (1, best.id)


@pytest.mark.parametrize(("offset", "expected"), [(0, 0), (5, 1), (-5, 1)])
def test_added_results_are_checked_at_once(offset, expected):
    search = hs.HarmonySearch(BOX, CHEAP, seed=1)
    for x in np.random.default_rng(0).uniform(-5, 5, (30, 3)):
        search.add(x, bowl(1)(x) + offset)
    search.evaluate(bowl(1), 2)
    assert contradictions(search) == expected


@pytest.mark.parametrize(
    "spoil",
    [
        lambda value, x, rng: value + 0.1 * rng.normal(),
        lambda value, x, rng: value * (1e3 * rng.random() + 10 if rng.random() < 0.1 else 1),
        lambda value, x, rng: 1e6 if x[0] > 0 else value,
        lambda value, x, rng: np.nan if rng.random() < 0.3 else value,
        lambda value, x, rng: np.floor(value),
    ],
    ids=["noise", "outliers", "cliff", "failures", "steps"],
)
def test_a_steady_objective_is_not_taken_for_a_changed_one(spoil):
    rng, alarms = np.random.default_rng(0), 0
    for seed in range(10):
        search = hs.HarmonySearch(BOX, CHEAP, seed=seed)
        search.evaluate(lambda x: float(spoil(bowl(1)(x), x, rng)), 600)
        alarms += contradictions(search)
    assert alarms == 0
