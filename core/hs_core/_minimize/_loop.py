"""One call of `minimize`: hands out work, takes in results and knows when to stop."""

from __future__ import annotations

import math
import warnings
from collections import deque
from contextlib import suppress
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from hs_core._engine._objectives import Objectives
from hs_core._minimize import _optimize_result as summary
from hs_core._minimize._callback import Callback
from hs_core._minimize._evaluator import NoAnswerError, Outcome, Residuals
from hs_core._minimize._polish_log import PolishLog
from hs_core._minimize._progress import ProgressBar
from hs_core._search import HarmonySearch
from hs_core._search._results import Batch, Candidate
from hs_core._space import Space
from hs_core._space._repeats import most_points
from hs_core._util import _checks as checks
from hs_core._util._interrupts import Interrupts

if TYPE_CHECKING:
    from hs_core._minimize._autosave import Autosave

# An evaluation that takes this many seconds is saved as soon as it ends.
SLOW = 0.05


class Leftovers:
    """Candidates that were pending already, in the shape of a `Batch`."""

    def __init__(self, candidates: list[Candidate]) -> None:
        self.ids = [candidate.id for candidate in candidates]
        points = [candidate.x for candidate in candidates]
        self.x = points if isinstance(points[0], dict | list) else np.array(points)


# What one call of the objective evaluates.
Task = Candidate | Batch | Leftovers


def ids_of(task: Task) -> Any:
    return [task.id] if isinstance(task, Candidate) else task.ids


class Job:
    """The serial and the parallel loop differ only in where they evaluate its tasks.

    Attributes:
        backlog: Pending candidates that nobody is evaluating. They go out before new ones.
        rejected: What the objective returned and `tell` refused, by candidate id.
        skipped: How many candidates `keep_feasible` has kept from the objective.
        residuals: Set if the objective returns those.
        searching: False once the polish has begun.
        search_ended_by: The status that says why the search ended.
        search_deadline, deadline: When the search and the whole run end, by `perf_counter`.
    """

    def __init__(self, search: HarmonySearch, space: Space, target: float | None) -> None:
        self.search, self.space, self.target = search, space, target
        self.objectives = Objectives(search.directions)
        self.backlog = deque(search.pending)
        self.rejected: dict[int, Any] = {}
        self.skipped = 0
        self.interrupts = Interrupts()
        self.stopped_by_callback = False
        self.searching, self.search_ended_by = True, summary.FINISHED
        self.search_deadline = self.deadline = math.inf
        self.residuals: Residuals | None = None
        self.callback: Callback | None = None
        self.converged: Callback | None = None
        self.bar: ProgressBar | None = None
        self.autosave: Autosave | None = None
        self.polish: PolishLog | None = None
        self._size = None if space.size == math.inf or search.noisy else int(most_points(space))

    @property
    def reached_target(self) -> bool:
        search = self.search
        if self.target is None or not search.reached(self.target):
            return False
        believed = search.recommend() if search.noisy else None  # one lucky value is not enough
        return believed is None or (believed.value - self.target) * self.objectives.signs[0] <= 0

    @property
    def time_left(self) -> float:
        return self.deadline - perf_counter()

    @property
    def over(self) -> bool:
        """Whether even the running evaluations are no longer wanted."""
        return self.reached_target or perf_counter() >= self.deadline

    @property
    def stopped(self) -> bool:
        return self.stopped_by_callback or self.over

    @property
    def watched(self) -> bool:
        """Whether something must be looked at after every evaluation."""
        noisy_target = self.search.noisy and self.target is not None
        return bool(noisy_target or self.callback or self.converged or self.residuals)

    @property
    def counts(self) -> dict[str, int]:
        """The result's `nfev`, and as `nit` the candidates that were not the polish's."""
        told, polished = self.search.n_evaluations, len(self.polish.results) if self.polish else 0
        return {"nfev": told - self.skipped, "nit": told - polished}

    @property
    def status(self) -> int:
        """Why the run ended."""
        if self.reached_target:
            return summary.TARGET_REACHED
        if self.stopped_by_callback:
            return summary.STOPPED
        if self.search.n_pending and self.time_left <= 0:
            return summary.OUT_OF_TIME
        if self.search.exhausted and not self.search.n_pending:
            return summary.EXHAUSTED
        return self.search_ended_by

    def room(self, until: int) -> int:
        """How many candidates may go out now, for the search to have `until` results."""
        search = self.search
        left = until - search.n_evaluations
        if left <= 0 or self.stopped_by_callback or self.reached_target:
            return 0
        if perf_counter() >= (self.search_deadline if self.searching else self.deadline):
            self.search_ended_by = summary.OUT_OF_TIME
            return 0
        if self.searching and self.search_ended_by == summary.CONVERGED:
            return 0
        if self._size is None or self.backlog:
            return left
        unseen = self._size - search.n_evaluations - search.n_pending
        return 0 if search.exhausted else min(left, max(unseen, 1))

    def take_one(self) -> Candidate:
        return self.backlog.popleft() if self.backlog else self.search.ask()

    def take_rows(self, size: int | None, most: int, shares: int = 1) -> Batch | Leftovers:
        """At most `most` candidates: `size`, or else one of `shares` parts of what is ready."""
        size = min(size or -(-(len(self.backlog) or self.search.batch_size) // shares), most)
        if not self.backlog:
            return self.search.ask_batch(size)
        return Leftovers([self.backlog.popleft() for _ in range(min(size, len(self.backlog)))])

    def tell(self, task: Task, outcome: Outcome) -> None:
        value, constraints, skipped = outcome
        if isinstance(task, Candidate):
            self._tell_one(task.id, value, constraints)
        else:
            self._tell_rows(task, value, constraints)
        self.skipped += skipped

    def tell_failure(self, task: Task, cause: NoAnswerError) -> None:
        ids, known = ids_of(task), cause.constraints
        for row, number in enumerate(ids):
            limits = None if known is None else np.atleast_2d(known)[row]
            self._tell_one(number, [np.nan] * len(self.search.directions), limits)
        warnings.warn(f"{cause}, so its evaluation counts as failed", RuntimeWarning, stacklevel=1)

    def report(self) -> None:
        if self.callback is not None and not self.stopped_by_callback:
            self.stopped_by_callback = self.callback.wants_stop(self.counts)
        self.check_convergence()

    def check_convergence(self) -> None:
        running = self.searching and self.search_ended_by == summary.FINISHED
        if running and self.converged is not None and self.converged.wants_stop(self.counts):
            self.search_ended_by = summary.CONVERGED

    def look_in(self, slow: bool) -> None:
        """Between evaluations: save, draw the bar and obey Ctrl-C."""
        if self.autosave is not None:
            self.autosave.update(self.polish, self.skipped, at_once=slow)
        if self.bar is not None:
            self.bar.update(self.search.n_evaluations)
        self.interrupts.check()

    def close(self) -> None:
        if self.autosave is not None and not self.interrupts.forced:
            self.autosave.update(self.polish, self.skipped, at_once=True)
        if self.bar is not None:
            self.bar.close(self.search.n_evaluations)

    def _tell_one(self, number: int, value: Any, constraints: Any) -> None:
        search = self.search
        told = search.n_evaluations
        try:
            if self.residuals is None:
                search.tell(number, value, constraints)
            else:
                value = self._tell_residuals(number, value, constraints)
        except (TypeError, ValueError):
            if search.n_evaluations == told:
                self.rejected[number] = value
            raise
        if self.polish is not None:
            self.polish.note(number, *self.objectives.score(value, constraints))

    def _tell_residuals(self, number: int, given: Any, constraints: Any) -> float:
        """Returns their sum of squares."""
        residuals = checks.floats("residuals", given)
        self.search.tell(number, constraints=constraints, residuals=residuals)
        total = float(np.vdot(residuals, residuals))
        if self.residuals and self.residuals.by_id is not None and math.isfinite(total):
            self.residuals.by_id[number] = residuals.flatten()
        return total

    def _tell_residual_rows(self, ids: Any, rows: Any, constraints: Any) -> None:
        if not hasattr(rows, "__len__") or len(rows) != len(ids):
            self.rejected[ids[0]] = rows
            raise ValueError(
                f"residuals must have a row for each of the {len(ids)} candidates, got "
                f"{checks.show(rows)}"
            )
        try:
            for row, number in enumerate(ids):
                self._tell_one(number, rows[row], None if constraints is None else constraints[row])
        except (TypeError, ValueError):
            later = slice(row + 1, None)
            self._salvage(
                ids[later], rows[later], None if constraints is None else constraints[later]
            )
            raise

    def _tell_rows(self, task: Batch | Leftovers, values: Any, constraints: Any) -> None:
        search, ids = self.search, task.ids
        if self.residuals is not None:
            self._tell_residual_rows(ids, values, constraints)
            return
        told = search.n_evaluations
        try:
            search.tell_batch(task if isinstance(task, Batch) else ids, values, constraints)
        except (TypeError, ValueError):
            if search.n_evaluations == told:
                self._salvage(ids, values, constraints)
            raise
        if self.polish is not None:
            scores, constraints = self.objectives.score_rows(len(ids), values, constraints)
            for row, number in enumerate(ids):
                limits = None if constraints is None else constraints[row]
                self.polish.note(number, tuple(scores[row].tolist()), limits)

    def _salvage(self, ids: Any, values: Any, constraints: Any) -> None:
        """One bad entry must not cost the rest of its batch."""
        listed = isinstance(values, list | tuple) or (
            isinstance(values, np.ndarray) and values.ndim
        )
        if not listed or len(values) != len(ids):
            self.rejected[ids[0]] = values
            return
        for row, number in enumerate(ids):
            limits = None if constraints is None else constraints[row]
            with suppress(TypeError, ValueError):
                self._tell_one(number, values[row], limits)
