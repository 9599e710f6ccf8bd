"""The terms in which a policy is written."""

from __future__ import annotations

import enum
import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._portfolio._facts import Facts, numbers_in
from hs_core._portfolio._optima import Optima
from hs_core._space import Space
from hs_core._stages._stage import Stage, Steps
from hs_core._util._types import Array, Generator


class On(enum.Enum):
    """The variables that a stage moves. The others are held at its start."""

    ALL = "all"
    REALS = "reals"  # a descent holds the others by itself
    NUMBERS = "numbers"  # reals and long grids
    CHOICES = "choices"  # all but those

    def columns(self, space: Space, used: Array | None = None) -> Array:
        """A mask of them. Numbers that the start's result has not `used` are held too."""
        if self in (On.ALL, On.REALS):
            return np.ones(space.dim, dtype=bool)
        numbers = numbers_in(space)
        if self is On.CHOICES:
            return ~numbers
        return numbers & used if used is not None and (numbers & used).any() else numbers

    def count(self, space: Space) -> int:
        return int((space.spacing == 0 if self is On.REALS else self.columns(space)).sum())


class Again(enum.Enum):
    """When a rule that has had a turn is due for another."""

    NEVER = "once"
    ALWAYS = "as long as it applies"
    NEW_BEST = "for each new best point"
    NEW_BRANCH = "for each rival branch"
    RESTED = "after a rest"
    IN_TURN = "in turn"


class Start(NamedTuple):
    """What a new stage is given.

    Attributes:
        x: Where it should begin, in its own variables: the best point if that is new to its kind
            of stage, a rival branch's for such a rule, and else a random one.
        result: The result at `x`, if that was evaluated.
        steps: Steps that suit `x`, if it is the best point.
        turns: How many turns its rule has had.
        previous: The stage of that rule's last turn, if the rule keeps it.
        length: In a `Portfolio`, its share of the evaluations ahead.
    """

    x: Array
    result: Observation | None
    steps: Steps | None
    facts: Facts
    optima: Optima
    rng: Generator
    turns: int
    previous: Stage | None
    length: int = 0


class Rule(NamedTuple):
    """One line of a policy.

    Attributes:
        stage: The kind of stage that it builds.
        when: The facts that must hold, separated by commas. Each may follow "not".
        needs: The evaluations ahead, for each variable that it moves, that make it worth starting.
        member: In a `Portfolio`, its place from 1 on. Its stage is then kept for its next turn.
    """

    stage: str
    build: Callable[[Run, Start], Stage]
    on: On
    again: Again
    when: str = ""
    needs: int = 0
    member: int = 0

    @property
    def name(self) -> str:
        """Unique in its policy. Stored runs hold it."""
        return f"{self.member or self.stage} {self.again.name} {self.when}"

    def applies(self, facts: set[str]) -> bool:
        wanted, unwanted = _conditions(self.when)
        return wanted <= facts and unwanted.isdisjoint(facts)


@functools.cache
def _conditions(when: str) -> tuple[set[str], set[str]]:
    conditions = set(when.split(", ") if when else ())
    denied = {fact for fact in conditions if fact.startswith("not ")}
    return conditions - denied, {fact.removeprefix("not ") for fact in denied}
