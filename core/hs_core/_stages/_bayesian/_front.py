"""Several objectives: a Gaussian process for each, and the expected gain in hypervolume.

The hypervolume is a mean over random directions from the reference point (Golovin and Zhang
2020), so its cost grows only linearly with the number of objectives.
"""

from __future__ import annotations

import numpy as np

from hs_core._engine._indicators import normalised
from hs_core._engine._nondominated import nondominated
from hs_core._engine._ranking import survivors
from hs_core._engine._run import Run
from hs_core._stages._bayesian._acquisition import held_back
from hs_core._stages._bayesian._conditions import Conditions
from hs_core._stages._bayesian._failures import FailureModel
from hs_core._stages._bayesian._features import USUAL_SPREAD, Features
from hs_core._stages._bayesian._gp import GaussianProcess
from hs_core._stages._bayesian._hyperparameters import Hyperparameters
from hs_core._stages._bayesian._kernel import Kernel
from hs_core._stages._bayesian._targets import TrainingSet
from hs_core._stages._frame import Frame
from hs_core._stages._stage import with_one_forced
from hs_core._util._types import Array, Generator

# A choice among few harmonies depends less on the model, which pays on rugged objectives.
_FEW_HARMONIES, _MANY_HARMONIES, _FEW_SHARE = 16, 200, 0.4
_MODELLED_POINTS, _NEWEST_POINTS = 150, 40
_LEAST_ELITE, _MOST_ELITE = 6, 16  # otherwise a quarter of the results
_MOST_KERNELS = 6  # further objectives share them
_ALL_KERNELS_LEARN_UNTIL = 60  # results; then they take turns
_OUTLIER = 5.0  # values are compressed logarithmically from about this many times the median
_DIRECTIONS, _SAMPLES = 64, 8
_REFERENCE_MARGIN, _LEAST_EXTENT = 0.2, 0.5  # of the front's extent; in medians
_EXTENDING_SHARE, _OPTIMISM = 0.15, 3.0  # of the proposals; in standard deviations
_NEAR_REPEAT = 1e-4
_LEAST_WIDTH, _WIDTH_SPAN = 0.1, 2.0


def front_kernels(run: Run) -> list[Hyperparameters]:
    """Diagonal metrics for the objectives, and a last one for the constraints."""
    return [Hyperparameters(run.dim, 0) for _ in range(min(run.n_objectives, _MOST_KERNELS) + 1)]


def first_new(harmonies: Array, known: Array, used: Array, pending: Array) -> Array | None:
    """The first harmony that is no near-repeat of a known or a pending point."""
    taken = np.vstack((known, pending))
    counted = np.vstack((used, np.ones(pending.shape, dtype=bool)))
    for harmony in harmonies:
        if ((np.abs(taken - harmony) > _NEAR_REPEAT) & counted).any(axis=1).all():
            return harmony
    return None


class FrontSurrogate:
    """The models for one proposal, in the unit cube.

    Attributes:
        elite: The points on and near the front.
        front: The feasible non-dominated values, without their noise.
    """

    def __init__(
        self,
        run: Run,
        rng: Generator,
        data: TrainingSet,
        kernels: list[Hyperparameters],
        steps: int,
    ) -> None:
        """Fit the best and the newest results, moving `kernels` by `steps` steps."""
        values, n = _comparable(data.values), len(data.values)
        scores = np.column_stack((data.violations, values))
        self.elite = data.points[
            survivors(scores, min(max(n // 4, _LEAST_ELITE), _MOST_ELITE), None)
        ]
        if n > _MODELLED_POINTS:
            best = survivors(scores, _MODELLED_POINTS - _NEWEST_POINTS, None)
            rows = np.union1d(best, np.arange(n - _NEWEST_POINTS, n))
            data, values = data[rows], values[rows]
        self.features = Features(run, data.points, np.full(run.dim, 0.5), USUAL_SPREAD)
        inputs, self.n_objectives = self.features(data.points), run.n_objectives
        outputs = np.array_split(values, len(kernels) - 1, axis=1)
        if (margins := data.margins()).size:
            outputs.append(margins)
        turn = rng.integers(len(outputs))
        self.gps = []
        for index, (learned, columns) in enumerate(zip(kernels, outputs, strict=False)):
            learns = steps > 1 or n < _ALL_KERNELS_LEARN_UNTIL or index == turn
            for _ in range(max(steps, 1)):
                kernel = Kernel(learned, self.features.owners, USUAL_SPREAD)
                gp = GaussianProcess(kernel, inputs, columns, warp=False)
                if steps and learns:
                    learned.adam_step(*gp.gradients())
            self.gps.append(gp)
        feasible = np.flatnonzero(data.violations == 0)
        front = feasible[nondominated(values[feasible])]
        self.front = np.hstack([gp.fitted() for gp in self.gps])[front, : self.n_objectives]

    def ranked_harmonies(
        self,
        run: Run,
        rng: Generator,
        frame: Frame,
        failures: FailureModel,
        conditions: Conditions | None,
        pending: Array,
    ) -> Array:
        """Many harmonies, the most promising first."""
        if len(pending):
            self._condition_on_pending(pending)
        limits = frame.to_unit(run, np.array([run.space.floor, run.space.ceiling]))
        extending = len(self.front) > 0 and rng.random() < _EXTENDING_SHARE
        redrawn = (1.5 if extending else 0.3) / run.dim
        harmonies = frame.snapped(run, self._improvise(run, rng, limits, redrawn))
        filled = harmonies if conditions is None else conditions.filled(harmonies)
        merit = self._log_gain(rng, filled, extending) + failures.log_chance(filled)
        return harmonies[np.argsort(-merit, kind="stable")]

    def _condition_on_pending(self, pending: Array) -> None:
        """The mean stands for a pending result, so that the next point aims elsewhere."""
        mean = self._predict(pending)[0]
        feasible = (mean[:, self.n_objectives :] <= 0).all(axis=1)
        believed = np.vstack((self.front, mean[feasible, : self.n_objectives]))
        self.front = believed[nondominated(believed)]
        for gp in self.gps:
            gp.condition_on_pending(self.features(pending))

    def _improvise(self, run: Run, rng: Generator, limits: Array, redrawn: float) -> Array:
        """Harmonies from the elite. A variable that varies little in it gets smaller steps."""
        shape = n, dim = _FEW_HARMONIES if rng.random() < _FEW_SHARE else _MANY_HARMONIES, run.dim
        elite, ordered = self.elite, run.space.n_ordered
        recalled = rng.random(shape) < rng.random((n, 1)) * (rng.random((n, 1)) < 0.8)
        others = elite[rng.integers(len(elite), size=shape), run.columns]
        harmonies = np.where(recalled, others, elite[rng.integers(len(elite), size=n)])
        pitched = with_one_forced(rng, rng.random(shape) < rng.random((n, 1)) ** 2)
        widths = (elite.std(axis=0) + _LEAST_WIDTH) * np.exp(-_WIDTH_SPAN * rng.random((n, 1)))
        moves = pitched * np.maximum(widths, run.space.spacing / run.width) * rng.normal(size=shape)
        harmonies[:, :ordered] += held_back(rng, harmonies[:, :ordered], moves[:, :ordered], limits)
        random = rng.random(shape) < redrawn
        random[:, ordered:] |= pitched[:, ordered:] & (rng.random((n, dim - ordered)) < 0.5)
        return np.where(random, rng.random(shape), harmonies)

    def _log_gain(self, rng: Generator, points: Array, extending: bool) -> Array:
        """The logarithm of the expected gain in hypervolume times the chance of being feasible."""
        from scipy.special import log_ndtr

        (mean, deviation), k = self._predict(points), self.n_objectives
        log_chance = log_ndtr(-mean[:, k:] / deviation[:, k:]).sum(axis=1)
        if not len(self.front):
            return log_chance
        if extending:
            # Expected hypervolume gain seldom extends the front's ends, so this uses the lower
            # confidence bound of one objective.
            bounds = mean[:, :k] - _OPTIMISM * deviation[:, :k]
            return log_chance - 20 * bounds[:, rng.integers(k)] - mean[:, :k].mean(axis=1)
        extent = np.maximum(np.ptp(self.front, axis=0), _LEAST_EXTENT)
        reference = self.front.min(axis=0) + (1 + _REFERENCE_MARGIN) * extent
        directions = np.abs(rng.normal(size=(_DIRECTIONS, k))) + 1e-9
        directions *= extent / np.linalg.norm(directions, axis=1, keepdims=True)
        noise = deviation[:, :k] * rng.normal(size=(_SAMPLES, 1, k))
        # An objective often has a floor, so a sample goes below the best only as far as the mean.
        samples = np.maximum(mean[:, :k] + noise, np.minimum(mean[:, :k], 0))
        reached = _lengths(reference - self.front, directions).max(axis=0, initial=0)
        lengths = np.minimum(_lengths(reference - samples, directions), 100)
        power = min(k, 8)
        gain = (np.maximum(lengths, reached) ** power - reached**power).mean(axis=(0, 2))
        # Of the points that promise nothing, those nearest the front come first.
        nearness = 10 * np.minimum((lengths - reached).max(axis=(0, 2)), 0) - 20
        return log_chance + np.where(gain > 1e-8, np.log(np.maximum(gain, 1e-8)), nearness)

    def _predict(self, points: Array) -> tuple[Array, Array]:
        inputs = self.features(points)
        means, deviations = zip(*(gp.predict(inputs) for gp in self.gps), strict=True)
        return np.hstack(means), np.hstack(deviations)


def _comparable(values: Array) -> Array:
    """Each objective as 0 at its best and about 1 at its median, with outliers drawn in."""
    unit = normalised(values)
    median = np.median(unit, axis=0)
    typical = np.where(median > 0, np.maximum(median, 1e-100), 1.0)
    return _OUTLIER * np.log1p(np.maximum(unit, 0) / (_OUTLIER * typical))


def _lengths(offsets: Array, directions: Array) -> Array:
    """How far each direction runs from the reference point within what each point dominates."""
    offsets, slopes = offsets.astype(np.float32), (1 / directions.T).astype(np.float32)
    lengths = offsets[..., :1] * slopes[0]
    for column in range(1, len(slopes)):
        np.minimum(lengths, offsets[..., column, None] * slopes[column], out=lengths)
    return lengths
