"""What a search hands to its user. None of it aliases the search's own state."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, overload

from hs_core._storage._stored import Public, Stored
from hs_core._util._types import Array


class Candidate(Stored, part="candidate", stores="id x origin"):
    """A point to evaluate.

    Attributes:
        id: Counts up from 0 within a search. `tell` and `discard` take it for the candidate.
        x: An array for a list of variables, a dict for a dict of them.
        origin: A random number that stands for the search. Its copies share it.

    Example:
        >>> hs.HarmonySearch([(0, 9)] * 2, x0=[1, 2]).ask()
        Candidate(id=0, x=array([1., 2.]))
    """

    __slots__ = ("id", "origin", "x")

    def __init__(self, id: int, x: Any, origin: int | None = None) -> None:
        self.id = id
        self.x = x
        self.origin = origin

    def __repr__(self) -> str:
        return f"Candidate(id={self.id}, x={self.x!r})"


class Batch(Stored, part="batch", stores="ids x origin"):
    """Points to evaluate together. An index gives a `Candidate`, a slice a smaller batch.

    Attributes:
        ids: The candidates' ids.
        x: An array with a row per candidate, or a list of dicts for a dict of variables.
        origin: As for `Candidate`.

    Example:
        >>> search = hs.HarmonySearch([(0, 9)] * 2)
        >>> batch = search.ask_batch(5)
        >>> search.tell_batch(batch[:3], batch.x[:3].sum(axis=1))
        >>> batch.x.shape, search.n_pending
        ((5, 2), 2)
    """

    __slots__ = ("ids", "origin", "x")

    def __init__(self, ids: range, x: Any, origin: int | None = None) -> None:
        self.ids = ids
        self.x = x
        self.origin = origin

    def __len__(self) -> int:
        return len(self.ids)

    @overload
    def __getitem__(self, index: int) -> Candidate: ...
    @overload
    def __getitem__(self, index: slice) -> Batch: ...
    def __getitem__(self, index: int | slice) -> Candidate | Batch:
        if isinstance(index, slice):
            return Batch(self.ids[index], self.x[index], self.origin)
        return Candidate(self.ids[index], self.x[index], self.origin)

    def __iter__(self) -> Iterator[Candidate]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        return f"Batch(ids={self.ids})"


@dataclass(frozen=True, eq=False)
class Result(Public):
    """An evaluated point.

    Attributes:
        x: The point, in the form of `Candidate.x`.
        value: The value as it was told; a tuple with several objectives.
        violation: The summed excess of the constraints over 0.
        constraints: The constraint values as told. None if there were none, and in `memory`.
        id: The candidate's id; None in `memory`.
        stopped_early: Whether `value` is only a last report. Such a result can be in `memory`,
            but is never `best`.

    Example:
        >>> search = hs.HarmonySearch([(0, 9)])
        >>> search.add([4], 1.5, constraints=[0.25, -1])
        >>> search.best.value, search.best.violation, search.best.feasible
        (1.5, 0.25, False)
    """

    x: Any
    value: Any
    violation: float = 0.0
    constraints: Array | None = None
    id: int | None = None
    stopped_early: bool = False

    @property
    def feasible(self) -> bool:
        """Whether every constraint holds."""
        return self.violation == 0


@dataclass(frozen=True)
class TraceEntry(Public):
    """One stretch of one stage, in `HarmonySearch.trace`.

    Attributes:
        stage: The stage's name.
        evaluations: How many results came in during the stretch.
        best: The best value at its end. None before the first, and with several objectives.
        reason: Why it ended, in plain words, or that it is still at work.

    Example:
        >>> search = hs.HarmonySearch([(0, 9)], "ihs")
        >>> search.add([4], 1.5)
        >>> search.trace
        [TraceEntry(stage='ihs', evaluations=1, best=1.5, reason='it is still at work')]
    """

    stage: str
    evaluations: int
    best: float | None
    reason: str
