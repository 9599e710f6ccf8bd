"""Which moves the annealing stage accepts, in a way that no unit of the objective affects."""

from __future__ import annotations

import math

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._stages._annealing._moves import Outputs
from hs_core._storage._stored import Stored
from hs_core._util._limits import LARGEST_VALUE
from hs_core._util._types import Array

# A scale grows after a larger change and decays after a smaller one. These factors hold it at
# about the 1/3 quantile of the changes' sizes, which penalties and outliers do not affect.
_GROWTH, _DECAY = math.exp(0.035), math.exp(-0.075)
_MOST_CHANGE = 20  # in scales: a larger change is clipped before a model learns it
_HEATING_RATE, _COLDEST, _HOTTEST = 0.1, 1e-3, 30  # the last two in scales
_WEIGHING_RATE, _MOST_WEIGHT = 0.02, 1e3


def outputs_of(observation: Observation) -> Outputs:
    """The value is NaN for a result that has none: failed, stopped early or rejected."""
    standing, value = observation.score
    if not standing:
        limits = observation.constraints
        slack = 0.0 if limits is None else max(limits.max(initial=-math.inf), -LARGEST_VALUE)
        return (
            value if -LARGEST_VALUE < value < LARGEST_VALUE else math.copysign(LARGEST_VALUE, value)
        ), slack
    violation = min(observation.violation, LARGEST_VALUE)
    known = violation and observation.evaluated
    return (min(max(value, -LARGEST_VALUE), LARGEST_VALUE) if known else math.nan), violation


class Metropolis(
    Stored,
    part="auto.metropolis",
    stores="temperature target scales weight penalty met_constraint",
):
    """A move is accepted if it adds no more to the merit than a random tolerance.

    The merit is the value plus `penalty` times the violation. The penalty adapts so that the
    current point is feasible half of the time, since the best points lie on the boundary. The
    temperature adapts so that the share `target` of the moves that change anything is accepted.
    """

    def __init__(self) -> None:
        self.temperature = self.target = self.penalty = 0.0
        self.scales = [0.0, 0.0]  # the usual change of each output; 0 until there was one
        self.weight = 1.0  # the penalty, in those scales
        self.met_constraint = False  # since the penalty last changed

    @property
    def scale(self) -> float:
        return self.scales[0] or 1.0

    def merit(self, outputs: Outputs) -> float:
        value, violation = outputs
        return value + self.penalty * violation if violation > 0 else value

    def predicted(self, outputs: Outputs, effects: Array) -> Array:
        """The change of merit for each row of changes to `outputs`."""
        if not self.penalty:
            return effects[:, 0]
        violations = np.maximum(effects[:, 1] + outputs[1], 0.0) - max(outputs[1], 0.0)
        return effects[:, 0] + self.penalty * violations

    def record(
        self, before: Outputs, after: Outputs, change: float, tolerance: float, continuous: bool
    ) -> Outputs:
        """Take a move's result. Returns the change of each output that a model should learn."""
        value, violation = after[0] - before[0], after[1] - before[1]
        self.met_constraint |= after[1] > 0
        if continuous:
            return value, violation
        if value != value:
            # A failure counts as one scale worse: a cluster is avoided, a chance one forgotten.
            return self.scales[0], self._bounded(1, violation) if after[1] else 0.0
        if change and self.temperature:
            self.temperature *= math.exp(_HEATING_RATE * (self.target - (change <= tolerance)))
        return value and self._bounded(0, value), violation and self._bounded(1, violation)

    def _bounded(self, output: int, change: float) -> float:
        size, scale = abs(change), self.scales[output]
        self.scales[output] = scale = scale * (_GROWTH if size > scale else _DECAY) or size
        return (
            change if size < _MOST_CHANGE * scale else math.copysign(_MOST_CHANGE * scale, change)
        )

    def aim_at(self, target: float) -> None:
        self.target, scale = target, self.scale
        temperature = self.temperature or 0.1 * scale
        self.temperature = (
            min(max(temperature, _COLDEST * scale), _HOTTEST * scale) if target else 0.0
        )

    def reweigh(self, current: Outputs, n_results: int) -> None:
        """Adapt the penalty, after a generation whose parent had the outputs `current`."""
        if self.scales[1] and (current[1] > 0 or self.met_constraint):
            self.met_constraint = False
            change = _WEIGHING_RATE * min(n_results, 50) * (1 if current[1] > 0 else -1)
            self.weight = min(max(self.weight * math.exp(change), 1 / _MOST_WEIGHT), _MOST_WEIGHT)
            self.penalty = min(self.weight * self.scale / self.scales[1], LARGEST_VALUE)
