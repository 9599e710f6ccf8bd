"""BFGS on finite differences, for smooth objectives (Nocedal and Wright 2006, chapter 6)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._stages._quasi_newton._differences import Differences
from hs_core._stages._quasi_newton._line_search import LineSearch
from hs_core._stages._quasi_newton._region import Region
from hs_core._stages._quasi_newton._stage import DescentStage
from hs_core._stages._stage import BEATEN, CONVERGED, USED_UP, Steps, best_score, plain_value
from hs_core._util._types import Array, Generator

# Differences are this share of a range at first, and forward. After each stall they are central,
# and longer or shorter by the next of the factors.
_SIZE, _FACTORS = 3e-9, (1, 10, 1 / 30)
_LENGTHENING, _LARGEST_SIZE = 100, 1e-4  # for results that are rounded
_FIRST_STEP = 0.1
_FIRST_SCALE = 5.0  # BFGS mends an inverse Hessian that is too large sooner than one too small
_MOST_ROTATED = 300  # variables; with more, a decomposition for each gradient is too slow
_MOST_ON_A_LINE = 10  # points at once
_ARRIVED = 1e-3  # this close to a known minimum, a descent would only find it again
_HOPELESS = 20  # it stops if it trails the best value by this many times its last three gains


class BFGS(
    DescentStage,
    part="auto.bfgs",
    version=2,
    stores="""values inverse_hessian gradient step stride steepest stalls size n_flat n_idle task
        challenger lowest""",
):
    """Its `task` is a gradient, whose tickets are probes, or a line search, with lengths.

    Attributes:
        values: One for each iteration.
        gradient, step: The last ones.
        stride: The root mean square of the last step that went anywhere.
        steepest: The largest slope so far.
        n_flat: How many differences were 0 before they were lengthened.
        n_idle: How many stay 0 at any length.
        challenger: Whether it began away from the best point.
        lowest: The lowest of its own values.
    """

    name = "BFGS"

    def __init__(
        self, run: Run, x: Array, result: Observation | None, length: float = math.inf
    ) -> None:
        region = Region(run.space, None if result is None else result.used)
        self.values: list[float] = []
        self.inverse_hessian: Array | None = None
        self.gradient, self.step = np.zeros((2, region.dim))
        self.stride, self.steepest, self.lowest = 0.0, 0.0, math.inf
        self.size, self.stalls, self.n_flat, self.n_idle = _SIZE, 0, 0, 0
        self.task: Differences | LineSearch | None = None
        self.challenger = result is None or result.score > best_score(run)
        super().__init__(run, region, x, result, length)

    def _start(self, run: Run, result: Observation) -> bool:
        if (value := plain_value(result.score)) is not None:
            if result.used is not None and result.used[self.region.columns].any():
                self.region = Region(run.space, result.used)
                self.gradient, self.step = np.zeros((2, self.region.dim))
            self.values = [value]
            self._differentiate(run)
        return value is not None

    def _differentiate(self, run: Run) -> None:
        """Differences along the Hessian's eigenvectors, except for the variables at a bound.

        Along the coordinate axes, a narrow valley's largest curvature would bias every difference.
        """
        region, axes = self.region, None
        size = self.size * _FACTORS[self.stalls] * region.rounding(self.x) / np.finfo(float).eps
        if self.inverse_hessian is not None and (self.stalls or region.dim <= _MOST_ROTATED):
            inside, axes = np.minimum(*region.room(self.x)) > 2 * size, np.eye(region.dim)
            block = np.ix_(inside, inside)
            axes[block] = np.linalg.eigh(self.inverse_hessian[block])[1].T
        central = self.stalls > 0 or run.workers >= 2 * region.dim
        self.task = Differences(region, self.x, np.array(self.values[-1:]), size, central, axes)
        self._next_task()

    def _ready(self) -> int:
        if isinstance(self.task, Differences):
            return len(self.task.to_ask)
        assert self.task is not None
        return int(self.task.next is not None and len(self.out) < _MOST_ON_A_LINE)

    def has_enough(self) -> bool:
        return isinstance(self.task, LineSearch) and self.task.next is None

    def stop_waiting(self, run: Run) -> None:
        if isinstance(self.task, LineSearch) and self.task.next is None:
            self._take_step(run, self.task)
        else:
            super().stop_waiting(run)

    def _ask(self, rng: Generator) -> tuple[Sequence[Any], Array]:
        if isinstance(self.task, Differences):
            return self.task.ask_all(self.region)
        assert self.task is not None
        length = self.task.ask(rng)
        return [length], self.region.moved(self.x, length * self.task.direction)[None]

    def _take_back(self, ticket: Any) -> None:
        assert isinstance(self.task, Differences)
        self.task.to_ask.append(ticket)

    def _tell(self, run: Run, ticket: Any, result: Observation | None) -> None:
        task = self.task
        value = None if result is None or result.moved else plain_value(result.score)
        if value is not None and value < self.lowest:
            self.lowest = value
        if isinstance(task, LineSearch):
            task.tell(ticket, value)
            if task.next is None and not self.out:
                self._take_step(run, task)
            return
        assert task is not None
        if value is not None and (self.steepest or not ticket % 2):
            # A jump over so short a step is likely an outlier or a penalty's edge.
            usual = 1e-3 * (abs(self.values[0]) + abs(self.values[-1]))
            if abs(value - self.values[-1]) > usual + 1e4 * self.size * self.steepest:
                value = None
        task.tell(self.region, ticket, None, None if value is None else np.array([value]))
        if not task.missing:
            axes = np.eye(self.region.dim) if task.directions is None else task.directions
            slopes = task.along_directions((axes @ self.gradient)[:, None])[:, 0]
            if self._lengthened(int((slopes == 0).sum())):
                self._differentiate(run)
            else:
                self._choose_direction(run, slopes @ axes)

    def _lengthened(self, n_flat: int) -> bool:
        """A difference of 0 may come from rounding, as in single precision: try longer ones."""
        before, self.n_flat = self.n_flat, 0
        if before and before == n_flat < self.region.dim:
            self.size, self.n_idle = self.size / _LENGTHENING, n_flat
        elif n_flat > self.n_idle and self.size * _LENGTHENING < _LARGEST_SIZE:
            self.size, self.n_flat = self.size * _LENGTHENING, n_flat
        return self.n_flat > 0

    def _choose_direction(self, run: Run, gradient: Array) -> None:
        """Start a line search. Variables that the gradient pushes against a bound stay fixed."""
        ahead, behind = self.region.room(self.x)
        at_floor, at_ceiling = behind <= 0, ahead <= 0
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
            self._end(run, "no direction led down")
            return
        moving = np.abs(direction) > 1e-12 * np.abs(direction).max()
        longest = float((np.where(direction > 0, ahead, -behind)[moving] / direction[moving]).max())
        if self._reaches_best(run, self.region.moved(self.x, longest * direction)):
            longest *= 1 - _ARRIVED  # a corner that was evaluated before
        self.task = LineSearch(direction, slope, self.values[-1], longest)
        self._next_task()

    def _reaches_best(self, run: Run, x: Array) -> bool:
        """Whether `x` is next to a best point that was found elsewhere."""
        behind = self.challenger and self.values[-1] > best_score(run)[1]
        return behind and bool((np.abs(x - run.memory.best) < _ARRIVED * run.width).all())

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
        x = self.region.moved(self.x, length * line.direction)
        self.x, self.step = x, self.region.step(self.x, x)
        self.values.append(value)
        self.stride = math.sqrt((self.step**2).mean()) or self.stride
        shortest = 1e-13 if self.stalls else 10 * self.size
        if np.abs(self.step).max() < shortest or self.values[-2] - value < 1e-13 * abs(value):
            self.stalls += 1
            self.step = np.zeros(self.region.dim)  # the differences change, so skip the update
        gain = self.values[-4] - value if len(self.values) > 4 else math.inf
        to_beat = best_score(run)[1] if self.challenger else self.lowest
        if self.stalls == len(_FACTORS):
            self._end(run, CONVERGED)
        elif _HOPELESS * gain < value - to_beat or self._reaches_best(run, x):
            self._end(run, BEATEN)
        elif self.left <= 0:
            self._end(run, USED_UP)
        else:
            self._differentiate(run)

    def _end(self, run: Run, reason: str) -> None:
        behind = self.values[-1] > best_score(run)[1]
        self.reason, self.futile = reason, behind and self._in_best_funnel(run)

    def findings(self) -> dict[str, bool]:
        """An objective that never showed a slope has steps."""
        return super().findings() | ({"smooth": False} if self.values and not self.steepest else {})

    def last_steps(self, run: Run) -> Steps:
        """Their shape is the one that the curvature suggests."""
        sigma, H = min(max(self.stride, 1e-8), 1e-2), self.inverse_hessian
        if H is None or not H.diagonal().min() > 0:
            return Steps(sigma, converged=True)
        # Rounding may have left it indefinite, and CMA-ES needs room to change it.
        shape = (H + 1e-10 * np.diag(H.diagonal())) / H.diagonal().mean()
        return Steps(sigma, shape, True).moved(self.region.columns, run.columns)

    def learned(self) -> dict[str, float]:
        return {"bandwidth": self.stride}
