"""Counts a search in `differential_evolution`'s generations, and says when it has converged."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from hs_adapters.scipy._box import Box
from hs_adapters.scipy._constraints import violations

# The best points agree in the first local minimum already, so the search must also have stalled:
# for this many generations, and for half of its length.
_PATIENCE = 30
# Near a minimum of 0, `tol` applies to this share of the first generation's spread.
_LEAST_SCALE = 1e-6


class Generations:
    """The stopping rule for `hs_core.minimize`. A generation is `size` evaluations.

    Args:
        maxiter: The most generations after the first.
        tolerances: `tol` and `atol`, or None for no test of convergence.
        callback: Gets the result so far after each generation but the first.
        limits: The constraints.
    """

    def __init__(
        self,
        box: Box,
        size: int,
        maxiter: float,
        tolerances: tuple[float, float] | None,
        callback: Callable[[OptimizeResult], Any] | None,
        limits: list[Any],
    ) -> None:
        self._box, self._size, self._maxiter = box, size, maxiter
        self._tolerances, self._callback, self._limits = tolerances, callback, limits
        self.nit = -1
        self.stopped_by_callback = self.converged = False
        self._record, self._record_nit = math.inf, 0
        self._scale = 0.0

    def __call__(self, result: OptimizeResult) -> bool:
        state = result.pop("state")  # a checkpoint keeps it
        if self.nit < 0 and state:
            self.nit, self.converged, self._record, self._record_nit, self._scale = state["de"]
        nit = result.nit // self._size - 1
        if nit == self.nit:
            return self.converged or nit >= self._maxiter
        self.nit = nit
        self.describe(result)
        result.convergence = min(self._stall(result), self._agreement(result))
        self.converged = bool(result.convergence >= 1)
        state["de"] = [nit, self.converged, self._record, self._record_nit, self._scale]
        if self._callback is not None and nit:
            result.update(success=result.feasible, message="in progress")
            if self._limits:
                self.add_violations(result)
            try:
                self.stopped_by_callback = bool(self._callback(result))
            except StopIteration:
                self.stopped_by_callback = True
        return self.stopped_by_callback or self.converged or nit >= self._maxiter

    def describe(self, result: OptimizeResult) -> None:
        """Give the result the fields of `differential_evolution`'s."""
        memory = result.search.memory
        if result.search.variant.staged and memory:  # infeasible points were never evaluated
            memory += memory[-1:] * (self._size - len(memory))
        result.update(
            x=self._box.point(result.x),
            nit=max(result.nit // self._size - 1, 0),
            population=np.reshape([h.x for h in memory], (-1, len(self._box.low))).astype(float),
            population_energies=np.array([h.value if h.feasible else np.inf for h in memory]),
        )

    def add_violations(self, result: OptimizeResult) -> None:
        result.update(constr=violations(self._limits, result.x), constr_violation=result.maxcv)

    def fell_short(self, result: OptimizeResult) -> bool:
        """Whether `maxiter` ended the search, with the best points still apart."""
        if self.converged or self._tolerances is None or self.nit < self._maxiter:
            return False
        return self._agreement(result) < 1

    def _tolerance(self, value: float) -> float:
        tol, atol = self._tolerances or (0.0, 0.0)
        return atol + tol * max(abs(value), _LEAST_SCALE * self._scale)

    def _stall(self, result: OptimizeResult) -> float:
        """1 or more once the best value has gained no more than the tolerance for long enough."""
        usable = result.feasible and math.isfinite(result.fun)
        if self._tolerances is None or not usable:
            return 0.0
        if not self._scale:
            energies = result.population_energies
            self._scale = _spread(energies[np.isfinite(energies)])
        if result.fun < self._record - self._tolerance(result.fun):
            self._record, self._record_nit = result.fun, self.nit
        return (self.nit - self._record_nit) / max(_PATIENCE, self._record_nit)

    def _agreement(self, result: OptimizeResult) -> float:
        """SciPy's own test, on the memory: 1 or more if its values lie within the tolerance."""
        energies = result.population_energies
        if not self._box.n_continuous:  # no point is evaluated twice, so they cannot agree
            return float(self.nit > self._record_nit)
        if not (len(energies) and np.isfinite(energies).all()):
            return 0.0
        spread = _spread(energies)
        return self._tolerance(float(energies[0])) / spread if spread else math.inf


def _spread(values: np.ndarray) -> float:
    with np.errstate(all="ignore"):
        return (
            float(np.nan_to_num(np.std(values - values[0]), nan=math.inf)) if len(values) else 0.0
        )
