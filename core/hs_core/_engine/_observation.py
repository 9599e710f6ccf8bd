"""A result as a generational variant sees it."""

from __future__ import annotations

from hs_core._engine import _ranking as ranking
from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Score


class Observation(
    Stored,
    part="observation",
    stores="x score constraints used stopped_at reports moved evaluated",
    derives="residuals",
):
    """All that is known about one result, in the coordinates of `Run`. Read it only.

    Attributes:
        x: The point that was evaluated, shape (D,).
        score: What the result is ranked by: `run.better` compares two. From index 1 on it holds
            the values, all to be minimised; for a trial that stopped early, its last report.
            They are infinite if the result has none.
        constraints: The constraint values as told, or None.
        used: A mask of the coordinates that the result depended on. None means all.
        stopped_at: The step at which the evaluation was stopped early, or None.
        reports: Intermediate values by rising step, to be minimised, or None. Some may be NaN.
        moved: Whether `x` differs from what the variant proposed, because the host repaired the
            point or the engine exchanged a repeat.
        evaluated: False for a rejected candidate, of which only the constraints are known.
        residuals: The residuals whose squares sum to the value, or None. They are not stored, so
            that checkpoints stay small: a restored or copied observation has None.

    Example:
        >>> observation = hs.Observation(np.zeros(2), (0.5, 3.0), np.array([0.5, -1.0]))
        >>> observation.violation, observation.failed
        (0.5, False)
    """

    __slots__ = (
        "constraints", "evaluated", "moved", "reports", "residuals", "score", "stopped_at", "used",
        "x",
    )  # fmt: skip

    def __init__(self, x: Array, score: Score, constraints: Array | None = None) -> None:
        self.x, self.score, self.constraints = x, score, constraints
        self.used: Array | None = None
        self.stopped_at: float | None = None
        self.reports: dict[float, float] | None = None
        self.moved, self.evaluated = False, True
        self.residuals: Array | None = None

    def _restored(self) -> None:
        self.residuals = None

    @property
    def failed(self) -> bool:
        """Whether the evaluation failed. One that also broke a constraint is infeasible instead."""
        return ranking.failed(self.score)

    @property
    def violation(self) -> float:
        """The summed excess of the constraints over 0. Failing or stopping early breaks none."""
        return 0.0 if self.failed else ranking.violation_in(self.score)
