"""What a variant sees of a search."""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import dataclass
from itertools import islice
from types import SimpleNamespace
from typing import Any

import numpy as np

from hs_core._engine import _ranking as ranking
from hs_core._engine._memory import Memory, ParetoMemory
from hs_core._space import Space
from hs_core._storage._stored import Stored
from hs_core._util import _checks as checks
from hs_core._util._types import Array, Generator, Score

_FIRST_HORIZON_PER_ROW = 20

# The candidates that are neither told nor discarded: by id, each one's chunk and row.
Pending = dict[int, tuple[Any, int]]


@dataclass(frozen=True)
class Absolute(Stored, part="absolute", stores="value"):
    """A bandwidth in the variables' own units, as the papers give it: `HS(bw=Absolute(0.01))`.

    A plain number is a fraction of each variable's range. On a log scale the unit is a factor e.

    Args:
        value: The largest pitch adjustment, at least 0.

    Raises:
        ValueError: `value` is negative or not finite.

    Example:
        >>> hs.HS(bw=hs.Absolute(0.01))
        HS(bw=Absolute(value=0.01))
    """

    value: float

    def __post_init__(self) -> None:
        vars(self).update(value=checks.non_negative("an absolute bandwidth", self.value))


class Run(
    Stored,
    part="run",
    version=2,
    stores="""space n_objectives memory budget evaluations improvisations improvised redraws hms
        noisy starts state _pending declared_workers _peak n_residuals""",
    derives="dim low high width columns seen",
):
    """One search as a variant sees it: D coordinates, all minimised. The search makes it.

    Fixed variables are left out, log variables appear as their logarithm, and grid variables as
    their position on the grid.

    Attributes:
        memory: The harmony memory.
        dim: D.
        low, high, width: The box that random selection draws from, each of shape (D,).
        columns: The numbers 0 to D - 1.
        space: The coordinates' types. The first `space.n_ordered` are ordered, and the rest are
            categories. Each of shape (D,): `space.counts` has the number of values, infinite for
            a real; `space.spacing` the distance between values, 0 for a real; `space.floor` and
            `space.ceiling` the bounds, which for an open variable lie beyond `low` and `high`.
            `space.repair(points)` gives the nearest allowed points. `space.permutations` has a
            slice of ordered columns for each permutation: they hold the place of each item, and
            `repair` turns any numbers there into places by sorting them.
        n_objectives: How many values a result has.
        noisy: Whether the user declared the objective noisy.
        n_residuals: How many residuals a result has, or 0 while none were told.
        starts: The user's starting points, a row each. The engine hands them out first.
        budget: The planned number of evaluations, or None.
        evaluations: How many results have been told.
        improvisations: How many improvisations came before those being drawn.
        improvised: How many improvisations have been made, those ahead of need included.
        redraws: How many times `redraw` was called.
        hms: The memory size at the start.
        seen: `point in run.seen` says whether the engine would exchange it as a repeat.
        state: A namespace for what the variant learns. To be saved in a checkpoint it may hold
            numbers, strings, arrays, `Stored` objects, and lists, tuples and dicts of those.

    Example:
        >>> class Inspecting(hs.HS):
        ...     def start(self, run, rng):
        ...         print(run.dim, run.space.n_ordered, run.space.counts.tolist())
        >>> _ = hs.HarmonySearch([hs.Categorical([1, 2]), (0, 1), (3, 3)], Inspecting())
        2 1 [inf, 2.0]
    """

    def __init__(
        self,
        space: Space,
        hms: int,
        n_objectives: int,
        budget: int | None,
        pending: Pending | None = None,
        starts: Sequence[Array] = (),
        noisy: bool = False,
        directions: Array | None = None,
    ) -> None:
        self.memory = (
            Memory(hms, space.dim)
            if n_objectives == 1
            else ParetoMemory(hms, space.dim, n_objectives, directions)
        )
        self.space, self.n_objectives, self.noisy = space, n_objectives, noisy
        self.starts = np.reshape(starts, (-1, space.dim))
        self.budget, self.hms = budget, hms
        self.evaluations = self.improvisations = self.improvised = self.redraws = 0
        self.state = SimpleNamespace()
        self._pending: Pending = {} if pending is None else pending
        self.declared_workers, self.n_residuals = 1, 0
        self._peak = (1, 0)  # the most candidates out of late, and the evaluation it holds until
        self._restored()

    def _restored(self) -> None:
        space = self.space
        self.dim, self.low, self.high, self.width = space.dim, space.low, space.high, space.width
        self.columns = np.arange(space.dim)
        self.seen: Container[Array] = ()  # the search puts its filter here

    def sibling(self, hms: int) -> Run:
        """The same search with an empty memory and state, for a variant inside another."""
        directions = getattr(self.memory, "directions", None)
        return Run(
            self.space,
            hms,
            self.n_objectives,
            self.budget,
            self._pending,
            (),
            self.noisy,
            directions,
        )

    @property
    def n_pending(self) -> int:
        """How many candidates are being evaluated."""
        return len(self._pending)

    @property
    def workers(self) -> int:
        """How many candidates are evaluated at once: as declared, or as seen of late if more."""
        return max(self.declared_workers, self._peak[0], len(self._pending) + 1)

    def count_workers(self) -> None:
        """The engine calls it as each result comes in."""
        busy = len(self._pending) + 1
        if busy >= self._peak[0] or self.evaluations > self._peak[1]:
            self._peak = (busy, self.evaluations + 2 * busy)

    def pending_points(self, most: int | None = None) -> Array:
        """The candidates that are being evaluated, oldest first: all, or the `most` newest."""
        newest = list(islice(reversed(self._pending.values()), most))
        return np.reshape([chunk.points[row] for chunk, row in newest[::-1]], (-1, self.dim))

    def progress(self, evaluations: Any) -> Any:
        """The share of the budget used after so many evaluations, at most 1.

        Without a budget it runs from 0 to 1 again and again, each time until the count doubles.
        """
        if self.budget is not None:
            if isinstance(evaluations, int):
                return min(evaluations / self.budget, 1.0)
            return np.minimum(evaluations / self.budget, 1.0)
        horizons = evaluations / (_FIRST_HORIZON_PER_ROW * max(self.hms, 5))
        return np.where(horizons < 1, horizons, 2 * np.frexp(horizons)[0] - 1)

    def uniform(self, rng: Generator, n: int) -> Array:
        """Random selection: n points from the box."""
        return self.space.uniform(rng, n)

    def cells(self, rng: Generator, n: int) -> Array:
        """Memory consideration: `memory.x.take(cells)` draws each coordinate from its own row."""
        cells = rng.integers(self.memory.size, size=(n, self.dim))
        cells *= self.dim
        cells += self.columns
        return cells

    def bandwidth(self, bw: float | Absolute) -> Array:
        """Each coordinate's bandwidth: unless 0, one step for an ordinal, no less on a grid."""
        if isinstance(bw, Absolute):
            with np.errstate(over="ignore"):
                widths = np.minimum(bw.value / self.space.unit, 1e6 * self.width)
        else:
            widths = bw * self.width
        steps = np.maximum(widths, self.space.spacing)
        steps[self.space.ordinals] = 1.0
        return np.where(widths > 0, steps, 0.0)

    def redraw(self) -> None:
        """Drop the draws made in advance. Call it on changing something that `draw` reads."""
        self.redraws += 1

    @staticmethod
    def better(a: Score, b: Score) -> bool:
        """Whether score `a` is strictly better than `b`."""
        return ranking.better(a, b)
