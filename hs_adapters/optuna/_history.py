"""Follows a study's trials, reading only those that are new or were unfinished."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from optuna.trial import FrozenTrial

# All of a study's trials, by rising number. They belong to Optuna: never change one.
Trials = Sequence[FrozenTrial]


@dataclass
class Cursor:
    """Every trial below `count` has been dealt with, except those in `postponed`."""

    count: int = 0
    postponed: list[int] = field(default_factory=list)

    def unread(self, trials: Trials) -> list[FrozenTrial]:
        """The trials that are left. `postpone` those that must come again."""
        count = max(trials[-1].number + 1, self.count)
        numbers = [*self.postponed, *range(self.count, count)]
        found = [(number, numbered(trials, number)) for number in numbers]
        self.count, self.postponed = count, [number for number, trial in found if trial is None]
        return [trial for _, trial in found if trial is not None]

    def postpone(self, trial: FrozenTrial) -> None:
        self.postponed.append(trial.number)


def numbered(trials: Trials, number: int) -> FrozenTrial | None:
    if number < len(trials) and trials[number].number == number:
        return trials[number]
    # A storage's cache may lack a trial that another process is just creating.
    for index in range(min(number, len(trials) - 1), -1, -1):
        if trials[index].number <= number:
            return trials[index] if trials[index].number == number else None
    return None
