"""CMA-ES for noisy objectives. It recommends its average mean, refined by a quadratic fit.

One point of each generation is evaluated twice, which measures the noise. While a generation's
values differ by little more than that, sigma grows and so does the population, in the spirit of
Hansen et al. (2009). Mirrored samples (Brockhoff et al. 2010) keep the mean from wandering.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._ranking import best_first
from hs_core._engine._run import Run
from hs_core._stages._cma._gaussian import Gaussian, default_popsize
from hs_core._stages._cma._stage import has_collapsed, inside_first
from hs_core._stages._stage import Stage, from_unit, still_wanted, to_unit, unit_spread
from hs_core._util._types import Array, Generator, Score

_LEAST_SPREAD = 1.25  # of a generation's values, in deviations of the noise
_SIGMA_GROWTH, _POPSIZE_GROWTH = 1.05, 1.08
_NOISE_SAMPLES, _GENERATIONS_KEPT = 20, 200
_SAMPLE_CELLS = 30_000  # kept for the fit
_SAMPLES_PER_TERM = 8
_TOLERATED_RISE = 8.0  # standard errors by which older generations may be worse, yet be averaged
_CLUSTERED_FAILURES = 0.3  # failures are ranked last from this share of a generation, else dropped
# No point is recommended if a recent failure is nearer to it than the fourth recent value.
_RECENT_FAILURES, _RECENT_VALUES, _SAFE_NEIGHBOURS = 100, 400, 4


class NoisyCMAES(
    Stage,
    part="auto.noisy-cma",
    stores="gaussian popsize points scores recent gaps generations samples failures champion",
):
    """Works in the unit cube. It never ends: if it converges despite the noise, it restarts."""

    def __init__(self, run: Run, elite: Array) -> None:
        sigma = min(max(3 * unit_spread(run, elite), 1e-7 if len(run.starts) else 0.03), 0.2)
        self.champion: tuple[Array, float] | None = None  # the best estimate of earlier runs
        self._start(run, Gaussian(to_unit(run, elite).mean(axis=0), sigma))

    def _start(self, run: Run, gaussian: Gaussian) -> None:
        self.gaussian, self.popsize = gaussian, 2.0 * default_popsize(run.dim)
        self.points: list[Array] = []
        self.scores: list[Score] = []
        self.recent: dict[bytes, float] = {}  # values by point, to recognise a second evaluation
        self.gaps: list[float] = []  # between two values of one point
        # For each generation: its size, its values' median and spread, and then the new mean.
        self.generations = np.zeros((0, 3 + run.dim))
        self.samples = np.zeros((0, 1 + run.dim))  # of those generations: a value, then its point
        self.failures: list[Array] = []  # the recent points that gave no usable value

    @property
    def _even_popsize(self) -> int:
        """Samples come in pairs."""
        return 2 * int(self.popsize / 2)

    def batch_size(self, run: Run) -> int:
        return still_wanted(run, self._even_popsize, len(self.points))

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        points = self.gaussian.sample(rng, self.batch_size(run))
        first = len(self.points) + run.n_pending
        # A pair may be split between two calls.
        waiting = to_unit(run, run.pending_points(1))
        previous = waiting[0] if len(waiting) else self.points[-1] if self.points else points[0]
        for row, place in enumerate(range(first, first + len(points))):
            if place % 2:
                twin = place % self._even_popsize == 1
                points[row] = previous if twin else 2 * self.gaussian.mean - previous
            previous = points[row]
        return from_unit(run, points), list(points)

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        if note is None:
            return False
        self.points.append(to_unit(run, observation.x) if observation.moved else note)
        self.scores.append(score := observation.score)
        if not abs(score[1]) < 1e100:
            self.failures = [*self.failures[1 - _RECENT_FAILURES :], to_unit(run, observation.x)]
        elif not score[0]:
            self._measure_noise(to_unit(run, observation.x), score[1])
        if len(self.points) < max(self._even_popsize, run.n_pending + 1):
            return False
        points, scores = np.array(self.points), np.array(self.scores)
        self.points, self.scores = [], []
        failed = scores[:, 0] == math.inf
        if failed.mean() < _CLUSTERED_FAILURES:
            points, scores = points[~failed], scores[~failed]
        self._update(run, points, scores)
        return True

    def _measure_noise(self, point: Array, value: float) -> None:
        key = point.round(14).tobytes()
        if key in self.recent:
            self.gaps = [*self.gaps[1 - _NOISE_SAMPLES :], abs(value - self.recent.pop(key))]
        self.recent[key] = value
        if len(self.recent) > 2 * self.popsize:
            del self.recent[next(iter(self.recent))]

    def _update(self, run: Run, points: Array, scores: Array) -> None:
        gaussian, size = self.gaussian, _size(self.gaussian)
        usable = (scores[:, 0] == 0) & (np.abs(scores[:, 1]) < 1e100)
        values = scores[usable, 1]
        floor, ceiling = to_unit(run, run.space.floor), to_unit(run, run.space.ceiling)
        gaussian.update(inside_first(gaussian, points[best_first(scores)], floor, ceiling))
        if len(values) >= 4:
            low, median, high = np.quantile(values, (0.16, 0.5, 0.84))
            spread = (high - low) / 2
            tamed = np.minimum(values, median + 4 * spread)
            samples = np.column_stack((tamed, points[usable].clip(floor, ceiling)))
            self.samples = np.vstack((self.samples[-_SAMPLE_CELLS // (1 + run.dim) :], samples))
            row = [len(values), median, spread, *gaussian.mean]
            self.generations = np.vstack((self.generations[1 - _GENERATIONS_KEPT :], row))
            # The median gap between two normal values is 0.95 deviations.
            if self.gaps and spread < _LEAST_SPREAD * np.median(self.gaps) / 0.95:
                gaussian.sigma *= max(size / _size(gaussian), 1.0) * _SIGMA_GROWTH
                most = max(20 * run.dim, run.evaluations / 20)
                self.popsize = min(self.popsize * _POPSIZE_GROWTH, most)
        gaussian.sigma = min(
            gaussian.sigma, 0.4 * float(((ceiling - floor) / gaussian.scales).min())
        )
        if has_collapsed(run, gaussian, 1e-13):
            self.champion = self._estimate()
            mean = np.random.default_rng(run.evaluations).uniform(0.1, 0.9, run.dim)
            self._start(run, Gaussian(mean, 0.2))

    def _estimate(self) -> tuple[Array, float] | None:
        """The recommended point and value, from the recent generations that are about as good."""
        if len(self.generations) < 4:
            return self.champion
        newest = self.generations[::-1][: len(self.generations) // 2]
        sizes, medians, spreads = newest[:, :3].T
        counts = np.arange(1, len(newest) + 1)
        error = np.median((spreads / np.sqrt(sizes))[:10])
        span = (
            1 + (np.cumsum(medians) / counts + _TOLERATED_RISE * error / np.sqrt(counts)).argmin()
        )
        mean = np.average(newest[:span, 3:], axis=0, weights=sizes[:span])
        samples = self.samples[-int(sizes[: max(span, 2)].sum()) :]
        estimate = _newton_step(mean, samples[:, 1:], samples[:, 0])
        if self._may_fail(estimate[0]):
            return self.champion
        return min(estimate, self.champion or estimate, key=lambda entry: entry[1])

    def _may_fail(self, point: Array) -> bool:
        """Whether recent failures lie near `point`. The quadratic fit ignores them."""
        if not self.failures:
            return False
        to_failures, to_values = (
            np.sort((((points - point) / self.gaussian.deviations) ** 2).sum(axis=1))
            for points in (np.array(self.failures), self.samples[-_RECENT_VALUES:, 1:])
        )
        return bool(to_failures[0] < to_values[:_SAFE_NEIGHBOURS][-1])

    def recommend(self, run: Run) -> tuple[Array, Score] | None:
        if (estimate := self._estimate()) is None:
            return None
        return run.space.repair(from_unit(run, estimate[0][None]))[0], (0.0, estimate[1])

    def learned(self) -> dict[str, float]:
        return {"bandwidth": self.gaussian.rms_deviation, "hms": float(self._even_popsize)}


def _size(gaussian: Gaussian) -> float:
    """The geometric mean of the axes. Selection shrinks the covariance too, not sigma alone."""
    volume = np.log(gaussian.deviations).sum()
    if gaussian.root is not None:
        volume += np.linalg.slogdet(gaussian.root)[1]
    return math.exp(volume / len(gaussian.mean))


def _newton_step(mean: Array, points: Array, values: Array) -> tuple[Array, float]:
    """Toward the minimum of a quadratic fitted around `mean`, and the value expected there.

    Along an axis whose curvature is within its standard error, the step shrinks to nothing.
    """
    n, dim = points.shape
    _, lengths, axes = np.linalg.svd((points - mean) / math.sqrt(n), full_matrices=False)
    if n < 2 * dim + 4 or not lengths[-1] > 1e-9 * lengths[0]:
        return mean, float(np.median(values))
    z = (points - mean) @ axes.T / lengths
    squares = (z**2).sum(axis=1)
    rows, columns = np.triu_indices(dim)
    full = n >= _SAMPLES_PER_TERM * (1 + dim + len(rows))
    weights = np.exp(-squares / (4 * dim))
    terms = np.column_stack((np.ones(n), z, z[:, rows] * z[:, columns] if full else squares))
    fit = np.linalg.lstsq(terms * weights[:, None], values * weights, rcond=None)[0]
    if not full:
        return mean, float(fit[0])
    error = np.std((terms @ fit - values) * weights) / math.sqrt(n)
    hessian = np.zeros((dim, dim))
    hessian[rows, columns] = fit[1 + dim :]
    curvatures, directions = np.linalg.eigh(hessian + hessian.T)
    slopes = fit[1 : 1 + dim] @ directions
    step = -slopes * np.maximum(curvatures, 0) / (curvatures**2 + (4 * error) ** 2 + 1e-300)
    step = step.clip(-2, 2)  # the fit says nothing beyond its samples
    value = fit[0] + slopes @ step + curvatures @ step**2 / 2
    return mean + (directions @ step * lengths) @ axes, float(value)
