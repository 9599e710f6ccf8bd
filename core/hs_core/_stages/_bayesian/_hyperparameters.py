"""The Gaussian process's hyperparameters, and their MAP estimation."""

from __future__ import annotations

import math

import numpy as np

from hs_core._storage._stored import Stored
from hs_core._util._types import Array

# Priors, on logarithms: length scales are near the inputs' spread and near each other.
_SCALE_PER_ROOT_DIM = 2.0
_COMMON_DEVIATION, _SCALE_DEVIATION = 0.85, 0.7
# The weight of a prior against correlation. With less, the metric bends to fit rugged functions.
_AGAINST_CORRELATION = 5.0
_SCALE_RATE, _ROTATION_RATE = 0.3, 0.18
_MOST_ROTATED_VARIABLES = 30

# For each entry of `logs`: the mean and deviation of its prior, and its learning rate.
_LOGS = np.array(
    [
        (-8.5, 3.0, 0.4),  # the variance of the noise, where that of the Matern 5/2 kernel is 1
        (0.7, 3.0, 0.4),  # of the Matern 3/2 kernel in the same metric
        (-3.1, 3.0, 0.4),  # of the roughness
        (0.0, 3.0, 0.4),  # of the trend
        (-4.1, 1.7, 0.2),  # the roughness's length scale, per root of the dimension
        (0.0, 1.1, 0.1),  # a factor on that for one variable, and so on for the others
    ]
)
_LEAST_LOG_NOISE = math.log(1e-9)


def difficulty(dim: int) -> float:
    """How many times more results a metric takes to learn than with 7 variables, from 1 to 2."""
    return min(max(dim / 7, 1.0) ** 2, 2.0)


class Hyperparameters(
    Stored,
    part="auto.gp-hyperparameters",
    version=2,
    stores="n_ordered matrix logs momentum second_moment steps",
    derives="usual_scale moving rates means deviations",
):
    """What the kernel learns. Adam (Kingma and Ba 2015) moves it one step per fit.

    A point's distance from the origin is the norm of `point @ matrix`. Only ordered variables mix,
    which lets the model follow a valley that runs across the axes.
    """

    def __init__(self, dim: int, n_ordered: int) -> None:
        self.n_ordered = n_ordered
        self.matrix = np.eye(dim) / (_SCALE_PER_ROOT_DIM * math.sqrt(dim))
        self._restored()
        self.logs = self.means.copy()
        self.momentum = np.zeros(len(self.rates))
        self.second_moment = np.zeros(len(self.rates))
        self.steps = 0

    def _restored(self) -> None:
        dim, n_ordered = len(self.matrix), self.n_ordered
        self.usual_scale = math.log(_SCALE_PER_ROOT_DIM * math.sqrt(dim))
        rates = np.zeros((dim, dim))
        if 1 < n_ordered <= _MOST_ROTATED_VARIABLES:
            rates[:n_ordered, :n_ordered] = _ROTATION_RATE / math.sqrt(n_ordered * difficulty(dim))
        np.fill_diagonal(rates, _SCALE_RATE)
        self.moving = np.flatnonzero(rates)
        self.means, self.deviations, others = np.vstack((_LOGS[:-1], _LOGS[[-1] * dim])).T
        self.rates = np.append(rates.take(self.moving), others)

    def variances(self) -> list[float]:
        """Those of the noise, the Matern 3/2 kernel, the roughness and the trend."""
        return np.exp(self.logs[:4]).tolist()

    def rough_scales(self) -> Array:
        """Each variable's length scale of the roughness, in the unit cube."""
        return np.exp(self.logs[4] + self.logs[5:]) * math.sqrt(len(self.matrix))

    def log_scales(self) -> Array:
        """The logarithm of each variable's length scale."""
        return -0.5 * np.log(np.einsum("ij,ij->i", self.matrix, self.matrix))

    def adam_step(self, by_matrix: Array, by_logs: Array) -> None:
        """One step up the posterior, given the log likelihood's gradients.

        `by_matrix` is the gradient for E in matrix @ (I + E). Steps in that frame stay small
        however stretched the metric is.
        """
        dim, scales = len(self.matrix), self.log_scales()
        directions, common = self.matrix * np.exp(scales)[:, None], scales.sum() / dim
        against_correlation = _AGAINST_CORRELATION * difficulty(dim)
        pull = (scales - common) / _SCALE_DEVIATION**2 - against_correlation
        pull += (common - self.usual_scale) / (_COMMON_DEVIATION**2 * dim)
        by_matrix = by_matrix + (directions.T * pull) @ directions
        by_matrix.flat[:: dim + 1] += against_correlation
        by_logs = by_logs - (self.logs - self.means) / self.deviations**2
        gradient = np.concatenate((by_matrix.take(self.moving), by_logs))
        if not np.isfinite(gradient).all():
            return

        self.steps += 1
        self.momentum += 0.5 * (gradient - self.momentum)
        self.second_moment += max(0.1, 1 / self.steps) * (gradient**2 - self.second_moment)
        step = self.rates * self.momentum / (np.sqrt(self.second_moment) + 1e-3)
        change = np.eye(dim)
        change.flat[self.moving] += step[: len(self.moving)]
        self.matrix = self.matrix @ change
        self.logs += step[len(self.moving) :]
        self.logs[0] = min(max(self.logs[0], _LEAST_LOG_NOISE), 0.0)
