"""Fits the model to a scene: Harmony Search for starting points, then least squares."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hs_core._engine._variant import Variant
from hs_core._fitting import principal_axes
from hs_core._minimize import minimize
from hs_core._util._types import Array, Generator
from hs_core.calibration import _model as model
from hs_core.calibration._scene import Scene
from hs_core.calibration._searches import CentreSearch, PoseSearch

# Residuals below this share of the image's spread are rounding, not measurement noise.
NOISE_FLOOR = 1e-9

# The searches, and the comparison of their polished results, use at most so many points.
_SEARCH_POINTS, _COMPARISON_POINTS = 40, 500
_BATCH_SIZE = 50
# In the scene's units, far beyond any real residual or parameter.
_HOPELESS = 1e6


@dataclass(frozen=True, eq=False)
class Fit:
    """Fitted parameters, their sum of squared residuals, and its degrees of freedom."""

    parameters: Array
    cost: float
    freedom: int

    @property
    def noise(self) -> float:
        """The estimated standard deviation of a pixel coordinate, in the scene's units."""
        return max((self.cost / self.freedom) ** 0.5, NOISE_FLOOR)

    def clearly_beats(self, other: Fit) -> bool:
        """Whether noise alone would explain the gain less than once in 100 times (an F-test)."""
        from scipy.special import fdtri

        return other.cost - self.cost > fdtri(1, self.freedom, 0.99) * self.noise**2


class Fitter:
    """Least-squares problems on one scene, with or without the constraint of square pixels."""

    def __init__(self, scene: Scene, square_pixels: bool) -> None:
        self.scene = scene
        self.square_pixels = square_pixels
        # The parameters are basis @ unknowns, which ties the scales and pins a known centre at 0.
        basis = np.eye(model.N_PARAMETERS)
        if scene.centre_known:
            basis[model.CENTRE] = 0.0
        if square_pixels:
            basis[model.SCALE, model.SCALE] = [[0.5**0.5, 0.0]] * 2
        self._basis = basis[:, basis.any(axis=0)]

    def solve(self, variant: Variant, budget: int, restarts: int, rng: Generator) -> Fit:
        """The best of up to `restarts` polished searches, refined on all points."""
        compared = self._sample(_COMPARISON_POINTS, rng)
        fits = []
        for restart in range(restarts):
            search = self._search(restart, rng)
            start = _best_harmony(search, variant, budget, rng)
            fits.append(self.polish(start, compared))
            if fits[-1].noise == NOISE_FLOOR:
                break
        return self.polish(min(fits, key=lambda fit: fit.cost).parameters)

    def polish(self, start: Array, chosen: np.ndarray | slice = np.s_[:]) -> Fit:
        """Levenberg-Marquardt from `start` on the `chosen` points."""
        from scipy.optimize import leastsq

        world, pixels = self.scene.unit_world[:, chosen], self.scene.unit_pixels[:, chosen]
        start = start.copy()
        while model.project(start, world) is None:  # a search may leave points unseen
            start[[model.NEARNESS, model.BEND]] *= 0.9

        def residuals(unknowns: Array) -> Array:
            projected = model.project(self._basis @ unknowns, world)
            return (
                np.full(pixels.shape, _HOPELESS) if projected is None else projected - pixels
            ).ravel()

        def jacobian(unknowns: Array) -> Array:
            return model.jacobian(self._basis @ unknowns, world) @ self._basis

        unknowns, *_ = leastsq(
            residuals,
            start @ self._basis,
            Dfun=jacobian,
            full_output=True,  # which keeps it from warning at maxfev
            ftol=1e-10,
            xtol=1e-14,
            maxfev=300,
        )
        cost = float(np.sum(residuals(unknowns) ** 2))
        return Fit(self._basis @ unknowns, cost, pixels.size - len(unknowns))

    def sensitivities(self, fit: Fit) -> Array:
        """Standard errors of log fx, log fy, cx, cy and the distortion, per unit of noise."""
        nearness, bend = fit.parameters[[model.NEARNESS, model.BEND]]
        gradients = np.zeros((5, model.N_PARAMETERS))
        gradients[:2, model.SCALE] = np.diag(1 / fit.parameters[model.SCALE])
        gradients[:2, model.NEARNESS] = -1 / nearness
        gradients[2:4, model.CENTRE] = np.eye(2)
        gradients[4, [model.NEARNESS, model.BEND]] = -2 * bend / nearness**3, 1 / nearness**2
        jacobian = model.jacobian(fit.parameters, self.scene.unit_world) @ self._basis
        sizes, directions = principal_axes(jacobian)
        return np.linalg.norm(gradients @ self._basis @ directions.T / sizes, axis=1)

    def _sample(self, count: int, rng: Generator) -> np.ndarray:
        """Indices of at most `count` points. Leverage favours the few that leave a plane."""
        world = self.scene.unit_world[: 2 if self.scene.flat else 3]
        total = world.shape[1]
        if total <= count:
            return np.arange(total)
        leverage = 1 / total + np.sum(np.linalg.qr(world.T)[0] ** 2, axis=1)
        return rng.choice(total, count, replace=False, p=leverage / leverage.sum())

    def _search(self, restart: int, rng: Generator) -> CentreSearch | PoseSearch:
        """The space of one search. Every third is the one that no target defeats."""
        chosen = self._sample(_SEARCH_POINTS, rng)
        world, pixels = self.scene.unit_world[:, chosen], self.scene.unit_pixels[:, chosen]
        if self.scene.centre_known or len(chosen) < 7 or restart % 3 == 2:
            return PoseSearch(world, pixels, self.square_pixels, self.scene.centre_known)
        return CentreSearch(world, pixels, self.square_pixels, reach=rng.uniform(1.5, 3.5))


def _best_harmony(
    search: CentreSearch | PoseSearch, variant: Variant, budget: int, rng: Generator
) -> Array:
    """The parameters of the best harmony found, made finite if the points are degenerate."""
    best = minimize(
        lambda harmonies: np.fmin(search.complete(harmonies)[1], _HOPELESS),
        search.bounds,
        variant,
        budget=budget,
        seed=rng,
        vectorized=True,
        batch_size=_BATCH_SIZE,
    )
    (parameters,), _ = search.complete(best.x[None])
    return np.nan_to_num(parameters).clip(-_HOPELESS, _HOPELESS)
