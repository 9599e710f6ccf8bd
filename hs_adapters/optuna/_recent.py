"""The searches of the studies that this process has served lately.

All samplers share them, since a Dask task or a loop may make a new sampler for every trial. They
only save time: a search that is not here is read from its study.
"""

from __future__ import annotations

import os
import threading
from contextlib import suppress

from optuna.study import Study
from optuna.trial import FrozenTrial

from hs_adapters.optuna._study_search import Settings, StudySearch, all_trials

_KEPT = 32
_searches: dict[tuple[str, type], StudySearch] = {}  # least recently used first
_locks = [threading.Lock() for _ in range(_KEPT)]


def search_for(study: Study, trial: FrozenTrial, settings: Settings) -> StudySearch:
    """The study's search, read for `trial`. Hold the study's lock."""
    trials = all_trials(study) or [trial]
    # Study ids repeat between storages, and names do after a deletion.
    identity = f"{study.study_name} {trials[0].datetime_start}"
    search = _searches.pop(key := (identity, type(settings.variant)), None)
    if not (search and _same(search.settings, settings)):
        search = StudySearch(identity, settings)
    search.read(study, trials)
    search.make_offer(trial)
    _searches[key] = search
    for oldest in list(_searches)[:-_KEPT]:
        _searches.pop(oldest, None)
    return search


def lock_of(study: Study) -> threading.Lock:
    return _locks[hash(study.study_name) % len(_locks)]


def _same(first: Settings, second: Settings) -> bool:
    with suppress(ValueError):  # a user's variant may have an array among its settings
        return first == second
    return False


def forget() -> None:
    """Start as a new process would."""
    _locks[:] = [threading.Lock() for _ in _locks]
    _searches.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=forget)  # another thread may have held a lock
