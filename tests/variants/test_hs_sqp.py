"""The rule of `hs-sqp`. test_sqp.py has the descent itself."""

import numpy as np
import pytest

import hs_core as hs

BOX = [(-5, 5)] * 3


def bowl(x):
    return float(((x - 1) ** 2 * [1, 3, 9]).sum())


def play(search, n, fun=bowl):
    points = []
    for _ in range(n):
        candidate = search.ask()
        points.append(candidate.x)
        search.tell(candidate, fun(candidate.x))
    return np.array(points)


def is_probe(points):
    """For each point after the first: whether it is a finite difference from the one before."""
    gaps = np.abs(np.diff(points, axis=0)).max(axis=1)
    return (gaps > 0) & (gaps < 1e-6)


def test_a_share_pc_of_the_harmonies_is_refined():
    """On a flat objective a descent is two gradients, of which only the first is short."""
    search = hs.HarmonySearch(BOX, hs.HSSQP(pc=0.3, hmcr=0), seed=1)
    descents = is_probe(play(search, 1500, lambda x: 0.0)).sum() / 3
    assert descents / (1500 - 5 - 6 * descents) == pytest.approx(0.3, abs=0.04)


def test_only_the_refined_harmony_meets_the_memory():
    search = hs.HarmonySearch(BOX, hs.HSSQP(pc=1), seed=1)
    play(search, 5)
    before = [harmony.value for harmony in search.memory]
    while [harmony.value for harmony in search.memory] == before:
        play(search, 1)
    after = [harmony.value for harmony in search.memory]
    assert after[0] < 1e-12 and after[1:] == before[:-1]


def test_iterations_limit_a_descent():
    search = hs.HarmonySearch(BOX, hs.HSSQP(pc=1, iterations=1), seed=1)
    points = play(search, 60)
    assert is_probe(points).sum() >= 3 * 8 and search.best.value > 1e-3


def test_the_best_is_refined_in_the_last_tenth():
    search = hs.HarmonySearch(BOX, hs.HSSQP(pc=0), budget=400, seed=1)
    assert not is_probe(play(search, 360)).any()
    best = search.best
    assert np.abs(play(search, 40)[0] - best.x).max() < 1e-6
    assert search.best.value < 1e-12 < 1e-6 < best.value


def test_harmonies_follow_the_schedules_of_ihs():
    """A quarter into the budget, PAR is 0.255 and the bandwidth 0.5 * (1e-5) ** 0.25."""
    search = hs.HarmonySearch([(-5, 5)] * 50, hs.HSSQP(pc=0, hms=1, hmcr=1), budget=40_000, seed=1)
    search.add(np.zeros(50), 0.0)
    search._run.evaluations = 10_000
    moves = search.ask_batch(40).x
    assert np.mean(moves != 0) == pytest.approx(0.255, abs=0.03)
    assert np.abs(moves).max() == pytest.approx(0.5 * 1e-5**0.25, rel=0.02)


def test_it_solves_a_constrained_design():
    problem = hs.problems.get("engineering/welded-beam")
    call = {"budget": 300, "seed": 1, "constraints": problem.constraints}
    assert hs.minimize(problem, problem.space, "hs-sqp", **call).fun == pytest.approx(1.7248523)


def test_too_many_variables_are_refused():
    with pytest.raises(ValueError, match="at most 1,000 real variables"):
        hs.HarmonySearch([(0, 1)] * 1001, "hs-sqp")
