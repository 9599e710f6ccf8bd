"""One run of CMA-ES: what it does about bounds, failures and plateaus, and when it stops."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._ranking import best_first, shortfall
from hs_core._engine._run import Run
from hs_core._stages._cma._choices import Choices
from hs_core._stages._cma._gaussian import Gaussian
from hs_core._stages._stage import (
    BEATEN,
    CONVERGED,
    USED_UP,
    Stage,
    Steps,
    best_score,
    from_unit,
    still_wanted,
    to_unit,
)
from hs_core._util._limits import MAX_BUDGET
from hs_core._util._types import Array, Generator, Score

# A repair by one standard deviation in each coordinate costs this share of the generation's ranks.
_REPAIR_COST = 0.5
_HOPELESS = 5  # it stops if it trails the best value by this many times its recent range of values
_STALL_FACTOR, _PLATEAU_FACTOR = 0.4, 1.5  # of sigma
_CONVERGED = 1e-6  # below this deviation, equal values come from rounding and not from a plateau
_CHECKS_AHEAD = 12  # at least this many checks for a stall fit into the remaining generations
_GAIN_BY_NARROWING = 2.5  # expected of a cut in sigma, in ranges of a generation's best quarter
_FAILURE_RATE = 0.04  # the learning rate of the evolution path of failed samples
_MOST_FAILURES = 4  # times the population size; further failures are ranked, not resampled


def least_moved_first(gaussian: Gaussian, ranked: Array, evaluated: Array) -> Array:
    """Move samples down the ranking by how far they were repaired (Sakamoto and Akimoto 2022).

    In the direction of a repair the objective looks flat, and the covariance would grow along it.
    """
    costs = _REPAIR_COST * (((ranked - evaluated) / gaussian.deviations) ** 2).mean(axis=1)
    return ranked[np.argsort(np.arange(len(ranked)) / len(ranked) + costs, kind="stable")]


class CMAES(
    Stage,
    part="auto.cma",
    version=2,
    stores="""gaussian choices popsize until quorum samples evaluated scores failures moved best
        generation_bests quartiles floor ceiling corners failure_path to_beat""",
):
    """Works in the unit cube, until it has converged or `until` evaluations have been told.

    `gaussian` draws the ordered variables, and `choices` the categories. If `to_beat` is set, it
    also gives up unless it soon improves on that score.
    """

    name = "CMA-ES"

    def __init__(self, run: Run, x: Array, steps: Steps, popsize: int, until: float = math.inf):
        self.until, n = until, run.space.n_ordered
        self.floor, self.ceiling = to_unit(run, np.array([run.space.floor, run.space.ceiling]))[
            :, :n
        ]
        self.to_beat = best_score(run) if steps.converged else None
        self.corners: set[bytes] = set()  # of the box, that were handed out
        if run.memory.size:
            best = to_unit(run, run.memory.best)[:n]
            if ((best >= self.ceiling) | (best <= self.floor)).all():
                self.corners.add((best >= self.ceiling).tobytes())
        self._begin(run, to_unit(run, x), steps, popsize)

    def _begin(self, run: Run, unit: Array, steps: Steps, popsize: int) -> None:
        n = run.space.n_ordered
        sigma, covariance, _ = steps.moved(run.columns, run.columns[:n])
        self.gaussian = gaussian = Gaussian(unit[:n], sigma, covariance)
        # Smaller steps would never reach another point of a grid.
        gaussian.scales = np.maximum(gaussian.scales, self._spacing(run) / (2 * sigma))
        self.choices = Choices(run.space.counts[n:])
        self.popsize = popsize
        self._clear_generation()
        self.best: tuple[Score, Array] | None = None  # of this run
        self.generation_bests: list[Score] = []
        # For each recent generation: its first quartile's score, and the gap to its best score.
        self.quartiles: list[tuple[Score, float]] = []
        self.failure_path = np.zeros(n + 1)

    def _spacing(self, run: Run) -> Array:
        return (run.space.spacing / run.width)[: len(self.floor)]

    def batch_size(self, run: Run) -> int:
        return still_wanted(run, self.popsize, len(self.scores))

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        points = self.choices.completed(rng, self.gaussian.sample(rng, self.batch_size(run)))
        self._arrange(run, points)
        # The note is the point before clipping, which keeps the update unbiased.
        return from_unit(run, points), list(points)

    def _arrange(self, run: Run, points: Array) -> None:
        """Clipping would give the same corner again and again, so later ones are mirrored."""
        points = points[:, : len(self.floor)]
        above = points > self.ceiling
        for row in np.flatnonzero((above | (points < self.floor)).all(axis=1)):
            if above[row].tobytes() in self.corners:
                points[row] = 2 * np.where(above[row], self.ceiling, self.floor) - points[row]
            self.corners.add(above[row].tobytes())

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        n = len(self.floor)
        if observation.score[0] == math.inf and (note is None or not self._clusters(note[:n])):
            return False  # another sample takes its place
        self.samples.append(to_unit(run, observation.x) if note is None else note)
        self.evaluated.append(observation.x)
        self.moved |= observation.moved
        self.scores.append(observation.score)
        # A generation is at least as large as the number of workers, or several updates in a row
        # would use samples of one outdated distribution.
        self.quorum: int = max(self.quorum, run.n_pending + 1)
        if len(self.scores) < self.quorum:
            return False
        order, gaussian = self._ranked(np.array(self.scores)), self.gaussian
        points = np.array(self.evaluated)[order]
        self.choices.update(points[:, n:])
        evaluated, samples = to_unit(run, points)[:, :n], np.array(self.samples)[order, :n]
        if run.space.spacing.any():  # rounding is no repair
            rounded = np.abs(evaluated - samples) <= self._spacing(run)
            evaluated = np.where(rounded, samples, evaluated)
        gaussian.update(least_moved_first(gaussian, samples, evaluated))
        if self.moved:
            # The mean follows the caller's repairs. The covariance would be biased by them.
            gaussian.mean += (evaluated - samples)[: len(order) // 2].mean(axis=0)
        scores = [self.scores[row] for row in order.tolist()]
        self._clear_generation()
        if run.evaluations >= self.until:
            self.reason = USED_UP
        self._steer(run, scores, evaluated)
        widest = float(((self.ceiling - self.floor) / self.gaussian.scales).min()) / 2
        self.gaussian.sigma = min(self.gaussian.sigma, widest)
        return True

    def _ranked(self, scores: Array) -> Array:
        return best_first(scores)

    def _steer(self, run: Run, scores: list[Score], points: Array) -> None:
        """After a generation, best first: stop, or deal with a plateau or a stall."""
        gaussian = self.gaussian
        best, quartile, laggard = (scores[len(scores) * k // 4] for k in (0, 1, 3))
        if self.best is None or best < self.best[0]:
            self.best = best, points[0]
        self.generation_bests.append(best)
        self.reason = self.reason or self._reason_to_stop(run, laggard)
        if best != laggard or gaussian.deviations.max() < _CONVERGED:
            self.quartiles.append((quartile, shortfall(quartile, best)))
            self._narrow_if_stalled(run)
        elif self.best[0] < best:  # on a plateau, but it has seen better: go back and narrow
            gaussian.mean, gaussian.sigma = self.best[1].copy(), gaussian.sigma / _PLATEAU_FACTOR
        else:
            gaussian.sigma *= _PLATEAU_FACTOR

    def _has_collapsed(self, run: Run) -> bool:
        """Whether its steps are below the grid's or rounding, or its shape is degenerate."""
        finest = np.maximum(0.1 * self._spacing(run), 1e-14)
        return bool((self.gaussian.deviations < finest).all() or self.gaussian.axis_ratio > 1e7)

    def _clear_generation(self) -> None:
        self.samples: list[Array] = []
        self.evaluated: list[Array] = []
        self.scores: list[Score] = []
        self.quorum = self.popsize
        self.failures: int = 0
        self.moved: bool = False

    def _clusters(self, sample: Array) -> bool:
        """Take a failed sample, and say whether failing depends on where a sample lies.

        If it does not, the whitened failed samples and their standardised squared lengths are about
        standard normal. So is their evolution path, and a long path shows that it does.
        """
        z = self.gaussian.whiten(sample)
        dim = len(z)
        features = np.clip(np.append(z, (z @ z - dim) / math.sqrt(2 * dim)), -3, 3)
        self.failure_path *= 1 - _FAILURE_RATE
        self.failure_path += math.sqrt(_FAILURE_RATE * (2 - _FAILURE_RATE)) * features
        self.failures += 1
        limit = (math.sqrt(dim + 1) + 1.8) ** 2  # chance exceeds it about once in 200
        too_many = self.failures > _MOST_FAILURES * self.popsize
        return too_many or float(self.failure_path @ self.failure_path) > limit

    def _window(self, run: Run) -> int:
        return 5 + 10 * run.dim // self.popsize

    def _reason_to_stop(self, run: Run, laggard: Score) -> str:
        if self._has_collapsed(run):
            return CONVERGED
        window = self._window(run)
        if self.to_beat and self.best and self.gaussian.generation == 2 * window:
            gain = shortfall(self.to_beat, self.best[0])
            if gain <= 1e-12 * abs(self.to_beat[1]):
                return BEATEN
        del self.generation_bests[: -3 * window]
        if len(self.generation_bests) < window:
            return ""
        if self.generation_bests.count(self.generation_bests[-1]) == 3 * window:
            return "it found no way off a plateau"
        recent = self.generation_bests[-window:]
        best = min(recent)
        spread = shortfall(max(*recent, laggard), best)
        if not spread and self.gaussian.deviations.max() >= _CONVERGED:
            return ""
        if spread <= 1e-13 * abs(best[1]):
            return CONVERGED
        return BEATEN if _HOPELESS * spread < shortfall(best, best_score(run)) else ""

    def _narrow_if_stalled(self, run: Run) -> None:
        """Cut sigma if the current pace, over the remaining generations, would gain less than that.

        At a large sigma a rugged function looks like noise, and step-size adaptation only drifts.
        """
        end = run.budget if run.budget and run.budget > run.evaluations else MAX_BUDGET
        left = (min(self.until, end) - run.evaluations) / self.popsize
        period = max(2, min(int(1.6 * self._window(run)) + 4, int(left / _CHECKS_AHEAD)))
        if len(self.quartiles) < 2 * period:
            return
        del self.quartiles[: -2 * period]
        scores, spreads = zip(*self.quartiles, strict=True)
        earlier, later, spread = (
            sorted(part)[period // 2]
            for part in (scores[:period], scores[period:], spreads[period:])
        )
        gain = shortfall(earlier, later) * left / period
        if not gain or gain < _GAIN_BY_NARROWING * spread < math.inf:
            self.gaussian.sigma *= _STALL_FACTOR
            self.generation_bests, self.quartiles = [], []

    def learned(self) -> dict[str, float]:
        return {"bandwidth": self.gaussian.rms_deviation, "hms": float(self.popsize)}
