"""Notices when fresh results at the best point contradict the old one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._stages._frame import N_INITIAL
from hs_core._stages._stage import Stage, plain_value
from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Generator

_NUDGE = 1e-9  # of a range: too little to matter, and yet no repeat
_AGREEMENT = 1e-5  # of the objective's spread, or of the value
_CHANCE = 1e-3  # that noise alone brings the twins so close together
_MOST_TWINS = 4
_PATIENCE, _PATIENCE_SHARE = 25, 0.1  # results without a new best: so many, or this share of all


class Drift(Stored, part="auto.drift", stores="x value since imported twins asked noise"):
    """Compares the best result with its twins: later results with one real nudged.

    Twins that agree with each other, and not with it, show that the objective has changed. They
    count whoever asked for them, so every worker of a study comes to the same verdict.

    Attributes:
        since: The evaluation at which the best was last found or checked.
        imported: Whether it is from before the search's first candidate, and unchecked.
        twins: Each one's value, less the best.
        asked: How many were asked for in this check.
        noise: The widest gap that was seen between twins.
    """

    def __init__(self) -> None:
        self.x = np.zeros(0)
        self.value: float | None = None
        self.since = self.asked = 0
        self.imported = False
        self.twins: list[float] = []
        self.noise = 0.0

    def follow(self, run: Run, best: Observation, imported: bool) -> None:
        """`best` is a new best result."""
        if not self.twins:
            self.x, self.value = best.x, plain_value(best.score)
            self.since, self.imported = run.evaluations, imported

    def in_doubt(self, run: Run) -> bool:
        if self.value is None or run.noisy or run.space.discrete:
            return False
        stale = run.evaluations - self.since > max(_PATIENCE, _PATIENCE_SHARE * run.evaluations)
        return bool(self.twins) or stale or (self.imported and run.evaluations > N_INITIAL)

    def twin(self, run: Run, rng: Generator) -> Array:
        """They alternate sides, since the best point may lie at the edge of a cliff."""
        x, space = self.x.copy(), run.space
        self.asked += 1
        if self.asked > _MOST_TWINS:  # they fail, or the caller repairs them
            self._settle(run)
        column = np.flatnonzero(space.spacing == 0)[0]
        step = _NUDGE * rng.uniform(1, 2) * run.width[column] * (-1) ** len(self.twins)
        x[column] += (
            step if space.floor[column] <= x[column] + step <= space.ceiling[column] else -step
        )
        return x

    def contradicted_by(self, run: Run, observation: Observation, spread: float) -> bool:
        if self.value is None or run.noisy or observation.failed or run.evaluations <= N_INITIAL:
            return False
        offsets = np.abs(observation.x - self.x) / run.width
        offsets[offsets < 1e-4 * _NUDGE] = 0  # a digit may be lost in a study's storage
        if offsets.any() and not _NUDGE / 2 < offsets.max() == offsets.sum() < 3 * _NUDGE:
            return False
        value = plain_value(observation.score)
        tolerance = _AGREEMENT * max(spread, abs(self.value)) + 4 * self.noise
        if value is None or abs(value - self.value) <= tolerance:
            self._settle(run)
            return False
        rises = self.twins = [*self.twins, value - self.value]
        gap, least = max(rises) - min(rises), min(map(abs, rises))
        if len(rises) > 1 and (gap / least) ** (len(rises) - 1) < _CHANCE and gap < least:
            return True
        if gap >= least or len(rises) == _MOST_TWINS:
            self.noise = max(self.noise, gap)
            self._settle(run)
        return False

    def _settle(self, run: Run) -> None:
        self.since, self.imported, self.twins, self.asked = run.evaluations, False, [], 0


class Twin(Stage, part="auto.twin", stores="drift out"):
    """Evaluates one twin of the best point, unless a result from elsewhere settles the doubt."""

    name, leads = "recheck", False

    def __init__(self, drift: Drift) -> None:
        self.drift, self.out = drift, False

    def waits(self) -> bool:
        return self.out

    def stop_waiting(self, run: Run) -> None:
        self.reason = "its result did not come"

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        self.out = True
        return self.drift.twin(run, rng)[None], [True]

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        if note is not None or not (self.out or self.drift.in_doubt(run)):
            self.reason = "it had evaluated the best point again"
        return False
