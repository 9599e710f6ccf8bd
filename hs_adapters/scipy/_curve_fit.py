"""`curve_fit`: SciPy's call, on `hs_core.least_squares`."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

import hs_core
from hs_adapters._missing import floats
from hs_adapters.scipy._method import seed_of
from hs_adapters.scipy._weights import Weights

_PASSED_ON = ("workers", "timeout", "max_time", "checkpoint", "progress")


def curve_fit(
    f: Callable[..., Any],
    xdata: Any,
    ydata: Any,
    p0: Any = None,
    sigma: Any = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = (-np.inf, np.inf),
    method: str | None = None,
    jac: Any = None,
    *,
    full_output: bool = False,
    nan_policy: str | None = None,
    loss: Any = "linear",
    f_scale: float = 1.0,
    variant: str | hs_core.Variant | None = None,
    seed: Any = 0,
    **options: Any,
) -> tuple[Any, ...]:
    """Fit `f(xdata, *params)` to `ydata`, as SciPy's `curve_fit` does, but by a global search.

    It warns with `OptimizeWarning` if the data do not determine a parameter, if one rests on a
    bound, or if another fit is about as good.

    Args:
        f: The model.
        xdata, ydata: As for SciPy's. Masked and missing entries count as NaN.
        p0: The first point tried. A parameter with an open side is searched around it, at first on
            the scale of its size, and then up to 300 times as far. The default is 1 for those.
        sigma: The deviation of all values, that of each, or their covariance. The default is 1.
        absolute_sigma: Whether `pcov` takes `sigma` as it is. By default it scales it to the fit.
        check_finite: Whether to refuse NaN and infinite data: by default, unless `nan_policy`.
        bounds: The lower and the upper bounds, or a `Bounds`. The default is none.
        method, jac: Ignored, with a warning.
        full_output: Whether to return `infodict`, `mesg` and `ier` too. The default is False.
        nan_policy: "raise", "omit" to leave out observations with a NaN, or by default None.
        loss, f_scale: A robust loss and its scale, as for SciPy's `least_squares`. The default is
            plain squares.
        variant: A name from `hs_core.VARIANTS`, or a configuration. The default is
            `Auto(expensive=False)`.
        seed: An int, a `Generator` or None. The default is 0, so a call gives one answer.
        **options: `maxfev`, `max_nfev` or `budget` limit the evaluations, and are all used; by
            default it ends by itself. `workers`, `timeout`, `max_time`, `checkpoint` and
            `progress` are those of `hs_core.minimize`. Others are ignored, with a warning.

    Returns:
        `popt` and `pcov`. With `full_output` also `infodict` (`nfev`, `fvec`, and as `result`
        that of `hs_core.least_squares`), `mesg`, and `ier`, which is 1.

    Raises:
        ValueError: The data are empty, not finite or of different lengths, `sigma` is not
            positive, or `p0` lies outside the bounds.
        RuntimeError: The model gave no finite values anywhere.

    Example:
        >>> from hs_adapters.scipy import curve_fit
        >>> t = np.linspace(0, 5, 80)
        >>> y = np.exp(-0.3 * t) * np.sin(9.3 * t) + np.random.default_rng(0).normal(0, 0.02, 80)
        >>> wave = lambda t, a, w: np.exp(-a * t) * np.sin(w * t)
        >>> curve_fit(wave, t, y, bounds=(0, 20))[0].round(1)
        array([0.3, 9.3])
    """
    budgets = [options.pop(name, None) for name in ("maxfev", "max_nfev", "budget")]
    seed = options.pop("rng", seed)
    passed = {name: options.pop(name) for name in _PASSED_ON if name in options}
    options.update(method=method, jac=jac)
    if ignored := sorted(name for name, value in options.items() if value is not None):
        warnings.warn(f"curve_fit ignores {', '.join(ignored)}", OptimizeWarning, 2)
    xdata, ydata, sigma = _observations(xdata, ydata, sigma, check_finite, nan_policy)
    weights = Weights(sigma, ydata.size, loss, f_scale)
    space, start = _parameters(f, p0, bounds)
    whitened = partial(_whitened, f, xdata, ydata, weights)
    fit = hs_core.least_squares(
        partial(_softened, whitened, weights),
        space,
        hs_core.Auto(expensive=False) if variant is None else variant,
        budget=next(filter(None, budgets), None),
        seed=seed_of(seed),
        x0=start,
        **passed,
    )
    if fit.fun is None:
        raise RuntimeError(f"Optimal parameters not found: {fit.message}")
    fvec = whitened(fit.x) if weights.robust else fit.fun
    pcov = _covariance(fit, weights.row_factors(fvec) if weights.robust else None, absolute_sigma)
    for note in fit.notes:
        if not (absolute_sigma and "no error bars" in note and np.isfinite(pcov).all()):
            warnings.warn(note.replace(": see `rival`", f", at {fit.rival}"), OptimizeWarning, 2)
    extra = {"nfev": fit.nfev, "fvec": fvec, "result": fit}, fit.message, 1
    return fit.x, pcov, *(extra if full_output else ())


def _whitened(f: Any, xdata: Any, ydata: np.ndarray, weights: Weights, p: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):  # a global search tries absurd parameters too
        try:
            model = floats(f(xdata, *p))
        except (OverflowError, ZeroDivisionError):
            return np.full(ydata.size, np.nan)
        if model.size not in (1, ydata.size):
            raise ValueError(
                f"f gave {model.size} values for {ydata.size} in ydata: xdata and ydata must have "
                "the same length"
            )
        return weights.whitened(model.ravel() - ydata.ravel())


def _softened(whitened: Callable[..., np.ndarray], weights: Weights, p: np.ndarray) -> np.ndarray:
    return weights.softened(whitened(p))


def _observations(
    xdata: Any, ydata: Any, sigma: Any, check_finite: bool | None, nan_policy: str | None
) -> tuple[Any, np.ndarray, Any]:
    if nan_policy not in (None, "raise", "omit"):
        raise ValueError(f'nan_policy must be None, "raise" or "omit", got {nan_policy!r}')
    ydata, sigma = floats(ydata), None if sigma is None else floats(sigma)
    arrays = {"ydata": ydata}
    if isinstance(xdata, list | tuple | np.ndarray):  # any other object goes to `f` as it is
        xdata = arrays["xdata"] = floats(xdata)
    if check_finite or (check_finite is None and nan_policy is None) or nan_policy == "raise":
        is_bad = (
            np.isnan if nan_policy == "raise" and not check_finite else lambda a: ~np.isfinite(a)
        )
        for name, array in arrays.items():
            if is_bad(array).any():
                raise ValueError(f'{name} holds NaN or infinity: nan_policy="omit" leaves NaN out')
    if nan_policy == "omit":
        xdata = floats(xdata)
        if xdata.shape[-1:] != ydata.shape:
            raise ValueError(
                f"xdata and ydata must have the same length, got {xdata.shape} and {ydata.shape}"
            )
        kept = ~(np.isnan(ydata) | np.isnan(xdata).reshape(-1, len(ydata)).any(axis=0))
        xdata, ydata = xdata[..., kept], ydata[kept]
        if sigma is not None and sigma.shape == kept.shape * sigma.ndim:
            sigma = sigma[np.ix_(*[kept] * sigma.ndim)] if sigma.ndim else sigma
    if not ydata.size:
        raise ValueError("ydata must not be empty")
    return xdata, ydata, sigma


def _parameters(f: Any, p0: Any, bounds: Any) -> tuple[list[hs_core.Real], np.ndarray]:
    """The space, and the first point."""
    ends = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
    if len(ends) != 2:
        raise ValueError(f"bounds must be the lower and the upper bounds, got {len(ends)} entries")
    count = (
        max(_count(f), *(np.size(end) * np.ndim(end) for end in ends))
        if p0 is None
        else np.size(p0)
    )
    if not count:
        raise ValueError("the number of parameters cannot be read from f: give p0")
    try:
        low, high = (np.broadcast_to(floats(end), count) for end in ends)
    except ValueError:
        raise ValueError(f"each bound must be a number or {count} of them") from None
    if not (low <= high).all():
        raise ValueError("each lower bound must be at most its upper bound")
    if p0 is None:  # SciPy's start
        with np.errstate(invalid="ignore"):
            one_side = np.where(np.isfinite(low), low + 1, np.where(np.isfinite(high), high - 1, 1))
            p0 = np.where(np.isfinite(high - low), (low + high) / 2, one_side)
    start = floats(p0).ravel()
    if not ((low <= start) & (start <= high)).all():
        raise ValueError(f"p0 must lie inside the bounds, got {start.tolist()}")
    space = [
        hs_core.Real(a, b)
        if math.isfinite(b - a)
        else hs_core.Real(a, b, center=centre, scale=abs(centre) or 1.0)
        for a, b, centre in zip(low.tolist(), high.tolist(), start.tolist(), strict=True)
    ]
    return space, start


def _count(f: Any) -> int:
    """How many parameters follow the data in the signature of `f`."""
    kinds = [parameter.kind for parameter in inspect.signature(f).parameters.values()]
    return max(sum(kind <= inspect.Parameter.POSITIONAL_OR_KEYWORD for kind in kinds) - 1, 0)


def _covariance(fit: OptimizeResult, factors: np.ndarray | None, absolute: bool) -> np.ndarray:
    if fit.jac is None or (factors is None and not absolute):
        return fit.covariance
    free = fit.covariance.diagonal() != 0 if fit.cost else np.ones(len(fit.x), dtype=bool)
    spare = len(fit.fun) - free.sum()
    variance = 1.0 if absolute else 2 * fit.cost / spare if spare > 0 else math.inf
    jacobian = fit.jac[:, free] * (1.0 if factors is None else factors[:, None])
    pcov = np.zeros_like(fit.covariance)
    pcov[np.ix_(free, free)] = hs_core.covariance(jacobian, variance)
    return pcov
