"""How results enter a search."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import repeat
from numbers import Integral
from typing import Any

import numpy as np

from hs_core._engine import _ranking as ranking
from hs_core._engine._observation import Observation
from hs_core._engine._source import Chunk
from hs_core._search._details import add_details
from hs_core._search._residuals import NO_VALUE, residual_rows, sum_of_squares
from hs_core._search._results import Batch, Candidate
from hs_core._search._status import Status
from hs_core._util import _checks as checks
from hs_core._util._types import Array, Score


class Telling(Status):
    """The part of `HarmonySearch` that takes results."""

    def tell(
        self,
        candidate: Candidate | int,
        value: Any = NO_VALUE,
        constraints: Any = None,
        *,
        residuals: Any = None,
        x: Any = None,
        used: Iterable[Any] | None = None,
        stopped_at: float | None = None,
        reports: Mapping[float, float] | None = None,
    ) -> None:
        """Report a candidate's result.

        Args:
            candidate: The candidate or its id.
            value: A number, or one per objective. NaN, or a masked or missing value, reports a
                failed evaluation.
            constraints: Numbers that are all at most 0 if the point is feasible. A failure that
                breaks some ranks by its violation, but is never `best`.
            residuals: In place of `value`, which is then the sum of their squares. `auto` uses
                them for Gauss-Newton steps. Their number must not change.
            x: The point that was evaluated, if you repaired or rounded the candidate's own.
            used: The variables that the result depended on, by name or, in a list, by index.
                The default is all. A point that agrees on these then counts as a repeat.
            stopped_at: The step, such as an epoch, at which the evaluation was stopped early.
                `value` is then its last report. The result ranks after those that went further,
                and is never `best`.
            reports: The intermediate values by step, whether or not it was stopped early.

        Raises:
            TypeError: An argument is of the wrong type.
            ValueError: The candidate is not pending, a shape is wrong, or `x` is not in the space.
        """
        if type(candidate) is Candidate and candidate.origin == self._origin:
            number = candidate.id
        else:
            number = self._pending_id(candidate)
        if residuals is not None or value is NO_VALUE:
            value, residuals = sum_of_squares(self._run, self._sign, value, residuals)
        if isinstance(value, float) and constraints is None and self._sign and value == value:
            score: Score = (0.0, float(value) * self._sign)
        else:
            score, constraints = self._objectives.score(value, constraints)
        details = None
        if not (x is used is stopped_at is reports is residuals is None):
            details = self._details(number, score, constraints, x, used, stopped_at, reports)
            score, details.residuals = details.score, residuals
        entry = self._pending.pop(number, None)
        if entry is None:
            raise self._not_pending(number)
        self._run.evaluations += 1
        cutoff = self._source.cutoff
        if cutoff is None or score < cutoff or details is not None or score[0] == math.inf:
            self._learn(number, entry[0], entry[1], score, constraints, details)

    def tell_batch(
        self,
        batch: Batch | Iterable[Candidate | int],
        values: Any = NO_VALUE,
        constraints: Any = None,
        *,
        residuals: Any = None,
    ) -> None:
        """Report several results, as `tell` would one after another.

        Args:
            batch: A batch, or any candidates or ids.
            values: Shape (n,), or (n, objectives).
            constraints: Shape (n, constraints), or (n,) for one constraint.
            residuals: In place of `values`, a row of residuals for each candidate.
        """
        ids = self._pending_ids(batch)
        if residuals is not None or values is NO_VALUE:
            values, residuals = residual_rows(self._run, self._sign, values, residuals, len(ids))
        scores, constraints = self._objectives.score_rows(len(ids), values, constraints)
        if residuals is not None:
            for index, number in enumerate(ids):
                limits = None if constraints is None else constraints[index]
                self.tell(number, constraints=limits, residuals=residuals[index])
            return
        run, source, told = self._run, self._source, self._run.evaluations
        # A failure may rank by its constraints, which matters while the memory is not all feasible.
        if source.cutoff is None or (source.cutoff[0] and np.isinf(scores[:, 0]).any()):
            given_rows = repeat(None) if constraints is None else constraints
            learn, pop = self._learn, self._pending.pop
            rows = zip(ids, zip(*scores.T.tolist(), strict=True), given_rows, strict=False)
            for number, score, given in rows:
                chunk, row = pop(number)
                run.evaluations += 1
                learn(number, chunk, row, score, given, None)
            return
        entries = list(map(self._pending.pop, ids))
        violation, value = source.cutoff
        hopeful = (scores[:, 0] < violation) | (scores[:, 1] < value)
        for index in np.flatnonzero(hopeful).tolist():
            if (score := tuple(scores[index].tolist())) < source.cutoff:
                run.evaluations = told + index + 1
                given = None if constraints is None else constraints[index]
                self._learn(ids[index], *entries[index], score, given, None)
        run.evaluations = told + len(ids)
        self._n_failed += int(np.count_nonzero(scores[:, 0] == math.inf))

    def add(
        self,
        x: Any,
        value: Any = NO_VALUE,
        constraints: Any = None,
        *,
        residuals: Any = None,
        used: Iterable[Any] | None = None,
        stopped_at: float | None = None,
        reports: Mapping[float, float] | None = None,
    ) -> None:
        """Report a result that was never asked for. It counts as an evaluation.

        Args:
            x: The point, in the form of `Candidate.x`. The other arguments are those of `tell`.
        """
        if residuals is not None or value is NO_VALUE:
            value, residuals = sum_of_squares(self._run, self._sign, value, residuals)
        details = Observation(self._space.low, *self._objectives.score(value, constraints))
        details.residuals = residuals
        add_details(details, self._space, self._objectives, used, stopped_at, reports)
        details.x = self._space.encode("x", x)  # last, since the space remembers given values
        number = self._claim(details.x)
        self._run.evaluations += 1
        chunk, row = self._pending.pop(number)
        self._learn(number, chunk, row, details.score, details.constraints, details)

    def claim(self, x: Any) -> Candidate:
        """Make a pending candidate of the point `x`, which is being evaluated elsewhere.

        Raises:
            ValueError: `x` is not in the space.
        """
        point = self._space.encode("x", x)
        return Candidate(self._claim(point), self._space.decode(point), self._origin)

    def discard(self, candidate: Candidate | int) -> None:
        """Give up a `candidate` that will never be told. It does not count as an evaluation."""
        chunk, row = self._pending.pop(self._pending_id(candidate))
        if self._repeats is not None:
            self._repeats.forget(chunk.points[row])
        self._source.outdate_draws()
        self._source.forgo(chunk)

    def reject(self, candidate: Candidate | int, constraints: Any) -> None:
        """Discard a candidate because of `constraints` that were checked without evaluating it.

        `auto` learns where they are broken; after `discard` it would keep proposing such points.
        """
        chunk, row = self._pending[self._pending_id(candidate)]
        score, constraints = self._objectives.score(self._objectives.signs * math.inf, constraints)
        self.discard(candidate)
        if score[0] > 0:
            observation = Observation(chunk.points[row], score, constraints)
            observation.evaluated = False
            self._source.reject(observation)

    def _claim(self, point: Array) -> int:
        if self._repeats is not None:
            self._repeats.note(point)
        self._pending[self._next_id] = (Chunk(point[None]), 0)
        self._next_id += 1
        self._source.outdate_draws()
        return self._next_id - 1

    def _details(
        self, number: int, score: Score, constraints: Array | None, x: Any, *others: Any
    ) -> Observation:
        chunk, row = self._pending[self._pending_id(number)]
        details = Observation(chunk.points[row], score, constraints)
        add_details(details, self._space, self._objectives, *others)
        if x is not None:
            point = self._space.encode("x", x)
            # Decoding a log variable loses a digit, which is not a move.
            proposed = self._space.encode("x", self._space.decode(details.x))
            if not np.array_equal(point, proposed):
                chunk.move(row, point)
                if self._repeats is not None:
                    self._repeats.note(point)
        return details

    def _learn(
        self,
        number: int,
        chunk: Chunk,
        row: int,
        score: Score,
        constraints: Array | None,
        details: Observation | None,
    ) -> None:
        source, records, linear = self._source, self._records, self._space.linear
        if failed := score[0] == math.inf:
            score = ranking.without_value(score, constraints)
        if (
            linear is not None
            and ((foreign := not chunk.own or row in chunk.moved) or not linear.always_kept)
            and (excess := float(linear.violations(chunk.points[row][None], foreign)[0]))
        ):
            score = ranking.with_violation(score, excess)
        if details is not None:
            details.score = score
        if failed:
            self._n_failed += 1
        else:
            if score < records.threshold and (details is None or details.stopped_at is None):
                given = None if constraints is None else constraints.copy()
                record = (number, chunk.points[row].copy(), score, given)
                self._n_improvements += records.consider(record, self._run.evaluations)
            if details is not None and self._repeats is not None:
                self._repeats.note_used(details.x, details.used)
        if self._denoiser is not None:
            self._denoiser.note(chunk.points[row], score)
        if details is None and source.wants_details:
            details = Observation(chunk.points[row], score, constraints)
        if details is None or details.residuals is None:
            source.learn(chunk, row, score, details)
            return
        self._run.n_residuals = len(details.residuals)
        source.learn(chunk, row, score, details)
        details.residuals = None  # a variant that keeps observations must not hoard them

    def _pending_id(self, candidate: Any) -> int:
        if isinstance(candidate, Candidate):
            if candidate.origin != self._origin:
                raise ValueError(f"candidate {candidate.id} comes from another search")
            number = candidate.id
        elif isinstance(candidate, Integral) and not isinstance(candidate, bool):
            number = int(candidate)
        else:
            hint = " Use tell_batch for a batch, and add for a point that was not asked for."
            raise TypeError(
                f"candidate must be a Candidate or its id, got {checks.show(candidate)}.{hint}"
            )
        if number not in self._pending:
            raise self._not_pending(number)
        return number

    def _pending_ids(self, batch: Any) -> Sequence[int]:
        if isinstance(batch, Batch) and batch.origin == self._origin:
            if all(map(self._pending.__contains__, batch.ids)):
                return batch.ids
        elif not isinstance(batch, Iterable):
            raise TypeError(f"batch must be a Batch, candidates or ids, got {checks.show(batch)}")
        ids = [self._pending_id(candidate) for candidate in batch]
        if len(set(ids)) < len(ids):
            raise ValueError(f"batch holds a candidate twice: ids {checks.show(ids)}")
        return ids

    def _not_pending(self, number: int) -> ValueError:
        if 0 <= number < self._next_id:
            return ValueError(f"candidate {number} was already told or discarded")
        return ValueError(f"candidate {number} was never asked for in this search")
