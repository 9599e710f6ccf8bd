"""Shows a stage some of the variables, and holds the others."""

from __future__ import annotations

from typing import Any

import numpy as np

from hs_core._engine._memory import Memory
from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._space import Space
from hs_core._space._variables import Real
from hs_core._storage._stored import Stored
from hs_core._util._types import Array


class Subspace(Stored, part="auto.subspace", stores="columns x", derives="_view _held"):
    """The `columns` are free, and the others are held at those of `x`."""

    def __init__(self, columns: Array, x: Array) -> None:
        self.columns, self.x = columns, x.copy()
        self._restored()

    def _restored(self) -> None:
        self._view: _View | None = None
        self._held = np.setdiff1d(np.arange(len(self.x)), self.columns)

    def view(self, run: Run) -> Any:
        """`run` as the stage sees it."""
        if self._view is None:
            self._view = _View(run, self._space(run.space), self)
        return self._view

    def _space(self, whole: Space) -> Space:
        """A held variable becomes a fixed one, so that linear constraints apply as they are."""
        free = {whole.columns[column] for column in self.columns.tolist()}
        variables = [v if i in free else Real(0, 0) for i, v in enumerate(whole.variables)]
        if whole.linear is None:
            return Space(variables)
        for column in np.intersect1d(whole.linear.columns, self._held).tolist():
            value = whole.axes[column].decode(self.x[column])
            variables[whole.columns[column]] = Real(value, value)
        for index in set(range(len(variables))) - set(whole.columns):
            variables[index] = whole.variables[index]
        space = Space(variables)
        try:
            space.constrain(whole.rows)
        except ValueError:  # the held values leave no way, so the whole space's repair decides
            space.constrain(None)
        return space

    def whole(self, points: Array) -> Array:
        rows = np.tile(self.x, (len(points), 1))
        rows[:, self.columns] = points
        return rows

    def contains(self, x: Array) -> bool:
        return x[self._held].tobytes() == self.x[self._held].tobytes()

    def part(self, observation: Observation) -> Observation:
        """The result on the free variables. It counts as moved if a held one differs."""
        x, used = observation.x, observation.used
        seen = Observation(x[self.columns], observation.score, observation.constraints)
        seen.used = None if used is None else used[self.columns]
        seen.stopped_at, seen.reports = observation.stopped_at, observation.reports
        seen.moved = observation.moved or not self.contains(x)
        seen.evaluated = observation.evaluated
        return seen


class _View(Run):
    """What depends on the variables is its own, and all else is the whole run's."""

    def __init__(self, run: Run, space: Space, subspace: Subspace) -> None:
        self._whole, self._subspace, self.space, columns = run, subspace, space, subspace.columns
        self.memory, self.starts = _MemoryView(run.memory, columns), run.starts[:, columns]
        self._restored()
        self.seen = self

    def __contains__(self, point: object) -> bool:
        return self._subspace.whole(np.array([point]))[0] in self._whole.seen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._whole, name)

    def pending_points(self, most: int | None = None) -> Array:
        return self._whole.pending_points(most)[:, self._subspace.columns]


class _MemoryView(Memory):
    def __init__(self, memory: Memory, columns: Array) -> None:
        self._whole, self._columns = memory, columns

    def __getattr__(self, name: str) -> Any:
        return getattr(self._whole, name)

    @property
    def x(self) -> Array:
        return self._whole.x[:, self._columns]

    @property
    def best(self) -> Array:
        return self._whole.best[self._columns]
