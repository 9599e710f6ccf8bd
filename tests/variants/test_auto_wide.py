"""Few evaluations beside the variables, or few rounds of them."""

import pickle
import tracemalloc

import numpy as np
import pytest

import hs_core as hs

pytestmark = pytest.mark.filterwarnings("error")


def shifted_bowl(dim, seed=0):
    centre = np.random.default_rng(seed).normal(size=dim)
    return lambda x: ((x - centre) ** 2).sum(axis=-1)


@pytest.mark.parametrize("workers", [1, 20])
def test_fewer_evaluations_than_variables_beat_the_best_one_plus_one_es(workers):
    bowl, start = shifted_bowl(600), np.zeros(600)
    search = hs.HarmonySearch([hs.Real(scale=1.0)] * 600, budget=500, seed=1, x0=start)
    while search.n_evaluations < 500:
        batch = search.ask_batch(workers)
        search.tell_batch(batch, bowl(batch.x))
    # At its best step size, that one gains 0.404 / D of the value's logarithm per evaluation.
    assert search.best.value < bowl(start) * np.exp(-0.404 * 500 / 600)


def test_an_optimum_near_the_bounds_is_approached_past_the_centre():
    def distance(x):
        return float(((x - 4.5) ** 2).mean())

    assert hs.minimize(distance, [(-5, 5)] * 400, budget=1200, seed=1).fun < 4.5**2 / 5


def test_memory_is_linear_in_the_variables():
    tracemalloc.start()
    search = hs.HarmonySearch([(-5, 5)] * 5000, budget=40, seed=1)
    search.evaluate(lambda x: float(x @ x), 40)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert search.stage == "gradient ES" and max(peak, len(pickle.dumps(search))) < 5000 * 4000


@pytest.mark.parametrize(("variable", "most"), [(hs.Real(scale=1.0), 0.6), (hs.Real(-3, 3), 1.4)])
def test_one_round_stays_near_a_given_centre_but_fills_a_box(variable, most):
    points = hs.HarmonySearch([variable] * 25, budget=100, seed=1, workers=100).ask_batch(100).x
    assert 0.75 * most < points.std() < most


def test_a_recommendation_under_overwhelming_noise_stays_at_the_given_centre():
    rng, bowl = np.random.default_rng(0), shifted_bowl(8)
    search = hs.HarmonySearch([hs.Real(scale=1.0)] * 8, budget=2000, seed=1, noisy=True)
    search.evaluate(lambda x: bowl(x) + 1e6 * rng.normal(), 2000)
    assert np.abs(search.recommend().x).max() < 1 < np.abs(search.best.x).max()


def test_a_noisy_front_holds_mean_values():
    def values(rows):
        return (
            np.column_stack((rows[:, 0], 1 - rows[:, 0])) + (rows[:, 1:] ** 2).sum(axis=1)[:, None]
        )

    rng, luck = np.random.default_rng(0), []
    for noisy in (True, False):
        options = {"direction": ["minimize"] * 2, "noisy": noisy, "seed": 1}
        search = hs.HarmonySearch([(0, 1)] * 3, hs.Auto(hms=20, expensive=False), **options)
        while search.n_evaluations < 3000:
            batch = search.ask_batch()
            search.tell_batch(batch, values(batch.x) + 0.1 * rng.normal(size=(len(batch), 2)))
        told, points = zip(*((result.value, result.x) for result in search.memory), strict=True)
        luck.append((values(np.array(points)) - told).mean())
    assert luck[0] < 0.7 * luck[1]
