"""The Bayesian stage on objectives that fail, return penalties, stop early or have conditions."""

import math
import pickle
import sys
from unittest import mock

import numpy as np
import pytest
from bayes_runs import BOX, bowl, run

import hs_core as hs
from hs_core._stages._bayesian import _surrogate
from hs_core._stages._bayesian._conditions import Conditions
from hs_core._stages._bayesian._failures import FailureModel
from hs_core._stages._bayesian._invalid import above_gap, on_plateau, prominence
from hs_core._stages._bayesian._stopping import final_values, stopping_margins


def median_best(make, n, seeds=3, **options):
    return np.median(
        [run(make(seed), n, seed=seed, **options)[0].best.value for seed in range(seeds)]
    )


@pytest.mark.parametrize("spoiled", [math.nan, 300.0])
def test_results_that_are_spoiled_at_random_do_not_bend_the_model(spoiled):
    def make(seed):
        rng = np.random.default_rng(seed)
        return lambda x: spoiled * rng.uniform(0.1, 1) if rng.random() < 0.12 else bowl(x)

    assert median_best(make, 70) < 1e-4


@pytest.mark.parametrize(
    "penalty",
    [
        lambda depth: math.nan,
        lambda depth: 1e4,
        lambda depth: sys.float_info.max,
        lambda depth: 1e10 * (1 + depth),
    ],
)
def test_an_invalid_region_is_left_and_its_penalty_not_fitted(penalty):
    def fun(x):
        return penalty(x[0] + x[1] - 2.5) if x[0] + x[1] > 2.5 else bowl(x)

    assert median_best(lambda seed: fun, 60) < 1e-4


def test_it_closes_in_on_an_optimum_at_the_edge_of_a_failing_region():
    runs = [run(lambda x: math.nan if x[0] > -1 else bowl(x), 80, seed=seed) for seed in range(3)]
    assert np.median([search.best.value for search, _ in runs]) < 4.1
    # Bisecting the edge fails half of the time. Ignoring it would fail nearly always.
    assert np.mean([search.n_failed for search, _ in runs]) < 0.7 * 80


def test_failures_count_against_a_place_only_if_they_cluster():
    rng = np.random.default_rng(0)
    points = rng.random((80, 3))
    probes = np.array([[0.1, 0.5, 0.5], [0.9, 0.5, 0.5]])
    chances = np.exp(FailureModel(points, points[:, 0] > 0.6, 3).log_chance(probes))
    assert chances[0] > 0.5 and chances[1] < 1e-6
    believed = [FailureModel(points, rng.random(80) < 0.15, 3).power for _ in range(20)]
    assert believed.count(None) >= 17


def test_honest_values_are_not_taken_for_invalid():
    rng = np.random.default_rng(0)
    # A converging search: each point is a little closer to the optimum.
    offsets = rng.standard_normal((60, 3)) * np.geomspace(1e-4, 1, 60)[:, None]
    offsets = offsets[np.argsort((offsets**2).sum(axis=1))]
    values = (offsets**2).sum(axis=1)
    assert not (above_gap(values) | on_plateau(values) | (prominence(offsets, values) > 10)).any()
    assert not on_plateau(np.round(rng.normal(0.1, 0.02, 60), 2)).any()
    values[20] *= 100
    assert np.flatnonzero(prominence(offsets, values) > 10).tolist() == [20]


def test_a_plateau_is_sampled_evenly():
    _, points = run(lambda x: 1.0, 200)
    near_a_face = (np.abs(points[12:]) > 4.5).mean()
    assert 0.05 < near_a_face < 0.15


def test_a_stopped_trial_is_placed_by_its_lag_at_the_stop():
    curves = np.array([[5.0, 1.0], [6.0, 2.0], [7.0, 3.0], [9.0, 9.0], [1.0, 1.0]])
    stops = np.array([-1, -1, -1, 0, 0])
    # The median, 2, plus 35% of the lags 3 and -5; but none is better than the best completed one.
    assert final_values(curves[:, 1], curves, stops).tolist() == pytest.approx([1, 2, 3, 3.05, 1])
    # The values are in other units than the reports.
    assert final_values(10 * curves[:, 1], curves, stops)[3] == pytest.approx(30.5)
    assert np.sign(stopping_margins(curves, stops)).tolist() == [-1, 0, 1, 1, -1]


def pruned_above(limit, sign=1):
    def fun(x):
        reports = {step: sign * (bowl(x) + 1 / (1 + step)) for step in range(3)}
        if sign * reports[0] > limit:
            return {"value": reports[0], "stopped_at": 0, "reports": {0: reports[0]}}
        return {"value": sign * bowl(x), "reports": reports}

    return fun


def test_reports_lead_to_trials_that_complete():
    search, points = run(pruned_above(1.2), 50)
    assert search.best.value < 1e-2
    _, mirrored = run(pruned_above(1.2, -1), 50, direction="maximize")
    assert np.array_equal(points, mirrored)


def test_slow_starters_that_would_be_stopped_are_not_proposed():
    def fun(x):
        first = 0.01 * x[0] + 30  # the value improves where the start gets slower
        if first > 30:
            return {"value": first, "stopped_at": 0}
        return {"value": bowl(x), "reports": {0: first, 1: bowl(x)}}

    assert median_best(lambda seed: fun, 60) < 1.6  # 1 is the least that can complete


def test_the_rules_of_a_conditional_space_are_learned():
    rng = np.random.default_rng(0)

    def sample(n):
        points = rng.random((n, 5))
        points[:, 3], points[:, 4] = rng.integers(4, size=n), rng.integers(3, size=n)
        used = np.ones((n, 5), dtype=bool)
        used[:, 0] = points[:, 3] >= 2  # a layer's width
        used[:, 1] = (points[:, 4] != 1) & (points[:, 3] >= 1)
        return points, used

    conditions = Conditions(*sample(40), 4, np.array([np.inf] * 3 + [4, 3]))
    points, used = sample(100)
    assert conditions.parents == [3, 4]
    assert np.array_equal(conditions.filled(points) == points, used)


def test_the_model_ignores_unused_variables():
    space = {"layers": hs.Integer(1, 8), "rate": hs.Real(-5, 5)}
    space |= {f"width{i}": hs.Real(-5, 5) for i in range(8)}

    def fun(x):
        used = ["layers", "rate", *(f"width{i}" for i in range(x["layers"]))]
        return {"value": x["layers"] + bowl(np.array([x[name] for name in used[1:]])), "used": used}

    search, _ = run(fun, 20, space)
    stage = search._run.state.scheduler.turns[0].stage
    stage.history.update()
    assert not stage.history.used.all()
    twin = pickle.loads(pickle.dumps(search))
    history = twin._run.state.scheduler.turns[0].stage.history
    history.x[~history.used & history.used.any(axis=0)] *= -1
    ours, theirs = search.ask().x, twin.ask().x
    assert all(ours[name] == theirs[name] for name in fun(ours)["used"])


def test_a_corner_is_not_evaluated_over_and_over():
    search, points = run(lambda x: x.sum(), 150, [(0, 1)] * 2)
    assert search.best.value == 0
    assert (np.max(points, axis=1) < 0.02).sum() < 25


def test_an_optimum_just_inside_a_bound_is_still_found():
    search, _ = run(lambda x: (x[0] - 0.004) ** 2, 60, [(0, 1)], x0=[[0.5], [0.0]])
    assert search.best.x[0] == pytest.approx(0.004, abs=1e-3)


def decay_misfit(p):
    t = np.linspace(0, 5, 40)
    return float(((p[0] * np.exp(-p[1] * t) + p[2] - 2.5 * np.exp(-1.3 * t) - 0.5) ** 2).sum())


@pytest.mark.parametrize(("top", "budget", "n"), [(1e6, None, 100), (1e9, 10**5, 600)])
def test_a_good_start_in_very_wide_bounds_is_searched_around(top, budget, n):
    search, _ = run(decay_misfit, n, [(0, top)] * 3, x0=[2, 1, 0.3], budget=budget)
    assert search.best.value < 1e-2


def test_a_start_may_also_be_added():
    search = hs.HarmonySearch([(0, 1e6)] * 3, seed=0)
    search.add([2, 1, 0.3], decay_misfit([2, 1, 0.3]))
    search.evaluate(decay_misfit, 100)
    assert search.best.value < 1e-2


def test_a_poor_start_does_not_hold_the_search():
    search, _ = run(lambda x: bowl(x / 3e5), 50, [(0, 1e6)] * 3, x0=[2, 1, 0.3])
    assert search.best.value < 1e-3


def test_a_long_history_is_fitted_once():
    search, rng = hs.HarmonySearch(BOX, seed=0), np.random.default_rng(0)
    with mock.patch.object(_surrogate, "GaussianProcess", wraps=_surrogate.GaussianProcess) as fit:
        for x in rng.uniform(-5, 5, (2500, 3)):
            search.add(x, bowl(x))
        assert fit.call_count == 0
        assert bowl(search.ask().x) < 1
    assert fit.call_count <= 20


EXTREMES = [
    0.0,
    1.0,
    5e-324,
    1e-300,
    9e299,
    -9e299,
    sys.float_info.max,
    math.inf,
    -math.inf,
    math.nan,
]
SPACES = [
    {"a": hs.Real(0, 1e9), "b": hs.Integer(0, 10**7), "c": hs.Categorical([*"xyz"])},
    {"a": hs.Real(1e-3, 1, log=True), "b": hs.Real(-1, 1), "c": hs.Real(0, 1)},
    {
        "a": hs.Categorical([*"abcde"]),
        "b": hs.Categorical([*"abcd"]),
        "c": hs.Categorical([*"xyz"]),
    },
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(12))
def test_any_mixture_of_results_is_borne(seed):
    rng, space = np.random.default_rng(seed), SPACES[seed % 3]
    odd, stopped, partial, constrained = rng.choice([0, 0.3, 0.95], 4)
    start = {"a": 1.0, "b": 3, "c": "x"} if space is SPACES[0] else None

    def number():
        return rng.choice(EXTREMES) if rng.random() < odd else rng.normal()

    def fun(x):
        told = {"value": number(), "reports": {3 * k: number() for k in range(rng.integers(5))}}
        if rng.random() < stopped:
            told["stopped_at"] = max(told["reports"], default=0)
        if rng.random() < partial:
            told["used"] = ["c", "ab"[rng.integers(2)]]
        if rng.random() < constrained:
            told["constraints"] = [number()]
        return told

    assert len(run(fun, 35, space, seed, x0=start)[1]) == 35
