"""One SQP descent, as a state machine (Nocedal and Wright 2006, chapter 18).

An iteration takes a Jacobian by differences, solves the subproblem, and searches along its step
on an L1 merit function. A trial point that breaks constraints gets second-order corrections, which
cost one evaluation where a Jacobian costs D. Without constraints it is a quasi-Newton method.
"""

from __future__ import annotations

import math
import sys

import numpy as np

from hs_core._stages._quasi_newton._differences import Differences
from hs_core._stages._quasi_newton._equalities import Equalities
from hs_core._stages._quasi_newton._hessian import Hessian
from hs_core._stages._quasi_newton._region import Region
from hs_core._stages._quasi_newton._subproblem import Subproblem
from hs_core._storage._stored import Stored
from hs_core._util._types import Array

_TRIAL = -1  # in place of a probe's number
_FIRST_RADIUS = 0.5  # in box widths, as all lengths here
_CENTRAL_SIZE, _LARGEST_SIZE = 100.0, 1e-3  # central differences use longer probes
_PENALTY = 1.5  # times the multiplier
_ARMIJO = 1e-4
_OVERSHOOT = 0.1  # a correction aims this share of the violation inside the constraints
_LONG = 1e-3  # shorter steps cannot show ruggedness, and nearer constraints are restored
_MOST_BACKTRACKS, _MOST_STALLS, _MOST_SETTLING = 7, 3, 5
# In these iterations, a curvature above this many times `spread` counts as rugged.
_RIPPLE_CURVATURE, _EARLY = 150, range(3, 9)
_JUMP = 1000  # a loss of this many times a step's predicted gain suggests a discontinuity


class Descent(
    Stored,
    part="sqp.descent",
    stores="""region x values size spread finished flat iterations expected ripples equalities
        _hessian _differences _subproblem _multipliers _penalties _radius _central _stalls
        _restoring _step _trial _leader _backtracks _corrections _last_trial _previous
        _settling _tickets _out""",
):
    """Call `ask` for points and `tell` their results in any order, until it has `finished`.

    Args:
        region: Where it may go.
        x, values: The start, and its `values_of`. They follow the iterate from then on.
        size: The length of a forward difference. None suits functions in double precision.
        lowest: The lowest value that each constraint was seen to take, if known.
        spread: How much the objective varies over the box, if known.

    Attributes:
        iterations: How many Jacobians it has taken.
        expected: The fall of the merit function that the latest step promised.
        flat: Whether the objective has shown no slope at all.
        ripples: How many steps showed signs of a rugged problem: a result far from the prediction,
            far more curvature than `spread` explains, or a line that is neither convex nor concave.
    """

    def __init__(
        self,
        region: Region,
        x: Array,
        values: Array,
        size: float | None = None,
        lowest: Array | None = None,
        spread: float = math.inf,
    ) -> None:
        self.region, self.x, self.values = region, x.copy(), values
        self.size = size or math.sqrt(region.rounding(x))
        self.spread = spread
        self.finished, self.flat = False, True
        self.iterations, self.expected, self.ripples = 0, math.inf, 0
        self.equalities = Equalities(np.minimum(values[1:], np.inf if lowest is None else lowest))
        self._hessian = Hessian()
        self._subproblem = Subproblem(np.zeros((len(values), region.dim)), np.zeros(0), 0.0)
        self._multipliers, self._penalties = np.zeros((2, len(values) - 1))
        self._radius, self._stalls = _FIRST_RADIUS, 0
        self._central = self._restoring = False
        self._settling = 0  # the steps taken since `stop`
        self._previous: tuple[Array, Array] | None = None  # the last step, and the values before it
        self._tickets = 0
        self._out: dict[int, int] = {}  # by ticket, the probes that were handed out
        self._differences: Differences | None = None
        self._backtracks = 0
        self._try(np.zeros(region.dim))
        self._differentiate()

    @property
    def ready(self) -> int:
        """How many points `ask` can give before it must wait for results."""
        if self._differences is not None:
            return len(self._differences.to_ask)
        return int(not self._out and not self.finished)

    def ask(self) -> tuple[int, Array]:
        """A ticket for `tell`, and the point to evaluate. It must be `ready`."""
        probe, x = (
            (_TRIAL, self._trial)
            if self._differences is None
            else self._differences.ask(self.region)
        )
        self._tickets += 1
        self._out[self._tickets] = probe
        return self._tickets, x

    def tell(self, ticket: int, x: Array, values: Array | None) -> None:
        """Take the point that was evaluated and its values, or None if it failed."""
        probe = self._out.pop(ticket, None)
        if probe is None:
            return
        if values is not None and len(values) != len(self.values):
            values = None
        with np.errstate(all="ignore"):
            if self._settling:
                self._settle(x.copy(), values)
            elif self._differences is None:
                self._judge(x.copy(), values)
            else:
                self._differences.tell(self.region, probe, x, values)
                if not self._differences.missing:
                    self._iterate(self._differences)

    def stop_waiting(self) -> None:
        """Go on as if the points that are out had failed. Their results are then ignored."""
        for ticket in list(self._out):
            self.tell(ticket, self.x, None)

    def stop(self) -> None:
        """Finish now, or after a few steps if the iterate is just outside the constraints."""
        if not self.finished and not self._settling:
            self._differences, self._out = None, {}
            self._settle(self.x, self.values)

    def _settle(self, x: Array, values: Array | None) -> None:
        step = None
        if values is not None and not math.isnan(values[0]):
            distance = float(self._subproblem.distances(values[1:]).sum())
            if _feasible(values):
                self.x, self.values = x, values
            elif 0 < distance < _LONG and self._settling < _MOST_SETTLING:
                walls = self.region.walls(x, 1.0)
                step = self._subproblem.restore(values[1:], self.equalities, walls, distance / 2)
        self._settling += 1
        self.finished = step is None
        if step is not None:
            self._trial = self.region.moved(x, step)

    def _differentiate(self) -> None:
        size = min(self.size * (_CENTRAL_SIZE if self._central else 1), _LARGEST_SIZE)
        self._differences = Differences(self.region, self.x, self.values, size, self._central)

    def _iterate(self, differences: Differences) -> None:
        old = self._subproblem.jacobian
        jacobian = differences.jacobian(
            old, np.append(np.inf, self.equalities.heights(self.values[1:]))
        )
        self._differences = None
        self.iterations += 1
        self.flat &= not jacobian[0].any()
        if self._previous is not None:
            (step, before), self._previous = self._previous, None
            self.ripples += self._is_rippled(step, self.values[0] - before[0], old[0], jacobian[0])
            crossed = self.equalities.find_by_slope(
                step, (before[1:], self.values[1:]), (old[1:], jacobian[1:])
            )
            if crossed.any():
                self._multipliers[crossed] *= -1
                old[1:][crossed] *= -1
                self._hessian.negate(np.append(False, crossed))
            self._hessian.add(step, jacobian - old)
        root = self._hessian.inverse_root(jacobian, self._multipliers)
        self._subproblem = Subproblem(jacobian, root, self.region.rounding(self.x))
        self.ripples += bool((self.values[1:] > 0)[self._subproblem.norms == 0].any())
        self._backtracks = 0
        self._plan_step()

    def _is_rippled(self, step: Array, rise: float, before: Array, after: Array) -> bool:
        """Judges a step by the objective's rise, and its gradients at both ends."""
        if np.abs(step).max() <= _LONG:
            return False
        low, high = sorted((before @ step, after @ step))
        curvature = (high - low) / (step @ step)
        if self.iterations in _EARLY and curvature > _RIPPLE_CURVATURE * max(self.spread, -rise):
            return True
        # A convex or concave function rises by an amount between those of its two slopes.
        slack = 0.1 * max(-low, high) + 1e-6 * np.abs(before) @ np.abs(step)
        return not low - slack <= rise <= high + slack

    def _plan_step(self) -> None:
        problem = self.values[1:], self.equalities, self.region.walls(self.x, self._radius)
        found = self._subproblem.solve(*problem)
        self._restoring = found is None
        if found is not None:
            self._multipliers = found[1]
            least = _PENALTY * np.abs(self._multipliers)
            self._penalties = np.maximum(least, (self._penalties + least) / 2)  # Powell's rule
        step = self._subproblem.restore(*problem) if found is None else found[0]
        if step is None or not np.isfinite(step).all():
            self.finished = True
            return
        linear = self.values + self._subproblem.jacobian @ step
        linear[1:] = self.equalities.folded(linear[1:])
        self.expected = self._gain(linear)
        if self._restoring:
            self.finished = not self.expected > 1e-3 * self._merit(self.values)
        elif _feasible(self.values) and not self.expected > self._resolution():
            if self._central or self.flat or self._subproblem.bias(self.size) <= self._resolution():
                self.finished = True
            else:
                self._stall()
        self._try(step)

    def _try(self, step: Array) -> None:
        self._step, self._trial = step, self.region.moved(self.x, step)
        self._leader: tuple[Array, Array] | None = None  # the best of it and its corrections
        self._corrections = 0
        self._last_trial = (step, math.inf)  # its step and its distance from the constraints

    def _merit(self, values: Array) -> float:
        if self._restoring:
            return float(np.linalg.norm(self._subproblem.distances(values[1:])))
        return float(values[0] + self._penalties @ np.maximum(values[1:], 0.0))

    def _gain(self, values: Array) -> float:
        return self._merit(self.values) - self._merit(values)

    def _resolution(self) -> float:
        """The least gain that is more than rounding."""
        own = 8 * sys.float_info.epsilon * abs(self.values[0])
        return float(own + 2 * self._penalties @ self._subproblem.margins)

    def _judge(self, x: Array, values: Array | None) -> None:
        if values is not None and self._broke_flat_constraint(values):
            self.ripples += 1
        elif values is not None:
            equalities, step = self.equalities, self.region.step(self.x, x)
            equalities.lowest = np.minimum(equalities.lowest, values[1:])
            linear = self.values[1:] + self._subproblem.jacobian[1:] @ step
            norms = self._subproblem.norms
            if not self._corrections and equalities.find_by_value(linear, values[1:], norms):
                self._plan_step()
                return
            if not math.isnan(values[0]) and self._leads(values):
                self._leader = (x, values)
            if self._correct(step, values[1:], linear):
                return
        if self._leader is None:
            self._backtrack(0.5)
            return
        gain, expected = self._gain(self._leader[1]), max(self.expected, 0.0)
        mended = _feasible(self._leader[1]) and not _feasible(self.values)
        if gain > (-self._resolution() if mended else _ARMIJO * expected):
            self._accept(*self._leader, gain)
        else:  # to the lowest point of a parabola
            jumped = self._backtracks == 1 and -gain > _JUMP * max(expected, self._resolution())
            self.ripples += jumped and self.iterations > 1
            self._backtrack(max(0.5 * expected / (expected - gain), 0.1) if expected else 0.5)

    def _broke_flat_constraint(self, values: Array) -> bool:
        """Whether a constraint without a gradient got worse. The merit function would miss that."""
        worse = values[1:] > np.maximum(self.values[1:], 0.0)
        return bool((worse & (self._subproblem.norms == 0)).any())

    def _leads(self, values: Array) -> bool:
        if self._leader is None:
            return True
        rival = self._leader[1]
        if _feasible(values) and not _feasible(rival) and self._gain(values) > 0.1 * self.expected:
            return True
        return self._merit(values) < self._merit(rival)

    def _correct(self, step: Array, seen: Array, linear: Array) -> bool:
        """A second-order correction from the constraint values `seen`. Returns whether it tries."""
        subproblem, equalities = self._subproblem, self.equalities
        distance = float(subproblem.distances(seen).sum())
        # A shortened step from an infeasible point is not meant to reach the constraints.
        partial = self._backtracks and not _feasible(self.values)
        if not distance or partial or self._corrections > self.region.dim / 2:
            return False
        last_step, last_distance = self._last_trial
        slopes, misled = subproblem.jacobian[1:], False
        if self._corrections:
            constraints, misled = equalities.unfolded_again(seen, slopes @ (step - last_step))
        else:
            constraints = equalities.unfolded(seen, linear)
        if distance > 0.5 * last_distance and not (misled and self._corrections == 1):
            return False
        constraints -= slopes @ step
        reach = np.abs(self._step).max() + 2 * distance if self._backtracks else 1.5 * self._radius
        walls = self.region.walls(self.x, reach)
        if self._restoring:
            corrected = subproblem.restore(constraints, equalities, walls)
        else:
            active = distance * subproblem.norms * (self._multipliers != 0)
            inside = constraints + _OVERSHOOT * (active + np.maximum(seen, 0.0))
            found = subproblem.solve(inside, equalities, walls)
            found = found or subproblem.solve(constraints, equalities, walls)
            corrected = None if found is None else found[0]
            if found is not None:
                unpriced = self._penalties == 0
                self._penalties[unpriced] = _PENALTY * np.abs(found[1][unpriced])
        if corrected is None or not np.linalg.norm(corrected - step) <= np.linalg.norm(self._step):
            return False
        self._corrections += 1
        self._last_trial, self._trial = (step, distance), self.region.moved(self.x, corrected)
        return True

    def _accept(self, x: Array, values: Array, gain: float) -> None:
        self._previous = (self.region.step(self.x, x), self.values)
        self.x, self.values = x, values
        length = float(np.abs(self._step).max())
        if gain > 0.25 * self.expected:
            self._radius = max(self._radius, 3 * length)
        slow = length < self.size or (self._restoring and gain < 0.02 * self._merit(values))
        self._stalls = self._stalls + 1 if slow else 0
        if self._stalls < _MOST_STALLS:
            self._differentiate()
        else:
            self._stall()

    def _backtrack(self, share: float) -> None:
        length = float(np.abs(self._step).max())
        self._backtracks += 1
        self.ripples += self._backtracks == 3 and self.iterations > 1 and length > _LONG / 10
        shortest = self.size * (1e-5 if self._central else 0.1)
        if length < shortest or self._backtracks > _MOST_BACKTRACKS:
            self._stall()
            return
        self._radius = length * (share if _feasible(self.values) else 0.5)
        self.expected *= share
        self._try(self._step * share)

    def _stall(self) -> None:
        """Forward differences may be too rough near a solution, so central ones get a turn."""
        if self._central or self._restoring:
            self.stop()
        else:
            self._central, self._stalls, self._previous = True, 0, None
            self._radius = max(self._radius, 1e-3)
            self._differentiate()


def _feasible(values: Array) -> bool:
    return not (values[1:] > 0).any()
