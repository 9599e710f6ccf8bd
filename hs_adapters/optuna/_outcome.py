"""What a finished trial tells the engine."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from typing import Any
from zlib import crc32

from optuna.trial import FrozenTrial, TrialState

from hs_adapters.optuna._notes import KEY as NOTE_KEY

# Where Optuna's samplers keep the results of `constraints_func`.
CONSTRAINTS_KEY = "constraints"


def outcome(trial: FrozenTrial, directions: Sequence[str]) -> dict[str, Any]:
    """The arguments of `HarmonySearch.tell`.

    A trial that was pruned without a report has no value, like one that failed. Both still tell
    their constraints.
    """
    single, reports = len(directions) == 1, trial.intermediate_values
    if reports and min(reports) < 0:  # `report` refuses such steps, but `create_trial` does not
        reports = {step: value for step, value in reports.items() if step >= 0}
    told: dict[str, Any]
    if trial.state == TrialState.COMPLETE:
        told = {"value": trial.values[0] if single else trial.values}
    elif trial.state == TrialState.PRUNED and reports and single:
        told = {"value": reports[max(reports)], "stopped_at": max(reports)}
    else:
        told, reports = {"value": [math.nan] * len(directions)}, {}
    if reports and single:
        told["reports"] = reports
    return told | {"constraints": _constraints(trial) or None}


def checksum(trial: FrozenTrial) -> int:
    """Changes with the trial's result and parameters, and is the same in every storage."""
    try:
        params = math.fsum(trial.params.values())  # exact, so their order does not matter
    except (TypeError, ValueError, OverflowError):
        params = math.fsum(map(_as_number, trial.params.values()))
    numbers = [trial.number, trial.state, params, *(trial.values or ())]
    if reports := trial.intermediate_values:
        numbers += (len(reports), reports[max(reports)])
    return crc32(array("d", [*numbers, *map(_as_number, _constraints(trial))]))


def _as_number(value: Any) -> float:
    """0 for a choice that is not plain data, since its text may hold an address."""
    if isinstance(value, str):
        return crc32(value.encode(errors="replace"))
    return value if isinstance(value, int | float) and abs(value) < 1e300 else 0.0


def _constraints(trial: FrozenTrial) -> list[float]:
    if len(trial.system_attrs) == (NOTE_KEY in trial.system_attrs):
        return []
    if hasattr(trial, "constraints"):  # since Optuna 5
        return [value for _, value in sorted(trial.constraints.items())]
    return list(trial.system_attrs.get(CONSTRAINTS_KEY) or ())
