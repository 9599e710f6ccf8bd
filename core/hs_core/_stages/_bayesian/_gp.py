"""A small Gaussian process, cheap enough to refit for every harmony."""

from __future__ import annotations

import numpy as np

from hs_core._stages._bayesian._kernel import Kernel
from hs_core._util._types import Array

_WARP_CHOICES = np.linspace(0, 1, 8)
_WIDEST_OFFSET = 20.0  # in ranges of the values, where the warp is all but linear
# A prior for mild warps, in log likelihood per result. Strong ones magnify chance among the best.
_FOR_MILD_WARPS = 0.3


def _inverse_root(kernel: Array, noise: float) -> Array:
    """W with W' W = inverse(kernel + noise I). More noise is added if rounding calls for it."""
    from scipy.linalg import lapack

    while noise < 1e3:
        noisy = kernel.copy()
        noisy.flat[:: len(kernel) + 1] += noise
        root, problem = lapack.dpotrf(noisy.T, lower=True, overwrite_a=True)
        if not problem:
            return lapack.dtrtri(root, lower=True, overwrite_c=True)[0]
        noise *= 100
    return np.eye(len(kernel))


class GaussianProcess:
    """The posterior for several outputs that share one kernel.

    Its prior mean is the worst value seen, which keeps the search out of the corners.

    Args:
        features: A row per point, spread about 1 around the origin. Ordered variables come first.
        outputs: A column per output.
        warp: Whether to warp the first output, keeping its order, as fits best.
        optimism: How far, from 0 to 1, each prior mean moves from the worst value to the mean.
    """

    def __init__(
        self,
        kernel: Kernel,
        features: Array,
        outputs: Array,
        warp: bool,
        optimism: Array | None = None,
    ) -> None:
        self.kernel, self.features = kernel, features
        self.known = self.inputs = kernel.inputs(features)
        self.matrix = kernel.between(self.inputs, self.inputs)
        self.whiten = _inverse_root(self.matrix.values, kernel.noise)
        self.outputs = outputs.copy()
        if warp:
            self.outputs[:, 0] = self._warp(outputs[:, 0])
        self.prior_mean = self.outputs.max(axis=0)
        if optimism is not None and optimism.any():
            self.prior_mean += optimism * (self.outputs.mean(axis=0) - self.prior_mean)
        residuals = self.whiten @ (self.outputs - self.prior_mean)
        self.variance = np.einsum("ij,ij->j", residuals, residuals) / len(outputs) + 1e-100
        self.weights = self.whiten.T @ residuals

    def _warp(self, values: Array) -> Array:
        """log(value - least + offset), with the most probable offset."""
        excess = values - values.min()
        if not excess.any():
            return excess
        excess /= max(excess.max(), 1e-300)
        lowest = max(np.sort(excess[excess > 0])[:2][-1], 1e-12)
        offsets = lowest * (_WIDEST_OFFSET / lowest) ** _WARP_CHOICES
        warped = np.log1p(excess[:, None] / offsets)
        residuals = self.whiten @ (warped - warped.max(axis=0))
        misfit = 0.5 * np.log(np.einsum("ij,ij->j", residuals, residuals) + 1e-300)
        misfit += warped.sum(axis=0) / len(values) + np.log(offsets)  # the warp's Jacobian term
        chosen = warped[:, (misfit - _FOR_MILD_WARPS * _WARP_CHOICES).argmin()]
        return chosen / chosen.max()

    def gradients(self) -> tuple[Array, Array]:
        """Of the log likelihood, for `Hyperparameters.adam_step`."""
        scaled = self.weights / np.sqrt(self.variance * len(self.variance))
        pull = scaled @ scaled.T - self.whiten.T @ self.whiten
        return self.kernel.gradients(self.inputs, self.matrix, pull)

    def condition_on_pending(self, features: Array) -> None:
        """Remove the variance at points whose results are coming. The mean stays."""
        kernel = self.kernel
        self.known = kernel.inputs(np.vstack((self.features, features)))
        self.whiten = _inverse_root(kernel.between(self.known, self.known).values, kernel.noise)

    def predict(self, features: Array) -> tuple[Array, Array]:
        """Each output's mean and standard deviation."""
        inputs = self.kernel.inputs(features)
        cross = self.kernel.between(inputs, self.known).values
        white = cross @ self.whiten.T
        unexplained = self.kernel.diagonal(inputs) - np.einsum("ij,ij->i", white, white)
        mean = self.prior_mean + cross[:, : len(self.weights)] @ self.weights
        return mean, np.sqrt(np.maximum(unexplained, 1e-14)[:, None] * self.variance)

    def fitted(self) -> Array:
        """The mean at the points themselves: their outputs less the noise."""
        return self.outputs - self.kernel.noise * self.weights

    def surprises(self) -> Array:
        """The first output's leave-one-out residuals, in robust standard deviations."""
        precisions = np.einsum("ij,ij->j", self.whiten, self.whiten)
        residuals = self.weights[:, 0] / np.sqrt(precisions)
        return residuals / (1.48 * np.sort(np.abs(residuals))[len(residuals) // 2] + 1e-100)

    def curvature(self, inverse: Array) -> tuple[Array, Array]:
        """The first output's gradient and Hessian, as `Kernel.curvature` describes them."""
        return self.kernel.curvature(self.inputs, self.matrix, self.weights[:, 0], inverse)
