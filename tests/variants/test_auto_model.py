"""How the Bayesian stage spends its evaluations on an ordinary objective."""

from unittest import mock

import numpy as np
import pytest
from bayes_runs import BOX, bowl, run

import hs_core as hs
from hs_core._stages._bayesian import _stage


def points_of(fun, n, seed, space=BOX, **options):
    return np.array(run(fun, n, space, seed, **options)[1])


def test_ripples_are_descended_and_not_smoothed_away():
    def rippled(x):
        return bowl(x) + float(5 * (1 - np.cos(12 * (x - 1))).sum())

    best = [min(points_of(rippled, 100, seed), key=rippled) for seed in range(8)]
    assert np.median([rippled(x) - bowl(x) for x in best]) < 0.1  # a random point has 15


def test_early_exploration_keeps_off_the_bounds():
    def hills(x):
        return float(np.sin(x).sum())

    points = np.array([points_of(hills, 25, seed, [(-5, 5)] * 6)[6:] for seed in range(6)])
    assert (np.abs(points) > 4.5).mean() < 0.02  # uniform points: 0.1


@pytest.mark.parametrize(
    "space",
    [BOX, [hs.Real(-np.inf, np.inf, center=0.0, scale=1.0)] * 3],
    ids=["corner", "no bounds"],
)
def test_the_belief_in_the_interior_gives_way_to_results(space):
    def far(x):
        return bowl(x / 8)

    least = far(np.full(3, 5)) if space is BOX else 0.0
    best = [min(map(far, points_of(far, 60, seed, space))) for seed in range(3)]
    assert np.median(best) - least < 1e-2


@pytest.mark.parametrize(("budget", "random"), [(None, 6), (100, 6), (16, 4), (100_000, 12)])
def test_the_results_steer_from_the_end_of_the_opening(budget, random):
    down, up = (points_of(f, 13, 0, budget=budget) for f in (bowl, lambda x: -bowl(x)))
    assert (down == up).all(axis=1).tolist().index(False) == random


def test_late_in_a_study_one_fit_serves_two_proposals():
    space, rng = [hs.Real(-5, 5), hs.Real(-5, 5), hs.Integer(-5, 5)], np.random.default_rng(0)
    search, points = hs.HarmonySearch(space, seed=0), set()
    for x in np.column_stack((rng.uniform(-5, 5, (300, 2)), rng.integers(-5, 6, 300))):
        search.add(x, bowl(x))
    with mock.patch.object(_stage, "Surrogate", wraps=_stage.Surrogate) as fit:
        search.evaluate(lambda x: points.add(tuple(x)) or bowl(x), 40)
    assert 20 <= fit.call_count <= 28
    assert len(points) == 40
