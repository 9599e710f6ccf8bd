"""The ask/tell engine."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from itertools import repeat
from time import perf_counter
from typing import Any

import numpy as np

from hs_core._engine._denoiser import Denoiser
from hs_core._engine._generational import GenerationalVariant, Proposer
from hs_core._engine._improviser import Improviser
from hs_core._engine._objectives import Objectives
from hs_core._engine._records import BestRecord, FrontRecord
from hs_core._engine._run import Run
from hs_core._engine._source import Chunk
from hs_core._engine._variant import Variant
from hs_core._search._fronts import unit_directions
from hs_core._search._results import Batch, Candidate
from hs_core._search._telling import Telling
from hs_core._space import Space
from hs_core._space._linear import rows_of
from hs_core._space._repeats import Repeats
from hs_core._util import _checks as checks
from hs_core._util._interrupts import calls_user
from hs_core._util._limits import MAX_BATCH_CELLS, MAX_BATCH_SIZE, MAX_BUDGET
from hs_core._util._seeds import Seed, generator
from hs_core.variants._registry import make_variant


class HarmonySearch(Telling, part="search"):
    """Harmony Search, one candidate at a time: `ask`, evaluate, `tell`.

    Any number of candidates may be out at once, and results may come in any order or never.
    A call that raises changes nothing. Pickling or copying at any moment continues the same run.

    Args:
        space: (low, high) pairs, SciPy's `Bounds`, or a list or dict of `Real`, `Integer`,
            `Categorical`, `Ordinal` and `Permutation`. With a dict, each candidate's `x` is a dict.
            A `Permutation` may also be the whole space, and `x` is then the ordering.
        variant: A name from `VARIANTS`, or a configuration such as `IHS(hms=10)`. The default is
            "auto".
        budget: The planned number of evaluations. Schedules follow it; asking past it works.
            With None, the default, they run over doubling horizons.
        seed: An int, a sequence of ints or a NumPy `Generator`. None takes fresh entropy.
        direction: "minimize" (the default), "maximize", or a list with one of those per objective.
        x0: One or several points to hand out first. The default is none.
        constraints: SciPy's `LinearConstraint`, or a list of them, with a column for each
            variable. Every candidate satisfies them, `x0` being moved if need be. Only a row with
            discrete variables may stay broken, and the result then ranks as infeasible. The
            default is none; other constraints are given to `tell`.
        noisy: Whether evaluating a point again may give another value. Points may then repeat,
            and `recommend` no longer trusts the best value. The default is False.
        ref_dirs: With several objectives, reference directions: a row for each, with a weight of
            at least 0 per objective. They start at the best value of every objective, with each
            scaled to the front's extent. The memory keeps the best point along each before any
            other. By default there are none, and it spreads over the front whatever its shape.
        workers: How many candidates will be evaluated at once, 1 by default. `auto` plans by it
            from the first ask, and otherwise learns it from the candidates that are out.
        lookahead: The most rows improvised ahead of need, 64 by default. It changes speed, never
            results.

    Raises:
        TypeError: An argument is of the wrong type.
        ValueError: An argument is out of range, the space is too large, or the constraints cannot
            be met inside the bounds.

    Example:
        >>> search = hs.HarmonySearch([(-5, 5)] * 2, budget=60, seed=1)
        >>> for _ in range(60):
        ...     candidate = search.ask()
        ...     search.tell(candidate, ((candidate.x - 1) ** 2).sum())
        >>> search.best.x.round(1)
        array([1., 1.])
    """

    def __init__(
        self,
        space: Any,
        variant: str | Variant = "auto",
        *,
        budget: int | None = None,
        seed: Seed = None,
        direction: str | Sequence[str] = "minimize",
        x0: Any = None,
        constraints: Any = None,
        noisy: bool = False,
        ref_dirs: Any = None,
        workers: int = 1,
        lookahead: int = 64,
    ) -> None:
        self._variant = variant = make_variant(variant)
        self._space = Space(space)
        self._space.constrain(rows_of(constraints, len(self._space.variables)))
        self._objectives = Objectives(direction)
        budget = None if budget is None else checks.integer("budget", budget, 1, MAX_BUDGET)
        lookahead = checks.integer("lookahead", lookahead, least=1)
        noisy = checks.flag("noisy", noisy)
        starts = [] if x0 is None else self._space.encode_one_or_many("x0", x0)
        starts = [self._space.nearest_allowed(start) for start in starts]
        hms, count = variant.hms_for(self._space.dim, budget), self._objectives.count
        directions = unit_directions(ref_dirs, count)
        rng = generator(seed)
        self._pending = {}
        self._run = Run(self._space, hms, count, budget, self._pending, starts, noisy, directions)
        self._run.declared_workers = checks.integer("workers", workers, 1, MAX_BATCH_SIZE)
        variant.start(self._run, rng)
        avoids_repeats = self._space.discrete
        if isinstance(variant, GenerationalVariant):
            self._source = Proposer(variant, self._run, rng)
            avoids_repeats |= variant.avoids_repeats
        else:
            self._source = Improviser(variant, self._run, rng, lookahead)
        self._records = BestRecord() if count == 1 else FrontRecord()
        self._repeats = Repeats(self._space) if avoids_repeats and not noisy else None
        self._denoiser = Denoiser(self._space) if noisy and count == 1 else None
        self._next_id = self._n_failed = self._n_improvements = 0
        self._origin = int.from_bytes(os.urandom(7), "big")
        self._sign, self._run.seen = self._objectives.single_sign, self._repeats or ()

    def _restored(self) -> None:
        self._sign, self._run.seen = self._objectives.single_sign, self._repeats or ()
        if self._source.resume():
            for chunk, _ in self._pending.values():
                chunk.notes = None

    def ask(self) -> Candidate:
        """The next point to evaluate."""
        source = self._source
        if source.cursor == source.stop:
            source.refill(1)
        chunk, row, number = source.chunk, source.cursor, self._next_id
        if self._repeats is not None:
            self._avoid_repeat(chunk, row)
        source.cursor = row + 1
        self._next_id = number + 1
        self._pending[number] = (chunk, row)
        space = self._space
        x = chunk.points[row].copy() if space.plain else space.decode(chunk.points[row])
        return Candidate(number, x, self._origin)

    def ask_batch(self, n: int | None = None) -> Batch:
        """The points that `n` calls of `ask` would give.

        Args:
            n: How many, from 1 to 1,000,000. The default is `batch_size`.
        """
        most = min(MAX_BATCH_SIZE, MAX_BATCH_CELLS // self._space.n_values)
        n = checks.integer("the batch size", self.batch_size if n is None else n, 1, most)
        source, first = self._source, self._next_id
        parts = []
        while (missing := first + n - self._next_id) > 0:
            if source.cursor == source.stop:
                try:
                    source.refill(missing)
                except BaseException:
                    for number in range(first, self._next_id):  # nobody could ever tell these
                        self.discard(number)
                    raise
            chunk, rows = source.chunk, range(source.cursor, source.stop)[:missing]
            if self._repeats is not None:
                for row in rows:
                    self._avoid_repeat(chunk, row)
            ids = range(self._next_id, self._next_id + len(rows))
            self._pending.update(zip(ids, zip(repeat(chunk), rows), strict=True))
            source.cursor, self._next_id = rows.stop, ids.stop
            parts.append(chunk.points[rows.start : rows.stop])
        points = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return Batch(range(first, first + n), self._space.decode_rows(points), self._origin)

    @calls_user
    def evaluate(
        self,
        fun: Callable[[Any], Any],
        n: int,
        *,
        target: float | None = None,
        max_time: float | None = None,
    ) -> None:
        """Ask, call `fun(x)` and tell, `n` times. It is that plain loop's run, only quicker.

        If `fun` raises, its candidate stays pending. `minimize` has many more options.

        Args:
            fun: Returns what `tell` takes as the value.
            n: The most evaluations.
            target: Stop once a feasible value is this good. The default is no target.
            max_time: Begin no evaluation after this many seconds. The default is no limit.
        """
        run, source = self._run, self._source
        end = run.evaluations + checks.integer("n", n, least=0)
        target = None if target is None else checks.number("target", target)
        due = None if max_time is None else perf_counter() + checks.number("max_time", max_time)
        while run.evaluations < end and not (target is not None and self.reached(target)):
            if due and perf_counter() >= due:
                return
            if self._space.plain and source.cutoff is not None and source.cutoff[0] == 0:
                self._evaluate_until_hopeful(fun, end - run.evaluations, source.cutoff[1], due)
            else:
                candidate = self.ask()
                self.tell(candidate, fun(candidate.x))

    def reseed(self, seed: Seed) -> None:
        """Take all further random numbers from `seed`. What was learned stays."""
        self._source.rng = generator(seed)
        self._source.outdate_draws()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint to `path`, with pending candidates. A failure leaves the old file."""
        from hs_core._search._checkpoint import save

        save(self, path)

    @staticmethod
    def load(
        path: str | os.PathLike[str],
        *,
        space: Any = None,
        variant: str | Variant | type[Variant] | None = None,
    ) -> HarmonySearch:
        """Continue a search from a file of `save` or `minimize`. The file holds no code.

        Args:
            path: A file that is damaged, foreign or from a newer release raises ValueError.
            space: Must be the saved one. Needed if a `Categorical` has choices that are not plain
                data, such as functions.
            variant: Must be the saved one. Needed for a variant of your own whose settings are
                not plain data.
        """
        from hs_core._search._checkpoint import load

        return load(path, space, variant)

    def to_bytes(self) -> bytes:
        """What `save` would write, for keeping in a database."""
        from hs_core._search._checkpoint import to_bytes

        return to_bytes(self)

    @staticmethod
    def from_bytes(
        data: bytes, *, space: Any = None, variant: str | Variant | type[Variant] | None = None
    ) -> HarmonySearch:
        """Continue a search from the result of `to_bytes`. The other arguments are `load`'s."""
        from hs_core._search._checkpoint import from_bytes

        return from_bytes(data, space, variant)

    def __repr__(self) -> str:
        return (
            f"<HarmonySearch {self._variant!r}: {len(self._space.variables)} variables, "
            f"{self.n_evaluations} evaluations, {self.n_pending} pending>"
        )

    def _avoid_repeat(self, chunk: Chunk, row: int) -> None:
        assert self._repeats is not None
        if chunk.given:
            self._repeats.note(chunk.points[row])
        elif (other := self._repeats.exchange(chunk.points[row], self._source.rng)) is not None:
            chunk.move(row, other)

    @calls_user
    def _evaluate_until_hopeful(
        self, fun: Callable[[Any], Any], n: int, cutoff: float, due: float | None
    ) -> None:
        """Values at or above `cutoff` change nothing, so their rows need no candidate."""
        source, sign = self._source, self._sign
        if source.cursor == source.stop:
            source.refill(1)
        rows = source.chunk.points[source.cursor : min(source.stop, source.cursor + n)].copy()
        ignored = 0
        try:
            for x in rows:
                value = fun(x)
                if not (isinstance(value, float) and value * sign >= cutoff):
                    break
                if due and perf_counter() >= due:
                    break
                ignored += 1
            else:
                return
        finally:
            source.cursor += ignored
            self._next_id += ignored
            self._run.evaluations += ignored
            if ignored < len(rows):
                candidate = self.ask()  # the row that is hopeful or late, or that raised
        self.tell(candidate, value)
