"""The checkpoint of a `minimize` run: resumes from it, and decides when to write it."""

from __future__ import annotations

import os
import warnings
from numbers import Integral
from time import monotonic
from typing import Any

import numpy as np

from hs_core._minimize._polish_log import PolishLog
from hs_core._search import HarmonySearch
from hs_core._search._checkpoint import Checkpoint, Writer, read
from hs_core._space import Space
from hs_core._storage import _file
from hs_core._util import _checks as checks
from hs_core._util._seeds import Seed

_INTERVAL = 0.75  # seconds of work between saves


class Autosave:
    """`search` is the file's if there is one, and else the new search that was given.

    Attributes:
        state: What the stopping rule remembers. It is saved as it is at that moment.
    """

    def __init__(self, path: Any, new: HarmonySearch, seed: Seed, constrained: bool) -> None:
        given = _file.checked_path("checkpoint", path)
        self._path = os.path.abspath(given)  # the objective may change the working directory
        self.search = new
        self.polish: PolishLog | None = None
        call: dict[str, Any] = {"seed": _plain_seed(seed), "constrained": constrained, "skipped": 0}
        resumed = os.path.exists(given)
        if resumed:
            stored = read(given, Space(new.space), new.variant)
            _check_same_problem(given, stored, new, call)
            self.search, self.polish, call = stored.search, stored.polish, call | stored.call
            if self.search.budget != new.budget:
                self._change_budget(new.budget)
        self.skipped = checks.integer("the checkpoint's skipped points", call["skipped"], least=0)
        self.state = call["state"] = dict(call.get("state", ()))
        self._call, self._writer = call, Writer(self.search, call)
        _file.remove_partial_files(given)
        if not resumed or self.search.n_evaluations < (new.budget or 0):
            # An unusable path must show now, not after the first evaluation.
            self._writer.write(self._path, self.polish)
        self._saved = self.search.n_evaluations
        self._due = monotonic() + _INTERVAL
        self._failing = False

    def update(self, polish: PolishLog | None, skipped: int, at_once: bool) -> None:
        """Save new results if it is time. A failure only warns: raising would lose them."""
        if self._saved == self.search.n_evaluations or not (at_once or monotonic() >= self._due):
            return
        failure, self._call["skipped"] = None, skipped
        try:
            self._writer.write(self._path, polish)
            self._saved = self.search.n_evaluations
        except (OSError, TypeError, ValueError) as error:
            failure = error
        self._due = monotonic() + _INTERVAL
        was_failing, self._failing = self._failing, failure is not None
        if self._failing and not was_failing:
            warnings.warn(
                f"the checkpoint could not be written: {failure}. It still holds {self._saved} "
                "evaluations; the run goes on and keeps trying",
                RuntimeWarning,
                stacklevel=1,
            )

    def _change_budget(self, budget: int | None) -> None:
        search = self.search
        search.budget = budget
        if budget is not None and search.n_evaluations < budget:
            self.polish = None  # the search goes on, and may find a better start


def _plain_seed(seed: Seed) -> Any:
    """None for a seed that cannot be compared."""
    if isinstance(seed, list | tuple):
        return [int(part) for part in seed]
    return int(seed) if isinstance(seed, Integral | np.integer) else None


def _same_rows(old: Any, new: Any) -> bool:
    names = ("A", "lb", "ub")
    return all(np.array_equal(getattr(old, name), getattr(new, name, ())) for name in names)


def _check_same_problem(
    path: str, stored: Checkpoint, new: HarmonySearch, call: dict[str, Any]
) -> None:
    seed, constrained = stored.call.get("seed"), stored.call.get("constrained")
    if stored.search.directions != new.directions:
        fault = f"direction {list(stored.search.directions)}, not {list(new.directions)}"
    elif stored.search.noisy != new.noisy:
        fault = f"noisy={stored.search.noisy}"
    elif None not in (seed, call["seed"]) and seed != call["seed"]:
        fault = f"seed {seed}, not {call['seed']}"
    elif constrained not in (None, call["constrained"]):
        fault = "constraints, and this has none" if constrained else "no constraints"
    elif (old := stored.search.constraints) is not None and not _same_rows(old, new.constraints):
        fault = "other linear constraints"
    else:
        return
    raise ValueError(f"{path} is from a run with {fault}. Give each run its own checkpoint")
