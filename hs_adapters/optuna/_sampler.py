"""The Optuna sampler."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState, create_trial

from hs_adapters.optuna import _recent as recent
from hs_adapters.optuna._distributions import to_param
from hs_adapters.optuna._outcome import CONSTRAINTS_KEY
from hs_adapters.optuna._study_search import Settings, StudySearch, all_trials
from hs_core import HarmonySearch, Stored, Variant, make_variant


class HarmonySampler(
    Stored,
    BaseSampler,
    part="optuna.sampler",
    stores="_variant _budget _seed _noisy _constraints_func",
    derives="_settings _reader",
):
    """Harmony Search as an Optuna sampler.

    It handles every kind of parameter, conditional and changing spaces, constraints, several
    objectives, failures and pruning. The study is its only state: it learns from every trial,
    whoever made it, and a new sampler continues a stored study where the last one stopped.

    Args:
        variant: A name from `hs_core.VARIANTS`, or a configuration such as `hs_core.IHS(hms=10)`.
            The default is "auto".
        budget: The number of trials planned for the whole study, which Optuna does not tell a
            sampler. Schedules and the default memory size follow it. It stops nothing. The default,
            None, aims to be good whenever you stop.
        seed: An int that makes a serial study repeatable. Workers may share it. With None, the
            default, each study takes a seed from its name and the time of its first trial.
        noisy: Whether the same parameters may give another value. They may then be tried again,
            and `recommend` is a better choice than `study.best_params`. The default is False.
        constraints_func: Maps a finished trial to values that are at most 0 if it is feasible.
            From Optuna 5 on, call `trial.set_constraint` in the objective instead.

    Raises:
        TypeError: An argument is of the wrong type.
        ValueError: The variant is unknown, or `budget` or `seed` is out of range.

    Example:
        >>> import optuna
        >>> study = optuna.create_study(sampler=HarmonySampler(seed=1))
        >>> study.optimize(lambda trial: (trial.suggest_float("x", -5, 5) - 2) ** 2, n_trials=30)
        >>> round(study.best_params["x"], 1)
        2.0
    """

    def __init__(
        self,
        variant: str | Variant = "auto",
        *,
        budget: int | None = None,
        seed: int | None = None,
        noisy: bool = False,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        if seed is not None and not hasattr(seed, "__index__"):
            raise TypeError(f"seed must be an int or None, got {seed!r}")
        if constraints_func is not None and not callable(constraints_func):
            raise TypeError(f"constraints_func must be callable or None, got {constraints_func!r}")
        self._variant = make_variant(variant)
        # The engine checks its settings now, rather than in the middle of the second trial.
        checked = HarmonySearch([(0, 1)], self._variant, budget=budget, seed=seed, noisy=noisy)
        self._budget, self._noisy = checked.budget, checked.noisy
        self._seed = None if seed is None else int(seed)
        self._constraints_func = constraints_func
        self._restored()

    def _restored(self) -> None:
        self._settings = Settings(self._variant, self._budget, self._noisy)
        self._reader = threading.local()

    def recommend(self, study: Study) -> dict[str, Any]:
        """The parameters believed best: with `noisy`, an estimate from many trials.

        Args:
            study: A study with one objective. Any sampler may have made its trials.

        Returns:
            A value for every parameter that the study has used, conditional ones too. One that a
            wrapping sampler fixes has its latest value.

        Raises:
            ValueError: No trial has completed, or the study has several objectives.
        """
        if len(study.directions) > 1:
            raise ValueError("several objectives have no single best trial: use study.best_trials")
        with recent.lock_of(study):
            search = recent.search_for(study, create_trial(value=0.0), self._settings)
            replay = search.caught_up(study, self._seed_for(search))
            result = replay.search.recommend() if replay else None
            if replay is None or result is None:
                raise ValueError("there is nothing to recommend: no trial has completed")
            params = {name: to_param(result.x[name], d, d) for name, d in replay.space.items()}
            for name in search.ranges.space.keys() - params.keys():  # a wrapping sampler sets these
                latest = next(t for t in reversed(all_trials(study)) if name in t.params)
                params[name] = latest.params[name]
            return dict(sorted(params.items()))

    def search(self, study: Study) -> HarmonySearch:
        """A copy of the engine that knows every finished trial, for its `stage` and `trace`.

        Raises:
            ValueError: No trial of `study` has asked for a parameter yet.
        """
        with recent.lock_of(study):
            search = recent.search_for(study, create_trial(value=0.0), self._settings)
            if (replay := search.caught_up(study, self._seed_for(search))) is None:
                raise ValueError("there is no search yet: no trial has asked for a parameter")
            return replay.search

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """Every parameter that a trial has used, conditional ones too."""
        with recent.lock_of(study):
            return dict(self._read(study, trial).ranges.space)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Improvise the trial's harmony."""
        with recent.lock_of(study):
            search = self._search_for(study, trial)
            withheld = set(search.offer(trial) or ()) - search_space.keys()
            return search.params(study, trial, self._seed_for(search), search_space, withheld)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Fit the trial's harmony to a changed range, or draw a new parameter at random."""
        with recent.lock_of(study):
            search, asked = self._search_for(study, trial), {param_name: param_distribution}
            return search.params(study, trial, self._seed_for(search), asked)[param_name]

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Record the results of `constraints_func` where Optuna looks for them."""
        if self._constraints_func is None or state == TrialState.FAIL:
            return
        # Optuna stores the trial even if this raises, and without constraints it would be feasible.
        constraints = [math.inf]
        try:
            given = [float(value) for value in self._constraints_func(trial)]
            if any(map(math.isnan, given)):
                raise ValueError(f"constraints_func must not return NaN, got {given}")
            constraints = given
        finally:
            study._storage.set_trial_system_attr(trial._trial_id, CONSTRAINTS_KEY, constraints)

    def reseed_rng(self) -> None:
        """Does nothing: threads share one search, so their trials differ already."""

    def __repr__(self) -> str:
        noisy = ", noisy=True" * self._noisy
        return f"HarmonySampler({self._variant!r}, budget={self._budget}, seed={self._seed}{noisy})"

    def _seed_for(self, search: StudySearch) -> int:
        return search.default_seed if self._seed is None else self._seed

    def _search_for(self, study: Study, trial: FrozenTrial) -> StudySearch:
        """Optuna calls several hooks in a row for one trial. Only the first reads the storage."""
        key, search = getattr(self._reader, "last", (None, None))
        if search and key == _trial_key(study, trial) and search.offer(trial) is not None:
            return search
        return self._read(study, trial)

    def _read(self, study: Study, trial: FrozenTrial) -> StudySearch:
        search = recent.search_for(study, trial, self._settings)
        self._reader.last = (_trial_key(study, trial), search)
        return search


def _trial_key(study: Study, trial: FrozenTrial) -> tuple[Any, ...]:
    return study.study_name, trial.number, trial.datetime_start
