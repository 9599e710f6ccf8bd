"""All that a process holds for one study.

The trials are the only truth. The search in this process and the study's snapshots are caches of
it, and either is used only while it agrees with them.
"""

from __future__ import annotations

import copy
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from hashlib import blake2b
from typing import Any

from optuna.exceptions import UpdateFinishedTrialError
from optuna.study import Study
from optuna.trial import FrozenTrial

from hs_adapters.optuna import _notes as notes
from hs_adapters.optuna import _snapshot as snapshots
from hs_adapters.optuna._distributions import Distribution, comparable, to_param, variable
from hs_adapters.optuna._history import Trials, numbered
from hs_adapters.optuna._notes import Note
from hs_adapters.optuna._ranges import Ranges
from hs_adapters.optuna._replay import Replay, random_value
from hs_adapters.optuna._snapshot import Snapshot
from hs_core import HarmonySearch, Variant

# A journal keeps every snapshot, and PostgreSQL does until it is vacuumed. They may take this many
# characters for each record of Optuna's own, which is about that long itself.
_CHARACTERS_PER_RECORD = 300
_STEPS_WORTH_A_SNAPSHOT = 16  # with so many to take, reading one may be quicker


@dataclass(frozen=True)
class Settings:
    variant: Variant
    budget: int | None
    noisy: bool


@dataclass
class _Offer:
    """The space as it was read for a running trial, and later the space searched and a point."""

    began: Any
    space: Mapping[str, Distribution]
    proposal: tuple[Mapping[str, Distribution], Mapping[str, Any]] | None = None


def all_trials(study: Study) -> Trials:
    # Hyperband passes a subclass of Study whose own method hides the other brackets.
    return Study.get_trials(study, deepcopy=False)


class StudySearch:
    """`default_seed` serves a sampler that has none, and is the same in every worker."""

    def __init__(self, identity: str, settings: Settings) -> None:
        self.settings = settings
        digest = blake2b(identity.encode(), digest_size=16).digest()
        self.default_seed = int.from_bytes(digest, "big")
        self.ranges = Ranges()
        self.replay: Replay | None = None
        self._withheld: set[str] = set()
        self._latest: int | None = None  # the step of the latest proposal here
        self._offers: dict[int, _Offer] = {}
        self._newest: Snapshot | None = None  # as far as is known here
        # From `read` until the proposal: the trials, and the replay's step with those after it.
        self._trials: Trials = ()
        self._chain: list[Note] = []

    def read(self, study: Study, trials: Trials) -> None:
        """Find the study's latest step, a replay that leads there, and the space."""
        replay, chain = self.replay, []
        if replay and replay.search.directions == _directions(study) and replay.agrees_with(trials):
            chain = notes.longest_chain(replay.note, trials)
        else:
            self.ranges, self.replay = Ranges(), None
        if (
            self.replay is None
            or self.replay.strayed
            or len(chain) > _STEPS_WORTH_A_SNAPSHOT
            or any(notes.later_notes(chain[-1], trials))
        ):
            trials, chain = self._consult_snapshots(study, trials)
        self.ranges.read(trials)
        self._trials, self._chain = trials, chain
        for number in list(self._offers):
            if (trial := numbered(trials, number)) is None or trial.state.is_finished():
                del self._offers[number]

    def make_offer(self, trial: FrozenTrial) -> None:
        if self.offer(trial) is None:
            self._offers[trial.number] = _Offer(trial.datetime_start, self.ranges.space)
        self._offers[trial.number].space = self.ranges.space

    def offer(self, trial: FrozenTrial) -> Mapping[str, Distribution] | None:
        """The space as it was read for `trial`, if it was."""
        offer = self._offers.get(trial.number)
        return offer.space if offer and offer.began == trial.datetime_start else None

    def params(
        self,
        study: Study,
        trial: FrozenTrial,
        seed: int,
        asked: Mapping[str, Any],
        withheld: set[str] | None = None,
    ) -> dict[str, Any]:
        """The trial's values for the `asked` distributions, all from one harmony.

        `withheld` names the parameters that a wrapping sampler sets by itself; None keeps them.
        """
        number, offer = trial.number, self._offers[trial.number]
        if offer.proposal is None:
            self._withheld = self._withheld if withheld is None else withheld
            offer.proposal = self._propose(study, trial, seed)
        space, proposal = offer.proposal
        params = {}
        for name, wanted in asked.items():
            searched = space.get(name)
            if searched is wanted or (searched is not None and comparable(searched, wanted)):
                params[name] = to_param(proposal[name], space[name], wanted)
            else:
                params[name] = to_param(random_value(seed, number, name, wanted), wanted, wanted)
        return params

    def caught_up(self, study: Study, seed: int) -> Replay | None:
        """A copy of the replay that knows every finished trial. None before any parameter."""
        if (start := self._start(study, seed)) is None:
            return None
        replay, (*_, last), trials = start
        if replay is self.replay:
            self._take(*start)
            replay = copy.deepcopy(replay)
        replay.take(notes.next_note(last, trials, -1, seed, self.settings.budget), trials)
        return replay

    def _propose(
        self, study: Study, trial: FrozenTrial, seed: int
    ) -> tuple[Mapping[str, Distribution], Mapping[str, Any]]:
        if (start := self._start(study, seed)) is None:
            return {}, {}
        replay, chain, trials = start
        number, shared = trial.number, len(chain) > 1 or replay.note.number != self._latest
        stored = numbered(trials, number) or trial
        if number in chain[-1].pending and (notes.note_of(stored) or not stored.params):
            self._take(replay, chain, trials)  # it has been asked for already
        else:
            note = notes.next_note(chain[-1], trials, number, seed, self.settings.budget)
            # The note comes before the work, so that other workers seldom miss it.
            with suppress(UpdateFinishedTrialError):
                study._storage.set_trial_system_attr(trial._trial_id, notes.KEY, note.to_data())
            self._take(replay, [*chain, note], trials)
            self._save_if_due(study, replay, trials, shared)
        self._latest = replay.note.number
        return replay.space, replay.pending[number].x

    def _start(self, study: Study, seed: int) -> tuple[Replay, list[Note], Trials] | None:
        """What `read` found, or a new replay if that is of another space."""
        if not self._trials:  # another thread has proposed since
            self.read(study, all_trials(study))
        trials, self._trials = self._trials, ()
        space = {name: d for name, d in self.ranges.space.items() if name not in self._withheld}
        if not space:
            return None
        if self.replay is not None and self.replay.space == space:
            return self.replay, self._chain, trials
        search = HarmonySearch(
            {name: variable(searched) for name, searched in space.items()},
            self.settings.variant,
            budget=self.settings.budget,
            seed=seed,
            direction=_directions(study),
            noisy=self.settings.noisy,
        )
        return Replay(space, search, self.ranges.settled), [notes.START], trials

    def _take(self, replay: Replay, chain: list[Note], trials: Trials) -> None:
        self.replay = None  # a step that is interrupted must not be built on
        for note in chain[1:]:
            replay.take(note, trials)
        self.replay = replay

    def _save_if_due(self, study: Study, replay: Replay, trials: Trials, shared: bool) -> None:
        note = replay.note

        def is_due(newest: Snapshot | None) -> bool:
            if note.parent is None:  # nobody can take the first step of a search again
                return True
            since = note.count - (newest.note.count if newest and newest.note else 0)
            # Alone, the time lost to writing and the steps left to a successor both grow slowly.
            if since < 0 or not (shared or since**2 >= 4 * note.count):
                return since < 0
            records = sum(len(t.params) + 2 for t in trials[note.count - since : note.count])
            return _CHARACTERS_PER_RECORD * records >= len(newest.text if newest else "")

        if not is_due(self._newest):
            return
        self._newest = next(iter(snapshots.read(study)), None)  # another worker may have saved
        if not is_due(self._newest):
            return
        try:
            search = replay.search.to_bytes()
        except (TypeError, ValueError):  # a user's variant whose state is not plain data
            self._newest = Snapshot("", 0, note, "")
            return
        data = {"ranges": self.ranges.to_data(), "replay": replay.to_data()}
        self._newest = snapshots.write(study, self._newest, note, data, search)

    def _consult_snapshots(self, study: Study, trials: Trials) -> tuple[Trials, list[Note]]:
        """Take up the snapshot that leads to the latest step soonest, unless the replay does."""
        found = snapshots.read(study)
        self._newest = next(iter(found), None)
        if found:
            trials = all_trials(study)  # a snapshot may know of later trials
        own = notes.longest_chain(self.replay.note, trials) if self.replay else []
        options = [(notes.longest_chain(s.note, trials), s) for s in found if s.note]
        for chain, snapshot in sorted(options, key=lambda o: _merit(o[0]), reverse=True):
            mends = self.replay and self.replay.strayed and chain[-1] == own[-1]
            if self.replay and _merit(chain) <= _merit(own) and not mends:
                break
            if self._adopt(snapshot, study, trials):
                return trials, chain
        if found and not (options or self.replay):
            self._adopt(found[0], study, trials)
        return trials, own or ([self.replay.note] if self.replay else [])

    def _adopt(self, snapshot: Snapshot, study: Study, trials: Trials) -> bool:
        # One of another variant, or one that is damaged in any way, is simply left aside.
        with suppress(Exception):
            data, raw = snapshot.unpack()
            search = HarmonySearch.from_bytes(raw, variant=self.settings.variant)
            ranges = Ranges.from_data(data["ranges"], trials)
            variables: Any = search.space
            space = {name: ranges.space[name] for name in variables}
            state, note = data["replay"], snapshot.note
            if note is None:
                state, note = snapshots.from_version_1(state, search, trials)
            replay = Replay.from_data(state, note, space, search)
            if (
                (search.noisy, search.directions) == (self.settings.noisy, _directions(study))
                and all(variables[name] == variable(searched) for name, searched in space.items())
                and replay.agrees_with(trials)
            ):
                self.ranges, self.replay = ranges, replay
                return True
        return False


def _merit(chain: list[Note]) -> tuple[int, ...]:
    return *chain[-1].rank, -len(chain)


def _directions(study: Study) -> tuple[str, ...]:
    return tuple(direction.name.lower() for direction in study.directions)
