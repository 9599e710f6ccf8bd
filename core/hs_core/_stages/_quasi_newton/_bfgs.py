"""BFGS on finite differences, for smooth objectives (Nocedal and Wright 2006, chapter 6).

A gradient costs D evaluations and a point on a line costs one, so line searches are nearly exact.
"""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Sequence
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._stages._stage import Stage, Steps, from_unit, plain_value, to_unit
from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Generator

MOST_VARIABLES = 1000  # it keeps a D x D matrix
# Difference steps, as shares of a range: the first forward, then a central one after each stall.
_DIFFERENCES = (3e-9, 3e-8, 1e-10)
_FIRST_STEP, _LONGEST_FIRST_TRY = 0.1, 0.5
_FIRST_SCALE = 5.0  # BFGS mends an inverse Hessian that is too large sooner than one too small
_MOST_ROTATED = 300  # variables; with more, a decomposition for each gradient is too slow
_MOST_TRIES = 3  # of one difference
_SHORTEST = 1e-6  # of a line's longest step
_ARRIVED = 1e-3  # this close to a known minimum, a descent would only find it again
_HOPELESS = 20  # it stops if it trails the best value by this many times its last three gains


class Gradient(Stored, part="auto.gradient", stores="length axes slopes asked failures"):
    """One gradient by differences, from results that come in any order, fail or never come.

    Cell j steps forward along row j of `axes`. For central differences, cell D + j steps back.
    """

    def __init__(self, axes: Array, length: float, central: bool) -> None:
        self.axes, self.length = axes, length
        self.slopes = np.full(len(axes) * (1 + central), np.nan)
        self.asked, self.failures = np.zeros((2, len(self.slopes)), dtype=int)

    def missing(self) -> Array:
        return np.flatnonzero(np.isnan(self.slopes) & (self.failures < _MOST_TRIES))

    def ask(self, x: Array, floor: Array, ceiling: Array) -> tuple[Array, Array, Array]:
        """Points, cells and steps. A cell that is asked again tries the other side."""
        cells = self.missing()
        cells = cells if len(cells) else np.arange(len(self.slopes))
        sides, rows = np.divmod(cells, len(x))
        turns, axes = self.asked[cells], self.axes[rows]
        self.asked[cells] += 1
        steps = self.length * (1 + 0.37 * turns) * (-1) ** (sides + turns)
        points = x + steps[:, None] * axes
        steps[((points < floor) | (points > ceiling)).any(axis=1)] *= -2
        return x + steps[:, None] * axes, cells, steps

    def value(self) -> Array:
        """The gradient. Its slope is 0 along an axis where every try failed."""
        slopes = self.slopes.reshape(-1, len(self.axes))
        counts = np.maximum(np.isfinite(slopes).sum(axis=0), 1)
        return (np.nansum(slopes, axis=0) / counts) @ self.axes


class LineSearch(
    Stored,
    part="auto.line-search",
    stores="direction slope longest lengths values next asked failures",
):
    """Parabolic interpolation along `direction`. `next` is None when more would not pay."""

    def __init__(self, direction: Array, slope: float, value: float, longest: float) -> None:
        self.direction, self.slope, self.longest = direction, slope, longest
        self.lengths, self.values = [0.0], [value]
        first = min(1.0, longest, _LONGEST_FIRST_TRY / float(np.abs(direction).max()))
        self.next: float | None = first
        self.asked = False  # whether `next` is out
        self.failures = 0  # in a row

    def best(self) -> tuple[float, float]:
        value = min(self.values)
        return self.lengths[self.values.index(value)], value

    def ask(self, rng: Generator) -> float:
        length = self.next or self.best()[0] or self.lengths[1] / 4
        if self.asked or self.next is None:  # further workers get random lengths nearby
            length = min(length * math.exp(0.7 * rng.normal()), self.longest * rng.uniform(0.5, 1))
        self.asked = True
        return length

    def tell(self, length: float, value: float | None) -> None:
        self.asked = False
        if value is None:  # a failure says nothing of the value, so a shorter step is tried
            self.failures += 1
            best = self.best()[0]
            self.next = best + (length - best) * 0.8**self.failures
            if self.failures > _MOST_TRIES * (1 if best else 4):
                self.next = None
                if len(self.lengths) == 1:
                    self.lengths.append(length)
                    self.values.append(self.values[0])
            return
        if length not in self.lengths:
            i = bisect(self.lengths, length)
            self.lengths.insert(i, length)
            self.values.insert(i, value)
        self.next, self.failures = self._interpolate(), 0

    def _interpolate(self) -> float | None:
        t, y, dim = self.lengths, self.values, len(self.direction)
        i = y.index(min(y))
        gain = y[0] - y[i]
        if 0 < i < len(t) - 1 and len(t) > 4 + dim // 10:
            return None
        if i == 0 or len(t) == 2:
            start, slope = 0.0, self.slope
            curvature = ((y[1] - y[0]) / t[1] - slope) / t[1]
        else:
            k = min(i, len(t) - 2)
            start, slope = (t[k - 1] + t[k]) / 2, (y[k] - y[k - 1]) / (t[k] - t[k - 1])
            curvature = ((y[k + 1] - y[k]) / (t[k + 1] - t[k]) - slope) / (t[k + 1] - t[k - 1])
        vertex = start - slope / (2 * curvature) if curvature > 0 else 4 * t[max(i, 1)]
        if i == 0:
            too_short = t[1] < _SHORTEST * t[-1] or t[1] * np.abs(self.direction).max() < 1e-14
            if too_short or -self.slope * t[1] < 1e-15 * abs(y[0]):
                return None
            return min(max(vertex, 0.05 * t[1]), 0.5 * t[1])
        # A point costs 1/D of a gradient, so it must promise 1/D of this line's gain so far.
        if curvature > 0 and curvature * (vertex - t[i]) * (vertex - t[i]) < gain / dim:
            return None
        vertex = min(vertex, 10 * t[i], self.longest)
        return vertex if vertex > 0 and vertex not in t else None


class BFGS(
    Stage,
    part="auto.bfgs",
    stores="""x values floor ceiling until inverse_hessian gradient step stride stalls task number
        overdue steepest random_start""",
):
    """One descent in the unit cube, from `x`. Its `value` is evaluated first if it is None.

    Its `task` is a gradient or a line search. A note holds the task's `number`, to recognise an
    earlier task's result, and then either a gradient's cell and step or a length along the line.
    """

    def __init__(self, run: Run, x: Array, value: float | None, until: float = math.inf) -> None:
        self.x, self.until, self.random_start = x, until, value is None
        self.values = [] if value is None else [value]  # one per iteration
        self.floor, self.ceiling = to_unit(run, run.space.floor), to_unit(run, run.space.ceiling)
        self.inverse_hessian: Array | None = None
        self.gradient, self.step = np.zeros((2, run.dim))  # the last ones
        self.stride = 0.0  # the root mean square of the last step that went anywhere
        self.steepest = 0.0  # of all slopes so far
        self.stalls = self.number = 0
        self._begin(None if value is None else self._new_gradient())

    def _new_gradient(self) -> Gradient:
        """Differences along the Hessian's eigenvectors, except for the variables at a bound.

        Along the coordinate axes, a narrow valley's largest curvature would bias every difference.
        """
        length = _DIFFERENCES[self.stalls] * max(1.0, float(np.abs(self.x).max()))
        axes = np.eye(len(self.x))
        if self.inverse_hessian is not None and (self.stalls or len(self.x) <= _MOST_ROTATED):
            inside = np.minimum(self.x - self.floor, self.ceiling - self.x) > 100 * length
            block = np.ix_(inside, inside)
            axes[block] = np.linalg.eigh(self.inverse_hessian[block])[1].T
        return Gradient(axes, length, central=self.stalls > 0)

    def _begin(self, task: Gradient | LineSearch | None) -> None:
        self.task, self.overdue = task, False
        self.number += 1

    def _complete(self) -> bool:
        if isinstance(self.task, Gradient):
            return not len(self.task.missing())
        return self.task is not None and self.task.next is None

    def batch_size(self, run: Run) -> int:
        return max(len(self.task.missing()), 1) if isinstance(self.task, Gradient) else 1

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        self.overdue = self._complete()
        if isinstance(self.task, Gradient):
            points, cells, steps = self.task.ask(self.x, self.floor, self.ceiling)
            notes = zip(cells.tolist(), steps.tolist(), strict=True)
            return from_unit(run, points), [(self.number, note) for note in notes]
        if self.task is None:
            point = np.clip(self.x + 0.01 * rng.normal(size=run.dim), self.floor, self.ceiling)
            return from_unit(run, point[None]), [(self.number, None)]
        length = self.task.ask(rng)
        return from_unit(run, self._along(self.task.direction, length)[None]), [
            (self.number, length)
        ]

    def _along(self, direction: Array, length: float) -> Array:
        return np.minimum(np.maximum(self.x + length * direction, self.floor), self.ceiling)

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        if note is None or note[0] != self.number:
            return False
        task, value = self.task, plain_value(observation.score)
        if task is None:
            if value is None:
                self.reason = "its start had no value"
            else:
                self.x, self.values = to_unit(run, observation.x), [value]
                self._begin(self._new_gradient())
            return True
        value = None if observation.moved else value
        if isinstance(task, LineSearch):
            task.tell(note[1], value)
        else:
            self._observe_difference(task, note[1][0], note[1][1], value)
        # Pending results may improve a complete task, so it waits for them until the next ask.
        if not self._complete() or (run.n_pending and not self.overdue):
            return False
        if isinstance(task, LineSearch):
            self._take_step(run, task)
        else:
            self._choose_direction(run, task.value())
        return True

    def _observe_difference(
        self, task: Gradient, cell: int, step: float, value: float | None
    ) -> None:
        if value is None:
            task.failures[cell] += 1
            return
        # A jump over so short a step is likely an outlier or a penalty's edge: try again.
        rise, scale = value - self.values[-1], abs(self.values[0]) + abs(self.values[-1])
        jump = abs(rise) > 1e-3 * scale + 1e3 * abs(step) * self.steepest
        if jump and task.failures[cell] < _MOST_TRIES - 1:
            task.failures[cell] += 1
        elif math.isnan(task.slopes[cell]):
            task.slopes[cell] = rise / step

    def _choose_direction(self, run: Run, gradient: Array) -> None:
        """Start a line search. Variables that the gradient pushes against a bound stay fixed."""
        at_floor, at_ceiling = self.x <= self.floor, self.x >= self.ceiling
        free = ~((at_floor & (gradient > 0)) | (at_ceiling & (gradient < 0)))
        self._update_hessian(self.step, (gradient - self.gradient) * (free | (self.step != 0)))
        self.gradient, gradient = gradient, gradient * free
        self.steepest = max(self.steepest, float(np.abs(self.gradient).max()))
        if self.inverse_hessian is None:
            direction = -gradient * (_FIRST_STEP / (np.abs(gradient).max() or 1.0))
        else:
            direction = -(self.inverse_hessian @ gradient) * free
        direction[(at_floor & (direction < 0)) | (at_ceiling & (direction > 0))] = 0.0
        slope = float(gradient @ direction)
        if not slope < 0 or np.abs(direction).max() < 1e-30:
            self.reason = "no direction led down"
            return
        moving = np.abs(direction) > 1e-12 * np.abs(direction).max()
        room = np.where(direction > 0, self.ceiling, self.floor) - self.x
        longest = float((room[moving] / direction[moving]).max())
        if self._reaches_best(run, self._along(direction, longest)):
            longest *= 1 - _ARRIVED  # a corner that was evaluated before
        self._begin(LineSearch(direction, slope, self.values[-1], longest))

    def _reaches_best(self, run: Run, x: Array) -> bool:
        """Whether `x` is next to a best point that was found elsewhere."""
        behind = self.values[-1] > run.memory.scores[run.memory.best_slot][1]
        return (
            behind
            and self.random_start
            and np.abs(x - to_unit(run, run.memory.best)).max() < _ARRIVED
        )

    def _update_hessian(self, s: Array, y: Array) -> None:
        sy = float(s @ y)
        if not sy > 1e-12 * math.sqrt(s @ s) * math.sqrt(y @ y) > 1e-100:
            return
        H = self.inverse_hessian
        if H is None:
            H = np.eye(len(s)) * (_FIRST_SCALE * sy / (y @ y))
        Hy = H @ y
        yHy = float(y @ Hy)
        if not yHy > 0:
            self.inverse_hessian = None
            return
        scale = max(1.0, sy / yHy)  # self-scaling, but only upward (Al-Baali 1998)
        u = ((1 + scale * yHy / sy) * s / 2 - scale * Hy) / sy
        self.inverse_hessian = scale * H + np.outer(u, s) + np.outer(s, u)

    def _take_step(self, run: Run, line: LineSearch) -> None:
        length, value = line.best()
        x = self._along(line.direction, length)
        self.x, self.step = x, x - self.x
        self.values.append(value)
        self.stride = math.sqrt((self.step**2).mean()) or self.stride
        shortest = 1e-13 if self.stalls else 10 * _DIFFERENCES[0]
        if np.abs(self.step).max() < shortest or self.values[-2] - value < 1e-13 * abs(value):
            self.stalls += 1
            self.step = np.zeros(run.dim)  # the difference step changes, so skip the update
        gain = self.values[-4] - value if len(self.values) > 4 else math.inf
        behind = value - run.memory.scores[run.memory.best_slot][1]
        if self.stalls == len(_DIFFERENCES):
            self.reason = "it had converged"
        elif _HOPELESS * gain < behind or self._reaches_best(run, x):
            self.reason = "it could not beat the best"
        elif run.evaluations >= self.until:
            self.reason = "it had used its evaluations"
        else:
            self._begin(self._new_gradient())

    def last_steps(self, run: Run) -> Steps:
        return Steps(min(max(self.stride, 1e-8), 1e-2), self.covariance())

    def covariance(self) -> Array | None:
        """The shape that the curvature suggests for steps, with a mean variance of 1."""
        H = self.inverse_hessian
        if H is None or not H.diagonal().min() > 0:
            return None
        # Rounding may have left it indefinite, and CMA-ES needs room to change it.
        return (H + 1e-10 * np.diag(H.diagonal())) / H.diagonal().mean()

    def learned(self) -> dict[str, float]:
        return {"bandwidth": self.stride}
