"""Copies of the search among the study's system attributes, which spare a new sampler its steps.

Two are kept, and a new one replaces the older, so a worker that dies while writing leaves the other
whole. They hold no pickle, so a shared database cannot run code.
"""

from __future__ import annotations

import json
import math
import zlib
from base64 import b64decode, b64encode
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from optuna.study import Study
from optuna.trial import TrialState

from hs_adapters.optuna import _notes as notes
from hs_adapters.optuna._history import Trials
from hs_adapters.optuna._notes import Note
from hs_adapters.optuna._outcome import checksum, outcome
from hs_core import HarmonySearch

VERSION = 2
_SLOTS = ("harmony:state:a", "harmony:state:b")
_KEY_OF_VERSION_1 = "harmony:state"
_PART = 60_000  # characters; MySQL's TEXT holds 65,535
_MOST_BYTES = 2**28


@dataclass(frozen=True)
class Snapshot:
    """`serial` counts the study's snapshots. `note` is the latest step; version 1 has none."""

    key: str
    serial: int
    note: Note | None
    text: str

    def unpack(self) -> tuple[dict[str, Any], bytes]:
        """Raises if its parts are not of one writing."""
        inflater = zlib.decompressobj()
        data, _, search = inflater.decompress(b64decode(self.text), _MOST_BYTES).partition(b"\0")
        if not inflater.eof:
            raise ValueError("the snapshot is cut short")
        return json.loads(data), search


def read(study: Study) -> list[Snapshot]:
    """The study's snapshots, newest first."""
    attributes, found = study._storage.get_study_system_attrs(study._study_id), []
    for key in (*_SLOTS, _KEY_OF_VERSION_1):
        with suppress(KeyError, TypeError, ValueError):
            head = attributes[key]
            others = (attributes[f"{key}:{index}"] for index in range(1, head["parts"]))
            text = head["text"] + "".join(others)
            if head["version"] == 1:
                found.append(Snapshot(key, 0, None, text))
            elif head["version"] == VERSION and (note := notes.from_data(head["note"])):
                found.append(Snapshot(key, int(head["serial"]), note, text))
    return sorted(found, key=lambda snapshot: -snapshot.serial)


def write(
    study: Study, newest: Snapshot | None, note: Note, data: dict[str, Any], search: bytes
) -> Snapshot:
    """Store a snapshot beside the `newest`."""
    key = _SLOTS[newest is not None and newest.key == _SLOTS[0]]
    serial = newest.serial + 1 if newest else 1
    text = b64encode(zlib.compress(json.dumps(data).encode() + b"\0" + search, 1)).decode()
    first, *others = (text[start : start + _PART] for start in range(0, len(text), _PART))
    storage, study_id = study._storage, study._study_id
    for index, part in enumerate(others, 1):
        storage.set_study_system_attr(study_id, f"{key}:{index}", part)
    head: Any = {"version": VERSION, "serial": serial, "note": note.to_data()}
    storage.set_study_system_attr(study_id, key, head | {"parts": 1 + len(others), "text": first})
    return Snapshot(key, serial, note, text)


def from_version_1(
    replay: dict[str, Any], search: HarmonySearch, trials: Trials
) -> tuple[dict[str, Any], Note]:
    """A replay's data and latest step, in today's form.

    Version 1 has no checksum. It is believed if its best values are the study's.
    """
    (count, idle), running = replay["cursor"], [number for number, _ in replay["pending"]]
    note = notes.START._replace(count=count, running=running, idle=sorted({*idle} - {*running}))
    known = note.finished(trials)
    feasible = {
        tuple(trial.values)
        for trial in known
        if trial.state == TrialState.COMPLETE
        and max(outcome(trial, search.directions)["constraints"] or [0]) <= 0
    }
    front = [result.value for result in search.pareto_front if result.feasible]
    best = {value if isinstance(value, tuple) else (value,) for value in front}
    signs = [1 if direction == "minimize" else -1 for direction in search.directions]

    def ideal(rows: set[tuple[float, ...]]) -> list[float]:
        return [min((s * row[i] for row in rows), default=math.inf) for i, s in enumerate(signs)]

    if count > trials[-1].number + 1 or not best <= feasible or ideal(best) != ideal(feasible):
        raise ValueError("the snapshot is of other results")
    return replay | {"seeds": [], "checksum": sum(map(checksum, known))}, note
