"""`auto`'s stages for continuous variables, on clean objectives and on spoiled ones."""

import itertools
import math
import pickle

import cmaes
import numpy as np
import pytest
from scipy.optimize import lsq_linear, rosen
from scipy.stats import ortho_group

import hs_core as hs
from hs_core._stages._cma._gaussian import Gaussian
from hs_core._stages._cma._stage import CMAES
from hs_core._stages._de._lsrtde import LSRTDE
from hs_core._stages._de._population import gains_over
from hs_core._stages._probe import Probe
from hs_core._stages._quasi_newton._quasi_newton import QuasiNewton
from hs_core._stages._stage import Steps

pytestmark = pytest.mark.filterwarnings("error")
AMPLE = 10**6  # a budget that skips the Bayesian stage


def rastrigin(x):
    z = x - np.linspace(-2, 3, x.shape[-1])
    return (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=-1)


def rotated(function, dim):
    matrix = ortho_group.rvs(dim, random_state=1)
    return lambda x: function(x @ matrix)


def ellipsoid(x):
    return ((x - 0.5) ** 2) @ np.geomspace(1, 1e4, x.shape[-1])


def failing(function, share=0.15):
    rng = np.random.default_rng(0)
    return lambda x: np.where(rng.random(len(x)) < share, np.nan, function(x))


def with_outliers(function):
    rng = np.random.default_rng(0)
    return lambda x: function(x) + 1e6 * (rng.random(len(x)) < 0.1)


def with_penalty(function):
    return lambda x: np.where(x[:, 0] > 1, 1e15, function(x))


def with_failing_region(function):
    return lambda x: np.where(x[:, 0] > 1, np.nan, function(x))


SPOILERS = [lambda function: function, failing, with_outliers, with_penalty, with_failing_region]


def run(search, function, evaluations, size=None, target=-math.inf):
    """The best value after so many more evaluations."""
    end = search.n_evaluations + evaluations
    while search.n_evaluations < end and not (search.best and search.best.value < target):
        batch = search.ask_batch(size)
        search.tell_batch(batch, function(batch.x))
    return search.best.value


def search_in(make_stage, dim, function):
    """A search of [-5, 5]^D that has one result, and is in the given stage."""
    search, start = hs.HarmonySearch([(-5, 5)] * dim, seed=1), np.full((1, dim), -1.0)
    search.add(start[0], function(start)[0])
    stage = search._run.state.scheduler.turns[0].stage = make_stage(search._run)
    return search, stage


def finish(search, stage, function, most):
    while not stage.reason and search.n_evaluations < most:
        run(search, function, 1)
    return search.best.value


def descent(run):
    start = hs.Observation(run.memory.best, run.memory.scores[0])
    return QuasiNewton(run, start.x, start, np.zeros(0), np.inf)


def probe(run):
    start = hs.Observation(run.memory.best, run.memory.scores[0])
    return Probe(run, start.x, start, np.random.default_rng(1), short=False)


def cma(sigma=0.1):
    return lambda run: CMAES(run, np.full(run.dim, -1.0), Steps(sigma), 8)


@pytest.mark.parametrize(
    ("function", "smooth", "separable"),
    [
        (ellipsoid, True, True),
        (rotated(ellipsoid, 8), True, False),
        (rastrigin, False, True),
        (rotated(rastrigin, 8), False, False),
        (lambda x: np.ones(len(x)), False, False),
        (lambda x: np.log1p(1e8 * ((x + 1) ** 2).sum(axis=1)), True, False),
    ],
)
def test_the_probe_tells_the_kind_of_objective(function, smooth, separable):
    search, stage = search_in(probe, 8, function)
    finish(search, stage, function, 20)
    assert (bool(stage.reason), stage.smooth, stage.separable) == (True, smooth, separable)


@pytest.mark.parametrize("name", ["schwefel-2.26", "weierstrass"])
def test_many_optima_in_each_variable_are_sorted_out(name):
    problem = hs.problems.get(f"classic/{name}", dim=6, shift=1)
    search, target = hs.HarmonySearch(problem.bounds, budget=AMPLE, seed=1), problem.optimum + 1e-4
    assert run(search, problem, 1800, target=target) < target


@pytest.mark.parametrize("spoil", SPOILERS)
@pytest.mark.parametrize("size", [None, 40])
def test_single_coordinates_get_past_spoiled_results(spoil, size):
    searches = (hs.HarmonySearch([(-5, 5)] * 8, budget=AMPLE, seed=seed) for seed in range(3))
    found = [run(search, spoil(rastrigin), 1500, size, target=1e-3) for search in searches]
    assert np.median(found) < 1e-3  # the next best is 0.99


def test_single_coordinates_help_where_the_objective_is_no_sum():
    def bent(x):
        return np.sqrt(rastrigin(x))

    search = hs.HarmonySearch([(-5, 5)] * 8, hs.Auto(expensive=False), seed=1)
    assert run(search, bent, 4000, target=0.1) < 0.1  # the next optimum is 0.99


def test_a_wide_smooth_valley_takes_under_a_hundred_gradients():
    search = hs.HarmonySearch([(-5, 5)] * 60, budget=6000, seed=1)
    assert run(search, rotated(ellipsoid, 60), 6000, target=1e-3) < 1e-3


def test_bfgs_follows_a_sharp_ridge():
    ridge = rotated(lambda x: (x[:, 0] - 1) ** 2 + 100 * np.linalg.norm(x[:, 1:], axis=1), 5)
    assert finish(*search_in(descent, 5, ridge), ridge, 1500) < 1e-6


@pytest.mark.parametrize("spoil", SPOILERS)
def test_bfgs_gets_past_spoiled_results(spoil):
    valley = rotated(lambda x: ellipsoid(x + 0.5), 6)
    assert finish(*search_in(descent, 6, valley), spoil(valley), 600) < 1e-10


def test_bfgs_ends_on_the_bounds_where_least_squares_does():
    matrix, outside = ortho_group.rvs(8, random_state=1) * np.arange(1, 9), np.linspace(-9, 9, 8)
    exact = lsq_linear(matrix.T, outside @ matrix, bounds=(-5, 5), method="bvls")

    def cost(x):
        return (((x - outside) @ matrix) ** 2).sum(axis=1) / 2

    assert finish(*search_in(descent, 8, cost), cost, 400) == pytest.approx(exact.cost, rel=1e-10)


def test_bfgs_goes_on_when_results_are_late_or_lost():
    search, stage = search_in(descent, 4, lambda x: rosen(x.T))
    rng, out = np.random.default_rng(0), []
    while not stage.reason and search.best.value > 1e-8 and search.n_evaluations < 2000:
        out += search.ask_batch(4 - len(out))
        candidate = out.pop(rng.integers(4))
        if rng.random() < 0.97:
            search.tell(candidate, rosen(candidate.x))
    assert search.best.value < 1e-8


def test_a_diagonal_is_learned_as_soon_as_by_separable_cma():
    dim, popsize = 40, 15

    def ours():
        gaussian, rng = Gaussian(np.zeros(dim), 0.3), np.random.default_rng(1)
        while ellipsoid(gaussian.mean) > 1e-3:
            points = gaussian.sample(rng, popsize)
            gaussian.update(points[ellipsoid(points).argsort()])
        return gaussian.generation

    strategy = cmaes.SepCMA(np.zeros(dim), 0.3, seed=1, population_size=popsize)
    while ellipsoid(strategy.mean) > 1e-3:
        points = np.array([strategy.ask() for _ in range(popsize)])
        strategy.tell(list(zip(points, ellipsoid(points), strict=True)))
    assert ours() < strategy.generation  # a full matrix alone takes three times as long


@pytest.mark.parametrize(("budget", "stage"), [(None, "gradient ES"), (20_000, "CMA-ES")])
def test_thousands_of_variables_need_no_matrix(budget, stage):
    search = hs.HarmonySearch([(-5, 5)] * 2000, budget=budget, seed=1)
    run(search, lambda x: np.linalg.norm(x, axis=1), 150)
    assert search.stage == stage and search.history[-1] < search.history[20]
    assert len(pickle.dumps(search)) < 2000**2


def test_a_rugged_run_settles_before_its_budget_ends():
    ripples = rotated(lambda x: (1 - np.cos(300 * x)).mean(axis=1), 30)
    search, stage = search_in(cma(), 30, ripples)
    search.budget = 2000
    assert finish(search, stage, ripples, 2000) < 0.1  # random points reach about 0.55


def test_random_failures_leave_no_trace_in_cma():
    search, stage = search_in(cma(), 5, ellipsoid)
    twin = Gaussian(np.full(5, 0.4), 0.1)
    function, told = failing(ellipsoid, 0.3), []
    while stage.gaussian.generation < 10:
        candidate = search.ask()
        sample = search._source.chunk.notes[search._source.cursor - 1][1]
        own = search._run.state.scheduler.turns[0].stage is stage  # else a recheck
        search.tell(candidate, value := function(candidate.x[None])[0])
        told += [] if math.isnan(value) or not own else [(value, sample)]
        if len(told) == 8:
            twin.update(np.array([point for _, point in sorted(told, key=lambda t: t[0])]))
            told = []
    assert search.n_failed > 20
    assert stage.gaussian.mean == pytest.approx(twin.mean)


def test_cma_learns_to_avoid_failures_that_cluster():
    def slope_to_a_cliff(x):
        return np.where(x[:, :2].max(axis=1) > 0, np.nan, ((x - 2) ** 2).sum(axis=1))

    search, stage = search_in(cma(), 4, slope_to_a_cliff)
    assert finish(search, stage, slope_to_a_cliff, 1500) == pytest.approx(8, abs=1e-3)
    assert search.n_failed < 0.4 * search.n_evaluations


def test_cma_widens_until_it_leaves_a_plateau():
    def dent(x):
        return np.minimum(((x - 0.5) ** 2).sum(axis=1), 3.0)

    search, stage = search_in(cma(1e-3), 3, dent)
    finish(search, stage, dent, 150)
    assert stage.gaussian.sigma > 0.1
    assert run(search, dent, 650) < 1e-6


def test_cma_hands_out_a_corner_once():
    search, stage = search_in(cma(), 2, lambda x: x.sum(axis=1))
    rng, corners = np.random.default_rng(0), 0
    for _ in range(20):
        points, notes = stage.propose(search._run, rng)
        for x, note in zip(np.clip(points, -5, 5), notes, strict=True):
            corners += (x == -5).all()
            stage.observe(search._run, hs.Observation(x, (0.0, x.sum())), note)
    assert corners == 1


def test_no_stage_keeps_coming_back_to_a_corner(exchanged):
    search = hs.HarmonySearch([(0, 1)] * 3, budget=AMPLE, seed=1)
    assert run(search, lambda x: np.log1p(x.sum(axis=1)), 1500) == 0
    assert sum(exchanged) < 5


def test_a_host_that_repairs_every_point_is_learned_from():
    search, weights = hs.HarmonySearch([(0, 1)] * 5, budget=AMPLE, seed=1), np.arange(1, 6) / 15
    for _ in range(1500):
        candidate = search.ask()
        x = (candidate.x + 1e-9) / (candidate.x + 1e-9).sum()
        search.tell(candidate, ellipsoid(x - weights + 0.5), x=x)
    assert search.best.value < 1e-4


def evolution(run):
    return LSRTDE(run, 3000)


def test_de_drifts_across_a_plateau():
    def dent(x):
        return np.minimum(((x - 2) ** 2).sum(axis=1), 1.5)

    assert finish(*search_in(evolution, 4, dent), dent, 3100) < 1e-3


def test_random_failures_do_not_lower_des_success_rate():
    rates = []
    for share in (0.0, 0.5):
        search, stage = search_in(evolution, 4, ellipsoid)
        function, seen = failing(ellipsoid, share), []
        for _ in range(12):
            run(search, function, 1)
            seen.append(stage.success)
        rates.append(np.mean(seen[4:]))
    assert rates[1] > 0.85 * rates[0]


def test_a_parent_that_failed_or_had_a_penalty_does_not_decide_the_rates():
    old = np.array([(0, 3), (0, 4), (0, 5), (0, 1e15), (math.inf, math.inf)])
    gains = gains_over(old, np.tile((0.0, 2.0), (5, 1)), np.ones(5, dtype=bool))
    assert gains.tolist() == [1, 2, 3, 2e4, 0]


def test_a_polish_that_finds_nothing_gives_up_early():
    def bowl(x):
        return ((x + 1) ** 2).sum(axis=1)  # the search starts at its bottom

    search, stage = search_in(cma(1e-4), 5, bowl)
    stage.to_beat = (0.0, 0.0)
    finish(search, stage, bowl, 2000)
    assert search.n_evaluations < 250  # converging takes 1,500


def test_one_misleading_probe_is_outvoted(monkeypatch):
    verdicts = iter([True, False, False])
    monkeypatch.setattr(Probe, "findings", lambda _: {"smooth": next(verdicts)})
    search = hs.HarmonySearch([(-5, 5)] * 8, budget=AMPLE, seed=1)
    run(search, rotated(rastrigin, 8), 70)
    assert search.stage == "CMA-ES"


def test_one_outlier_does_not_make_the_probe_find_ripples():
    calls = itertools.count()

    def spoiled(x):
        return ellipsoid(x) * [100 if next(calls) == 4 else 1 for _ in x]

    search, stage = search_in(probe, 8, spoiled)
    finish(search, stage, spoiled, 20)
    assert stage.smooth
