"""The error bars of a fit, and what a reader should be told about it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hs_core._fitting._covariance import covariance
from hs_core._space import Space
from hs_core._space._axes import LogAxis
from hs_core._space._variables import Real
from hs_core._stages._quasi_newton import Region
from hs_core._stages._quasi_newton._differences import Differences
from hs_core._util._types import Array

_SIZE = 6e-6  # of each value: the cube root of the machine's precision suits central differences
_ON_BOUND = 1e-8  # of a range
_AS_GOOD = 4.0  # variances of a residual, by which a rival's sum of squares may be higher
_DISTINCT = 5.0  # standard errors, by which one of its parameters must differ

Evaluate = Callable[[Array], Sequence["Array | None"]]


class Errors:
    """Those of the fit at `x`, over the space's real variables without a step.

    Attributes:
        labels: Those variables' names, or their indices.
        residuals: Those at `x`.
        jacobian, covariance: In the variables' own units. A fixed variable has zeros.
        notes: Sentences for the reader.
    """

    def __init__(self, space: Space, x: Array) -> None:
        self._space, self._x, self._region = space, x, Region(space)
        variables = enumerate(space.variables)
        self._indices = [i for i, v in variables if isinstance(v, Real) and v.step is None]
        self.labels = [i if space.names is None else space.names[i] for i in self._indices]
        free = [space.columns[column] for column in self._region.columns.tolist()]
        self._free = np.searchsorted(self._indices, free)
        self.residuals: Array | None = None
        self.jacobian: Array | None = None
        self.covariance = np.full((len(self.labels),) * 2, np.inf)
        self._variance: float | None = None
        self.notes: list[str] = []

    def measure(self, evaluate: Evaluate, noisy: bool, affordable: bool) -> None:
        """`evaluate` gives the residuals at each row, and None where it fails."""
        region, x = self._region, self._x
        sizes = _SIZE * region.magnitudes(x)
        differences = Differences(region, x, np.zeros(1), sizes, central=True)
        probes, points = differences.ask(region) if region.dim else ([], x[None][:0])
        if noisy or not affordable:
            cause = "noise spoils finite differences" if noisy else "the budget is too small"
            self.notes.append(f"There are no error bars: {cause}.")
            probes, points = [], points[:0]
        self.residuals, *found = evaluate(np.vstack((x, points)))
        if self.residuals is None or not probes:
            return
        differences = Differences(region, x, self.residuals, sizes, central=True)
        for probe, residuals in zip(probes, found, strict=True):
            differences.tell(probe, residuals)
        slopes = differences.along_directions(0.0).T
        self._slopes, self.jacobian = slopes, np.zeros((len(slopes), len(self.labels)))
        self.jacobian[:, self._free] = slopes / self._units()
        if len(slopes) <= region.dim:
            self.notes.append(
                f"There are no error bars: {len(slopes)} residuals are too few for {region.dim} "
                "parameters."
            )
            return
        self._variance = float(self.residuals @ self.residuals) / (len(slopes) - region.dim)
        self.covariance[:] = 0.0
        free = np.ix_(self._free, self._free)
        self.covariance[free] = covariance(self.jacobian[:, self._free], self._variance)
        # A bounded parameter is as good as unknown if its error is wider than its bounds.
        widths = (self._space.ceiling - self._space.floor)[region.columns] / region.width
        self._note("The data do not determine {}.", self._deviations() >= widths)

    def _deviations(self) -> Array:
        """The free variables' standard errors, in ranges."""
        return np.sqrt(self.covariance.diagonal()[self._free]) / self._units()

    def _units(self) -> Array:
        """How much of each variable's own unit one range of its coordinate is, at the fit."""
        columns = self._region.columns
        logs = [isinstance(self._space.axes[column], LogAxis) for column in columns.tolist()]
        per_coordinate = self._space.unit[columns]
        per_coordinate[logs] = np.exp(self._x[columns][logs])
        return per_coordinate * self._region.width

    def note_bounds(self) -> None:
        on_bound = np.minimum(*self._region.room(self._x)) < _ON_BOUND
        self._note("The fit rests on a bound of {}, which the errors take no account of.", on_bound)

    def note_rival(self, optima: Sequence[tuple[float, Array]]) -> Any:
        """The point of the best other fit that is distinct and about as good, if there is one."""
        if self.residuals is None or self._variance is None:
            return None
        value, region = float(self.residuals @ self.residuals), self._region
        held = np.delete(np.arange(self._space.dim), region.columns)
        # An exact fit has no variance, so rounding and a thousandth of a range are the least.
        variance = max(self._variance, 1e-20 * float((self._slopes**2).sum()))
        reach = np.maximum(_DISTINCT * self._deviations(), 1e-3)
        for other, x in optima:
            distinct = (np.abs(region.step(self._x, x)) > reach).any() or (x != self._x)[held].any()
            if distinct and other - value <= _AS_GOOD * variance:
                self.notes.append(
                    f"Another fit is about as good, with a sum of squares of {other:.6g} against "
                    f"{value:.6g}: see `rival`."
                )
                return self._space.decode(x)
        return None

    def _note(self, sentence: str, mask: Array) -> None:
        labels = [self.labels[place] for place in self._free[mask].tolist()]
        names = [f"x[{label}]" if self._space.names is None else str(label) for label in labels]
        if names:
            self.notes.append(sentence.format(", ".join(names)))
