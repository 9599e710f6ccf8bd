"""The Gaussian process's kernel: a broad shape, local roughness and a quadratic trend.

The shape mixes the Matern 5/2 and 3/2 kernels in one metric. The roughness is a Matern 3/2 kernel
with short length scales of its own. A single kernel must either smooth ripples away as noise, and
never refine a good point, or follow them and lose sight of the basin that they lie in.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hs_core._stages._bayesian._hyperparameters import Hyperparameters
from hs_core._util._types import Array

_ROOT_5 = math.sqrt(5)
# The trend's variances beside its slopes': of each variable's curvature, and of a common one.
_OWN_CURVATURE, _COMMON_CURVATURE = 0.15, 0.15


class Inputs(NamedTuple):
    """Points as the kernel sees them.

    Attributes:
        scaled: Two tables, in the shape's metric and in the roughness's. Each row ends with its
            squared norm and a 1, so that one matrix product gives squared distances.
        trend: The terms of the trend.
    """

    scaled: Array
    trend: Array


class Matrix(NamedTuple):
    """The kernel's `values`, and for the shape and the roughness, the distances r and exp(-r)."""

    values: Array
    r: Array
    decay: Array


class Kernel:
    """The kernel at fixed hyperparameters.

    Args:
        owners: For each feature, its variable. A categorical has several features.
        scale: The length in the unit cube of a feature's unit.

    Attributes:
        noise, angular, rough: Variances. `angular` is that of the shape's Matern 3/2 part.
    """

    def __init__(self, hyperparameters: Hyperparameters, owners: Array, scale: float) -> None:
        self.owners, self.matrix = owners, hyperparameters.matrix
        self.dim, width = len(self.matrix), len(owners)
        if width > self.dim:
            self.matrix = self.matrix[owners][:, owners]
            self.matrix *= (owners[:, None] != owners) | np.eye(width, dtype=bool)
        self.noise, self.angular, self.rough, trend = hyperparameters.variances()
        self.rough_rates = (scale / hyperparameters.rough_scales())[owners]
        shares = [1.0] * width + [_OWN_CURVATURE] * width + [_COMMON_CURVATURE / self.dim]
        self.trend_sizes = np.sqrt(shares) * math.sqrt(trend / self.dim)

    def inputs(self, features: Array) -> Inputs:
        scaled = np.ones((2, len(features), features.shape[1] + 2))
        body, squares = scaled[..., :-2], features * features
        body[0], body[1] = features @ (_ROOT_5 * self.matrix), features * self.rough_rates
        np.einsum("kij,kij->ki", body, body, out=scaled[..., -2])
        trend = np.concatenate((features, squares, squares.sum(axis=1, keepdims=True)), axis=1)
        return Inputs(scaled, trend * self.trend_sizes)

    def between(self, a: Inputs, b: Inputs) -> Matrix:
        right = np.concatenate((-2 * b.scaled[..., :-2], b.scaled[..., :-3:-1]), axis=2)
        r = a.scaled @ right.transpose(0, 2, 1)
        np.sqrt(np.abs(r, out=r), out=r)
        decay = np.negative(r)
        np.exp(decay, out=decay)
        values = r[0] * (1 / 3)
        values += 1 + self.angular
        values *= r[0]
        values += 1 + self.angular
        values *= decay[0]
        rough = r[1] + 1
        rough *= decay[1]
        rough *= self.rough
        values += rough
        values += a.trend @ b.trend.T.copy()
        return Matrix(values, r, decay)

    def diagonal(self, a: Inputs) -> Array:
        return 1 + self.angular + self.rough + np.einsum("ij,ij->i", a.trend, a.trend)

    def gradients(self, a: Inputs, matrix: Matrix, pull: Array) -> tuple[Array, Array]:
        """Those of sum(pull x kernel) / 2, as `Hyperparameters.adam_step` takes them."""
        r, pulls = matrix.r, matrix.decay * pull
        shape, rough = (pulls[k].sum() + np.vdot(pulls[k], r[k]) for k in range(2))
        by_variances = [
            self.noise * pull.trace(),
            self.angular * shape,
            self.rough * rough,
            np.vdot(pull @ a.trend, a.trend),
        ]
        pulls[0] *= r[0] + (1 + 3 * self.angular)
        z = a.scaled[..., :-2]
        moved = pulls @ z - pulls.sum(axis=2, keepdims=True) * z
        by_matrix = z[0].T @ moved[0] / 3
        by_rates = self.rough * np.einsum("ij,ij->j", z[1], moved[1])
        by_scales = -np.bincount(self.owners, by_rates, self.dim)
        if len(self.owners) > self.dim:
            diagonal = np.bincount(self.owners, by_matrix.diagonal(), self.dim)
            by_matrix = by_matrix[: self.dim, : self.dim].copy()
            np.fill_diagonal(by_matrix, diagonal)
        by_logs = np.concatenate((np.multiply(by_variances, 0.5), [by_scales.sum()], by_scales))
        return by_matrix, by_logs

    def curvature(
        self, a: Inputs, matrix: Matrix, weights: Array, inverse: Array
    ) -> tuple[Array, Array]:
        """The gradient and Hessian of `kernel @ weights` without the roughness.

        They are taken at the first point, whose ordered features must be 0, and in the frame of
        the metric. `inverse` inverts the metric's block for the ordered variables.
        """
        columns, width = len(inverse), len(self.owners)
        away, r = -a.scaled[0, :, :columns], matrix.r[0, 0]
        pulls = weights * matrix.decay[0, 0]
        slopes = -pulls * ((1 + r) / 3 + self.angular)
        hessian = (away.T * (pulls * (1 / 3 + self.angular / (r + 1e-8)))) @ away
        hessian.flat[:: columns + 1] += slopes.sum()
        terms = weights @ a.trend * self.trend_sizes
        bends = 2 * (terms[width : width + columns] + terms[-1])
        gradient = _ROOT_5 * slopes @ away + inverse @ terms[:columns]
        return gradient, 5 * hessian + (inverse * bends) @ inverse.T
