"""The user's objective and constraints as one callable, which can be sent to a worker."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextvars import copy_context
from dataclasses import dataclass
from typing import Any

import numpy as np

from hs_core._minimize._constraints import Checked, Constraints
from hs_core._util import _checks as checks
from hs_core._util._interrupts import calls_user
from hs_core._util._types import Array

# What the objective returned, unchecked; the constraint values; how many points it was kept from.
Outcome = tuple[Any, "Array | None", int]
# The arguments of an evaluator: x, and its constraints if they have been checked already.
Request = tuple[Any, "Checked | None"]


class NoAnswerError(Exception):
    """A call overran, or its worker died. It counts as failed, and the run goes on.

    Attributes:
        constraints: Their values, if they were computed before that.
    """

    def __init__(self, message: str, constraints: Array | None = None) -> None:
        super().__init__(message)
        self.constraints = constraints

    @classmethod
    def after(cls, timeout: float, constraints: Array | None = None) -> NoAnswerError:
        return cls(f"a call of fun overran the timeout of {timeout:g} s", constraints)


@dataclass(frozen=True)
class Residuals:
    """Marks a `fun` that returns residuals. `by_id`, if given, collects them by candidate."""

    function: Callable[..., Any]
    by_id: dict[int, Array] | None = None


class Evaluator:
    """`worst` stands in for the value at a point that `keep_feasible` bars."""

    def __init__(
        self,
        fun: Callable[..., Any],
        args: tuple[Any, ...],
        constraints: Any,
        vectorized: bool,
        worst: Array,
    ) -> None:
        self.fun, self.args, self.vectorized, self.worst = fun, args, vectorized, worst
        self.constraints = Constraints(constraints) or None

    @calls_user
    def __call__(self, x: Any, checked: Checked | None = None) -> Outcome:
        """Constraints go first, so that a fault in them never wastes a call of the objective."""
        if checked is None:
            if self.constraints is None:
                return self.fun(x, *self.args), None, 0
            checked = self.check(x)
        limits, barred = checked
        if barred is None or not (skipped := int(np.count_nonzero(barred))):
            return self.fun(x, *self.args), limits, 0
        return self._at_allowed(x, ~barred) if self.vectorized else self.worst, limits, skipped

    def check(self, x: Any) -> Checked:
        assert self.constraints is not None
        return self.constraints.at_rows(x) if self.vectorized else self.constraints.at(x)

    @calls_user
    def objective(self) -> Callable[[Any], Any]:
        """The objective as a function of x alone."""
        fun, args = self.fun, self.args
        return (lambda x: fun(x, *args)) if args else fun

    @calls_user
    def within(self, timeout: float, request: Request) -> Outcome | NoAnswerError:
        """Evaluate in a thread, which is abandoned after `timeout` seconds."""
        from concurrent.futures import Future  # slow to import

        future: Future[Outcome] = Future()
        x, checked = request

        def evaluate() -> None:
            nonlocal checked
            try:
                if checked is None and self.constraints is not None:
                    checked = self.check(x)
                future.set_result(self(x, checked))
            except BaseException as error:
                future.set_exception(error)

        # A daemon, so that a hung call does not keep the program from ending.
        threading.Thread(target=copy_context().run, args=(evaluate,), daemon=True).start()
        try:
            future.exception(min(timeout, threading.TIMEOUT_MAX))
        except TimeoutError:
            return NoAnswerError.after(timeout, checked[0] if checked else None)
        return future.result()

    @calls_user
    def _at_allowed(self, rows: Any, allowed: Array) -> Any:
        values, chosen = np.tile(self.worst, (len(rows), 1)), np.flatnonzero(allowed)
        if len(chosen):
            given = [rows[row] for row in chosen] if isinstance(rows, list) else rows[chosen]
            found = checks.floats("values", self.fun(given, *self.args))
            if found.ndim > 1 and np.isnan(self.worst[0]):  # residuals, of any number
                values = np.full((len(rows), found[0].size), np.nan)
            if found.shape[:1] != chosen.shape or found.size != values[chosen].size:
                raise ValueError(
                    f"fun must return a row for each of the {len(chosen)} candidates, "
                    f"got shape {found.shape}"
                )
            values[chosen] = found.reshape(len(chosen), -1)
        return values
