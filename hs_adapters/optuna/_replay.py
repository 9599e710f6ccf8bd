"""An engine that takes the steps which a study's notes describe, whoever wrote them.

A trial that got the engine's candidate is told as its own, which keeps generations and learned
rates whole. Any other trial is added as a foreign point.
"""

from __future__ import annotations

from collections.abc import Mapping
from hashlib import blake2b
from typing import Any

from optuna.trial import FrozenTrial

from hs_adapters.optuna import _distributions as distributions
from hs_adapters.optuna._distributions import Distribution
from hs_adapters.optuna._history import Trials, numbered
from hs_adapters.optuna._notes import START, Note, note_of
from hs_adapters.optuna._outcome import checksum, outcome
from hs_core import Candidate, HarmonySearch

_MOST_SEEDS = 256  # bounds a snapshot when every trial has a seed of its own


def random_value(seed: int, number: int, name: str, distribution: Distribution) -> Any:
    """A uniform engine value for a parameter that nothing is known about."""
    digest = blake2b(repr((seed, number, name)).encode(), digest_size=6).digest()
    return distributions.at_share(int.from_bytes(digest, "big") / 2**48, distribution)


class Replay:
    """The engine for one study and one space.

    Attributes:
        note: The latest step taken.
        pending: The candidates of running trials, by trial number.
        strayed: Whether a step gave another point here than where it was first taken, as it may
            with another processor or release.
    """

    def __init__(self, space: dict[str, Distribution], search: HarmonySearch, settled: int) -> None:
        self.space, self.search, self.note = space, search, START
        self.pending: dict[int, Candidate] = {}
        self.strayed = False
        self._settled = settled  # earlier trials were proposed in another space
        self._seeds: list[int] = []  # those that have had their say
        self._promising: dict[str, Any] = {}  # each parameter's value when it last improved
        self._checksum = 0  # of the results learned
        self._witness: FrozenTrial | None = None  # one of them

    def agrees_with(self, trials: Trials) -> bool:
        """False if the study lacks the latest step, or its results are not those learned."""
        note, witness = self.note, self._witness
        if note.number >= 0 and note_of(numbered(trials, note.number)) != note:
            return False
        # A storage returns the same objects for one study's finished trials, which spares the scan.
        if witness is not None and numbered(trials, witness.number) is witness:
            return True
        known = note.finished(trials)
        self._witness = known[-1] if known else None
        return sum(map(checksum, known)) == self._checksum

    def take(self, note: Note, trials: Trials) -> None:
        """Take a step that continues the latest."""
        search, finished = self.search, note.finished_since(self.note)
        foreign = not self.pending.keys() >= {*finished, *note.running}
        self.note = note
        if search.budget != note.budget:
            search.budget = note.budget
        trial: Any
        for number in finished:
            trial = numbered(trials, number)
            self._learn(trial, self.pending.pop(number, None))
        for number in note.running:
            if number not in self.pending:
                trial = numbered(trials, number)
                self.pending[number] = search.claim(self._point(trial))
        # A foreign trial may have used the very numbers that come next. Otherwise reseeding is
        # rare, because it drops the rest of a generation.
        if note.asked and (foreign or note.seed not in self._seeds):
            search.reseed((note.seed, note.number))
            self._seeds = list(dict.fromkeys([note.seed, *self._seeds]))[:_MOST_SEEDS]
        for number in note.asked:
            if number in self.pending:
                search.discard(self.pending.pop(number))
            self.pending[number] = search.ask()
        trial = numbered(trials, note.number) if note.asked else None
        if trial and trial.params and "fixed_params" not in trial.system_attrs:
            self.strayed |= not self._followed(trial, self.pending[note.number].x)

    def _learn(self, trial: FrozenTrial, candidate: Candidate | None) -> None:
        search, improvements = self.search, self.search.n_improvements
        self._checksum, self._witness = self._checksum + checksum(trial), trial
        told = outcome(trial, search.directions)
        used = self.space.keys() & trial.params.keys()
        if len(used) < len(self.space):
            told["used"] = used
        if candidate is not None and used and self._followed(trial, point := candidate.x):
            search.tell(candidate, **told)
        else:
            if candidate is not None:
                search.discard(candidate)
            if not used or (trial.number < self._settled and self._left_behind(trial)):
                return
            search.add(point := self._point(trial), **told)
        if search.n_improvements == improvements:
            used -= self._promising.keys()
        self._promising.update((name, point[name]) for name in used)

    def _followed(self, trial: FrozenTrial, proposal: Mapping[str, Any]) -> bool:
        """Whether the trial's parameters are those that `proposal` leads to."""
        for name, param in trial.params.items():
            if name in proposal:
                searched, used = self.space[name], trial.distributions[name]
                if not distributions.leads_to(proposal[name], searched, used, param):
                    return False
        return True

    def _left_behind(self, trial: FrozenTrial) -> bool:
        """Whether the space has moved away from the trial, whose value would only mislead."""
        return any(
            distributions.excludes(self.space[name], trial.distributions[name], param)
            for name, param in trial.params.items()
            if name in self.space
        )

    def _point(self, trial: FrozenTrial) -> dict[str, Any]:
        """The trial in the engine's space. An unused parameter takes a value that did well."""
        point, params = {}, trial.params
        for name, searched in self.space.items():
            value = distributions.to_engine(params[name], searched) if name in params else None
            if value is None:
                value = self._promising.get(name)
            if value is None:
                value = random_value(self.note.seed, trial.number, name, searched)
            point[name] = value
        return point

    def to_data(self) -> dict[str, Any]:
        return {
            "settled": self._settled,
            "seeds": self._seeds,
            "pending": [[number, candidate.id] for number, candidate in self.pending.items()],
            "promising": self._promising,
            "checksum": self._checksum,
        }

    @classmethod
    def from_data(
        cls, data: dict[str, Any], note: Note, space: dict[str, Distribution], search: HarmonySearch
    ) -> Replay:
        replay = cls(space, search, data["settled"])
        candidates = {candidate.id: candidate for candidate in search.pending}
        replay.pending = {number: candidates[id] for number, id in data["pending"]}
        replay.note, replay._seeds = note, data["seeds"]
        replay._promising, replay._checksum = data["promising"], data["checksum"]
        return replay
