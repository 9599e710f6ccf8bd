"""`least_squares`: runs `minimize` on residuals, and then measures the fit's errors."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from hs_core._engine._variant import Variant
from hs_core._fitting._errors import Errors
from hs_core._minimize import minimize
from hs_core._minimize._evaluator import Residuals
from hs_core._portfolio._optima import Optima
from hs_core._search import HarmonySearch
from hs_core._space import Space
from hs_core._storage._stored import state_of
from hs_core._util import _checks as checks
from hs_core._util._limits import MAX_BUDGET
from hs_core._util._types import Array
from hs_core.variants._registry import VARIANTS, make_variant

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_MOST_PER_VARIABLE = 5000  # evaluations, if there is no budget
# It has converged when the best fit was found so often, and so many descents found no better.
_FINDS, _DESCENTS, _DESCENTS_PER_VARIABLE = 3, 30, 6
_WHERE = ("args", "vectorized", "batch_size", "workers", "max_pending", "timeout")


def least_squares(
    residuals: Callable[..., Any],
    space: Any,
    variant: str | Variant = "auto",
    *,
    budget: int | None = None,
    **options: Any,
) -> OptimizeResult:
    """Fit a model to data: the least sum of squared `residuals` in `space`, with error bars.

    It needs no first guess. Gauss-Newton descents start from many points, in turn with `variant`.

    Args:
        residuals: Called as `residuals(x, *args)`. Returns an array of model minus data, always of
            the same size. A NaN in it marks a failed evaluation.
        space: As for `minimize`. The descents move its reals, and the search all variables.
        variant: A name from `VARIANTS`, or a configuration. The default is "auto".
        budget: The most evaluations, with the two per real that the errors take. By default it
            ends once restarts keep finding the same best fit, or after 5,000 per variable.
        **options: Those of `minimize`, but `direction`. `target` and the `fun` that a callback
            gets are sums of squares.

    Returns:
        The result of `minimize`, in which `fun` holds the residuals, as in SciPy. It adds `cost`
        (half their sum of squares), `jac`, `covariance`, `stderr`, `notes` and `rival`. The first
        three arrays have a column for each `Real` without a step; for a named space `stderr` is a
        dict. An error is infinite if the data do not determine it. `notes` are sentences, also in
        `message`, on what limits the fit. `rival` is another fit that is about as good, or None.

    Raises:
        TypeError, ValueError: As for `minimize`, or `residuals` returned a scalar or changed size.

    Example:
        >>> t = np.linspace(0, 4, 40)
        >>> y = 2 * np.sin(9 * t) + np.random.default_rng(0).normal(0, 0.1, 40)
        >>> space = {"height": (0, 5), "rate": (0, 20)}
        >>> fit = hs.least_squares(lambda p: p["height"] * np.sin(p["rate"] * t) - y, space, seed=1)
        >>> round(fit.x["rate"], 1), round(fit.stderr["rate"], 3)
        (9.0, 0.004)
    """
    if not callable(residuals):
        raise TypeError(f"residuals must be callable, got {checks.show(residuals)}")
    if "direction" in options:
        raise TypeError("least_squares has no direction: it minimises the sum of squares")
    parsed, variant = Space(space), make_variant(variant)
    n_reals = int(np.count_nonzero(parsed.spacing == 0))
    if not isinstance(variant, VARIANTS["auto"]) and n_reals:
        from hs_core._portfolio._portfolio import Portfolio
        from hs_core.stages import GaussNewton

        variant = Portfolio([variant, GaussNewton()])
    if budget is None:
        budget = _MOST_PER_VARIABLE * parsed.n_values
        options["converged"] = _Settled(parsed.dim, options.get("converged"))
    budget = checks.integer("budget", budget, 2, MAX_BUDGET)
    affordable = budget > 2 * (2 * n_reals + 1)
    searched = budget - 1 - 2 * n_reals * affordable
    result = minimize(Residuals(residuals), space, variant, budget=searched, **options)
    where = {name: options[name] for name in _WHERE if name in options}

    def evaluate(points: Array) -> list[Array | None]:
        kept = Residuals(residuals, {})
        starts = [parsed.decode(point) for point in points]
        run = minimize(
            kept, space, "hs", budget=len(starts), x0=starts, noisy=True, seed=0, **where
        )
        result.nfev += run.nfev
        return [(kept.by_id or {}).get(number) for number in range(len(starts))]

    errors = Errors(parsed, parsed.low if result.x is None else parsed.encode("x", result.x))
    result.rival = None
    if result.x is not None:
        errors.measure(evaluate, result.search.noisy, affordable)
        errors.note_bounds()
        result.rival = errors.note_rival(_optima(result.search).found)
    deviations = np.sqrt(errors.covariance.diagonal())
    result.update(
        fun=errors.residuals,
        cost=result.fun / 2,
        jac=errors.jacobian,
        covariance=errors.covariance,
        stderr=deviations
        if parsed.names is None
        else dict(zip(errors.labels, deviations.tolist(), strict=True)),
        notes=tuple(errors.notes),
        message=" ".join([result.message, *errors.notes]),
    )
    return result


def _optima(search: HarmonySearch) -> Any:
    scheduler = getattr(state_of(search)["run"].state, "scheduler", None)
    return Optima() if scheduler is None else scheduler.starts.optima


class _Settled:
    """The stopping rule without a budget, beside the user's own."""

    def __init__(self, dim: int, other: Callable[[Any], Any] | None) -> None:
        self._descents, self._other = max(_DESCENTS, _DESCENTS_PER_VARIABLE * dim), other
        self._optima: Any = None

    def __call__(self, result: OptimizeResult) -> bool:
        optima = self._optima = self._optima or _optima(result.search)
        settled = optima.finds >= _FINDS and optima.since >= self._descents
        settled = settled and optima.is_polished(result.fun)
        return settled or bool(self._other and self._other(result))
