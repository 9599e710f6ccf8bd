"""Everything that is known about older layouts.

Version 0 of a part is its attributes as release 0.2 had them: that is what its pickles hold, and
checkpoints of formats 1 and 2. Nothing here is ever removed.
"""

from __future__ import annotations

import importlib
import math
import sys
from collections.abc import Callable, Mapping
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import numpy as np

State = dict[str, Any]
Parts = Mapping[str, Any]


class Retired:
    """Stands in for a class that is gone. `retired` is what it stored."""

    retired: State

    def __setstate__(self, state: Any) -> None:
        self.retired = _split(state)[1]


def may_be_rebuilt(part: str) -> bool:
    """`auto`'s parts need no migration: it can start a new plan from the results that it has."""
    return part.startswith("auto.") or part == "sqp.smoothness"


def upgraded(layout: Any, state: Any, parts: Parts) -> tuple[State | None, State]:
    """A part's data by today's keys, and the other attributes to set.

    The data is None for an outdated part of `auto`, which only gets the attribute `retired`.
    """
    version, data, added = _split(state)
    if version > layout.version:
        raise ValueError(
            f"{layout.part} is stored in version {version}, and this release reads up to "
            f"{layout.version}. Upgrade hs-adapters"
        )
    if (
        version < layout.version
        and may_be_rebuilt(layout.part)
        and (layout.part, version) not in STEPS
    ):
        return None, {"retired": data}
    for older in range(version, layout.version):
        if (layout.part, older) in STEPS:
            STEPS[layout.part, older](data, parts)
        elif older:
            raise ValueError(f"{layout.part} has no migration from version {older}")
        if not older:
            added = {name: value for name, value in data.items() if name not in layout.derived}
            names = [(key, name) for key in layout.attributes for name in (f"_{key}", key)]
            data = {key: added.pop(name) for key, name in names if name in added}
    return data, added


def _split(state: Any) -> tuple[int, State, State]:
    if isinstance(state, dict):
        return 0, dict(state), {}
    if len(state) == 2:  # a class with slots
        return 0, {**(state[0] or {}), **state[1]}, {}
    return state[0], dict(state[1]), state[2]


def _part(parts: Parts, name: str, state: State) -> Any:
    made: Any = object.__new__(parts[name])
    made.__setstate__(state)
    return made


def _space_0(data: State, parts: Parts) -> None:
    axes = [axis.retired for axis in data["all_axes"]]
    kept = {key: data[key] for key in ("names", "variables")}
    data.clear()
    data.update(kept, rows=None, bare=False)
    data["exact"] = [axis["exact"] for axis in axes if "exact" in axis]


def _run_0(data: State, parts: Parts) -> None:
    data.update(noisy=False, starts=np.zeros((0, data["dim"])))
    data["redraws"] = int(data.pop("_draws_outdated"))
    del data["_constraints"], data["_columns"]


def _search_0(data: State, parts: Parts) -> None:
    """One class drove every variant, and a learner beside it took the results."""
    source, learner = data["_source"].retired, data.pop("_learner").retired
    source.update(cutoff=learner["cutoff"], open_steps=learner["_open_steps"], redraws=0)
    is_auto = hasattr(getattr(data["_run"].state, "plan", None), "retired")
    if is_auto:
        shared = ("variant", "run", "rng", "chunk", "cursor", "stop", "starting_points", "cutoff")
        source = {key: source[key] for key in shared}
        if data["_repeats"] is None:
            data["_repeats"] = parts["repeats"](data["_space"])
    data["_source"] = _part(parts, "proposer" if is_auto else "improviser", source)
    data.update(n_failed=learner["n_failed"], pending=data["_run"].__getstate__()[1]["pending"])
    data.update(n_improvements=len(data["_records"].entries), denoiser=None)


def _front_record_0(data: State, parts: Parts) -> None:
    data["sifted"] = len(data.pop("_table"))
    del data["bar"]


def _pymoo_algorithm_0(data: State, parts: Parts) -> None:
    if "search" not in data:  # it was not set up yet
        data.update(search=None, usual_size=0, asked={}, recent=[], sampled=False, free_results=0)
    vtype = getattr(data["problem"], "vtype", None)
    kind = np.dtype(vtype).kind if isinstance(vtype, type | np.dtype) else "f"
    data.update(ref_dirs=None, kind={"b": bool, "i": int, "u": int}.get(kind, float))


def _gp_hyperparameters_1(data: State, parts: Parts) -> None:
    """The kernel gained terms. They are learned anew, starting from the old metric."""
    matrix = data["matrix"]
    mixed = len(data["moving"]) - len(matrix)  # the entries off the diagonal that could move
    fresh = parts["auto.gp-hyperparameters"](len(matrix), math.isqrt(mixed) + 1)
    data.clear()
    data.update(fresh.__getstate__()[1], matrix=matrix)


def _descent_1(data: State, parts: Parts) -> None:
    """It gained another line search, and begins anew at its iterate. Old tickets stay void."""
    fresh = parts["sqp.descent"](data["region"], data["x"], data["values"])
    kept = {key: data[key] for key in ("finished", "tickets", "equalities")}
    kept["gains"] = [0.0] * data["iterations"]
    data.clear()
    data.update(fresh.__getstate__()[1], **kept)


def _renamed(**new_names: str) -> Callable[[State, Parts], None]:
    return lambda data, _: data.update({new: data.pop(old) for old, new in new_names.items()})


def _added(**values: Callable[[], Any]) -> Callable[[State, Parts], None]:
    return lambda data, _: data.update({key: make() for key, make in values.items()})


# STEPS[part, n] edits the data of version n into that of version n + 1. After the step from
# version 0, if there is one, attributes lose their leading underscore and become keys.
STEPS: dict[tuple[str, int], Callable[[State, Parts], None]] = {
    ("space", 0): _space_0,
    ("run", 0): _run_0,
    ("run", 1): _added(declared_workers=lambda: 1, peak=lambda: (1, 0), n_residuals=int),
    ("search", 0): _search_0,
    ("optuna.sampler", 0): _added(noisy=bool),
    ("nevergrad.optimizer", 0): _added(told_early=lambda: None),
    ("chunk", 0): _added(moved=tuple),
    ("repeats", 0): _added(partial=dict, scanned=int),
    ("best-record", 0): _renamed(bar="threshold"),
    ("front-record", 0): _front_record_0,
    ("pymoo.algorithm", 0): _pymoo_algorithm_0,
    ("pareto-memory", 0): _added(directions=lambda: None),
    ("auto.gp-hyperparameters", 1): _gp_hyperparameters_1,
    ("sqp.descent", 1): _descent_1,
    ("sqp.hessian", 1): _added(base=lambda: None),
}


def results_in(plan: State) -> list[tuple[Any, Any, Any]] | None:
    """If an outdated plan of `auto` was in its Bayesian stage, all results that the stage held.

    Each is a point in the unit cube, its score and its constraints.
    """
    stage = getattr(plan.get("stage"), "retired", {})
    if "in_use" not in stage:
        return None
    scores = map(tuple, stage["scores"].tolist())
    return list(zip(stage["points"], scores, stage["constraints"], strict=True))


# The parts by their class names in release 0.2. Its other classes are retired.
PARTS_OF_CLASSES = {
    "BestRecord": "best-record",
    "Chunk": "chunk",
    "FrontRecord": "front-record",
    "HarmonySearch": "search",
    "Improviser": "auto.retired",
    "Learner": "auto.retired",
    "Memory": "memory",
    "Objectives": "objectives",
    "ParetoMemory": "pareto-memory",
    "PolishLog": "polish",
    "Repeats": "repeats",
    "Run": "run",
    "auto.Plan": "auto.plan",
}

# The modules that pickles of release 0.2 name, and where their contents are now.
_MOVED = {
    "hs_core._checks": "hs_core._util._checks",
    "hs_core._memory": "hs_core._engine._memory",
    "hs_core._objectives": "hs_core._engine._objectives",
    "hs_core._records": "hs_core._engine._records",
    "hs_core._repeats": "hs_core._space._repeats",
    "hs_core._results": "hs_core._search._results",
    "hs_core._run": "hs_core._engine._run",
    "hs_core._variables": "hs_core._space._variables",
    "hs_core._improviser": "hs_core._engine._source",
    "hs_core.calibration._point_file": "hs_core.calibration._reading._point_file",
    "hs_core.variants._auto": "hs_core._portfolio._auto",
    "hs_core.variants._base": "hs_core._engine._variant",
    "hs_core.variants._options": "hs_core._engine._options",
}
_AUTO = "covariance differential front guided metric plan rates tolerance turnover"
_GONE = {
    "hs_core._axes",
    "hs_core._learner",
    *(f"hs_core.variants._auto._{name}" for name in _AUTO.split()),
}


class _OldModules:
    """An import hook, since a pickle imports each of its classes by its module's name."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        hook: Any = self
        return ModuleSpec(name, hook, is_package=True) if name in {*_MOVED, *_GONE} else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        now = _MOVED.get(module.__name__)

        def find(name: str) -> Any:
            if not name.startswith("__") and now and hasattr(importlib.import_module(now), name):
                return getattr(sys.modules[now], name)
            if name[0].isupper():
                return Retired
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        vars(module)["__getattr__"] = find


sys.meta_path.insert(0, _OldModules())
