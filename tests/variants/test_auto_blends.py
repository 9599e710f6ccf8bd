"""One harmless feature must not switch off what suits the rest of a problem."""

import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from scipy.stats import ortho_group

import hs_core as hs

pytestmark = pytest.mark.filterwarnings("error")
CHEAP = hs.Auto(expensive=False)
REALS = [hs.Real(-5, 5)] * 6
MATRIX = ortho_group.rvs(6, random_state=1) * np.geomspace(1, 1e3, 6)


def valley(x, centre=1.0):
    return float((((np.array(x[:6], float) - centre) @ MATRIX) ** 2).sum())


def ripples(x):
    z = np.array(x[:6], float) - np.linspace(-2, 2, 6)
    return float((z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum())


def best(fun, space, n, seed=1, **options):
    return hs.minimize(fun, space, CHEAP, budget=n, seed=seed, **options).search.best


@pytest.mark.parametrize(
    ("variable", "cost"),
    [
        (hs.Categorical(["on", "off"]), lambda flag: 0),
        (hs.Integer(1, 9), lambda count: (count - 3) ** 2),
        (hs.Permutation(4), lambda order: np.abs(order - range(4)).sum()),
    ],
)
def test_reals_get_their_methods_beside_a_discrete_variable(variable, cost):
    assert best(lambda x: valley(x) + cost(x[6]), [*REALS, variable], 900).value < 1e-8
    assert best(lambda x: ripples(x) + cost(x[6]), [*REALS, variable], 1800).value < 1e-3


@pytest.mark.parametrize("rugged", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_each_category_gets_its_own_best_reals(rugged, seed):
    def fun(x):
        centre, floor = [(-3, 1), (3, 0), (0, 2)][x[6]]
        height = ((np.array(x[:6], float) - centre) ** 2).sum() * (1 if floor else 100)
        return floor + (np.floor(10 * height) / 10 if rugged else height)

    assert (
        best(fun, [*REALS, hs.Categorical([0, 1, 2])], 9000 if rugged else 1800, seed).value < 0.5
    )


def test_the_unused_reals_of_a_branch_cost_a_descent_nothing():
    space = {"mode": hs.Categorical([0, 1])} | {f"x{i}": hs.Real(-5, 5) for i in range(60)}
    search = hs.HarmonySearch(space, CHEAP, seed=1)
    for _ in range(700):
        candidate = search.ask()
        used = [f"x{i + 6 * candidate.x['mode']}" for i in range(6)]
        value = valley([candidate.x[name] for name in used]) + candidate.x["mode"]
        search.tell(candidate, value, used=["mode", *used])
    assert search.best.value % 1 < 1e-8


@pytest.mark.parametrize(
    "constraint", [lambda x: x[0] - 1, LinearConstraint(np.eye(6)[0], ub=1)], ids=["told", "linear"]
)
def test_a_far_constraint_stops_counting(constraint):
    assert best(ripples, REALS, 1800, constraints=constraint).value < 1e-3


def test_held_variables_take_part_in_linear_constraints():
    space, row = [*REALS, hs.Integer(0, 4)], LinearConstraint(np.ones(7), ub=30)
    result = best(lambda x: ripples(x) + (x[6] - 3) ** 2, space, 1800, constraints=row)
    assert result.feasible and result.value < 1e-3


@pytest.mark.parametrize(
    "fun",
    [lambda x: float(np.float32(valley(x) + 1)) - 1, lambda x: valley(x.astype(np.float32))],
    ids=["values", "inputs"],
)
def test_single_precision_does_not_stop_the_descent(fun):
    assert best(fun, REALS, 700).value < 1e-4


def test_declared_noise_that_is_not_there_costs_little():
    search = hs.minimize(valley, REALS, CHEAP, budget=700, seed=1, noisy=True).search
    assert search.best.value < 1e-8 and search.recommend().x.tolist() == search.best.x.tolist()


def test_more_workers_do_no_worse_in_as_many_rounds():
    for workers in (8, 30, 100):
        search = hs.HarmonySearch(REALS, CHEAP, budget=90 * workers, seed=1)
        for _ in range(90):
            batch = search.ask_batch(workers)
            search.tell_batch(batch, [valley(x) for x in batch.x])
        assert search.best.value < 1e-10


def bowl(x):
    return float(((np.array(x[:4], float) - 1) ** 2).sum())


@pytest.mark.parametrize(
    ("space", "noise", "most"),
    [
        ([hs.Integer(-10, 10)] * 4, lambda value, rng: value + 3 * rng.normal(), 0),
        ([*REALS[:4], hs.Categorical([2, 0, 1])], lambda value, rng: value + rng.normal(), 0.05),
        (REALS[:4], lambda value, rng: value * np.exp(rng.normal()), 1e-4),
        (REALS[:4], lambda value, rng: value + (rng.random() < 0.2) * rng.standard_cauchy(), 1e-6),
    ],
    ids=["grid", "category", "multiplicative", "heavy tails"],
)
def test_noise_is_averaged_away_in_any_space(space, noise, most):
    def truth(x):
        return bowl(x) + sum(x[4:])

    rng, errors = np.random.default_rng(0), []
    for seed in range(3):
        result = hs.minimize(
            lambda x: noise(truth(x), rng), space, budget=2500, seed=seed, noisy=True
        )
        errors.append(truth(result.x))
    assert np.median(errors) <= most


def test_the_descent_on_a_short_ordering_does_not_stop_early():
    solved = 0
    for seed in range(20):
        search = hs.HarmonySearch(
            [hs.Real(0, 1), hs.Permutation(4)], hs.Auto(expensive=False), seed=seed
        )
        for _ in range(150):
            real, order = (candidate := search.ask()).x
            search.tell(candidate, 1e4 * (real - 0.3) ** 2 + np.abs(order - range(4)).sum())
        solved += search.best.value < 1e-6
    assert solved >= 17  # its moves are random, so a few runs need a later turn


@pytest.mark.parametrize("rounded", [np.float32, lambda value: round(value, 6)])
def test_rounded_values_do_not_stop_the_coordinate_search(rounded):
    for seed in range(4):
        assert best(lambda x: float(rounded(ripples(x))), REALS, 1100, seed).value < 1e-3


def test_one_large_round_does_not_collapse_the_trust_region():
    def radius_after(workers):
        search = hs.HarmonySearch(REALS[:2], seed=1)
        search.add([1, 1], 0.0)
        for n in (12, workers):
            for candidate in search.ask_batch(n):
                search.tell(candidate, ((candidate.x - 1) ** 2).sum() + 1)
        return search._run.state.scheduler.turns[-1].stage.radius

    assert radius_after(50) == pytest.approx(radius_after(25), rel=0.7)


def test_a_descent_over_some_variables_hands_out_no_repeat(exchanged):
    """The engine would exchange it, perhaps for a point with other reals."""
    search = hs.HarmonySearch([*REALS, *[hs.Integer(0, 1)] * 5], CHEAP, seed=1)
    while search.stage != "probe":
        search = pickle.loads(pickle.dumps(search))
        search.tell(candidate := search.ask(), valley(candidate.x) + sum(candidate.x[6:]))
    assert "discrete descent" in [entry.stage for entry in search.trace] and not any(exchanged)
