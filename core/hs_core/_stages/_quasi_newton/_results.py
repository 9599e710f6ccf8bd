"""The engine's results as a descent takes them."""

from __future__ import annotations

import math

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._util._limits import LARGEST_VALUE
from hs_core._util._types import Array

_PATIENCE = 20  # other results, beyond two rounds of the workers


def usable(values: Array) -> Array | None:
    """The objective and then the constraints, or None if a descent can make no use of them.

    The objective is NaN if only the constraints are known. No descent can start at such a point.
    """
    if np.abs(values).max() < LARGEST_VALUE:
        return values
    known = len(values) > 1 and np.abs(values[1:]).max() < LARGEST_VALUE
    return np.append(math.nan, values[1:]) if known else None


def values_of(observation: Observation) -> Array | None:
    value = observation.score[1] if observation.stopped_at is None else math.nan
    given = observation.constraints
    return usable(np.array([value]) if given is None else np.concatenate(([value], given)))


def start_values(run: Run, observation: Observation) -> Array | None:
    """A result's values if a descent can start at it."""
    values = values_of(observation)
    if values is None or math.isnan(values[0]):
        return None
    return values if len(run.space.allowed(observation.x[None])) else None


def is_overdue(run: Run, waited: int) -> bool:
    """Whether to give up a descent's missing results, after `waited` others have come."""
    return not run.n_pending or waited >= 2 * run.n_pending + _PATIENCE
