"""Calls written for `differential_evolution`, with only the function's name changed."""

import inspect
import itertools
import math
from collections import deque
from functools import partial

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.optimize import Bounds, NonlinearConstraint, differential_evolution, rosen

from hs_adapters.scipy import harmony_search

BOX = [(-2, 2)] * 2
BRIEF = {"seed": 1, "maxiter": 3, "popsize": 5, "polish": False}


def test_the_arguments_are_in_the_same_order():
    def names(function):
        parameters = inspect.signature(function).parameters.values()
        return [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD][2:]

    assert names(harmony_search) == [
        n.replace("seed", "rng") for n in names(differential_evolution)
    ]


@pytest.mark.parametrize("constraints", [(), NonlinearConstraint(np.abs, 0, [2, 1.5])])
def test_a_short_run_has_the_same_counts_and_fields(constraints):
    ours, theirs = (
        solve(rosen, BOX, constraints=constraints, **BRIEF)
        for solve in (harmony_search, differential_evolution)
    )
    assert set(theirs) <= set(ours)
    assert (ours.nit, ours.success) == (theirs.nit, theirs.success) == (3, False)
    if constraints:
        np.testing.assert_array_equal(ours.constr, theirs.constr)
    else:
        assert ours.nfev == theirs.nfev == 40 and ours.population.shape == (10, 2)
        np.testing.assert_array_equal(ours.population_energies, rosen(ours.population.T))


def rastrigin(x):
    return 30 + np.sum((x - 1) ** 2 - 10 * np.cos(2 * np.pi * (x - 1)))


def himmelblau(x):
    return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2


@pytest.mark.parametrize(
    ("fun", "dim", "least"), [(rastrigin, 3, 0), (himmelblau, 2, 0), (lambda x: rosen(x) + 5, 2, 5)]
)
def test_a_run_stops_early_at_the_global_minimum(fun, dim, least):
    result = harmony_search(fun, Bounds([-5] * dim, 5), seed=1)
    assert result.success and result.nit < 200
    assert result.fun == pytest.approx(least, abs=1e-8)


def test_agreeing_values_are_no_convergence_until_the_best_has_stalled():
    calls = itertools.count()
    options = {"variant": "hs", "seed": 1, "popsize": 5, "polish": False}
    result = harmony_search(lambda x: 2 - (next(calls) >= 200), BOX, **options)
    assert (result.success, result.fun, result.nit) == (True, 1, 20 + 30)


def test_looser_tolerances_stop_sooner():
    def generations(**tolerances):
        return harmony_search(rosen, BOX, variant="ahsde", seed=1, popsize=3, **tolerances).nit

    assert generations(atol=10) < generations(atol=1e-3) < generations()
    assert generations(tol=1e6) < generations()


def test_the_three_kinds_of_callback():
    results, pairs, points = [], [], []
    callbacks = (
        lambda intermediate_result: results.append(intermediate_result),
        lambda xk, convergence=None: pairs.append((xk.tolist(), convergence)),
        lambda xk: points.append(xk.tolist()),
    )
    for callback in callbacks:
        harmony_search(rosen, BOX, callback=callback, **BRIEF)
    assert [(result.nit, result.nfev) for result in results] == [(1, 20), (2, 30), (3, 40)]
    assert pairs == [(result.x.tolist(), result.convergence) for result in results]
    assert points == [x for x, _ in pairs]


def stop(intermediate_result):
    raise StopIteration


@pytest.mark.parametrize("callback", [stop, lambda xk, convergence: 1])
def test_a_callback_ends_the_search_and_the_polish_follows(callback):
    result = harmony_search(rosen, BOX, seed=1, callback=callback, variant="hs")
    assert (result.nit, result.success) == (1, False) and result.fun < 1e-8


def test_a_seed_fixes_the_run_for_any_map_and_lambda_constraints_stay_here():
    sizes = []

    def counting(function, points):
        sizes.append(len(points))
        return map(function, points)

    limit = NonlinearConstraint(lambda x: x.sum(), -np.inf, 1)
    ways = ({"workers": counting}, {"workers": 2}, {"vectorized": True})
    runs = [harmony_search(rosen, BOX, constraints=limit, **BRIEF, **way) for way in ways]
    assert runs[0].fun == runs[1].fun == runs[2].fun and runs[0].x.sum() <= 1
    assert len(sizes) == 4 and sum(sizes) == runs[0].nfev


def test_the_objective_never_sees_an_infeasible_point():
    limit = NonlinearConstraint(lambda x: x @ x, 0, 1)
    options = {"constraints": limit, "seed": 1, "maxiter": 10}
    result = harmony_search(lambda x: x.sum() + 0 * math.sqrt(1 - x @ x), BOX, **options)
    assert result.fun == pytest.approx(-math.sqrt(2), abs=1e-5) and not limit.keep_feasible


def test_a_random_state_is_a_seed():
    state, options = np.random.RandomState(0), {**BRIEF, "maxiter": 0}
    seeds = (state, state, np.random.RandomState(0))
    first, second, again = (harmony_search(rosen, BOX, **options | {"seed": s}).fun for s in seeds)
    assert first == again != second


def test_init_x0_and_a_list_of_args():
    seen, init = [], np.arange(12.0).reshape(6, 2) / 4
    options = {**BRIEF, "init": init, "x0": [-1, -1]}
    harmony_search(lambda x, a, b: seen.append(x) or a + b, BOX, [1, 2], **options)
    np.testing.assert_array_equal(seen[:6], [[-1, -1], *init[1:].clip(-2, 2)])
    assert len(seen) == 24


def test_integers_arrive_as_floats_and_converge():
    result = harmony_search(
        lambda x: np.sum(x**-1 + x / 49), [(1, 99)] * 2, integrality=True, seed=1, popsize=3
    )
    assert result.x.tolist() == [7, 7] and result.success and result.nit < 200


def test_a_function_as_the_polish():
    polish = partial(optimize.minimize, method="SLSQP")
    result = harmony_search(rosen, BOX, **{**BRIEF, "polish": polish, "variant": "hs"})
    assert result.fun < 1e-4 < result.history[-1] and result.nfev > 40 and "jac" in result


def test_options_of_de_alone_give_one_warning():
    options = {"mutation": 0.5, "recombination": 0.9, "init": "sobol", "updating": "deferred"}
    with pytest.warns(optimize.OptimizeWarning) as caught:
        harmony_search(rosen, BOX, (), "rand1bin", **options, **BRIEF)
    (warning,) = caught
    assert str(warning.message).endswith("init, mutation, recombination, strategy, updating")
    assert warning.filename == __file__


@pytest.mark.parametrize("guess", [None, {"loc": 1, "scale": 1}])
def test_stats_fit(guess):
    optimizer, bounds = partial(harmony_search, seed=1, popsize=5), [(0, 5), (0.1, 4)]
    fit = stats.fit(stats.norm, [1, 2, 3.0], bounds, guess=guess, optimizer=optimizer)
    assert fit.success and fit.params == pytest.approx((2, math.sqrt(2 / 3)), abs=1e-5)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"bounds": None}, TypeError, "needs bounds or x0"),
        ({"bounds": []}, ValueError, "pairs"),
        ({"func": None}, TypeError, "func must be callable"),
        ({"maxiter": -1}, ValueError, "maxiter must be at least 0"),
        ({"popsize": "9"}, TypeError, "popsize must be a number"),
        ({"tol": math.nan}, ValueError, "tol must be at least 0"),
        ({"init": np.zeros((5, 3))}, ValueError, "init must be rows of 2"),
        ({"workers": map, "timeout": 1}, ValueError, "cannot abandon"),
        ({"workers": 0}, ValueError, "workers must be at least 1"),
    ],
)
def test_bad_input(arguments, error, words):
    with pytest.raises(error, match=words):
        harmony_search(**{"func": rosen, "bounds": BOX, **arguments})


AT_LEAST_ONE = NonlinearConstraint(lambda x: x[0] + x[1], 1, np.inf)


def sphere(x):
    return (x**2).sum(axis=0)


@pytest.mark.parametrize("limit", [AT_LEAST_ONE, {"type": "ineq", "fun": lambda x: x.sum() - 1}])
def test_a_polish_that_ignores_the_constraints_is_not_believed(limit):
    def within_bounds(fun, x0, bounds, constraints):
        return optimize.minimize(fun, x0, method="L-BFGS-B", bounds=bounds)

    result = harmony_search(sphere, BOX, constraints=limit, **BRIEF | {"polish": within_bounds})
    assert result.x.sum() >= 1 and result.maxcv == 0 and result.fun == sphere(result.x)


@pytest.mark.parametrize("collect", [set, iter, np.array, deque])
def test_constraints_come_in_any_collection(collect):
    both = collect([optimize.LinearConstraint([[1, 0]], 0.8, np.inf), AT_LEAST_ONE])
    result = harmony_search(sphere, BOX, constraints=both, **BRIEF)
    assert result.x[0] >= 0.8 and result.x.sum() >= 1 and len(result.constr) == 2


@pytest.mark.parametrize("least", [3.0, 5.0])
def test_the_callback_and_the_population_are_whole_under_constraints(least):
    seen = []
    result = harmony_search(
        sphere,
        BOX,
        constraints=NonlinearConstraint(lambda x: x[0] + x[1], least, np.inf),
        callback=lambda intermediate_result: seen.append(intermediate_result),
        **BRIEF | {"maxiter": 1},
    )
    broken = max(least - seen[-1].x.sum(), 0)
    assert seen[-1].constr[0] == seen[-1].constr_violation == pytest.approx(broken)
    assert seen[-1].success == (broken == 0)
    assert result.population.shape == (10, 2) and len(result.population_energies) == 10


@pytest.mark.parametrize("shape", [np.atleast_2d, np.squeeze])
def test_vectorized_values_may_be_a_row_or_squeezed(shape):
    result = harmony_search(lambda x: shape(sphere(x)), BOX, vectorized=True, maxiter=5, seed=1)
    assert result.fun < 1e-6


@pytest.mark.parametrize("total", [lambda x: np.array([x[0] + x[1]]), lambda x: float(np.sum(x))])
def test_a_vectorized_constraint_gets_columns_unless_it_takes_single_points(total):
    shapes = []
    limit = NonlinearConstraint(lambda x: shapes.append(x.shape) or total(x), 1, np.inf)
    result = harmony_search(sphere, BOX, constraints=limit, vectorized=True, **BRIEF)
    assert result.x.sum() >= 1
    assert (shapes.count((2, 10)) > 1) == isinstance(total(np.ones(2)), np.ndarray)


def test_a_resumed_run_converges_when_the_unbroken_one_does(tmp_path):
    calls, options = itertools.count(), {"rng": 1, "popsize": 5, "variant": "ahsde"}

    def interrupted(x):
        if next(calls) == 400:
            raise KeyboardInterrupt
        return 1 + sphere(x)

    with pytest.raises(KeyboardInterrupt):
        harmony_search(interrupted, BOX, checkpoint=tmp_path / "run", **options)
    resumed = harmony_search(interrupted, BOX, checkpoint=tmp_path / "run", **options)
    assert resumed.nfev == harmony_search(interrupted, BOX, **options).nfev < 5000


def test_a_run_can_go_on_from_its_population():
    options = {"popsize": 5, "vectorized": True, "polish": False, "tol": 0, "maxiter": 1}
    rng, init = np.random.default_rng(0), "random"
    with pytest.warns(optimize.OptimizeWarning):
        first = result = harmony_search(sphere, [(-5, 5)] * 3, init=init, rng=rng, **options)
    for _ in range(5):
        result = harmony_search(sphere, [(-5, 5)] * 3, init=result.population, rng=rng, **options)
    assert result.fun < first.fun / 2
