"""Levenberg-Marquardt steps on the residuals, within bounds (Moré 1978).

A step that disappoints is bent along the valley that its own residuals show, as in geodesic
acceleration (Transtrum and Sethna 2012). That costs one evaluation, where a Jacobian costs D.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._stages._quasi_newton._differences import Differences
from hs_core._stages._quasi_newton._region import Region
from hs_core._stages._quasi_newton._stage import DescentStage
from hs_core._stages._quasi_newton._trust_region import bounded_step
from hs_core._stages._stage import BEATEN, CONVERGED, USED_UP, Steps, best_score, plain_value
from hs_core._util._types import Array

_SIZE, _LENGTHENING, _LARGEST_SIZE = 1.5e-8, 100, 1e-3  # of differences, relative to each value
_FIRST_RADIUS = 0.3  # in ranges
_TOLERANCE = 1e-10  # of the sum of squares
# An exploring descent stops if its last two steps gained less than this share of its value.
# Fitted on half of the `fits` suite.
_SLOW = 0.1
_MOST_STORED = 20_000  # numbers in a Jacobian; a larger one is taken anew after loading
_TRIAL = -1  # in place of a probe's number


class GaussNewton(
    DescentStage,
    part="auto.gauss-newton",
    stores="values radius size exploring step bent leader work=_saved_work",
    derives="residuals differences jacobian",
):
    """Its tasks are a Jacobian, whose tickets are probes, and then trial steps.

    Attributes:
        values: The sum of squares at each iterate.
        exploring: Whether it stops once its gains are small. Large residuals make the last digits
            slow, and only the best fit needs those.
        step: The trial step, and `bent` its correction, once that is being tried.
        leader: The better of those two so far: its value and its point.
    """

    name = "Gauss-Newton"
    setback = 0.1  # most descents of a fit gain nothing, and yet nothing else finds more

    def __init__(self, run: Run, x: Array, exploring: bool, length: float = math.inf) -> None:
        self.values: list[float] = []
        self.radius, self.size, self.exploring = _FIRST_RADIUS, _SIZE, exploring
        self.step: Array = np.zeros(0)
        self.bent: Array | None = None
        self.leader: tuple[float, Array] | None = None
        self.residuals: list[Array] = []  # at the iterate, and at the leader
        self.differences: Differences | None = None
        self.jacobian: Array = np.zeros((0, 0))
        super().__init__(run, Region(run.space), x, None, length)

    @property
    def _saved_work(self) -> Any:
        small = sum(map(len, self.residuals[:1])) * self.region.dim <= _MOST_STORED
        return (self.residuals, self.differences, self.jacobian) if small else None

    @_saved_work.setter
    def _saved_work(self, work: Any) -> None:
        self.residuals, self.differences, self.jacobian = work or ([], None, np.zeros((0, 0)))

    def _restored(self) -> None:
        if self.started and not self.residuals:
            self.started = False
            self.x = self.region.moved(self.x, np.full(self.region.dim, 1e-14))  # no repeat
            self._next_task()

    def _start(self, run: Run, result: Observation) -> bool:
        if (value := plain_value(result.score)) is None or result.residuals is None:
            return False
        self.values.append(value)
        self.residuals = [result.residuals.copy()]
        self._differentiate()
        return True

    def _differentiate(self) -> None:
        sizes = self.region.magnitudes(self.x) * self.size
        self.differences = Differences(self.region, self.x, self.residuals[0], sizes, False)
        self._next_task()

    def _ready(self) -> int:
        return int(not self.out) if self.differences is None else len(self.differences.to_ask)

    def _ask(self) -> tuple[Sequence[Any], Array]:
        if self.differences is not None:
            return self.differences.ask(self.region)
        step = self.step if self.bent is None else self.bent
        return [_TRIAL], self.region.moved(self.x, step)[None]

    def _take_back(self, ticket: Any) -> None:
        assert self.differences is not None
        self.differences.to_ask.append(ticket)

    def _tell(self, run: Run, ticket: Any, result: Observation | None) -> None:
        if result is not None and (result.residuals is None or plain_value(result.score) is None):
            result = None
        if self.differences is None:
            self._judge(run, result)
            return
        usable = None if result is None or result.moved else result.residuals
        self.differences.tell(ticket, usable)
        if not self.differences.missing:
            self.jacobian, self.differences = self.differences.along_directions(0.0).T, None
            self._plan(run)

    def _solve(self, residuals: Array) -> Array:
        ahead, behind = self.region.room(self.x)
        return bounded_step(self.jacobian, residuals, self.radius, -behind, ahead)

    def _promised(self, step: Array) -> float:
        change = self.jacobian @ step
        return float(-change @ (2 * self.residuals[0] + change))

    def _plan(self, run: Run) -> None:
        self.step, self.bent, self.leader = self._solve(self.residuals[0]), None, None
        self._next_task()
        lost_in_rounding = np.abs(self.step).max() < 10 * self.region.rounding(self.x)
        if self._promised(self.step) > _TOLERANCE * self.values[-1] and not lost_in_rounding:
            return
        # If only the radius keeps it from a gain, or there is no slope, the Jacobian may be noise.
        self.radius = _FIRST_RADIUS
        value = self.values[-1]
        hope = (
            self._promised(self._solve(self.residuals[0])) / 1e-4 > value > 1e-20 * self.values[0]
        )
        misled = hope or not self.jacobian.any()
        if misled and self.size * _LENGTHENING < _LARGEST_SIZE:
            self.size *= _LENGTHENING
            self._differentiate()
        else:
            self.reason, self.futile = (
                CONVERGED,
                misled and len(self.values) == 1 and self.exploring,
            )

    def _judge(self, run: Run, result: Observation | None) -> None:
        value, promised = self.values[-1], self._promised(self.step)
        if result is not None and result.residuals is not None:
            if result.score[1] < (value if self.leader is None else self.leader[0]):
                self.leader = (result.score[1], result.x.copy())
                self.residuals[1:] = [result.residuals.copy()]
            if self.bent is None and value - result.score[1] < 0.5 * promised:
                bent = self._solve(result.residuals - self.jacobian @ self.step)
                if 0 < np.linalg.norm(bent - self.step) < 0.75 * np.linalg.norm(self.step):
                    self.bent = bent
                    self._next_task()
                    return
        gain = 0.0 if self.leader is None else value - self.leader[0]
        length = float(np.linalg.norm(self.step))
        if gain < 0.25 * promised:
            self.radius = length / 4
        elif gain > 0.75 * promised:
            self.radius = max(self.radius, 2 * length)
        if self.leader is None:
            self._plan(run)
            return
        value, self.x = self.leader
        self.values.append(value)
        del self.residuals[0]
        recent = self.values[-3] - value if len(self.values) > 2 else math.inf
        if self.exploring and recent < _SLOW * value:
            behind = value > (1 + _SLOW) * best_score(run)[1]
            self.reason = BEATEN if behind else "its gains had become small"
        elif self.left <= 0:
            self.reason = USED_UP
        else:
            self._differentiate()

    def optimum(self) -> tuple[Array, float, bool] | None:
        return (self.x, self.values[-1], self.reason == CONVERGED) if self.values else None

    def last_steps(self, run: Run) -> Steps | None:
        return None if self.futile else Steps(1e-4, converged=True)
