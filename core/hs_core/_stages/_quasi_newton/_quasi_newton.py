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
from hs_core._util._types import Array, Score

_ARRIVED = 1e-3  # of each range: this close to a known minimum, it would only find that again
_SAME_FUNNEL = 0.12  # root mean square distance, in ranges; random points are 0.41 apart
_HOPELESS = 20  # it stops if it trails the best value by this many times its last three gains
_MOST_BLOCKED = 3


class QuasiNewton(
    DescentStage, part="auto.quasi-newton", stores="descent lowest rugged own from_best"
):
    """Its one task is the `descent`.

    Attributes:
        lowest: Each constraint's lowest value so far.
        rugged: Whether the objective is known to be. Descents then seldom pay.
        own: The best score of its start and its results.
        from_best: Whether it began at the best point. Other stages' gains then do not stop it.
    """

    name = "quasi-Newton"

    def __init__(
        self,
        run: Run,
        x: Array,
        result: Observation | None,
        lowest: Array,
        length: float,
        rugged: bool = False,
    ) -> None:
        self.lowest, self.rugged = lowest, rugged
        self.own: Score = (math.inf, math.inf)
        self.from_best = result is not None and result.score <= best_score(run)
        self.descent: Any = None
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

    def _ask(self) -> tuple[Sequence[Any], Array]:
        return self.descent.ask()

    def _take_back(self, ticket: Any) -> None:
        self.descent.take_back(ticket)

    def _tell(self, run: Run, ticket: Any, result: Observation | None) -> None:
        descent, iterations = self.descent, len(self.descent.gains)
        if result is None:
            descent.tell(ticket, self.x, None)
        else:
            self.own = min(self.own, result.score)
            descent.tell(ticket, result.x, values_of(result), result.moved)
        if len(descent.gains) > iterations or descent.trial is not None or descent.finished:
            self._judge(run, descent)

    def _judge(self, run: Run, descent: Descent) -> None:
        best = best_score(run)
        trails = self.own > best and not self.from_best
        behind = descent.values[0] - best[1] if trails and not best[0] else 0.0
        x = descent.x if descent.trial is None else descent.trial
        gaps = np.abs(x - run.memory.best) / run.width if trails else np.ones(1)
        iterated = descent.trial is None and len(descent.gains) > 3
        hopeless = iterated and behind > _HOPELESS * sum(descent.gains[-3:])
        kinked = descent.stalls > 0
        blocked = descent.blocked > _MOST_BLOCKED
        if descent.finished:
            self.reason = CONVERGED
        elif blocked:
            self.reason = "it met a constraint that has no gradient"
        elif hopeless or (kinked and trails) or (behind > 0 and gaps.max() < _ARRIVED):
            self.reason = BEATEN
        elif self.left <= 0:
            self.reason = USED_UP
        in_known_funnel = bool((gaps**2).mean() < _SAME_FUNNEL**2)
        self.futile = self.rugged or descent.flat or blocked or kinked or in_known_funnel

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
        return super().findings() | ({"smooth": False} if stepped else {"descended": True})

    def learned(self) -> dict[str, float]:
        return {"bandwidth": self.descent.stride if self.started else 0.0}
