"""What the stages have in common."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._storage._stored import Stored
from hs_core._util._limits import LARGEST_VALUE
from hs_core._util._types import Array, Generator, Score


class Steps(NamedTuple):
    """Steps that suit the best point: their size in ranges, and their shape of mean variance 1.

    `converged` says that they are the last of a local search, which may have left nothing to gain.
    """

    sigma: float
    covariance: Array | None = None
    converged: bool = False

    def moved(self, old: Array, new: Array) -> Steps:
        """The steps on the columns `new`, given that these are on `old`. Both are sorted."""
        known = np.isin(new, old)
        if self.covariance is None or not known.any():
            return self._replace(covariance=None)
        places, covariance = np.searchsorted(old, new[known]), np.eye(len(new))
        covariance[np.ix_(known, known)] = self.covariance[np.ix_(places, places)]
        variance = covariance.diagonal().mean()
        return Steps(self.sigma * math.sqrt(variance), covariance / variance, self.converged)


class Stage(Stored, stores="finished=reason"):
    """One method, used until it has a `reason` to end: a few plain words for the trace.

    It starts from `run.memory`. `run` may show it some of the variables while the rest are held.
    """

    name: str
    reason = ""
    setback = 1.0  # how much a turn without a gain counts against the next
    leads = True  # False for a passing check, which the trace counts with the stage that it pauses

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        """Points to hand out until `observe` returns True, and a note for each.

        A note is any data that the stage wants back with that point's result.
        """
        raise NotImplementedError

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        """Take a result; `note` is None if the point was made elsewhere."""
        raise NotImplementedError

    def batch_size(self, run: Run) -> int:
        """How many points it can give at once without loss."""
        return 1

    def waits(self) -> bool:
        """Whether it needs results before it can go on. Another stage then gets the workers."""
        return False

    def stop_waiting(self, run: Run) -> None:
        """Go on as if the points that are out had failed."""

    def withdraw(self, notes: Sequence[Any]) -> None:
        """The points with these notes were not handed out."""

    def findings(self) -> dict[str, bool]:
        """What it has seen of the problem by its end, such as whether it is "smooth"."""
        return {}

    def optimum(self) -> tuple[Array, float, bool] | None:
        """The point and the value at which a fit's descent has ended, and whether it converged."""
        return None

    def last_steps(self, run: Run) -> Steps | None:
        """What it has learned about steps from the best point, for the next stage."""
        return None

    def recommend(self, run: Run) -> tuple[Array, Score] | None:
        """With noise, the point that it believes best and the score expected there."""
        return None

    def learned(self) -> dict[str, float]:
        return {}


ELITE = 10  # the best harmonies, which stages start from

USED_UP = "it had used its evaluations"
CONVERGED = "it had converged"
BEATEN = "it could not beat the best"


def to_unit(run: Run, points: Array) -> Array:
    return (points - run.low) / run.width


def from_unit(run: Run, points: Array) -> Array:
    return run.low + points * run.width


def unit_spread(run: Run, points: Array) -> float:
    """The root mean square of the variables' standard deviations, in ranges."""
    return math.sqrt(to_unit(run, points).var(axis=0).mean())


def elite_sigma(run: Run) -> float:
    """A step size that covers the best points so far, in ranges."""
    elite = run.memory.x[sorted(run.memory.ranking()[:ELITE])]
    return min(max(3 * unit_spread(run, elite), 1e-7), 0.15) if len(elite) > 1 else 0.15


def still_wanted(run: Run, generation: int, told: int) -> int:
    """How many more candidates complete a generation; a whole one if enough are out already."""
    missing = generation - told - run.n_pending
    return missing if missing > 0 else generation


def evaluations_ahead(run: Run) -> int:
    """How many evaluations to plan for: the rest of the budget, or twice as many as so far."""
    if run.budget is not None and run.budget > run.evaluations:
        return run.budget - run.evaluations
    return max(2 * run.evaluations, 1000)


def plain_value(score: Score) -> float | None:
    """The value of a complete, feasible result, unless it is too large to calculate with."""
    standing, value = score
    return value if not standing and abs(value) < LARGEST_VALUE else None


def with_one_forced(rng: Generator, mask: Array) -> Array:
    """Sets one more random coordinate in each row, so that no point is a plain copy."""
    mask[np.arange(len(mask)), rng.integers(mask.shape[1], size=len(mask))] = True
    return mask


def some_rows(rng: Generator, shape: tuple[int, ...], rate: float) -> Array:
    """A mask that is set at `rate` in about half of the rows, and nowhere in the others."""
    return rng.random(shape) < rate * (rng.random((shape[0], 1)) < 0.5)


def constraint_rows(constraints: Sequence[Array | None]) -> Array | None:
    """The results' constraints as one table, unless they differ in number."""
    lengths = {0 if row is None else len(row) for row in constraints}
    return np.array(constraints) if len(lengths) == 1 and 0 not in lengths else None


def best_score(run: Run) -> Score:
    """With one objective, that of the best point. Before any result it is a failure's."""
    memory = run.memory
    return memory.scores[memory.best_slot] if memory.size else (math.inf, math.inf)
