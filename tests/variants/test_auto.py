"""What `auto` achieves, and its later stages, which the short conformance runs never reach."""

import math
import pickle

import numpy as np
import pytest
from scipy.optimize import lsq_linear
from scipy.spatial.distance import pdist
from scipy.stats import ortho_group

import hs_core as hs
from hs_core._portfolio import _facts

BOX = [(-5, 5)] * 3
MIXED = [hs.Integer(0, 30), hs.Categorical([0, 1, 2]), hs.Real(1e-3, 1, log=True)]
TWO = ["minimize", "minimize"]
HOSTILE = [math.nan, math.inf, -math.inf, 1e308, -1e308, 5e-324, 0.0]


@pytest.fixture
def brief_model(monkeypatch):
    length = _facts._modelled_evaluations
    monkeypatch.setattr(_facts, "_modelled_evaluations", lambda *given: min(length(*given), 20))


def bumpy(x):
    x = np.asarray(x, dtype=float)
    return ((x - 1) ** 2 - 3 * np.cos(5 * (x - 1))).sum(axis=-1)


def advance(search, evaluations, fun=bumpy, size=None):
    """The points evaluated, and the stages passed through."""
    points, stages, end = [], set(), search.n_evaluations + evaluations
    while search.n_evaluations < end:
        stages.add(search.stage)
        batch = search.ask_batch(min(size or search.batch_size, end - search.n_evaluations))
        points += batch.x.tolist()
        search.tell_batch(batch, fun(batch.x))
    return points, stages


def rotated_valley(dim, condition):
    matrix = ortho_group.rvs(dim, random_state=1) * np.geomspace(1, condition**0.5, dim)
    return lambda x: (((x - 1.5) @ matrix) ** 2).sum(axis=-1)


def test_a_hundred_evaluations_follow_a_rotated_valley():
    result = hs.minimize(rotated_valley(4, 1e3), [(-5, 5)] * 4, budget=100, seed=1)
    assert result.fun < 0.1  # the best of 100 random points is about 100


@pytest.mark.parametrize("size", [None, 60])
def test_an_ill_conditioned_valley_is_solved_in_any_batches(brief_model, size):
    search = hs.HarmonySearch([(-5, 5)] * 6, seed=1)
    advance(search, 6000, rotated_valley(6, 1e6), size)
    assert search.best.value < 1e-10


@pytest.mark.parametrize("seed", range(3))
def test_a_valley_that_leaves_the_box_is_followed_along_the_bounds(brief_model, seed):
    matrix = ortho_group.rvs(8, random_state=1) * np.geomspace(1, 30, 8)
    outside = np.linspace(-9, 9, 8)
    exact = lsq_linear(matrix.T, outside @ matrix, bounds=(-5, 5), method="bvls")
    search = hs.HarmonySearch([(-5, 5)] * 8, seed=seed)
    advance(search, 3000, lambda x: (((x - outside) @ matrix) ** 2).sum(axis=1) / 2)
    assert np.count_nonzero(exact.active_mask) >= 3
    assert search.best.value == pytest.approx(exact.cost, rel=1e-6)


def test_the_precision_of_the_model_is_not_lost_at_the_handover():
    result = hs.minimize(rotated_valley(10, 1), [(-5, 5)] * 10, budget=900, seed=1)
    assert result.fun < 1e-8


def test_a_rugged_function_that_looks_like_noise_is_zoomed_into(brief_model):
    problem = hs.problems.get("cec2014/f12", dim=10)
    search = hs.HarmonySearch(problem.bounds, seed=1)
    advance(search, 5000, problem)
    assert search.best.value - problem.optimum < 0.5  # the best of as many random points is about 2


def test_an_ample_budget_finds_the_global_minimum():
    result = hs.minimize(bumpy, [(-5, 5)] * 6, budget=20_000, seed=1, vectorized=True)
    assert result.fun == pytest.approx(-18, abs=1e-9)


def test_late_and_foreign_results_do_not_derail_the_turnover_stage():
    search, rng = hs.HarmonySearch([(-5, 5)] * 4, budget=12_000, seed=1), np.random.default_rng(0)
    out = []
    while search.n_evaluations < 12_000:
        out += search.ask_batch(150 - len(out))
        rng.shuffle(out)
        for candidate in out[-50:]:
            search.tell(candidate, bumpy(candidate.x))
        del out[-50:]
        search.add(x := rng.uniform(-5, 5, 4), bumpy(x))
    assert search.best.value == pytest.approx(-12, abs=1e-6)


def test_equality_constraints_reach_the_best_known_value():
    problem = hs.problems.get("constrained/g13")
    options = {"constraints": problem.constraints, "vectorized": True}
    result = hs.minimize(problem, problem.bounds, budget=60_000, seed=1, **options)
    assert result.success
    assert result.fun == pytest.approx(0.0539415, abs=1e-3)  # the next optimum is 0.44


def test_the_model_finds_the_edge_of_a_constraint():
    result = hs.minimize(
        lambda x: x.sum(), BOX, budget=70, seed=1, constraints=lambda x: x @ x - 3.0
    )
    assert result.success
    assert result.fun < -2.9


def test_pending_candidates_spread_out():
    spreads = []
    for seed in range(8):
        search = hs.HarmonySearch(BOX, seed=seed)
        advance(search, 10, rotated_valley(3, 10))
        spreads.append(np.median(pdist(search.ask_batch(8).x)))
    # Keeping a least distance alone, with a model that ignores the pending points, gives 2.1.
    assert np.mean(spreads) > 2.8


def test_searches_that_know_the_same_results_propose_different_points():
    search, valley = hs.HarmonySearch(BOX, seed=1), rotated_valley(3, 1)
    advance(search, 25, valley)
    points = set()
    for seed in range(40):
        worker = pickle.loads(pickle.dumps(search))
        worker.reseed(seed)
        points.add(tuple(worker.ask().x))
    assert len(points) == 40


def test_a_long_history_from_elsewhere_still_gets_the_model():
    search, valley = hs.HarmonySearch(BOX, seed=1), rotated_valley(3, 10)
    for x in np.random.default_rng(0).uniform(-5, 5, (1100, 3)):
        search.add(x, valley(x))
    before = search.best.value
    advance(search, 25, valley)
    assert search.best.value < before / 100


def test_a_method_that_looks_worse_untuned_is_found():
    def loss(p):
        tuned = 0.2 * ((p["b1"] - 1.5) ** 2 + (p["b2"] + 2) ** 2)
        return tuned if p["method"] == "b" else 0.3 + 0.01 * (p["a"] - 1) ** 2

    space = {"method": hs.Categorical(["a", "b"]), "a": (-3, 3), "b1": (-3, 3), "b2": (-3, 3)}
    assert sum(hs.minimize(loss, space, budget=80, seed=seed).fun < 0.1 for seed in range(6)) >= 4


@pytest.mark.parametrize(
    ("space", "direction", "budget", "expected"),
    [
        (BOX, "minimize", 12_000, {"random points", "coordinate search", "CMA-ES", "L-SRTDE"}),
        (MIXED, "minimize", None, {"Bayesian", "discrete descent", "quasi-Newton", "CMA-ES"}),
        (MIXED, TWO, None, {"Bayesian", "Pareto"}),
        ([(0, 1)] * 301, "minimize", None, {"gradient ES"}),
        ([hs.Integer(0, 19)] * 3, "minimize", None, {"L-SHADE"}),
    ],
)
def test_every_stage_continues_after_saving(
    brief_model, tmp_path, space, direction, budget, expected
):
    fun = (lambda x: np.column_stack((bumpy(x), bumpy(x * 2)))) if direction == TWO else bumpy
    search, stages = hs.HarmonySearch(space, budget=budget, seed=1, direction=direction), set()
    for evaluations in (15, 100, 200 if direction == TWO else 2500 if budget else 1200):
        stages |= advance(search, evaluations, fun)[1]
        search.ask()
        search.save(tmp_path / "run")
        copies = [hs.HarmonySearch.load(tmp_path / "run"), pickle.loads(pickle.dumps(search))]
        points = advance(search, 40, fun)[0]
        assert all(advance(copy, 40, fun)[0] == points for copy in copies)
    assert stages >= expected


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("objectives", "constrained"), [(1, False), (1, True), (2, True)])
@pytest.mark.parametrize(
    "space",
    [BOX, MIXED, [hs.Real(0, scale=1.0), hs.Real(0, 1e300)], [hs.Real(1, 1 + 4e-16)]],
    ids=["box", "mixed", "open", "narrow"],
)
def test_hostile_results_harm_no_stage(brief_model, space, objectives, constrained):
    rng = np.random.default_rng(0)
    search = hs.HarmonySearch(space, budget=8000, seed=1, direction=["minimize"] * objectives)
    while search.n_evaluations < (2500 if objectives == 1 else 150):
        batch = search.ask_batch()
        shape = (len(batch), objectives + 2)
        told = np.where(rng.random(shape) < 0.3, rng.choice(HOSTILE, shape), rng.normal(size=shape))
        search.tell_batch(batch, told[:, 2:], told[:, :2] if constrained else None)
        for variable, column in zip(search.space, batch.x.T, strict=True):
            if not isinstance(variable, hs.Categorical):
                assert variable.low <= column.min() <= column.max() <= min(variable.high, 1e301)
    assert all(map(math.isfinite, search.learned.values()))


@pytest.mark.parametrize("space", [BOX, [hs.Integer(-50, 50)] * 3], ids=["reals", "integers"])
@pytest.mark.parametrize("hms", [1, 3, 20])
def test_hms_changes_what_is_shown_and_not_the_search(brief_model, space, hms):
    usual, other = (hs.HarmonySearch(space, hs.Auto(hms=size), seed=1) for size in (None, hms))

    def tilted(x):  # the order of equal values depends on the memory's slots
        return bumpy(x) + (np.sqrt(np.arange(2, np.shape(x)[1] + 2)) * x).sum(axis=1) / 1000

    points, stages = advance(usual, 80, tilted)
    assert len(stages) >= 2
    assert np.allclose(advance(other, 80, tilted)[0], points, rtol=0, atol=1e-9)
    assert [harmony.value for harmony in other.memory] == np.sort(tilted(points))[:hms].tolist()
