"""One quasi-Newton descent, as a state machine (Nocedal and Wright 2006, chapters 6 and 18).

An iteration takes a Jacobian by differences, solves the subproblem, and searches along its step
on an L1 merit function. A trial point that breaks constraints gets second-order corrections, which
cost one evaluation where a Jacobian costs D. With constraints this is SQP, and without them BFGS.
"""

from __future__ import annotations

import math
import sys

import numpy as np

from hs_core._stages._quasi_newton._differences import Differences
from hs_core._stages._quasi_newton._equalities import Equalities
from hs_core._stages._quasi_newton._hessian import Hessian
from hs_core._stages._quasi_newton._line_search import LineSearch
from hs_core._stages._quasi_newton._region import Region
from hs_core._stages._quasi_newton._subproblem import Subproblem
from hs_core._storage._stored import Stored
from hs_core._util._types import Array

# Differences are this long at first, and forward. After each stall they are central, and longer or
# shorter by the next of the factors. All lengths here are in box widths.
_SIZE, _FACTORS = 1e-8, (1, 0.1, 10, 0.003)
_LENGTHENING, _LARGEST_SIZE = 3000, 1e-3  # for results that are rounded
_FIRST_RADIUS, _RADIUS_AFTER_STALL = 0.5, 1e-3
_PENALTY = 1.5  # times the multiplier
_OVERSHOOT = 0.1  # a correction aims this share of the violation inside the constraints


class Descent(
    Stored,
    part="sqp.descent",
    version=2,
    stores="""region x values size central finished flat blocked gains stride equalities subproblem
        _hessian _differences _n_flat _n_idle _multipliers _penalties _radius stalls _restoring
        _step _line _best _trial _leader _corrections _last_trial _previous _tickets
        _out""",
):
    """Call `ask` for points and `tell` their results in any order, until it has `finished`.

    Args:
        region: Where it may go.
        x, values: The start, and its `values_of`. They follow the iterate from then on.
        lowest: The lowest value that each constraint was seen to take, if known.
        central: Whether all differences are central, since there are workers to spare.

    Attributes:
        flat: Whether the objective has shown no slope at all.
        blocked: How many trial points broke a constraint that has no gradient.
        stalls: How many times its steps have stopped gaining, as they do at kinks and ripples.
        gains: The fall of the merit function in each iteration.
        stride: The root mean square of the last step.
    """

    def __init__(
        self,
        region: Region,
        x: Array,
        values: Array,
        lowest: Array | None = None,
        central: bool = False,
    ) -> None:
        self.region, self.x, self.values, self.central = region, x.copy(), values, central
        self.size, self._n_flat, self._n_idle = _SIZE, 0, 0
        self.finished, self.flat, self.blocked, self.stride = False, True, 0, 0.0
        self.gains: list[float] = []
        self.equalities = Equalities(np.minimum(values[1:], np.inf if lowest is None else lowest))
        self._hessian = Hessian()
        self.subproblem = Subproblem(np.zeros((len(values), region.dim)), np.zeros(0), 0.0)
        self._multipliers, self._penalties = np.zeros((2, len(values) - 1))
        self._radius, self.stalls, self._restoring = _FIRST_RADIUS, 0, False
        self._previous: tuple[Array, Array] | None = None  # the last step, and the values before it
        self._tickets = 0
        self._out: dict[int, float] = {}  # by ticket: a probe's number, or a length on the line
        self._differences: Differences | None = None
        self._search(np.zeros(region.dim), LineSearch(0.0, 0.0, 0.0, 0.0, 1))
        self._differentiate()

    @property
    def ready(self) -> int:
        """How many points it needs now."""
        if self._differences is not None:
            return len(self._differences.to_ask)
        return int(not self._out and not self.finished)

    @property
    def trial(self) -> Array | None:
        """The next point on the line, unless it is taking differences."""
        return self._trial if self._differences is None else None

    @property
    def spare(self) -> list[float]:
        """While it waits for a trial point, lengths that further workers could try."""
        free = self._differences is None and not self._binds
        return self._line.spare(list(self._out.values())) if free and self._out else []

    def ask(self) -> tuple[list[int], Array]:
        """Tickets for `tell`, and their points. It must be `ready`, or have `spare` lengths."""
        marks: list[int] | list[float]
        if self._differences is not None:
            marks, points = self._differences.ask(self.region)
        elif self._out:
            marks = self.spare[:1]
            points = self.region.moved(self.x, marks[0] * self._step)[None]
        else:
            marks, points = [self._line.next or 0.0], self._trial[None]
        tickets = list(range(self._tickets + 1, self._tickets + 1 + len(marks)))
        self._tickets += len(marks)
        self._out.update(zip(tickets, marks, strict=True))
        return tickets, points

    def take_back(self, ticket: int) -> None:
        """A point was not handed out."""
        probe = self._out.pop(ticket, None)
        if probe is not None and self._differences is not None:
            self._differences.to_ask.append(int(probe))

    def tell(self, ticket: int, x: Array, values: Array | None, moved: bool = False) -> None:
        """Take the point that was evaluated and its values, or None if it failed.

        `moved` says that it is not the point that was asked, which spoils a difference.
        """
        mark, differences = self._out.pop(ticket, None), self._differences
        if mark is None:
            return
        if values is not None and len(values) != len(self.values):
            values = None
        if differences is not None:
            spoiled = values is None or moved or self._jumps(values.item(0), int(mark))
            differences.tell(int(mark), None if spoiled else values)
            if differences.missing:
                return
        with np.errstate(all="ignore"):
            if differences is None:
                self._judge(mark, x.copy(), values)
            else:
                self._iterate(differences)

    def stop_waiting(self) -> None:
        """Go on as if the points that are out had failed. Their results are then ignored."""
        for ticket in list(self._out):
            self.tell(ticket, self.x, None)

    def stop(self) -> None:
        self.finished, self._differences, self._out = True, None, {}

    def _differentiate(self) -> None:
        size = self.size * _FACTORS[self.stalls] * self.region.coarseness(self.x)
        if not self.gains and self.size == _SIZE:
            size /= 10  # so that rounded variables show as differences of 0
        root = self.subproblem.root if self._hessian.steps else None
        central = self.central or self.stalls > 0
        self._differences = Differences(self.region, self.x, self.values, size, central, root)

    def _jumps(self, value: float, probe: int) -> bool:
        """A jump over so short a step is likely an outlier or a penalty's edge."""
        if self.flat and probe % 2:
            return False
        own = self.values.item(0)
        usual = 1e-3 * abs(own) + 1e4 * self.size * self.subproblem.steepest
        return abs(value - own) > usual

    def _is_rounded(self, n_flat: int) -> bool:
        """A difference of 0 may come from rounding, as in single precision: try longer ones."""
        before, self._n_flat = self._n_flat, 0
        if before and before == n_flat < self.region.dim:
            self.size, self._n_idle = self.size / _LENGTHENING, n_flat
        elif n_flat > self._n_idle and self.size * _LENGTHENING < _LARGEST_SIZE:
            self.size, self._n_flat = self.size * _LENGTHENING, n_flat
        return self._n_flat > 0

    def _iterate(self, differences: Differences) -> None:
        if self._is_rounded(differences.n_flat):
            self._differentiate()
            return
        old = self.subproblem.jacobian
        jacobian = differences.jacobian(
            self.region, old, np.append(np.inf, self.equalities.heights(self.values[1:]))
        )
        self._differences = None
        self.flat &= not jacobian[0].any()
        if self._previous is not None:
            (step, before), self._previous = self._previous, None
            crossed = self.equalities.find_by_slope(
                step, (before[1:], self.values[1:]), (old[1:], jacobian[1:])
            )
            if crossed.any():
                self._multipliers[crossed] *= -1
                old[1:][crossed] *= -1
                self._hessian.negate(np.append(False, crossed))
            self._hessian.add(step, jacobian - old)
        root = self._hessian.inverse_root(jacobian, self._multipliers)
        self.subproblem = Subproblem(jacobian, root, self.region.rounding(self.x))
        self._plan_step()

    @property
    def _binds(self) -> bool:
        """Whether constraints shape the step."""
        return self._restoring or bool(self._multipliers.any()) or not _feasible(self.values)

    def _plan_step(self) -> None:
        subproblem = self.subproblem
        # Along constraints a shortened step is no longer the best one, so a radius limits it.
        walls = self.region.walls(self.x, self._radius if self._binds else 1.0)
        problem = self.values[1:], self.equalities, walls
        found = subproblem.solve(*problem)
        self._restoring = found is None
        if found is not None:
            self._multipliers = found[1]
            least = _PENALTY * np.abs(self._multipliers)
            self._penalties = np.maximum(least, (self._penalties + least) / 2)  # Powell's rule
        step = subproblem.restore(*problem) if found is None else found[0]
        if step is None or not np.isfinite(step).all() or not step.any():
            self.finished = True
            return
        linear = self.values + subproblem.jacobian @ step
        linear[1:] = self.equalities.folded(linear[1:])
        expected, length = self._gain(linear), float(np.abs(step).max())
        if self._restoring:
            self.finished = not expected > 1e-3 * self._merit(self.values)
        elif _feasible(self.values):
            self.finished = not expected > self._resolution()
        longest = 1.0 if self._binds else subproblem.reach(step, *problem)
        shortest = max(1e-14 / length, self._resolution() / expected if expected > 0 else 1.0)
        first = min(1.0, _FIRST_RADIUS / length)
        self._search(
            step, LineSearch(-max(expected, 0.0), shortest, first, longest, self.region.dim)
        )

    def _search(self, step: Array, line: LineSearch) -> None:
        self._step, self._line = step, line
        self._best: tuple[Array, Array] | None = None  # on the line
        self._try(step * (line.next or 0.0))

    def _try(self, step: Array) -> None:
        self._trial = self.region.moved(self.x, step)
        self._leader: tuple[Array, Array] | None = None  # the best of it and its corrections
        self._corrections = 0
        self._last_trial = (step, math.inf)  # its step and its distance from the constraints

    def _merit(self, values: Array) -> float:
        if self._restoring:
            return float(np.linalg.norm(self.subproblem.distances(values[1:])))
        return float(values[0] + self._penalties @ np.maximum(values[1:], 0.0))

    def _gain(self, values: Array) -> float:
        return self._merit(self.values) - self._merit(values)

    def _resolution(self) -> float:
        """The least gain that is more than rounding."""
        own = 8 * sys.float_info.epsilon * abs(self.values[0])
        return float(own + 2 * self._penalties @ self.subproblem.margins)

    def _judge(self, length: float, x: Array, values: Array | None) -> None:
        """Take a point on the line. Only one that is out alone can be corrected."""
        line, alone = self._line, not self._out and length == self._line.next
        # The merit function would miss a constraint that has no gradient, or no price yet.
        worse = values is not None and values[1:] > np.maximum(self.values[1:], 0.0)
        if np.any(worse & (self.subproblem.norms == 0) if alone else worse):
            self.blocked += alone
        elif values is not None:
            equalities, step = self.equalities, self.region.step(self.x, x)
            equalities.lowest = np.minimum(equalities.lowest, values[1:])
            linear = self.values[1:] + self.subproblem.jacobian[1:] @ step
            norms = self.subproblem.norms
            if (
                alone
                and not self._corrections
                and equalities.find_by_value(linear, values[1:], norms)
            ):
                self._plan_step()
                return
            to_beat = math.inf if self._leader is None else self._merit(self._leader[1])
            if self._merit(values) < to_beat and not math.isnan(values[0]):
                self._leader = (x, values)
            if alone and self._correct(length, step, values[1:], linear):
                return
        leader = self._leader
        line.tell(length, None if leader is None else -self._gain(leader[1]))
        if line.best == length and leader is not None:
            self._best = leader
        self._try(self._step * (line.next or 0.0))
        if line.next is None and not self._out:
            self._take_step()

    def _correct(self, length: float, step: Array, seen: Array, linear: Array) -> bool:
        """A second-order correction from the constraint values `seen`. Returns whether it tries."""
        subproblem, equalities, meant = self.subproblem, self.equalities, length * self._step
        distance = float(subproblem.distances(seen).sum())
        # A shortened step from an infeasible point is not meant to reach the constraints.
        partial = length < 1 and not _feasible(self.values)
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
        walls = self.region.walls(self.x, 1.0)
        if self._restoring:
            corrected = subproblem.restore(constraints, equalities, walls)
        else:
            active = distance * subproblem.norms * (self._multipliers != 0)
            inside = constraints + _OVERSHOOT * (active + np.maximum(seen, 0.0))
            found = subproblem.solve(inside, equalities, walls)
            found = found or subproblem.solve(constraints, equalities, walls)
            corrected = None if found is None else found[0]
        if corrected is None or not np.linalg.norm(corrected - step) <= np.linalg.norm(meant):
            return False
        self._corrections += 1
        self._last_trial, self._trial = (step, distance), self.region.moved(self.x, corrected)
        return True

    def _take_step(self) -> None:
        if self._best is None:
            self.gains.append(0.0)
            self._stall()
            return
        (x, values), share = self._best, self._line.best
        gain, step = -min(self._line.values), self.region.step(self.x, x)
        self._previous, self.x, self.values = (step, self.values), x, values
        self.gains.append(gain)
        self.stride, length = math.sqrt((step**2).mean()), float(np.abs(self._step).max()) * share
        as_promised = gain > -0.25 * self._line.slope * share
        if self._binds:
            self._radius = max(self._radius * (share >= 1), length * (3 if as_promised else 1))
        short = length < (1e-13 if self.stalls else 10 * self.size) and not as_promised
        if short or gain < (0.02 if self._restoring else 1e-13) * abs(self._merit(values)):
            self._stall()
        else:
            self._differentiate()

    def _stall(self) -> None:
        """Forward differences may be too rough near a solution, so central ones get a turn."""
        if self.stalls == len(_FACTORS) - 1 or self._restoring:
            self.stop()
        else:
            self.stalls, self._previous = self.stalls + 1, None
            self._radius = max(self._radius, _RADIUS_AFTER_STALL)
            self._differentiate()


def _feasible(values: Array) -> bool:
    return len(values) == 1 or not (values[1:] > 0).any()
