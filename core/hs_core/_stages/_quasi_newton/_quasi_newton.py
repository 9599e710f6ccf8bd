"""One quasi-Newton descent as a stage, and when it gives up."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._stages._quasi_newton._descent import Descent
from hs_core._stages._quasi_newton._region import region_of
from hs_core._stages._quasi_newton._results import start_values, values_of
from hs_core._stages._quasi_newton._stage import DescentStage
from hs_core._stages._stage import BEATEN, CONVERGED, USED_UP, Steps, best_score
from hs_core._util._types import Array, Generator, Score

_ARRIVED = 1e-3  # of each range: this close to a known minimum, it would only find that again
_SAME_FUNNEL = 0.12  # root mean square distance, in ranges; random points are 0.41 apart
_HOPELESS = 20  # it stops if it trails the best value by this many times its last three gains
_MOST_BLOCKED, _BLOCKED = 3, "it met a constraint that has no gradient"


class QuasiNewton(
    DescentStage, part="auto.quasi-newton", stores="descent lowest own from_best why"
):
    """Its one task is the `descent`.

    Attributes:
        lowest: Each constraint's lowest value so far.
        own: The best score of its start and its results.
        why: The reason to end, once the descent has settled.
    """

    name = "quasi-Newton"
    descent: Descent

    def __init__(
        self, run: Run, x: Array, result: Observation | None, lowest: Array, length: float
    ) -> None:
        self.lowest, self.why = lowest, CONVERGED
        self.own: Score = (math.inf, math.inf)
        self.from_best = result is not None and result.score <= best_score(run)
        self.descent = None  # type: ignore[assignment]
        super().__init__(run, region_of(run.space), x, result, length)

    def _start(self, run: Run, result: Observation) -> bool:
        if (values := start_values(run, result)) is None:
            return False
        used = region_of(run.space, result.used) if result.used is not None else self.region
        lowest = self.lowest if len(self.lowest) == len(values) - 1 else None
        self.region, self.own = used if used.dim else self.region, result.score
        self.descent = Descent(self.region, self.x, values, lowest, run.workers >= 2 * used.dim)
        self._next_task()
        return True

    def _ready(self) -> int:
        return self.descent.ready or int(bool(self.descent.spare))

    def _ask(self, rng: Generator) -> tuple[Sequence[Any], Array]:
        return self.descent.ask(self.descent.ready)

    def _take_back(self, ticket: Any) -> None:
        self.descent.take_back(ticket)

    def _tell(self, run: Run, ticket: Any, result: Observation | None) -> None:
        descent, iterations = self.descent, len(self.descent.gains)
        if result is None:
            descent.tell(ticket, self.x, None)
        else:
            self.own = min(self.own, result.score)
            descent.tell(ticket, result.x, values_of(result))
        if (len(descent.gains) > iterations or descent.trial is not None) and self.why == CONVERGED:
            self.x = descent.x if descent.trial is None else descent.trial
            self.why = self._reason_to_stop(run)
            if self.why != CONVERGED:
                descent.stop()
        if descent.finished:
            known = (
                self.own > best_score(run) and (self._to_best(run) ** 2).mean() < _SAME_FUNNEL**2
            )
            self.reason, self.futile = self.why, bool(descent.flat or known or self.why == _BLOCKED)

    def _reason_to_stop(self, run: Run) -> str:
        descent, best = self.descent, best_score(run)
        best = self.own if self.from_best else best
        behind = 0.0 if best[0] else descent.values[0] - best[1]
        if descent.blocked > _MOST_BLOCKED:
            return _BLOCKED
        recent = sum(descent.gains[-3:]) if len(descent.gains) > 3 else math.inf
        if descent.trial is None and behind > _HOPELESS * recent:
            return BEATEN
        if self.own > best and behind > 0 and self._to_best(run).max() < _ARRIVED:
            return BEATEN
        return USED_UP if self.left <= 0 else CONVERGED

    def _to_best(self, run: Run) -> Array:
        """How far each variable is from the best point's, in ranges."""
        return np.abs(self.x - run.memory.best) / run.width

    def last_steps(self, run: Run) -> Steps | None:
        """Their shape is the one that the curvature suggests."""
        if not self.started or self.descent.flat:
            return None
        sigma, root = min(max(self.descent.stride, 1e-8), 1e-2), self.descent.subproblem.root
        if len(root) != len(self.region.columns):
            return Steps(sigma, converged=True)
        shape = root @ root.T
        # CMA-ES needs room to change it.
        shape = (shape + 1e-10 * np.diag(shape.diagonal())) / shape.diagonal().mean()
        return Steps(sigma, shape, True).moved(self.region.columns, run.columns)

    def findings(self) -> dict[str, bool]:
        """An objective that never showed a slope has steps."""
        stepped = self.started and self.descent.flat
        return super().findings() | ({"smooth": False} if stepped else {})

    def learned(self) -> dict[str, float]:
        return {"bandwidth": self.descent.stride if self.started else 0.0}
