"""Rates harmonies before they are evaluated, with a model of the results near the best."""

from __future__ import annotations

import math

import numpy as np

from hs_core._engine._run import Run
from hs_core._stages._bayesian._features import CATEGORY_DISTANCE, USUAL_SPREAD, Features
from hs_core._stages._bayesian._gp import GaussianProcess
from hs_core._stages._bayesian._hyperparameters import Hyperparameters, difficulty
from hs_core._stages._bayesian._invalid import prominence
from hs_core._stages._bayesian._kernel import Kernel
from hs_core._stages._bayesian._targets import TrainingSet
from hs_core._util._types import Array, Generator

_MODELLED_POINTS = 100
_LATE, _MODELLED_LATE = 400, 70  # late in a study, each proposal matters less than its time
_ELITE = 10
_MOST_STRETCH = 3.0
_SURE = 3.0  # standard deviations
# Thresholds of `prominence`. Above the first a value is dropped; above the second, only if its
# leave-one-out residual is large too.
_OUTLIER, _SUSPECT = 10.0, 2.3
# The factor on the deviation in the expected improvement is half way down after this many results.
# A few results make the model overconfident; later, refining the best point is what pays.
_EARLY_EXPLORATION, _LATE_EXPLORATION, _HALF_EXPLORED = 4.0, 0.5, 30
# A trial that is stopped early costs little, so pruning calls for more daring: a factor on the
# exploration, a power of the chance of completing, and the optimism about values and margins.
_PRUNED_EXPLORATION, _COMPLETING_POWER = 1.5, 0.55
_OPTIMISM, _MARGIN_OPTIMISM = 1.0, 0.4
_DAMPINGS = np.geomspace(1e-2, 1e2, 16)
_ROUND = 25


def result_weight(run: Run) -> float:
    """A large round tells the model less than its number of results, and counts as `_ROUND`."""
    return min(_ROUND / run.workers, 1)


class Surrogate:
    """The Gaussian process and its acquisition function, for one proposal, in the unit cube.

    Attributes:
        elite: The best points, the one to search around first.
        stretch: Each variable's length scale, relative to the others'.
        shape: Turns standard normal rows into steps that follow the metric.
    """

    def __init__(
        self,
        run: Run,
        data: TrainingSet,
        hyperparameters: Hyperparameters,
        steps: int,
    ) -> None:
        """Fit the results nearest the best, moving `hyperparameters` by `steps` steps."""
        points, values = data.points, data.values
        self.ordered = ordered = run.space.n_ordered
        age = run.evaluations * result_weight(run)
        early = 1 / (1 + (age / (_HALF_EXPLORED * difficulty(run.dim))) ** 2)
        self.exploration = _LATE_EXPLORATION + early * (_EARLY_EXPLORATION - _LATE_EXPLORATION)
        self.elite = points[data.ranked(values[:, 0])[:_ELITE]]

        offsets = points - self.elite[0]
        offsets[:, ordered:] = CATEGORY_DISTANCE * (offsets[:, ordered:] != 0)
        scaled = offsets @ hyperparameters.matrix
        most = _MODELLED_POINTS if age < _LATE else _MODELLED_LATE
        near = np.argsort((scaled**2).sum(axis=1), kind="stable")[:most]
        plain = near[(data.violations[near] == 0) & ~data.stopped[near]]
        heights = np.zeros(len(points))
        heights[plain] = prominence(scaled[plain], values[plain, 0])
        near = near[heights[near] <= _OUTLIER]
        data = data[near]
        # The model zooms in as the results close in, but only half as fast.
        spread = math.sqrt((offsets[near] ** 2).mean()) if len(near) > 1 else USUAL_SPREAD
        self.input_scale = max(math.sqrt(spread * USUAL_SPREAD), 1e-12)
        self._features = Features(run, data.points, self.elite[0], self.input_scale)
        features = self._features(data.points)
        outputs = np.hstack((values[near], data.margins()))
        optimism, self.powers = np.zeros(outputs.shape[1]), np.ones(outputs.shape[1] - 1)
        if data.stopped.any():
            optimism[0], optimism[1:] = _OPTIMISM, _MARGIN_OPTIMISM
        if data.lags.size:
            self.exploration *= _PRUNED_EXPLORATION
            self.powers[0] = _COMPLETING_POWER

        def fit() -> GaussianProcess:
            kernel = Kernel(hyperparameters, self._features.owners, self.input_scale)
            return GaussianProcess(kernel, features, outputs, True, optimism)

        self.gp = fit()
        if (suspect := heights[near] > _SUSPECT).any():
            kept = ~suspect | (self.gp.surprises() < _SURE)
            if not kept.all():
                data, features, outputs = data[kept], features[kept], outputs[kept]
                self.gp = fit()
        for step in range(steps):
            if step:
                self.gp = fit()
            hyperparameters.adam_step(*self.gp.gradients())

        feasible = self.gp.fitted()[(data.violations == 0) & ~data.stopped]
        self.incumbent = feasible[:, 0].min(initial=np.inf)
        scales = hyperparameters.log_scales()
        self.stretch = np.clip(np.exp(scales - scales.mean()), 0.2, _MOST_STRETCH)
        self.inverse = np.linalg.inv(self.gp.kernel.matrix[:ordered, :ordered])
        self.shape = self.inverse / math.sqrt((self.inverse**2).sum() / ordered if ordered else 1)

    def condition_on_pending(self, pending: Array) -> None:
        """Kriging believer: the mean stands for a pending value (Ginsbourger et al. 2010)."""
        features = self._features(pending)
        mean = self.gp.predict(features)[0]
        feasible = mean[(mean[:, 1:] <= 0).all(axis=1)]
        self.incumbent = feasible[:, 0].min(initial=self.incumbent)
        self.gp.condition_on_pending(features)

    def log_ei(self, points: Array) -> Array:
        """The logarithm of the expected improvement times the chance of being feasible."""
        from scipy.special import erfcx, log_ndtr

        mean, deviation = self.gp.predict(self._features(points))
        log_ei = log_ndtr(-mean[:, 1:] / deviation[:, 1:]) @ self.powers
        if self.incumbent == np.inf:
            return log_ei
        spread = self.exploration * deviation[:, 0]
        z = np.maximum((self.incumbent - mean[:, 0]) / spread, -1e6)
        # Above 8 deviations the expectation is the gain itself, and erfcx would overflow.
        low = np.minimum(z, 8.0)
        tail = np.maximum(1 + low * math.sqrt(math.pi / 2) * erfcx(-low / math.sqrt(2)), 1e-13)
        return log_ei + np.log(spread * np.maximum(z / 8, 1) * tail) - low**2 / 2

    def is_hopeless(self, point: Array) -> bool:
        """Whether the model is sure that `point` is worse than the best result."""
        mean, deviation = self.gp.predict(self._features(point[None]))
        return bool(mean[0, 0] - _SURE * deviation[0, 0] > self.incumbent)

    def newton_steps(self, rng: Generator, reach: float) -> Array:
        """Damped Newton steps on the model from the best point, at most `reach` long."""
        gradient, hessian = self.gp.curvature(self.inverse)
        curvatures, axes = np.linalg.eigh(hessian)
        slopes, to_unit = gradient @ axes, axes.T @ self.inverse * self.input_scale
        # The damping is random, so that workers with the same results take different steps.
        damping = np.linalg.norm(slopes @ to_unit) / reach * _DAMPINGS * rng.uniform(0.7, 1.3)
        steps = -(slopes / (np.abs(curvatures) + damping[:, None] + 1e-100)) @ to_unit
        steps *= reach / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), reach)
        points = np.tile(self.elite[0], (len(steps), 1))
        points[:, : self.ordered] += steps
        return points
