"""One SQP descent as a stage, after a test of whether finite differences mean anything."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._stages._quasi_newton._descent import Descent
from hs_core._stages._quasi_newton._region import region_of
from hs_core._stages._quasi_newton._results import start_values, values_of
from hs_core._stages._quasi_newton._smoothness import SmoothnessTest
from hs_core._stages._quasi_newton._stage import DescentStage
from hs_core._stages._stage import BEATEN, CONVERGED, USED_UP, Steps, best_score
from hs_core._util._types import Array, Generator

_MOST_ITERATIONS = 150
_HOPELESS = 1000  # it stops if it trails the best value by this many times a step's predicted gain
_ROUGH_SIZE = 1e-4  # differences for results of low precision, in box widths


class SQP(DescentStage, part="auto.sqp", stores="task precise spread lowest record rng why"):
    """Its `task` is the test, and then the descent.

    Args:
        precise: Whether the shortest differences are known to work. There is then no test.
        spread: How much the objective varies over the box.
        lowest: Each constraint's lowest value so far.
    """

    name = "SQP"

    def __init__(
        self,
        run: Run,
        x: Array,
        result: Observation | None,
        rng: Generator,
        precise: bool,
        spread: float,
        lowest: Array,
    ) -> None:
        self.precise, self.spread, self.lowest, self.rng = precise, spread, lowest, rng
        self.record = best_score(run)
        self.task: Any = None
        self.why = CONVERGED
        super().__init__(run, region_of(run.space), x, result, math.inf)

    def _start(self, run: Run, result: Observation) -> bool:
        if (values := start_values(run, result)) is not None:
            (self._descend if self.precise else self._test)(values, None)
        return values is not None

    def _test(self, values: Array, size: float | None) -> None:
        self.task = SmoothnessTest(self.region, self.x, values, size, not self.spread, self.rng)
        self._next_task()

    def _descend(self, values: Array, size: float | None) -> None:
        lowest = self.lowest if len(self.lowest) == len(values) - 1 else None
        self.task = Descent(self.region, self.x, values, size, lowest, self.spread or math.inf)
        self._next_task()

    def _ready(self) -> int:
        return self.task.ready

    def _ask(self, rng: Generator) -> tuple[Sequence[Any], Array]:
        ticket, x = self.task.ask()
        return [ticket], x[None]

    def _tell(self, run: Run, ticket: Any, result: Observation | None) -> None:
        task = self.task
        task.tell(ticket, *((self.x, None) if result is None else (result.x, values_of(result))))
        if isinstance(task, Descent):
            self._judge(task)
        elif task.finished and task.smooth:
            self.precise = task.size < _ROUGH_SIZE
            self._descend(task.values, task.size)
        elif task.finished and task.size < _ROUGH_SIZE:
            self._test(task.values, _ROUGH_SIZE)
        elif task.finished:
            self.reason, self.futile = "the results are too rough for finite differences", True

    def _judge(self, descent: Descent) -> None:
        behind = descent.values[0] - self.record[1] if self.record[0] == 0 else 0.0
        if descent.ripples > descent.iterations // 10:
            self.why, self.futile = "it met ripples or jumps", True
        elif descent.iterations > _MOST_ITERATIONS + self.region.dim:
            self.why = USED_UP
        elif descent.iterations > 3 and behind > _HOPELESS * abs(descent.expected):
            self.why = BEATEN
        if self.why != CONVERGED:
            descent.stop()
        if descent.finished:
            self.reason, self.futile = self.why, self.futile or descent.flat

    def last_steps(self, run: Run) -> Steps | None:
        return None if self.futile else Steps(1e-4, converged=True)

    def findings(self) -> dict[str, bool]:
        return super().findings() | {"precise": self.precise}
