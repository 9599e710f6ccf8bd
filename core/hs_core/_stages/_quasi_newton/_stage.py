"""What the descents have in common as stages: their start, and the points that are out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._stages._quasi_newton._region import Region
from hs_core._stages._stage import Stage
from hs_core._util._types import Array, Generator

_START = -100  # in place of a ticket


class DescentStage(Stage, stores="region x left started number out futile"):
    """Moves the reals of `x` within `region`, and holds the other variables.

    It works in tasks, such as a gradient. A note is the task's `number`, to recognise an earlier
    task's result, and the point's ticket in that task. `out` has the tickets that lack a result,
    and `left` counts down the results that it may have.
    """

    def __init__(
        self, run: Run, region: Region, x: Array, result: Observation | None, length: float
    ) -> None:
        """`result` is the one at `x`. Without it, `x` is evaluated first."""
        self.region, self.x, self.left = region, x.copy(), length
        self.started = self.futile = False
        self.number = 0
        self.out: list[Any] = []
        if not region.dim:
            self.reason, self.futile = "no real variable could move", True
        elif result is not None:
            self.started = self._start(run, result)

    def _start(self, run: Run, result: Observation) -> bool:
        """Begin the first task at `result`. Returns False if that is of no use."""
        raise NotImplementedError

    def _ready(self) -> int:
        """How many points the task can give now."""
        raise NotImplementedError

    def _ask(self) -> tuple[Sequence[Any], Array]:
        """Tickets and their points."""
        raise NotImplementedError

    def _tell(self, run: Run, ticket: Any, result: Observation | None) -> None:
        """`result` is None if it never came."""
        raise NotImplementedError

    def _take_back(self, ticket: Any) -> None:
        """A point was not handed out. That happens only where `_ask` gives several."""
        raise NotImplementedError

    def _next_task(self) -> None:
        self.number, self.out = self.number + 1, []

    def batch_size(self, run: Run) -> int:
        return self._ready() if self.started else 1

    def waits(self) -> bool:
        return not self._ready() if self.started else bool(self.out)

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        tickets, points = self._ask() if self.started else ([_START], self.x[None])
        self.out += tickets
        return points, [(self.number, ticket) for ticket in tickets]

    def withdraw(self, notes: Sequence[Any]) -> None:
        for number, ticket in reversed(notes):
            if number == self.number and ticket in self.out:
                self.out.remove(ticket)
                self._take_back(ticket)

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        if note is None or note[0] != self.number or note[1] not in self.out:
            return False
        self._take(run, note[1], observation)
        return note[0] != self.number

    def stop_waiting(self, run: Run) -> None:
        number = self.number
        while self.out and self.number == number and not self.reason:
            self._take(run, self.out[0], None)

    def _take(self, run: Run, ticket: Any, result: Observation | None) -> None:
        self.out.remove(ticket)
        self.left -= 1
        if self.started:
            self._tell(run, ticket, result)
        elif result is not None:
            self.x = result.x.copy()
            self.started = self._start(run, result)
        if not self.started:
            self.reason = "its start had no value"

    def findings(self) -> dict[str, bool]:
        return {"futile": self.futile}
