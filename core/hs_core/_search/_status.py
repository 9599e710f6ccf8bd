"""What a search holds, and what a user can read of it."""

from __future__ import annotations

from typing import Any

from hs_core._engine import _ranking as ranking
from hs_core._engine._denoiser import Denoiser
from hs_core._engine._objectives import Objectives
from hs_core._engine._records import BestRecord, FrontRecord
from hs_core._engine._run import Pending, Run
from hs_core._engine._source import Source
from hs_core._engine._trace import Trace
from hs_core._engine._variant import Variant
from hs_core._search._results import Candidate, Result, TraceEntry
from hs_core._space import Space
from hs_core._space._repeats import Repeats
from hs_core._storage._stored import Stored
from hs_core._util import _checks as checks
from hs_core._util._limits import MAX_BATCH_SIZE, MAX_BUDGET
from hs_core._util._types import Array, Score
from hs_core.variants._registry import name_of


class Status(
    Stored,
    # The variant comes first: loading it imports the parts that its state is made of.
    stores="""_variant _space _objectives _run _pending _source _records _repeats _next_id _origin
        _denoiser _n_failed _n_improvements""",
    derives="_sign",
):
    """The part of `HarmonySearch` that reports."""

    _variant: Variant
    _space: Space
    _objectives: Objectives
    _run: Run
    _pending: Pending
    _source: Source
    _records: BestRecord | FrontRecord
    _repeats: Repeats | None
    _denoiser: Denoiser | None
    _next_id: int
    _origin: int  # tells this search's candidates from another's; copies share it
    _n_failed: int
    _n_improvements: int
    _sign: float

    def reached(self, target: float) -> bool:
        """Whether a feasible result is at least as good as `target`, with one objective."""
        if not self._sign:
            raise ValueError("several objectives have no single target: use pareto_front")
        return self._records.threshold <= (0.0, target * self._sign)

    def recommend(self) -> Result | None:
        """The point believed best. It is `best`, unless the search was declared noisy.

        With noise the best value is mostly luck, so the point is an estimate from many results.
        It need not have been evaluated, and its `value` is the expected one.
        """
        best = self.best
        if best is None or self._denoiser is None:
            return best
        estimate = self._source.recommendation() or self._denoiser.recommendation()
        return best if estimate is None else self._result(*estimate)

    @property
    def best(self) -> Result | None:
        """The best result ever told, or None while every result is NaN or there is none."""
        if self._objectives.count > 1:
            raise ValueError("several objectives have no single best result: use pareto_front")
        return next(iter(self.pareto_front), None)

    @property
    def pareto_front(self) -> list[Result]:
        """Every result that no other beats, ordered by the first objective."""
        return [
            self._result(point, score, None if given is None else given.copy(), number)
            for number, point, score, given in sorted(self._records.entries, key=lambda e: e[2])
        ]

    @property
    def memory(self) -> list[Result]:
        """The harmonies in memory, best first."""
        memory = self._run.memory
        return [self._result(memory.x[i], memory.scores[i]) for i in self._source.memory_slots()]

    @property
    def history(self) -> Array:
        """The value of `best` after each evaluation; NaN while there was none."""
        if not isinstance(self._records, BestRecord):
            raise ValueError("several objectives have no single best value: use pareto_front")
        values = self._records.history(self._run.evaluations)
        values *= self._sign
        return values

    @property
    def learned(self) -> dict[str, float]:
        """The parameters that the variant adapts, by name, as they are now."""
        return self._variant.learned(self._run)

    @property
    def stage(self) -> str:
        """The name of the stage at work; a plain variant's own name."""
        trace = getattr(self._run.state, "trace", None)
        return trace.stage if isinstance(trace, Trace) else name_of(self._variant)

    @property
    def trace(self) -> list[TraceEntry]:
        """Which stage ran when, and why it ended. Beyond 1,000 entries the oldest are merged."""
        trace = getattr(self._run.state, "trace", None)
        ended = trace.ended if isinstance(trace, Trace) else []
        entries, begin = [], 0
        for stage, end, reason in [*ended, (self.stage, self.n_evaluations, "it is still at work")]:
            best = self._records.value_at(end) if isinstance(self._records, BestRecord) else None
            entries.append(TraceEntry(stage, end - begin, best and best * self._sign, reason))
            begin = end
        return entries

    def plot_trace(self, axes: Any = None) -> Any:
        """Draw the best value over the evaluations, coloured by stage. It needs Matplotlib.

        Args:
            axes: Matplotlib's axes to draw on. The default is pyplot's current ones.

        Returns:
            The axes. Their scale is logarithmic if the values are positive and far apart.
        """
        from hs_core._search._plot import plot_trace

        return plot_trace(self.history, self.trace, axes)

    @property
    def batch_size(self) -> int:
        """How many candidates to ask for now, if evaluating many at once is cheaper."""
        return self._source.batch_size()

    @property
    def variant(self) -> Variant:
        """The algorithm's configuration."""
        return self._variant

    @property
    def space(self) -> Any:
        """The variables, as a list, or as the dict or the `Permutation` that was given."""
        return self._space.declared

    @property
    def constraints(self) -> Any:
        """The linear constraints as one `LinearConstraint`, or None."""
        if self._space.rows is None:
            return None
        from scipy.optimize import LinearConstraint

        return LinearConstraint(*(part.copy() for part in self._space.rows))

    @property
    def directions(self) -> tuple[str, ...]:
        """Each objective's direction."""
        return self._objectives.directions

    @property
    def budget(self) -> int | None:
        """The planned number of evaluations. It can be changed while the search runs."""
        return self._run.budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        checked = None if budget is None else checks.integer("budget", budget, 1, MAX_BUDGET)
        self._run.budget = checked
        self._source.outdate_draws()

    @property
    def workers(self) -> int:
        """How many candidates were said to be evaluated at once. It can be changed."""
        return self._run.declared_workers

    @workers.setter
    def workers(self, workers: int) -> None:
        self._run.declared_workers = checks.integer("workers", workers, 1, MAX_BATCH_SIZE)

    @property
    def noisy(self) -> bool:
        """Whether the objective was declared noisy."""
        return self._run.noisy

    @property
    def exhausted(self) -> bool:
        """Whether every point of a finite space has been handed out. Never so if `noisy`."""
        return self._repeats is not None and self._repeats.exhausted

    @property
    def n_improvements(self) -> int:
        """A count that rises whenever `best` changes, or `pareto_front` may have."""
        return self._n_improvements

    @property
    def n_evaluations(self) -> int:
        """How many results were told or added, failures included."""
        return self._run.evaluations

    @property
    def n_failed(self) -> int:
        """How many results were NaN."""
        return self._n_failed

    @property
    def n_pending(self) -> int:
        """How many candidates are neither told nor discarded."""
        return len(self._pending)

    @property
    def pending(self) -> list[Candidate]:
        """The candidates that are neither told nor discarded, oldest first."""
        return [
            Candidate(number, self._space.decode(chunk.points[row]), self._origin)
            for number, (chunk, row) in self._pending.items()
        ]

    def _result(
        self, point: Array, score: Score, given: Array | None = None, number: int | None = None
    ) -> Result:
        x, value = self._space.decode(point), self._objectives.value(score)
        return Result(
            x, value, ranking.violation_in(score), given, number, ranking.stopped_early(score)
        )
