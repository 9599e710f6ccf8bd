"""The camera calibration benchmark of the HS-SA paper (Assad and Deep, 2018)."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hs_core._util import _checks as checks
from hs_core._util._types import Array
from hs_core.calibration._lens import distortion_factor
from hs_core.problems._dimensions import supported_dim
from hs_core.problems._functions import row_sum
from hs_core.problems._problem import Problem

# name -> ground truth, low, high: the paper's Table 11, in the order of its equation 11.
_PARAMETERS = {
    "u0": (20, 15, 25),
    "v0": (19, 15, 25),
    "Nx": (200, 170, 230),
    "Ny": (200, 170, 230),
    "f": (10, 5, 15),
    "k": (0.15152, 0, 0.5),
    "alpha": (0, -np.pi / 2, np.pi / 2),
    "beta": (0, -np.pi / 2, np.pi / 2),
    "gamma": (0, -np.pi / 2, np.pi / 2),
    "Tx": (60, 20, 80),
    "Ty": (35, 25, 45),
    "Tz": (1210, 1000, 1400),
}
_TABLE = np.array(list(_PARAMETERS.values()), dtype=float)
_CHART_SHAPE = (8, 8, 11)
_CHART_SPACING = 20.0  # the paper gives none


def _project(x: Array, homogeneous: Array) -> Array:
    """Pixels, shape (n, 2, points), of the (4, points) world points under each row's camera."""
    angles = x[:, 6:9]
    # One camera is faster in scalar arithmetic.
    columns = np.concatenate([np.cos(angles), np.sin(angles), x[:, 9:]], axis=1)
    ca, cb, cg, sa, sb, sg, tx, ty, tz = columns[0].tolist() if len(x) == 1 else columns.T
    pose = np.array(
        [
            [ca * cb, sa * cg + ca * sb * sg, sa * sg - ca * sb * cg, tx],
            [-sa * cb, ca * cg - sa * sb * sg, ca * sg + sa * sb * cg, ty],
            [sb, -cb * sg, cb * cg, tz],
        ]
    )
    seen = pose.reshape(12, len(x)).T.reshape(-1, 4).dot(homogeneous)
    seen = seen.reshape(len(x), 3, homogeneous.shape[1])
    retinal = seen[:, :2] * (x[:, 4, None, None] / seen[:, 2:])
    squares = retinal * retinal
    retinal *= distortion_factor(x[:, 5, None, None] * (squares[:, :1] + squares[:, 1:]))
    return retinal * x[:, 2:4, None] + x[:, :2, None]


class CameraProblem(Problem):
    """Recover 12 camera parameters from the image of a chart of 8 x 8 x 11 points.

    The objective is the root of the summed squared pixel distances. The pixels depend on f, Nx,
    Ny and k only through f Nx, f Ny and k f^2, so the optima form a curve.

    Args:
        points: How many of the 704 chart points to use, drawn without replacement.
        noise: The standard deviation of Gaussian noise added once to each pixel coordinate.
        seed: Decides the points and their noise.

    Raises:
        ValueError: For more than 704 points, or a negative `noise`.

    Example:
        >>> from hs_core import problems
        >>> camera = problems.get("camera", points=20, seed=1)
        >>> round(camera.pixel_error(camera.truth), 6)
        0.0
    """

    def __init__(self, points: int = 704, noise: float = 0.0, seed: int = 0) -> None:
        chart = _CHART_SPACING * np.indices(_CHART_SHAPE).reshape(3, -1).T
        points = checks.integer("points", points, least=1, most=len(chart))
        noise = checks.non_negative("noise", noise)
        seed = checks.integer("seed", seed, least=0)
        rng = np.random.default_rng(seed)
        chosen = chart[np.sort(rng.choice(len(chart), points, replace=False))]
        self._homogeneous: Array = np.vstack([chosen.T, np.ones(points)])
        self._pixels: Array = _project(self.truth[None], self._homogeneous)[0]
        self._pixels += rng.normal(0.0, noise, self._pixels.shape)
        options = {"points": points, "noise": noise, "seed": seed}
        super().__init__("camera", self._distance, _TABLE[:, 1:], options=options)
        self.parameter_names = tuple(_PARAMETERS)

    @property
    def truth(self) -> Array:
        """The parameters of the camera that took the image."""
        return _TABLE[:, 0].copy()

    @property
    def world(self) -> Array:
        """The control points, shape (points, 3)."""
        return self._homogeneous[:3].T.copy()

    @property
    def pixels(self) -> Array:
        """Their observed positions in the image, shape (points, 2)."""
        return self._pixels.T.copy()

    @property
    def solution(self) -> Array:
        """The ground truth or, with noise, the bounded least-squares fit that starts there."""
        return self._fitted.copy() if self.options["noise"] else self.truth

    @property
    def optimum(self) -> float:
        """The value at `solution`: zero without noise."""
        return self(self.solution)

    def residuals(self, x: ArrayLike) -> Array:
        """Projected minus observed pixels, every u and then every v; a row for each row of `x`.

        The objective is their norm. `hs_core.least_squares` takes this method.
        """
        return self._per_point(self._residuals, x)

    def pixel_error(self, x: ArrayLike) -> Any:
        """The RMS distance between observed and projected pixels, as in the paper's tables."""
        return self(x) / self.options["points"] ** 0.5

    def camera_error(self, x: ArrayLike) -> Array:
        """Each parameter's distance from the ground truth, in the shape of `x`."""
        return np.abs(self._points(x) - self.truth)

    def _residuals(self, x: Array) -> Array:
        return (_project(x, self._homogeneous) - self._pixels).reshape(len(x), self._pixels.size)

    def _distance(self, x: Array) -> Array:
        return np.sqrt(row_sum(np.square(self._residuals(x))))

    @cached_property
    def _fitted(self) -> Array:
        from scipy.optimize import least_squares

        low, high = self.bounds.T
        return least_squares(
            self.residuals,
            self.truth,
            jac="3-point",
            bounds=(low, high),
            x_scale=high - low,
            ftol=1e-14,
            xtol=1e-14,
            gtol=1e-14,
        ).x


def build(
    name: str, dim: int | None = None, *, points: int = 704, noise: float = 0.0, seed: int = 0
) -> Problem:
    """The camera problem, through the signature that all suites share."""
    supported_dim(name, dim, (len(_PARAMETERS),))
    return CameraProblem(points, noise, seed)
