"""A hybrid of any variants, which take turns."""

from __future__ import annotations

import copy
import importlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from hs_core._engine._run import Run
from hs_core._engine._variant import Variant
from hs_core._portfolio._rules import Again, On, Rule, Start
from hs_core._portfolio._scheduled import Scheduled
from hs_core._stages._member import Member
from hs_core._stages._opening import Opening
from hs_core._stages._stage import Stage, evaluations_ahead
from hs_core._util import _checks as checks
from hs_core._util._types import Generator
from hs_core.variants._registry import letters, make_variant, name_of


@dataclass(frozen=True, kw_only=True, repr=False)
class StageVariant(Scheduled):
    """One of `auto`'s stages as a variant. Alone, it starts again whenever it ends."""

    _name = ""

    def _unfit_for(self, run: Run) -> str:
        """What it needs and the search lacks, if anything."""
        return "a single objective" if run.n_objectives > 1 else ""

    def _build(self, run: Run, start: Start) -> Stage:
        raise NotImplementedError

    def _rules(self, run: Run) -> Sequence[Rule]:
        return [_rule(self, 0, 1)]

    def start(self, run: Run, rng: Generator) -> None:
        """Refuses a search that does not suit it."""
        _check(self, run, rng)
        super().start(run, rng)


def _member(given: Any) -> Variant:
    """A name may also be a class of `stages`."""
    stages = importlib.import_module("hs_core.stages")
    named = [
        name
        for name in stages.__all__
        if isinstance(given, str) and letters(name) == letters(given)
    ]
    return make_variant(getattr(stages, named[0]) if named else given)


def _members(name: str, given: Any) -> tuple[Variant, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise TypeError(f"{name} must be a list of variants or names, got {checks.show(given)}")
    if not (members := tuple(map(_member, given))):
        raise ValueError(f"a Portfolio needs at least one member, but {name} is empty")
    return members


@dataclass(frozen=True, repr=False)
class Portfolio(Scheduled):
    """A hybrid whose members take turns, in order. Each starts from the best point so far.

    A member from `stages` gives way when it has converged, or used its share of the evaluations
    ahead. Any other does when a window of results brings under 1% of its turn's gain; the window
    is ten per variable, or four per harmony if that is more. Such a member keeps its memory and
    what it has learned for its next turn. With several objectives it has one window per turn.

    Args:
        members: Variants or their names: published ones, your own, `stages`, or portfolios.
        hms: How many of the best harmonies `search.memory` shows, 10 by default. Each member has
            a memory of its own.

    Raises:
        TypeError: A member is no variant.
        ValueError: There is no member, or a name is unknown. A search refuses a member that
            cannot handle its space or its objectives.

    Example:
        >>> hybrid = hs.Portfolio([hs.EHS(), hs.stages.CMAES()])
        >>> result = hs.minimize(lambda x: x @ x, [(-5, 5)] * 3, hybrid, budget=2000, seed=1)
        >>> [entry.stage for entry in result.search.trace[:2]]
        ['ehs', 'CMA-ES']
    """

    members: Sequence[Any] = field(metadata={"check": _members})

    def _rules(self, run: Run) -> Sequence[Rule]:
        return [_rule(each, place, len(self.members)) for place, each in enumerate(self.members)]

    def start(self, run: Run, rng: Generator) -> None:
        """Refuses a search that does not suit it."""
        for member in self.members:
            _check(member, run, rng)
        super().start(run, rng)


def _check(member: Variant, run: Run, rng: Generator) -> None:
    """A member's first turn may come late, and a refusal must not."""
    if not isinstance(member, StageVariant):
        Member(run, copy.deepcopy(rng), member, "")
    elif run.space.size > 1 and (lacking := member._unfit_for(run)):
        raise ValueError(f"stages.{type(member).__name__} needs {lacking}: choose another variant")


def _rule(member: Variant, place: int, n_members: int) -> Rule:
    name = member._name if isinstance(member, StageVariant) else name_of(member)
    build = partial(_build, member, n_members)
    return Rule(name, build, On.ALL, Again.IN_TURN, member=place + 1)


def _build(member: Variant, n_members: int, run: Run, start: Start) -> Stage:
    if isinstance(member, StageVariant) and run.space.size == 1:
        return Opening(run)  # a space of one point needs no method
    if isinstance(member, StageVariant):
        length = max(evaluations_ahead(run) // n_members, 20 * run.dim)
        return member._build(run, start._replace(length=length))
    stage = start.previous or Member(run, start.rng, member, name_of(member))
    assert isinstance(stage, Member)
    stage.begin_turn(run)
    return stage
