"""`least_squares`, against SciPy's and against closed forms."""

import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import optimize

import hs_core as hs

CHEAP = hs.Auto(expensive=False)
T = np.linspace(0, 10, 120)
NOISE = np.random.default_rng(0).normal(0, 0.1, 120)
WAVE = [(0, 5), (0, 2), (0, 20)]


def wave(p):
    return (
        p[0] * np.exp(-p[1] * T) * np.sin(p[2] * T) - 2 * np.exp(-0.3 * T) * np.sin(9.3 * T) + NOISE
    )


def line(p):
    return p[0] + p[1] * T - (1 + 2 * T + NOISE)


EXACT = optimize.least_squares(wave, [2, 0.3, 9.3], xtol=1e-15, ftol=1e-15)


@pytest.mark.parametrize("variant", ["auto", "hs", "ahsde", "lhs"])
def test_it_finds_the_global_fit_and_ends_by_itself(variant):
    fit = hs.least_squares(wave, WAVE, variant, seed=1)
    assert fit.success and "converged" in fit.message and fit.nfev < 15_000 and fit.notes == ()
    assert fit.cost == pytest.approx(EXACT.cost, rel=1e-8)
    np.testing.assert_allclose(fit.jac, EXACT.jac, atol=1e-3)
    np.testing.assert_array_equal(fit.fun, wave(fit.x))


def test_the_errors_are_those_of_linear_regression_by_name_and_on_any_scale():
    space = {"b": hs.Real(0.01, 100, log=True), "fixed": hs.Real(3, 3), "a": hs.Real(scale=1e3)}
    fit = hs.least_squares(lambda p: line([p["a"], p["b"]]), space, CHEAP, seed=1)
    (slope, _), expected = np.polyfit(T, 1 + 2 * T + NOISE, 1, cov=True)
    assert fit.x["b"] == pytest.approx(slope) and fit.stderr["fixed"] == 0
    np.testing.assert_allclose(fit.covariance[::2, ::2], expected, rtol=1e-6)
    assert fit.stderr["a"] == pytest.approx(expected[1, 1] ** 0.5)


@pytest.mark.parametrize("budget", [2, 9, 60])
def test_the_errors_count_against_the_budget(budget):
    calls = []
    fit = hs.least_squares(
        lambda p: calls.append(1) or line(p), [(-5, 5)] * 2, CHEAP, budget=budget
    )
    assert len(calls) == fit.nfev == budget
    assert ("too small" in fit.message) == (budget < 60) == np.isinf(fit.stderr).all()


def test_it_says_what_the_data_leave_open():
    def residuals(p):
        return line([p["a"], p["b"] * p["c"]])

    space = {"a": (-5, 5), "b": (1, 2), "c": (1, 2), "idle": (0, 1)}
    fit = hs.least_squares(residuals, space, CHEAP, budget=300, seed=1)
    assert "The data do not determine b, c, idle." in fit.notes and fit.rival is None
    assert np.isfinite(list(fit.stderr.values())).tolist() == [True, False, False, False]


def test_it_says_when_a_parameter_rests_on_a_bound():
    fit = hs.least_squares(line, [(-5, 9), (0, 1.5)], CHEAP, budget=200, seed=1)
    exact = optimize.least_squares(line, [0, 1], bounds=([-5, 0], [9, 1.5]))
    assert fit.x[1] == 1.5 and fit.cost == pytest.approx(exact.cost)
    assert "bound of x[1]" in fit.message


def test_it_says_when_another_fit_is_as_good():
    fit = hs.least_squares(lambda p: line([p[0], p[1] ** 2]), [(-5, 5)] * 2, CHEAP, seed=1)
    assert "Another fit" in fit.message and fit.rival[1] == pytest.approx(-fit.x[1], rel=1e-2)


def test_too_few_residuals_give_a_fit_without_error_bars():
    fit = hs.least_squares(lambda p: p - (1, 2), [(-5, 5)] * 2, CHEAP, seed=1)
    assert fit.cost < 1e-20 and np.isinf(fit.stderr).all() and "no error bars" in fit.message
    assert fit.nfev < 3000


def test_it_fits_the_reals_beside_a_choice_of_model():
    def residuals(p):
        return wave([p["height"], 0.3, p["rate"]]) + (p["kind"] != "b") * 0.1 * T

    space = {"kind": hs.Categorical(["a", "b", "c"]), "height": (0, 5), "rate": (0, 20)}
    fit = hs.least_squares(residuals, space, CHEAP, seed=1)
    assert fit.x["kind"] == "b" and fit.x["rate"] == pytest.approx(9.3, abs=0.02)
    assert list(fit.stderr) == ["height", "rate"]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda r, rng: r * (np.nan if rng.random() < 0.15 else 1),
        lambda r, rng: r.astype(np.float32),
        lambda r, rng: r.round(5),
    ],
    ids=["failures", "single precision", "rounded"],
)
def test_it_gets_past_spoiled_residuals(spoil):
    rng = np.random.default_rng(0)
    fit = hs.least_squares(lambda p: spoil(wave(p), rng), WAVE, CHEAP, budget=1500, seed=1)
    assert fit.cost == pytest.approx(EXACT.cost, rel=1e-4)


def rows_of_waves(rows):
    return np.array([wave(row) for row in rows])


@pytest.mark.parametrize(
    "options",
    [
        {"workers": 2},
        {"vectorized": True},
        {"vectorized": True, "batch_size": 16},
        {"polish": True},
        {"constraints": optimize.NonlinearConstraint(lambda p: p[0], 0, 4, keep_feasible=True)},
    ],
)
def test_it_takes_the_options_of_minimize(options):
    function = rows_of_waves if "vectorized" in options else wave
    fit = hs.least_squares(function, WAVE, CHEAP, budget=1500, seed=1, **options)
    assert fit.cost == pytest.approx(EXACT.cost, rel=1e-7) and np.isfinite(fit.stderr).all()


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda p: float(p @ p), "an entry for each observation"),
        (lambda p: np.ones(3 + (p[0] > 0)), "as they were before"),
    ],
)
def test_bad_residuals_are_refused_and_nothing_is_lost(function, message):
    with pytest.raises(ValueError, match=message) as caught:
        hs.least_squares(function, [(-1, 1)] * 2, x0=[[-1, 0], [1, 0]])
    partial = caught.value.partial_result
    assert len(partial.rejected) == 1 and partial.search.n_pending == 1


def advance(search, n, function):
    points = []
    for _ in range(n):
        candidate = search.ask()
        search.tell(candidate, residuals=function(candidate.x))
        points.append(candidate.x.tolist())
    return points


def test_a_descent_goes_on_alike_from_a_checkpoint():
    search = hs.HarmonySearch(WAVE, CHEAP, seed=1)
    for _ in range(12):
        copies = [
            hs.HarmonySearch.from_bytes(search.to_bytes()),
            pickle.loads(pickle.dumps(search)),
        ]
        expected = advance(search, 5, wave)
        assert [advance(copy, 5, wave) for copy in copies] == [expected] * 2


def test_many_residuals_neither_pile_up_nor_fill_a_checkpoint():
    t = np.linspace(0, 1, 100_000)

    def residuals(p):
        return p[0] * t + p[1] - t**2

    search, peaks = hs.HarmonySearch([(-5, 5)] * 2, CHEAP, seed=1), []
    tracemalloc.start()
    for n in (23, 150):
        advance(search, n, residuals)
        peaks.append(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]
    search = hs.HarmonySearch([(-5, 5)] * 2, CHEAP, seed=1)
    advance(search, 3, residuals)
    saved = search.to_bytes()
    assert search.stage == "Gauss-Newton" and len(saved) < 30_000
    advance(resumed := hs.HarmonySearch.from_bytes(saved), 25, residuals)
    assert resumed.best.x == pytest.approx([1, -1 / 6], abs=1e-4)


@pytest.mark.parametrize("name", ["camera", "engineering/muskingum"])
def test_the_problems_that_are_fits_offer_their_residuals(name):
    problem = hs.problems.get(name)
    rows = np.array([problem.bounds.mean(axis=1)] * 2)
    total = (problem.residuals(rows) ** 2).sum(axis=1)
    assert problem(rows) == pytest.approx(total**0.5 if name == "camera" else total)
    fit = hs.least_squares(problem.residuals, problem.bounds, CHEAP, budget=1500, seed=1)
    assert problem(fit.x) == pytest.approx(problem.optimum, rel=1e-6, abs=1e-6)
