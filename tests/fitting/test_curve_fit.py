"""`curve_fit`, against SciPy's and against NIST's certified values."""

import importlib
import inspect
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

from hs_adapters.scipy import curve_fit

pytestmark = pytest.mark.filterwarnings("error")
X = np.linspace(0, 4, 30)
RNG = np.random.default_rng(0)
Y = 2.5 * np.exp(-1.3 * X) + 0.5 + RNG.normal(0, 0.05, 30)
SPOILED = np.where(np.arange(30) % 11 == 5, Y + 2, Y)
SIGMA = RNG.uniform(0.5, 2, 30)


def decay(x, a, b, c):
    return a * np.exp(-b * x) + c


def test_the_arguments_are_in_the_same_order():
    theirs = list(inspect.signature(optimize.curve_fit).parameters)[:-1]
    assert list(inspect.signature(curve_fit).parameters)[: len(theirs)] == theirs


@pytest.mark.parametrize(
    ("y", "options"),
    [
        (Y, {}),
        (Y, {"p0": [2, 1, 0], "bounds": (0, [9, np.inf, 9])}),
        (Y, {"sigma": SIGMA}),
        (Y, {"sigma": 0.3, "absolute_sigma": True}),
        (Y, {"sigma": np.diag(SIGMA) + 0.2, "absolute_sigma": True}),
        (np.where(SPOILED == Y, Y, np.nan), {"sigma": SIGMA, "nan_policy": "omit"}),
        *(
            (SPOILED, {"loss": loss, "f_scale": 0.1, "bounds": optimize.Bounds([0] * 3, 5)})
            for loss in ("soft_l1", "huber", "cauchy", "arctan")
        ),
    ],
)
def test_it_agrees_with_scipy_where_that_finds_the_fit(y, options):
    ours = curve_fit(decay, X, y, full_output=True, **options)
    theirs = optimize.curve_fit(decay, X, y, full_output=True, **options | {"p0": ours[0] * 1.01})
    np.testing.assert_allclose(ours[0], theirs[0], rtol=1e-4)
    np.testing.assert_allclose(ours[1], theirs[1], rtol=1e-2)
    np.testing.assert_allclose(ours[2]["fvec"], theirs[2]["fvec"], atol=1e-3)


def test_without_bounds_or_a_guess_it_finds_a_damped_wave():
    warnings.filterwarnings("ignore", "Another fit")  # that of -w; pytest restores the filters

    def damped(t, a, b, w):
        return a * np.exp(-b * t) * np.cos(w * t)

    t = np.linspace(0, 10, 200) + np.random.default_rng(1).uniform(0, 0.02, 200)
    y = damped(t, 2, 0.2, 9.3) + np.random.default_rng(1).normal(0, 0.05, 200)
    assert abs(curve_fit(damped, t, y)[0][2]) == pytest.approx(9.3, abs=0.02)


@pytest.mark.parametrize("w", [3.3, 9.3, 33.7])
def test_it_finds_a_frequency_that_scipy_misses(w):
    def tone(t, a, level, w):
        return a * np.cos(w * t) + level

    t, bounds = np.random.default_rng(1).uniform(0, 10, 200), ([0, -5, 0], [5, 5, 50])
    y = tone(t, 2, 0.2, w) + np.random.default_rng(1).normal(0, 0.05, 200)
    assert curve_fit(tone, t, y, bounds=bounds)[0][2] == pytest.approx(w, abs=0.02)
    assert abs(optimize.curve_fit(tone, t, y, bounds=bounds)[0][2] - w) > 1


@pytest.mark.filterwarnings("ignore::scipy.optimize.OptimizeWarning")
@pytest.mark.parametrize("name", ["Misra1a", "BoxBOD", "MGH09", "MGH10", "Rat43", "Thurber"])
def test_nist_s_certified_values_are_reached_from_its_far_start(monkeypatch, name):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    fits = importlib.import_module("benchmarks.quality.fits")
    facts = fits.MEASUREMENTS[name]
    popt, pcov = curve_fit(fits.NIST[name], *fits.data(name), p0=facts["starts"][0])
    np.testing.assert_allclose(popt, facts["certified"], rtol=1e-4)
    np.testing.assert_allclose(np.sqrt(pcov.diagonal()), facts["deviations"], rtol=1e-3)


def test_as_many_points_as_parameters_give_no_error_bars():
    with pytest.warns(optimize.OptimizeWarning, match="no error bars"):
        popt, pcov = curve_fit(lambda x, a, b: a * x + b, [0, 1], [1, 3])
    assert popt == pytest.approx([2, 1]) and np.isinf(pcov).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ydata": Y[1:]}, "same length"),
        ({"ydata": Y[1:], "nan_policy": "omit"}, "same length"),
        ({"ydata": np.ma.masked_greater(Y, 2)}, "ydata holds NaN"),
        ({"sigma": SIGMA - 1}, "sigma must be positive"),
        ({"sigma": -np.eye(30)}, "positive definite"),
        ({"sigma": SIGMA[1:]}, r"shape \(30,\)"),
        ({"p0": [1, 1, 1], "bounds": (2, 3)}, "inside the bounds"),
        ({"loss": "l2"}, "loss must be one of"),
        ({"f": lambda x, *p: x}, "give p0"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(ValueError, match=message):
        curve_fit(**{"f": decay, "xdata": X, "ydata": Y} | options)
