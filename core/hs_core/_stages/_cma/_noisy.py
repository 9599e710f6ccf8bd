"""CMA-ES for noisy objectives. It recommends its average mean, refined by a quadratic fit.

One point of each generation is evaluated twice, which measures the noise. While a generation's
values differ by little more than that, sigma grows and so does the population, in the spirit of
Hansen et al. (2009). Mirrored samples (Brockhoff et al. 2010) keep the mean from wandering.
The constants were fitted on 5-D BBOB with additive, multiplicative and Cauchy noise.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._stages._cma._gaussian import Gaussian, default_popsize
from hs_core._stages._cma._stage import CMAES
from hs_core._stages._stage import Steps, from_unit, plain_value, to_unit, unit_spread
from hs_core._util._limits import LARGEST_VALUE
from hs_core._util._types import Array, Score

_LEAST_SPREAD = 1.25  # of a generation's values, in deviations of the noise
_SIGMA_GROWTH, _POPSIZE_GROWTH = 1.05, 1.08
_NOISE_SAMPLES, _GENERATIONS_KEPT = 20, 200
_SAMPLE_CELLS = 30_000  # kept for the fit
_SAMPLES_PER_TERM = 8
_TOLERATED_RISE = 8.0  # standard errors by which older generations may be worse, yet be averaged
# No point is recommended if a recent failure is nearer to it than the fourth recent value.
_RECENT_FAILURES, _RECENT_VALUES, _SAFE_NEIGHBOURS = 100, 400, 4
_CORRELATION = 0.45  # chance exceeds it once in 40
_WANDERING = 8  # how much further a random walk has gone than its second half varies
_LUCK = 3  # interquartile ranges below the median


class NoisyCMAES(
    CMAES,
    part="auto.noisy-cma",
    version=2,
    stores="wanted volume recent twins generations fitted unusable champion",
):
    """If it converges despite the noise, it restarts.

    Attributes:
        wanted: The population size, before it is rounded to an even one.
        volume: The geometric mean of the distribution's axes, before the current generation.
        recent: Values by point, to recognise a second evaluation.
        twins: Pairs of values of one point.
        generations: For each: its size, its values' median and spread, and then the new mean.
        fitted: The results of those generations: a value, then its point.
        unusable: The recent points that failed or were infeasible.
        champion: The best estimate of earlier runs.
    """

    name = "noisy CMA-ES"

    def __init__(self, run: Run, elite: Array) -> None:
        sigma = min(max(3 * unit_spread(run, elite), 1e-7 if len(run.starts) else 0.03), 0.2)
        self.champion: tuple[Array, float] | None = None
        super().__init__(run, elite.mean(axis=0), Steps(sigma), _first_popsize(run))

    def _begin(self, run: Run, unit: Array, steps: Steps, popsize: int) -> None:
        super()._begin(run, unit, steps, popsize)
        n = len(self.floor)
        self.wanted, self.volume = float(popsize), _size(self.gaussian)
        self.recent: dict[bytes, float] = {}
        self.twins: list[tuple[float, float]] = []
        self.generations, self.fitted = np.zeros((0, 3 + n)), np.zeros((0, 1 + n))
        self.unusable: list[Array] = []

    def _arrange(self, run: Run, points: Array) -> None:
        """In pairs, which may be split between two calls. A generation's first are twins."""
        waiting, n = to_unit(run, run.pending_points(1)), len(self.floor)
        previous = waiting[0] if len(waiting) else self.samples[-1] if self.samples else points[0]
        for place, point in enumerate(points, len(self.samples) + run.n_pending):
            if place % self.popsize == 1:
                point[:] = previous
            elif place % 2:
                point[:n] = 2 * self.gaussian.mean - previous[:n]
            previous = point

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        if note is None:
            return False
        point, value = to_unit(run, observation.x), plain_value(observation.score)
        if value is None:
            self.unusable = [*self.unusable[1 - _RECENT_FAILURES :], point[: len(self.floor)]]
        else:
            key = point.round(14).tobytes()
            if key in self.recent:
                self.twins = [*self.twins[1 - _NOISE_SAMPLES :], (value, self.recent.pop(key))]
            self.recent[key] = value
            if len(self.recent) > 2 * self.popsize:
                del self.recent[next(iter(self.recent))]
        return super().observe(run, observation, note)

    def _ranked(self, scores: Array) -> Array:
        """A value far below the rest is luck from a heavy tail, and ranks in the middle."""
        values = scores[:, 1].clip(-LARGEST_VALUE, LARGEST_VALUE)
        low, median, high = np.quantile(values, (0.25, 0.5, 0.75))
        scores[values < median - _LUCK * (high - low or math.inf), 1] = median
        return super()._ranked(scores)

    def _steer(self, run: Run, scores: list[Score], points: Array) -> None:
        gaussian = self.gaussian
        usable = [row for row, score in enumerate(scores) if plain_value(score) is not None]
        if len(usable) >= 4:
            values = np.array(scores)[usable, 1]
            low, median, high = np.quantile(values, (0.16, 0.5, 0.84))
            spread = (high - low) / 2
            tamed = values.clip(median - 4 * spread, median + 4 * spread)
            samples = np.column_stack((tamed, points[usable]))
            self.fitted = np.vstack((self.fitted[-_SAMPLE_CELLS // (1 + run.dim) :], samples))
            row = [len(values), median, spread, *gaussian.mean]
            self.generations = np.vstack((self.generations[1 - _GENERATIONS_KEPT :], row))
            twins = np.reshape(self.twins, (-1, 2))
            gaps = np.abs(twins[:, 0] - twins[:, 1])
            # The median gap between two normal values is 0.95 deviations.
            if len(gaps) and spread < _LEAST_SPREAD * np.median(gaps) / 0.95:
                most = max(7 * run.dim, run.evaluations / 100)
                # Longer steps do not help against noise that grows with the value.
                if not _rise_together(twins.sum(axis=1), gaps):
                    gaussian.sigma *= max(self.volume / _size(gaussian), 1.0) * _SIGMA_GROWTH
                    most = max(20 * run.dim, run.evaluations / 20)
                self.wanted = min(self.wanted * _POPSIZE_GROWTH, max(most, _first_popsize(run)))
                self.popsize = self.quorum = 2 * int(self.wanted / 2)
        self.volume = _size(gaussian)
        if self._has_collapsed(run):
            self.champion = self._estimate()
            mean = np.random.default_rng(run.evaluations).uniform(0.1, 0.9, run.dim)
            self._begin(run, mean, Steps(0.2), _first_popsize(run))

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
        samples = self.fitted[-int(sizes[: max(span, 2)].sum()) :]
        point, value = _newton_step(mean, samples[:, 1:], samples[:, 0])
        if self._may_fail(point) or (self.champion and self.champion[1] < value):
            return self.champion
        return self.choices.completed(None, point[None])[0], value

    def _may_fail(self, point: Array) -> bool:
        """Whether recent unusable results lie near `point`. The quadratic fit ignores them."""
        if not self.unusable:
            return False
        to_failures, to_values = (
            np.sort((((points - point) / self.gaussian.deviations) ** 2).sum(axis=1))
            for points in (np.array(self.unusable), self.fitted[-_RECENT_VALUES:, 1:])
        )
        return bool(to_failures[0] < to_values[:_SAFE_NEIGHBOURS][-1])

    def recommend(self, run: Run) -> tuple[Array, Score] | None:
        if (estimate := self._estimate()) is None:
            return None
        x, space = from_unit(run, estimate[0]), run.space
        if (centred := space.centred).size:
            # Where the user gave a centre, the estimate leaves it only as far as it outweighs the
            # wandering of the mean (James and Stein 1961).
            means = self.generations[len(self.generations) // 2 :, 3 + centred] * run.width[centred]
            wandering = _WANDERING * (means / space.scales).var(axis=0).sum() if len(means) else 0.0
            gone = (((x[centred] - space.centres) / space.scales) ** 2).sum()
            x[centred] -= (x[centred] - space.centres) * min(wandering / (gone or 1.0), 1.0)
        return space.repair(x[None])[0], (0.0, estimate[1])


def _first_popsize(run: Run) -> int:
    return 2 * (3 * default_popsize(run.dim) // 2)


def _rise_together(a: Array, b: Array) -> bool:
    """Whether their ranks are correlated."""
    gaps = a.argsort().argsort() - b.argsort().argsort()
    return bool(6 * gaps @ gaps <= (1 - _CORRELATION) * len(a) * (len(a) ** 2 - 1))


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
