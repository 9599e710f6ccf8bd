"""The search distribution of CMA-ES, with diagonal decoding (Akimoto and Hansen 2020).

It knows nothing of bounds, failures or stopping: it samples, and learns from ranked points.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Generator

_MAX_CORRELATED = 1000  # beyond so many variables, only the diagonal is learned
_CHANGE_PER_DECOMPOSITION = 0.05


def default_popsize(dim: int) -> int:
    return 4 + int(3 * math.log(dim))


class _Rates:
    """Weights and learning rates. Row 0 is for the correlations, and row 1 for the diagonal."""

    def __init__(self, dim: int, popsize: int) -> None:
        self.mu = popsize // 2
        raw = math.log((popsize + 1) / 2) - np.log(np.arange(1, popsize + 1))
        good, bad = raw[: self.mu], raw[self.mu :]
        self.recombination = good / good.sum()
        self.mu_eff = mu_eff = float(good.sum() ** 2 / (good**2).sum())
        self.c_sigma = (mu_eff + 2) / (dim + mu_eff + 3)
        self.d_sigma = 1 + 2 * max(0, math.sqrt((mu_eff - 1) / (dim + 1)) - 1) + self.c_sigma
        freedom = np.array([[(dim + 1) / 2], [1.0]])  # parameters per variable
        self.c_1 = 1 / (2 * (freedom + 1) * (dim + 1) ** 0.75 + mu_eff / 2)
        mu_prime = mu_eff + 1 / mu_eff - 2 + popsize / (2 * popsize + 10)
        c_mu = np.minimum(mu_prime * self.c_1, 1 - self.c_1)
        self.c_c = np.sqrt(mu_eff * self.c_1) / 2
        negative = np.minimum(
            1 + self.c_1 / c_mu, 1 + 2 * bad.sum() ** 2 / (bad**2).sum() / (mu_eff + 2)
        )
        self.weights = np.hstack((c_mu * self.recombination, c_mu * negative * bad / -bad.sum()))
        self.weight_sums = self.weights.sum(axis=1)
        self.lag = max(1, int(_CHANGE_PER_DECOMPOSITION / (self.c_1 + c_mu)[0, 0]))


_rates = functools.lru_cache(maxsize=32)(_Rates)


class Gaussian(
    Stored,
    part="auto.gaussian",
    stores="""mean sigma scales root inverse_root axis_ratio p_sigma p_c gamma_sigma gamma_c
        generation vectors weights decay""",
):
    """N(mean, sigma^2 D C D), where D = diag(`scales`) and C is a correlation matrix.

    D has few parameters and so is learned quickly. C starts as the identity, and costs nothing
    until enough has been learned to change it.
    """

    def __init__(self, mean: Array, sigma: float, covariance: Array | None = None) -> None:
        dim = len(mean)
        self.mean, self.sigma = mean, sigma
        self.scales = np.ones(dim)
        self.root: Array | None = None  # the symmetric square root of C
        self.inverse_root: Array | None = None
        self.axis_ratio = 1.0  # of C's longest and shortest axes
        self.p_sigma, self.p_c = np.zeros(dim), np.zeros((2, dim))
        # The variances that the paths would have under random selection.
        self.gamma_sigma, self.gamma_c = 0.0, np.zeros((2, 1))
        self.generation = 0
        # C's postponed update, in whitened coordinates: sum(weight z z') - decay I.
        self.vectors: list[Array] = []
        self.weights: list[Array] = []
        self.decay = 0.0
        if covariance is not None:
            self._decompose(covariance)

    @property
    def deviations(self) -> Array:
        """Each variable's standard deviation."""
        return self.sigma * self.scales

    @property
    def rms_deviation(self) -> float:
        return math.sqrt((self.deviations**2).mean())

    def sample(self, rng: Generator, n: int) -> Array:
        z = rng.standard_normal((n, len(self.mean)))
        return self.mean + self.deviations * (z if self.root is None else z @ self.root)

    def whiten(self, points: Array) -> Array:
        """The standard normal draws that `sample` would turn into `points`."""
        return self._decorrelate((points - self.mean) / self.deviations)

    def _decorrelate(self, y: Array) -> Array:
        return y if self.inverse_root is None else y @ self.inverse_root

    def update(self, ranked: Array) -> None:
        """Learn from one generation of at least four points, best first."""
        popsize, dim = ranked.shape
        rates = _rates(dim, popsize)
        z = self.whiten(ranked)
        norms = np.sqrt(np.einsum("ij,ij->i", z, z)) + 1e-100
        # Late or injected points may lie far out, so their steps are clipped (Hansen 2011).
        clip = np.minimum((math.sqrt(dim) + 2) / norms, 1.0)
        step = (rates.recombination * clip[: rates.mu]) @ (ranked[: rates.mu] - self.mean)
        self.mean = self.mean + step
        step /= self.sigma
        self.generation += 1
        h_sigma = self._adapt_sigma(rates, (rates.recombination * clip[: rates.mu]) @ z[: rates.mu])

        # Steps with negative weights get a fixed length, to keep the covariance positive definite.
        clip[rates.mu :] = math.sqrt(dim) / norms[rates.mu :]
        z *= clip[:, None]
        c = rates.c_c
        gain = h_sigma * c * (2 - c)
        self.p_c = (1 - c) * self.p_c + np.sqrt(gain * rates.mu_eff) * step
        self.gamma_c = (1 - c) ** 2 * self.gamma_c + gain
        paths = self._decorrelate(self.p_c / self.scales)
        decay = rates.weight_sums + (rates.c_1 * self.gamma_c)[:, 0]

        # Strong correlations slow the diagonal down, since changing it would distort them.
        change = rates.c_1[1] * paths[1] ** 2 + rates.weights[1] @ z**2 - decay[1]
        self.scales = self.scales * np.exp(change / (2 * max(1.0, self.axis_ratio - 1)))
        if dim <= _MAX_CORRELATED:
            self.vectors += [paths[:1], z]
            self.weights += [rates.c_1[0], rates.weights[0]]
            self.decay += float(decay[0])
            if len(self.vectors) >= 2 * rates.lag:
                self._adapt_correlations()

    def _adapt_sigma(self, rates: _Rates, z_step: Array) -> bool:
        """Cumulative step-size adaptation. Returns False while sigma is growing fast."""
        c, dim = rates.c_sigma, len(z_step)
        self.p_sigma = (1 - c) * self.p_sigma + math.sqrt(c * (2 - c) * rates.mu_eff) * z_step
        self.gamma_sigma = (1 - c) ** 2 * self.gamma_sigma + c * (2 - c)
        square = float(self.p_sigma @ self.p_sigma) / dim
        length = math.sqrt(square) / (1 - 1 / (4 * dim) + 1 / (21 * dim**2))
        self.sigma *= math.exp(min(c / rates.d_sigma * (length - math.sqrt(self.gamma_sigma)), 1.0))
        return square / self.gamma_sigma < 2 + 4 / (dim + 1)

    def _adapt_correlations(self) -> None:
        vectors, identity = np.concatenate(self.vectors), np.eye(len(self.mean))
        change = (vectors.T * np.concatenate(self.weights)) @ vectors - self.decay * identity
        self.vectors, self.weights, self.decay = [], [], 0.0
        # No variance may fall below a quarter at once. The norm is a cheap bound on the fall.
        if np.vdot(change, change) > 0.75**2:
            change *= 0.75 / max(-np.linalg.eigvalsh(change)[0], 0.75)
        change += identity
        self._decompose(change if self.root is None else self.root @ change @ self.root)

    def _decompose(self, covariance: Array) -> None:
        """Move the matrix's diagonal into D, and take the rest as C."""
        scales = np.sqrt(covariance.diagonal())
        self.scales = self.scales * scales
        variances, axes = np.linalg.eigh(covariance / scales / scales[:, None])
        lengths = np.sqrt(np.maximum(variances, 1e-15 * variances[-1]))
        self.root, self.inverse_root = (axes * lengths) @ axes.T, (axes / lengths) @ axes.T
        self.axis_ratio = float(lengths[-1] / lengths[0])
