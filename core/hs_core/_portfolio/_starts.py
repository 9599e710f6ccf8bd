"""Where stages begin: the best point, rival branches, and points from elsewhere."""

from __future__ import annotations

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._portfolio._facts import numbers_in
from hs_core._portfolio._optima import Optima
from hs_core._stages._stage import from_unit
from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Generator

_SAME_POINT = 1e-3  # of each range
_MOST_CHOICES, _MOST_BRANCHES = 20, 8


class Starts(
    Stored, part="auto.starts", stores="best finder steps settled choices branches tried optima"
):
    """The results that are worth starting from.

    Attributes:
        best: The best result, and `finder` the number of the turn that found it.
        steps: Steps that suit it: their size and shape, and whether a search converged there.
        settled: By a kind of stage, the best point as that stage last left it.
        choices: The columns of the few-valued variables beside numbers.
        branches: By such a column and its value, the best result with that value.
        tried: By a kind of stage, the keys of `branches` whose numbers it has tuned.
    """

    def __init__(self, run: Run) -> None:
        self.best: Observation | None = None
        self.finder = 0
        self.optima = Optima()
        self.steps: tuple[float, Array | None, bool] | None = None
        self.settled: dict[str, Array] = {}
        few = ~numbers_in(run.space)
        for block in run.space.permutations:
            few[block] = False
        mixed = numbers_in(run.space).any() and few.sum() <= _MOST_CHOICES
        self.choices: list[int] = np.flatnonzero(few).tolist() if mixed else []
        self.branches: dict[tuple[int, float], Observation] = {}
        self.tried: dict[str, list[tuple[int, float]]] = {}

    def note(self, observation: Observation, finder: int) -> bool:
        """Take a result. Returns whether it is a new best."""
        score = observation.score
        for column in self.choices:
            key = (column, observation.x.item(column))
            if key not in self.branches or score < self.branches[key].score:
                self.branches[key] = observation
        if self.best is not None and not score < self.best.score:
            return False
        self.best, self.finder = observation, finder
        return True

    def is_new_to(self, run: Run, stage: str) -> bool:
        """Whether the best point has moved since a stage of that name left it."""
        if self.best is None or self.best.failed:
            return False
        left = self.settled.get(stage)
        return left is None or bool((np.abs(self.best.x - left) > _SAME_POINT * run.width).any())

    def elsewhere(self, run: Run, rng: Generator) -> Array:
        """A random point, off the bounds."""
        return run.space.repair(from_unit(run, rng.uniform(0.05, 0.95, (1, run.dim))))[0]

    def take_rival(self, run: Run, stage: str) -> Observation:
        key = self.rival(run, stage)
        assert key is not None
        self.tried.setdefault(stage, []).append(key)
        return self.branches[key]

    def rival(self, run: Run, stage: str) -> tuple[int, float] | None:
        """The best untried branch: another category, or the next value of a short grid.

        One that ties with the best result differs from it only in a variable that is idle.
        """
        best, tried = self.best, self.tried.get(stage, [])
        if best is None or len(tried) >= _MOST_BRANCHES:
            return None
        ordered, spacing = run.space.n_ordered, run.space.spacing
        keys = [
            (column, value)
            for (column, value), result in self.branches.items()
            if (column, value) not in tried
            and value != best.x[column]
            and result.score != best.score
            and not result.failed
            and (column >= ordered or abs(value - best.x[column]) < 1.5 * spacing[column])
        ]
        return min(keys, key=lambda key: (key[0] < ordered, self.branches[key].score), default=None)
