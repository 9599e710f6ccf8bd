"""How `curve_fit` weighs its residuals: by `sigma`, and by a robust loss."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg

# Each gives rho(z) and its first two derivatives, as `least_squares` defines them.
_LOSSES: dict[str, Callable[[np.ndarray], Any]] = {
    "soft_l1": lambda z: (2 * z / (np.sqrt(1 + z) + 1), (1 + z) ** -0.5, -0.5 * (1 + z) ** -1.5),
    "huber": lambda z: np.where(
        z <= 1, (z, z**0, 0 * z), (2 * z**0.5 - 1, z**-0.5, -(z**-1.5) / 2)
    ),
    "cauchy": lambda z: (np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2),
    "arctan": lambda z: (np.arctan(z), 1 / (1 + z**2), -2 * z / (1 + z**2) ** 2),
}


class Weights:
    """Turns model minus data into residuals whose plain sum of squares is the loss."""

    def __init__(self, sigma: Any, size: int, loss: Any, f_scale: float) -> None:
        if not (callable(loss) or loss in ("linear", *_LOSSES)):
            raise ValueError(f"loss must be one of linear, {', '.join(_LOSSES)}, got {loss!r}")
        if not f_scale > 0:
            raise ValueError(f"f_scale must be positive, got {f_scale}")
        self._loss, self._scale, self._root = loss, f_scale, None
        if sigma is None:
            return
        if sigma.size == 1 or sigma.shape == (size,):
            if not ((sigma > 0) & np.isfinite(sigma)).all():
                raise ValueError(f"sigma must be positive and finite, got {sigma.min()} in it")
            self._root = sigma.ravel()
        elif sigma.shape == (size, size):
            try:
                self._root = linalg.cholesky(sigma, lower=True)
            except linalg.LinAlgError:
                raise ValueError("sigma must be positive definite, as a covariance is") from None
        else:
            raise ValueError(
                f"sigma must be a number, or have shape ({size},) or ({size}, {size}), "
                f"got {sigma.shape}"
            )

    @property
    def robust(self) -> bool:
        return self._loss != "linear"

    def whitened(self, errors: np.ndarray) -> np.ndarray:
        if self._root is None or self._root.ndim == 1:
            return errors if self._root is None else errors / self._root
        return linalg.solve_triangular(self._root, errors, lower=True, check_finite=False)

    def softened(self, whitened: np.ndarray) -> np.ndarray:
        if not self.robust:
            return whitened
        return np.copysign(self._scale * np.sqrt(self._rho(whitened)[0]), whitened)

    def row_factors(self, whitened: np.ndarray) -> np.ndarray:
        """What turns the softened residuals' Jacobian into that of SciPy's covariance."""
        rho, slope, curvature = self._rho(whitened)
        z = (whitened / self._scale) ** 2
        softening = slope * np.sqrt(np.divide(z, rho, out=np.ones(len(z)), where=rho > 0))
        return np.sqrt(np.maximum(slope + 2 * curvature * z, np.finfo(float).eps)) / softening

    def _rho(self, whitened: np.ndarray) -> Any:
        loss = self._loss if callable(self._loss) else _LOSSES[self._loss]
        with np.errstate(all="ignore"):
            return loss((whitened / self._scale) ** 2)
