"""The SQP state machine, against known optima and SciPy's solvers."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import optimize

from hs_core._space import Space
from hs_core._stages._quasi_newton import Descent, Region
from hs_core._stages._quasi_newton._hessian import Hessian
from hs_core._stages._quasi_newton._least_distance import least_distance


def descend(values, bounds, start, spoil=lambda values: values, rng=None):
    """Every result as a row. With `rng`, each batch is told in a random order."""
    start = np.array(start, dtype=float)
    descent, rows = Descent(Region(Space(bounds)), start, np.array(values(start))), []
    while not descent.finished:
        asked = list(zip(*descent.ask(), strict=True))
        for index in rng.permutation(len(asked)) if rng else range(len(asked)):
            ticket, x = asked[index]
            assert all(low <= value <= high for value, (low, high) in zip(x, bounds, strict=True))
            rows.append(np.array(values(x)))
            if (told := spoil(rows[-1].copy())) is not False:
                descent.tell(ticket, x, told)
        if not descent.ready:
            descent.stop_waiting()
        assert len(rows) < 3000
    return np.array(rows)


def best_of(rows):
    return rows[(rows[:, 1:] <= 0).all(axis=1), 0].min()


def hock_schittkowski_71(x):
    """Problem 71 of Hock and Schittkowski (1981), with its equality as a narrow band."""
    miss = x @ x - 40
    return [x[0] * x[3] * x[:3].sum() + x[2], 25 - x.prod(), miss - 1e-8, -miss - 1e-8]


HS71 = hock_schittkowski_71, [(1, 5)] * 4, [1, 5, 5, 1]


def test_least_distance_meets_the_optimality_conditions():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(30, 8))
    limits = rows @ rng.normal(size=8) + rng.random(30)
    z, multipliers = least_distance(rows, limits)
    assert (rows @ z <= limits + 1e-10).all() and (multipliers >= 0).all() and z.any()
    np.testing.assert_allclose(z, -multipliers @ rows, atol=1e-10)
    np.testing.assert_allclose(multipliers * (rows @ z - limits), 0, atol=1e-10)
    assert least_distance(np.array([[1.0], [-1.0]]), np.array([-1.0, -1.0])) is None


def test_it_finds_a_published_optimum_from_the_inside():
    rows = descend(*HS71)
    assert best_of(rows) == pytest.approx(17.0140173, abs=1e-7)
    assert len(rows) < 70


def test_the_order_of_results_changes_nothing():
    shuffled = descend(*HS71, rng=np.random.default_rng(0))
    assert sorted(shuffled.tolist()) == sorted(descend(*HS71).tolist())


@pytest.mark.parametrize("spoiled", [None, False], ids=["failed", "never told"])
def test_it_bears_lost_results(spoiled):
    rng = np.random.default_rng(1)
    rows = descend(*HS71, spoil=lambda values: spoiled if rng.random() < 0.2 else values)
    assert best_of(rows) == pytest.approx(17.0140173, abs=1e-6)


def test_it_follows_constraints_outside_which_the_objective_is_unknown():
    def hidden(values):
        return np.append(np.nan, values[1:]) if values[1] > 0 else values

    rows = descend(lambda x: [x[0] + 2 * x[1], x @ x - 1], [(-2, 2)] * 2, [0.5, 0], hidden)
    assert best_of(rows) == pytest.approx(-(5**0.5), abs=1e-8)


def test_it_recognises_equalities_given_by_their_absolute_value():
    matrix = np.random.default_rng(2).normal(size=(3, 6))
    inverse = np.linalg.pinv(matrix)
    # The nearest point to the origin lies on one edge of each band.
    edges = itertools.product((1 - 1e-4, 1 + 1e-4), repeat=3)
    least = min(((inverse @ edge) ** 2).sum() for edge in edges)
    rows = descend(lambda x: [x @ x, *(abs(matrix @ x - 1) - 1e-4)], [(-5, 5)] * 6, np.full(6, 3))
    assert best_of(rows[:36]) == pytest.approx(least, abs=1e-9)


def test_without_constraints_it_solves_a_bounded_quadratic_in_about_d_steps():
    rng = np.random.default_rng(2)
    matrix = np.logspace(0, 2, 12)[:, None] * np.linalg.qr(rng.normal(size=(12, 12)))[0]
    target = matrix @ rng.uniform(-1.5, 1.5, 12)
    exact = optimize.lsq_linear(matrix, target, (-1, 1), method="bvls")
    rows = descend(lambda x: [((matrix @ x - target) ** 2).sum()], [(-1, 1)] * 12, np.zeros(12))
    assert exact.active_mask.any()
    assert best_of(rows[: 25 * 13]) == pytest.approx(2 * exact.cost, rel=1e-9)


def test_it_gives_up_on_constraints_that_cannot_be_met():
    rows = descend(lambda x: [x[0], x @ x + 1], [(-2, 2)] * 2, [1, 1])
    assert len(rows) < 100 and rows[:, 1].min() < 1.1


def test_a_pickled_descent_goes_on_alike():
    values, bounds, start = HS71
    start, rows = np.array(start, dtype=float), []
    descent = Descent(Region(Space(bounds)), start, np.array(values(start)))
    while not descent.finished:
        for ticket, x in zip(*descent.ask(), strict=True):
            descent = pickle.loads(pickle.dumps(descent))
            rows.append(values(x))
            descent.tell(ticket, x, np.array(rows[-1]))
    assert rows == descend(*HS71).tolist()


def test_a_linear_lagrangian_keeps_enough_curvature_for_the_subproblem():
    """SR1 takes all curvature away along the step, and rounding may leave a trace of it."""
    for step, gradient in np.random.default_rng(0).normal(size=(20, 2, 4)):
        hessian = Hessian()
        hessian.add(step, np.zeros((1, 4)))
        root = hessian.inverse_root(gradient[None], np.zeros(0))
        assert np.linalg.norm(root @ root.T @ gradient) < 1e7


def test_it_ends_inside_a_vertex_where_more_constraints_meet_than_there_are_variables():
    problem = pytest.importorskip("pymoo.problems").get_problem("g16")
    bounds = np.column_stack(problem.bounds()).tolist()
    for start in np.random.default_rng(0).uniform(*problem.bounds(), (3, 5)):
        rows = descend(lambda x: np.concatenate(problem.evaluate(x)[:2]), bounds, start)
        assert best_of(rows) == pytest.approx(-1.9051552585, abs=1e-9)  # Liang et al. (2006)
