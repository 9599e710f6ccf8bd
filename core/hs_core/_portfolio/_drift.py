"""Notices when fresh results at the best point contradict the old one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._stages._opening import N_INITIAL
from hs_core._stages._stage import Stage, plain_value
from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Generator

_NUDGE = 1e-9  # of a range: too little to matter, and yet no repeat
_AGREEMENT = 1e-5  # of the objective's spread, or of the value
_CHANCE = 0.01  # that noise alone brings the twins so close together
_MOST_TWINS = 4
# It is suspect if the latest values all lie above the median of four times as many before them.
_LATEST, _LATEST_SHARE, _MOST_LATEST = 8, 30, 400  # at least; one in so many of all; at most
_PATIENCE = 40  # results without a new best, doubled by each check


class Drift(
    Stored,
    part="auto.drift",
    stores="x value recent latest since patience suspect twins asked noise",
):
    """Compares the best result with its twins: later results with one real nudged.

    Twins that agree with each other, and not with it, show that the objective has changed. They
    count whoever asked for them, so every worker of a study comes to the same verdict.

    Attributes:
        recent: The leading stage's last values, of which the `latest` are compared with the others.
        since: The evaluation at which the best was last found or checked.
        suspect: Whether it is imported, or the recent values have jumped, and it is unchecked.
        twins: Each one's value, less the best.
        asked: How many were asked for in this check.
        noise: The widest gap that was seen between twins.
    """

    def __init__(self) -> None:
        self.x = np.zeros(0)
        self.value: float | None = None
        self.since = self.asked = 0
        self.suspect, self.patience = False, _PATIENCE
        self.recent: list[float] = []
        self.latest = _LATEST
        self.twins: list[float] = []
        self.noise = 0.0

    def note(self, run: Run, value: float) -> None:
        recent = self.recent
        recent.append(value)
        if len(recent) >= 5 * self.latest:
            n = self.latest
            self.suspect |= min(recent[-n:]) > sorted(recent[:-n])[2 * n]
            self.latest = min(max(run.evaluations // _LATEST_SHARE, _LATEST), _MOST_LATEST)
            del recent[:n]

    def follow(self, run: Run, best: Observation, imported: bool) -> None:
        """`best` is a new best result."""
        if not self.twins:
            self.x, self.value = best.x, plain_value(best.score)
            self.since, self.suspect = run.evaluations, imported

    def in_doubt(self, run: Run) -> bool:
        if self.value is None or run.noisy or run.space.discrete:
            return False
        suspect = self.suspect and run.evaluations >= N_INITIAL
        return bool(self.twins) or suspect or run.evaluations - self.since > self.patience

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
        tolerance = _AGREEMENT * max(spread, abs(self.value)) + 2 * self.noise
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
        self.since, self.suspect, self.twins, self.asked = run.evaluations, False, [], 0
        self.patience, self.recent = 2 * self.patience, []


class Twin(Stage, part="auto.twin", stores="drift out"):
    """Evaluates one twin of the best point, unless a result from elsewhere settles the doubt."""

    name = "recheck"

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
