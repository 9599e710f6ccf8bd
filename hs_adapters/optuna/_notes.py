"""The note that a trial carries of how it was proposed, and the chain that the notes form.

A note says which trials its sampler knew. That is enough for any other to take the same step, so
workers share one search without sharing its state. Two that ask at the same moment both continue
the same note. All then follow the longest chain, and learn the other trial as a foreign point.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from optuna.trial import FrozenTrial, TrialState

from hs_adapters.optuna._history import Trials, numbered

KEY = "harmony:step"
VERSION = 1
# Trials further back than this that still lack parameters are idle, and not about to choose them.
_MOST_RESERVED = 64


class Note(NamedTuple):
    """One step of the search: learn the trials that have finished, then ask.

    Attributes:
        number: The trial that carries the note.
        parent: The trial with the step before. None if the search began here.
        depth: One more than the parent's. A new search starts from `count`, above all older ones.
        count: Every trial below it had finished, except those in the three lists.
        asked: The trials that get a candidate in this step.
        running: The other trials that have a candidate, or whose parameters are claimed as one.
        idle: The trials that have none.
    """

    number: int
    parent: int | None
    depth: int
    seed: int
    budget: int | None
    count: int  # type: ignore[assignment]  # hides a method of tuples
    asked: list[int]
    running: list[int]
    idle: list[int]

    @property
    def rank(self) -> tuple[int, int]:
        return self.depth, self.number

    @property
    def pending(self) -> set[int]:
        return {*self.asked, *self.running}

    def open(self, count: int) -> list[int]:
        """The trials below `count` whose results this step did not know."""
        return [*sorted((*self.asked, *self.running, *self.idle)), *range(self.count, count)]

    def finished(self, trials: Trials) -> list[FrozenTrial]:
        """Those that had finished by this step."""
        unfinished = set(self.open(0))
        return [t for t in trials if t.number < self.count and t.number not in unfinished]

    def finished_since(self, parent: Note) -> list[int]:
        unfinished = {*self.asked, *self.running, *self.idle}
        return [number for number in parent.open(self.count) if number not in unfinished]

    def to_data(self) -> list[Any]:
        return [VERSION, *self]


START = Note(-1, None, 0, 0, None, 0, [], [], [])


def from_data(data: Any) -> Note | None:
    """None for anything that this release did not write."""
    match data:
        case [1, int(), int() | None, int(), int(), int() | None, int(), list(), list(), list()]:
            note = Note(*data[1:])
            if all(type(n) is int and 0 <= n < note.count for n in note.open(0)):
                return note
    return None


def note_of(trial: FrozenTrial | None) -> Note | None:
    note = trial and from_data(trial.system_attrs.get(KEY))
    # `add_trials` copies notes, and may give their trials other numbers.
    return note if trial and note and note.number == trial.number else None


def next_note(last: Note, trials: Trials, number: int, seed: int, budget: int | None) -> Note:
    """The step after `last` that asks for trial `number`, or for none if that is -1.

    An earlier trial without parameters may be choosing them at this moment. It is asked for
    first, so the two get different points even where the search takes no random step.
    """
    begun = (t.number for t in reversed(trials) if t.params or t.state.is_finished())
    count = max(last.count, number + 1, next(begun, -1) + 1)
    asked, running, idle, pending = [], [], [], last.pending
    for other in last.open(count):
        trial = numbered(trials, other)
        if other == number:
            asked.append(other)
        elif trial and trial.state.is_finished():
            continue
        elif other in pending or (trial and trial.params):
            running.append(other)
        elif 0 < number - other <= _MOST_RESERVED and not (trial and _enqueued(trial)):
            asked.append(other)
        else:
            idle.append(other)
    parent, depth = (None, count) if last.number < 0 else (last.number, last.depth + 1)
    return Note(number, parent, depth, seed, budget, count, asked, running, idle)


def later_notes(last: Note, trials: Trials) -> Iterator[Note]:
    """The notes that outrank `last`, whether or not they continue it."""
    for number in last.open(trials[-1].number + 1):
        note = None if number == last.number else note_of(numbered(trials, number))
        if note and note.rank > last.rank:
            yield note


def longest_chain(last: Note, trials: Trials) -> list[Note]:
    """`last`, and the steps that lead on from it."""
    reached = {last.number: last}
    for note in sorted(later_notes(last, trials), key=lambda note: note.rank):
        if note.parent in reached and _can_follow(reached[note.parent], note, trials):
            reached[note.number] = note
    chain = [max(reached.values(), key=lambda note: note.rank)]
    while chain[-1] is not last:
        chain.append(reached[chain[-1].parent])  # type: ignore[index]
    return chain[::-1]


def _can_follow(parent: Note, note: Note, trials: Trials) -> bool:
    """A database is read in several queries, so a note may be newer than the trials it names."""
    if note.depth != parent.depth + 1 or note.count > trials[-1].number + 1:
        return False
    finished = (numbered(trials, number) for number in note.finished_since(parent))
    return all(trial and trial.state.is_finished() for trial in finished) and all(
        numbered(trials, number) for number in set(note.running) - parent.pending
    )


def _enqueued(trial: FrozenTrial) -> bool:
    return trial.state == TrialState.WAITING or "fixed_params" in trial.system_attrs
