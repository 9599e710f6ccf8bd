"""Makes NGOpt hand out the same points in a fraction of the time.

NGOpt spends most of a run checking arguments, copying parameters and passing messages to a thread
that runs Powell's method on its quadratic model. These stand-ins do only the arithmetic.
`python -m benchmarks.quality.ngopt_shortcuts` checks that the points agree bit for bit.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
import tempfile
import uuid
from collections.abc import Callable, Iterator
from dataclasses import replace
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np

_LARGEST_LOSS = 5e20  # Nevergrad's tell clips to it


class _Spent(Exception):
    pass


class _Powell:
    """Nevergrad's Powell on an unbounded vector: SciPy's, restarted until the budget is spent."""

    def __init__(self, parametrization: int, budget: int) -> None:
        self.left, self.point, self.loss = budget, np.zeros(parametrization), np.inf

    def register_callback(self, *_: Any) -> None:
        """The only callback is a limit of 20 seconds, which is never reached."""

    def minimize(self, function: Callable[[np.ndarray], float]) -> SimpleNamespace:
        from scipy.optimize import minimize

        def counted(x: np.ndarray) -> float:
            if not self.left:
                raise _Spent
            self.left -= 1
            loss = min(_LARGEST_LOSS, function(x))
            if loss <= self.loss:
                self.point, self.loss = x.copy(), loss
            return loss

        start, least = self.point, np.inf
        with contextlib.suppress(_Spent):
            while self.left:
                result = minimize(
                    counted, start, method="Powell", options={"maxiter": self.left}, tol=0
                )
                if result.fun < least:
                    start, least = result.x, result.fun
        return SimpleNamespace(value=self.point)


@functools.cache
def _pairs(dim: int) -> tuple[np.ndarray, np.ndarray]:
    return np.triu_indices(dim + 1)


def _quadratic_features(_: Any, rows: np.ndarray) -> np.ndarray:
    if not np.isfinite(rows).all():
        raise ValueError("the point is not finite")
    first, second = _pairs(rows.shape[1])
    padded = np.ones((len(rows), rows.shape[1] + 1))
    padded[:, 1:] = rows
    return padded.take(first, axis=1) * padded.take(second, axis=1)


def _predict(model: Any, features: np.ndarray) -> np.ndarray:
    if not np.isfinite(features).all():
        raise ValueError("the features are not finite")
    return features @ model.coef_ + model.intercept_


def _bounded_value(array: Any) -> np.ndarray:
    value, bounds = array._value, array._layers[1]
    low, high = bounds.bounds
    if np.count_nonzero((value < low) | (value > high)):
        return bounds._layered_get_value()
    return value


def _unconstrained(array: Any, *_: Any, **__: Any) -> bool:
    array.value  # noqa: B018  (reading it applies the bounds)
    return True


def _estimate(result: Any, name: str) -> float:
    if name == "minimum":
        return result._minimum
    if name == "average":
        return result.mean
    margin = 0.1 * math.sqrt(result.variance / (1 + result.count))
    return result.mean + (margin if name == "pessimistic" else -margin)


@contextlib.contextmanager
def shortcuts() -> Iterator[None]:
    """For one run on an array without constraints."""
    import nevergrad as ng
    from nevergrad.optimization import metamodel
    from nevergrad.optimization.utils import MultiValue
    from nevergrad.parametrization.utils import Subobjects
    from sklearn.linear_model import LinearRegression
    from sklearn.preprocessing import PolynomialFeatures

    value, serials = vars(ng.p.Array)["value"], itertools.count()

    def read(array: Any) -> np.ndarray:
        """A bounded array has a third layer; its step size has none."""
        return _bounded_value(array) if len(array._layers) == 3 else array._value

    stand_ins = [
        (metamodel, "registry", {**metamodel.registry, "Powell": _Powell}),
        (PolynomialFeatures, "fit_transform", _quadratic_features),
        (LinearRegression, "predict", _predict),
        (MultiValue, "get_estimation", _estimate),
        (ng.p.Array, "value", property(read, value.__set__, value.__delete__)),
        (ng.p.Parameter, "satisfies_constraints", _unconstrained),
        (ng.p.helpers, "Normalizer", functools.cache(ng.p.helpers.Normalizer)),
        # An array's only part is its step size, which never changes, so copies may share it.
        (Subobjects, "items", lambda _: ()),
        (Subobjects, "apply", lambda *_, **__: {}),
        (uuid, "uuid4", lambda: SimpleNamespace(hex=f"serial{next(serials)}")),
    ]
    with contextlib.ExitStack() as stack:
        for stand_in in stand_ins:
            stack.enter_context(patch.object(*stand_in))
        yield


def _points(function: int, budget: int, context: Any) -> np.ndarray:
    import cma
    import nevergrad as ng

    from benchmarks.quality.tasks import bbob_instance
    from hs_adapters.bench import Benchmark, Experiment, run_nevergrad

    instance, points = bbob_instance(function, 10, True, 1), []
    watched = replace(instance, function=lambda x: points.append(x) or instance.function(x))
    # Left alone, pycma would seed the global generator from the clock.
    plain, own = cma.fmin, {"seed": np.nan, "randn": np.random.RandomState(1).randn}

    def fmin(*args: Any, options: dict[str, Any], **kwargs: Any) -> Any:
        return plain(*args, options={**options, **own}, **kwargs)

    def ngopt(objective: Any, seed: int) -> None:
        with patch.object(cma, "fmin", fmin), context():
            run_nevergrad(objective, seed, ng.optimizers.NGOpt)

    with tempfile.TemporaryDirectory() as folder:
        experiment = Experiment(ngopt, Benchmark("f", lambda _: watched), seeds=1, budget=budget)
        runs = experiment.run(folder, workers=1, progress=False)
    if runs.status[0] != "ok":
        raise SystemExit(runs.message[0])
    return np.array(points)


def main() -> None:
    for function, budget in ((1, 1000), (15, 1000), (2, 10_000), (23, 10_000)):
        plain, quick = (_points(function, budget, c) for c in (contextlib.nullcontext, shortcuts))
        if not np.array_equal(plain, quick):
            raise SystemExit(f"f{function}, budget {budget:,}: the points differ")
        print(f"f{function}, budget {budget:,}: all {len(plain):,} points agree", flush=True)


if __name__ == "__main__":
    main()
