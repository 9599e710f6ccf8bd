"""`auto` under constraints: SQP where it pays, and hardly any where it does not."""

import pickle

import numpy as np
import pytest
from scipy import optimize

import hs_core as hs
from hs_core._portfolio._policy import POLICY

BOX = [(-5, 5)] * 4
AMPLE = 100_000  # a budget with which the slow Bayesian stage is left out


def run(values, n, space=BOX, pending=1, lose=0.0, **options):
    """The search after `n` asks, and the points that it gave."""
    search = hs.HarmonySearch(space, budget=AMPLE, seed=1, **options)
    rng, out, points = np.random.default_rng(0), [], []
    for _ in range(n):
        out.append(search.ask())
        points.append(out[-1].x)
        if len(out) >= pending:
            candidate = out.pop(rng.integers(len(out)))
            if rng.random() >= lose:
                search.tell(candidate, *values(candidate.x))
    return search, np.array(points, dtype=float)


def spent_on(stage, search):
    return sum(entry.evaluations for entry in search.trace if entry.stage == stage)


def on_a_sphere(x):
    """Its least value is -2."""
    return x.sum(), [x @ x - 1]


@pytest.mark.parametrize("name", ["g07", "g09", "g10"])
def test_smooth_problems_are_solved_in_a_few_hundred_evaluations(name):
    problem = hs.problems.get(f"constrained/{name}")
    search, _ = run(lambda x: (problem(x), problem.constraints(x)), 300, problem.bounds)
    assert search.best.feasible and search.best.value == pytest.approx(problem.optimum, rel=1e-8)
    assert search.memory[0].value == search.best.value


@pytest.mark.parametrize(("pending", "lose"), [(6, 0.0), (1, 0.03)])
def test_results_may_come_in_any_order_or_never(pending, lose):
    search, _ = run(on_a_sphere, 400, pending=pending, lose=lose)
    assert search.best.feasible and search.best.value == pytest.approx(-2, abs=1e-9)


def test_a_discarded_candidate_does_not_hold_a_descent_up():
    search = hs.HarmonySearch(BOX, budget=AMPLE, seed=1)
    for number in range(150):
        candidate = search.ask()
        if number % 9 == 8:
            search.discard(candidate)
        else:
            search.tell(candidate, *on_a_sphere(candidate.x))
    assert search.best.value == pytest.approx(-2, abs=1e-9)


@pytest.mark.parametrize("spoil", ["noise", "steps", "yes or no"])
def test_noise_and_steps_cost_only_the_test_of_smoothness(spoil):
    rng = np.random.default_rng(0)

    def values(x):
        if spoil == "yes or no":
            return x.sum(), [np.sign(x @ x - 1)]
        value = np.floor(10 * x.sum()) if spoil == "steps" else x.sum() + 1e-3 * rng.normal()
        return value, [x @ x - 1]

    search = run(values, 120)[0]
    assert spent_on("probe", search) and not spent_on("quasi-Newton", search)


def test_a_constant_objective_still_gets_a_feasible_point():
    search, _ = run(lambda x: (0.0, [abs(x @ x - 4) - 1e-4, abs(x.sum() - 1) - 1e-4]), 80)
    assert search.best.feasible


def test_a_rugged_objective_is_soon_left_to_the_other_stages():
    def values(x):
        return (x**2 - 10 * np.cos(7 * np.pi * x)).sum(), [8 - x.sum()]

    assert 0 < spent_on("quasi-Newton", run(values, 1500)[0]) < 250


def test_single_precision_gets_longer_differences():
    def values(x):
        return float(np.float32(100 + x @ x)), [1 - x[0]]

    search = hs.minimize(
        lambda x: values(x)[0],
        BOX,
        hs.stages.QuasiNewton(),
        budget=100,
        seed=1,
        constraints=lambda x: values(x)[1],
    )
    assert search.fun == pytest.approx(101, abs=1e-3)


def test_reals_are_polished_beside_discrete_variables():
    space = [hs.Integer(0, 3), *BOX]
    search, _ = run(lambda x: (x[0] + x[1:].sum(), [x[1:] @ x[1:] - 1]), 400, space)
    assert search.best.x[0] == 0
    assert search.best.value == pytest.approx(-2, abs=1e-9)


@pytest.mark.parametrize("log", [False, True])
def test_descents_stay_on_linear_constraints(log):
    target = np.array([0.7, 0.5, -0.2, 0.1, 0.3])
    rows = optimize.LinearConstraint([np.ones(5), [1, -1, 0, 0, 0]], [1, -np.inf], [1, 0.1])

    def distance(x):
        return float(((x - target) ** 2 * np.arange(1, 6)).sum())

    space = [hs.Real(1e-3, 1, log=log)] * 5
    search, points = run(lambda x: (distance(x),), 100, space, constraints=rows)
    lines = [optimize.LinearConstraint(*row) for row in zip(rows.A, rows.lb, rows.ub, strict=True)]
    exact = optimize.minimize(
        distance, np.full(5, 0.2), bounds=[(1e-3, 1)] * 5, constraints=lines, tol=1e-14
    )
    assert search.best.value == pytest.approx(exact.fun, abs=1e-10)
    np.testing.assert_allclose(points.sum(axis=1), 1, atol=1e-12)
    assert (points[:, 0] - points[:, 1] <= 0.1).all()


def test_a_descent_goes_on_alike_from_a_pickle_or_a_checkpoint(tmp_path):
    problem = hs.problems.get("constrained/g13")
    search, expected = run(lambda x: (problem(x), problem.constraints(x)), 70, problem.bounds)
    search = hs.HarmonySearch(problem.bounds, budget=AMPLE, seed=1)
    for number, x in enumerate(expected):
        candidate = search.ask()
        assert candidate.x.tolist() == x.tolist()
        search = pickle.loads(pickle.dumps(search))
        if number % 7 == 0:
            search.save(tmp_path / "run.hs")
            search = hs.HarmonySearch.load(tmp_path / "run.hs")
        search.tell(candidate, problem(x), problem.constraints(x))


def test_under_a_balance_most_variables_keep_values_that_they_have_had(monkeypatch):
    """A projection would shift them all, and take dispatch units off their valve points."""
    rules = [rule for rule in POLICY if rule.stage != "quasi-Newton"]
    monkeypatch.setattr("hs_core._portfolio._auto.POLICY", rules)
    problem = hs.problems.get("engineering/dispatch-13")
    balance = problem.linear_constraint
    search = hs.HarmonySearch(problem.space, budget=33_000, seed=1, constraints=balance)
    points = []
    while search.n_evaluations < 3900:
        batch = search.ask_batch()
        search.tell_batch(batch, problem(batch.x))
        points.extend(batch.x)
    earlier, latest = np.array(points[-600:-300]), np.array(points[-300:])
    inside = (problem.bounds[:, 0] < latest) & (latest < problem.bounds[:, 1])
    assert (latest[:, None] == earlier).any(axis=1)[inside].mean() > 0.3


def test_a_descent_gives_up_at_a_constraint_without_a_gradient():
    search, _ = run(lambda x: (x.sum(), [np.sign(x @ x - 60)]), 60, variant=hs.stages.QuasiNewton())
    assert search.trace[0].reason == "it met a constraint that has no gradient"
