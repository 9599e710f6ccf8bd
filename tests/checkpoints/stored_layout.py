"""What is stored: each part's version and keys, and the shapes of the tuples and arrays in them.

`python tests/checkpoints/stored_layout.py` records it. docs/development.md says when to.
"""

import json
from collections import defaultdict, deque
from types import SimpleNamespace

import numpy as np
from checkpoint_runs import BOX, DISCRETE, TWO, advance
from checkpoint_samples import SAMPLES
from pickle_samples import SEARCHES

import hs_adapters.nevergrad
import hs_adapters.optuna
import hs_adapters.pymoo  # noqa: F401 (the adapters have parts too)
import hs_core as hs
from hs_core._storage._stored import PARTS, state_of

RECORDED = SAMPLES / "layout.json"


def keys():
    _ = [*hs.VARIANTS.values(), hs.stages]  # loads every variant's parts
    ours = (kind.__layout__ for kind in PARTS.values() if kind.__module__.startswith("hs_"))
    return {o.part: f"{o.version}: {' '.join(sorted(o.attributes))}" for o in sorted(ours)}


def _note(value, label, found, seen):
    if isinstance(value, np.ndarray):
        found[label].add(f"{value.dtype.kind}{value.ndim}d")
    elif isinstance(value, tuple) and not label.endswith(".moved"):
        found[label].add(f"tuple of {len(value)}")
        for index, item in enumerate(value):
            _note(item, f"{label}[{index}]", found, seen)
    elif isinstance(value, list | deque | dict):
        for item in list(value.values() if isinstance(value, dict) else value)[-2:]:
            _note(item, f"{label}[]", found, seen)
    elif isinstance(value, SimpleNamespace):
        found[label].update(vars(value))
        for name, item in vars(value).items():
            _note(item, f"{label}.{name}", found, seen)
    elif isinstance(value, hs.Stored) and id(value) not in seen:
        seen.add(id(value))
        for key, item in state_of(value).items():
            if key not in ("state", "notes", "draws"):  # those are noted under their owner's name
                _note(item, f"{value.__layout__.part}.{key}", found, seen)


def shapes():
    """From short runs. Another machine's last digits may lead them through other stages."""
    runs = [run for run in SEARCHES.values() if run[1] == "auto"]
    for name in hs.VARIANTS:
        runs += [(DISCRETE, name, 60, "minimize", 40), (BOX, name, 60, TWO, 20)]
    found = defaultdict(set)
    for space, variant, budget, direction, asks in runs:
        search = hs.HarmonySearch(space, variant, budget=budget, seed=1, direction=direction)
        while search.n_evaluations < asks:
            advance(search, 7 + search.n_evaluations // 10, 2, isinstance(space, dict))
            state = search._run.state
            owner = state.scheduler.turns[0].stage.__layout__.part if variant == "auto" else variant
            _note(state, f"{variant}/state", found, set())
            _note(getattr(search._source, "_draws", None), f"{variant}/draws", found, set())
            _note(search._source.chunk.notes, f"{owner}/notes", found, set())
            _note(search, "", found, set())
    return {label: sorted(found[label]) for label in sorted(found)}


if __name__ == "__main__":
    lines = [f"{json.dumps(key)}: {json.dumps(item)}" for key, item in (keys() | shapes()).items()]
    RECORDED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
