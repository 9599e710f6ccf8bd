"""A problem as a peer sees it, behind the counter."""

from __future__ import annotations

import copy
import math
from typing import Any

import numpy as np

from hs_adapters._missing import floats
from hs_adapters.bench._running._box import Box
from hs_adapters.bench._running._counter import Counter, FrontCounter
from hs_adapters.bench._running._tasks import Task
from hs_core import require

_NO_CONSTRAINTS = np.empty(0)


class RunOver(BaseException):
    """Raised at the first evaluation after the run's end. No `except Exception` swallows it."""


class Objective:
    """What `Experiment` passes to an optimizer of your own, as in `optimizer(objective, seed)`.

    Call it with a point to get the value. It counts and scores every evaluation, and ends the
    optimizer with an exception at the first one past the run's end. A point that is infeasible or
    outside the space never scores. An optimizer that returns early is started again with a new
    seed, unless it called `stop`.

    Attributes:
        name: The problem's label and the run's seed.
        instance: The `Instance` that is being minimised. Its functions are not counted.
        space: Its search space, as `HarmonySearch` takes it.
        budget: The evaluations that the run may make.
        pending: How many candidates an optimizer should have out before it gets a result.
        overran: Whether the optimizer has asked for an evaluation past the run's end.

    Example:
        >>> import numpy as np
        >>> def random_search(objective, seed):
        ...     rng = np.random.default_rng(seed)
        ...     while not objective.over:
        ...         objective(objective.decode(rng.uniform(*objective.bounds.T)))
    """

    def __init__(self, task: Task, seed: int) -> None:
        self.name = f"{task.label}/{seed}"
        self.instance = instance = task.instance(seed)
        self.space = instance.space
        self.budget = task.budget
        self.pending = task.pending
        self._box = None if instance.space is None else Box(instance.space)
        self.overran = False
        self._recommended: Any = None
        self._several = instance.reference_point is not None
        self._counter = (
            Counter(task, None if instance.true_value else instance.optimum)
            if instance.reference_point is None
            else FrontCounter(task, instance.reference_point)
        )

    @property
    def over(self) -> bool:
        """Whether the run has ended: at its budget, its target or its patience."""
        return self._counter.over

    @property
    def remaining(self) -> int:
        """The evaluations that are left of the budget."""
        return self.budget - self._counter.evaluations

    @property
    def bounds(self) -> np.ndarray:
        """A (low, high) row per real number, for optimizers that know no other kind of variable."""
        return self._require_box().bounds.copy()

    def decode(self, vector: Any) -> Any:
        """The point that a vector within `bounds` stands for; in a plain box, the vector itself."""
        return self._require_box().decode(vector)

    def __call__(self, x: Any) -> Any:
        """The value at one point: a float, or an array with one per objective."""
        return self.evaluate(x)[0]

    def evaluate(self, x: Any) -> tuple[Any, np.ndarray]:
        """The value and the constraints at one point. Together they are one evaluation."""
        if self._counter.over:
            raise self._overrun()
        box = self._require_box()
        if box.plain:
            x = np.array(x, dtype=float)
        value, excess = self._measure(x)
        if self._counter.may_score(value):
            points = x[None] if box.plain else [x]
            self._counter.add(points, np.array([value]), box.contains(points) & (excess <= 0).all())
        else:
            self._counter.evaluations += 1
        return value, excess

    def batch(self, points: Any) -> tuple[np.ndarray, np.ndarray]:
        """The values and the constraints of several points, with a row for each."""
        if not (self.instance.vectorized and self._require_box().plain):
            values, excess = zip(*map(self.evaluate, points), strict=True)
            return np.array(values), np.array(excess)
        if self._counter.over:
            raise self._overrun()
        rows = np.array(points, dtype=float)[: self.remaining]
        found, broken = self._measure_rows(rows, len(rows))
        self._counter.add(rows, found, self._require_box().contains(rows) & (broken <= 0).all(1))
        if len(rows) < len(points):
            raise self._overrun()
        return found, broken

    def constraints(self, x: Any) -> np.ndarray:
        """The constraints at one point, without counting an evaluation."""
        if self.instance.constraints is None:
            return _NO_CONSTRAINTS
        excess = self.instance.constraints(_as_rows(x) if self.instance.vectorized else x)
        return floats(excess).ravel()

    def run_trial(self, trial: Any) -> Any:
        """The value of an Optuna trial, for an instance without a space; None if it was pruned."""
        if self._counter.over:
            raise self._overrun()
        try:
            value = self._checked(self.instance.function(trial), ())
        except require("optuna", "optuna").TrialPruned:
            self._counter.add([None], np.full((1, *self._shape), math.nan), None)
            return None
        feasible = all(amount <= 0 for amount in getattr(trial, "constraints", {}).values())
        self._counter.add([trial.params], value[None], np.array([feasible]))
        return value.tolist()

    def recommend(self, x: Any) -> None:
        """Name the point that the optimizer believes best, or with several objectives its front.

        The last call stands. It is evaluated once more after the run, outside the budget, if the
        instance has a `true_value` or several objectives.
        """
        self._recommended = copy.deepcopy(x)

    def stop(self) -> None:
        """End the run here, as an optimizer with a stopping rule of its own would."""
        self._counter.stop()

    def result(self) -> dict[str, Any]:
        """The run's score so far, as the fields of a saved run."""
        result, chosen = self._counter.result(), self._recommended
        if isinstance(self._counter, FrontCounter):
            result["front_error"] = result["error"]
            if chosen is not None:
                front = [self._measure(x)[0] for x in chosen if self._allowed(x)]
                result["front_error"] = self._counter.error(np.array(front))
        elif self.instance.true_value is not None:
            x = self._counter.best if chosen is None else chosen
            allowed = x is not None and self._allowed(x)
            value = float(self.instance.true_value(x)) if allowed else math.inf
            error = value - (self.instance.optimum or 0.0)
            curve = {"evaluations": [self.budget], "error": [error]}
            result |= {"value": value, "error": error, "x": x, "curve": curve}
        return result

    @property
    def _shape(self) -> tuple[int, ...]:
        return (self.instance.n_objectives,) if self._several else ()

    def _overrun(self) -> RunOver:
        self.overran = True
        return RunOver()

    def _require_box(self) -> Box:
        if self._box is None:
            raise ValueError("this problem takes an Optuna trial, so only Optuna's samplers run it")
        return self._box

    def _allowed(self, x: Any) -> bool:
        if self._box is None:
            return True
        inside = self._box.contains(np.array([x], dtype=float) if self._box.plain else [x])
        return bool(inside[0] and (self.constraints(x) <= 0).all())

    def _measure(self, x: Any) -> tuple[Any, np.ndarray]:
        if self.instance.vectorized:
            values, excess = self._measure_rows(_as_rows(x), 1)
            return values[0] if self._several else float(values[0]), excess[0]
        value = self.instance.function(copy.copy(x))
        if self._several or not isinstance(value, float):
            value = self._checked(value, ())
        return value if self._several else float(value), self.constraints(x)

    def _measure_rows(self, rows: Any, count: int) -> tuple[np.ndarray, np.ndarray]:
        values = self._checked(self.instance.function(copy.copy(rows)), (count,))
        if self.instance.constraints is None:
            return values, np.empty((count, 0))
        return values, floats(self.instance.constraints(rows)).reshape(count, -1)

    def _checked(self, values: Any, rows: tuple[int, ...]) -> np.ndarray:
        found = floats(values)
        if found.shape != (*rows, *self._shape):
            if found.shape == rows and np.isnan(found).all():
                return np.full((*rows, *self._shape), math.nan)
            raise ValueError(
                f"the function must return shape {(*rows, *self._shape)}, got {found.shape}. "
                "Several objectives need a reference_point with one value for each"
            )
        return found


def _as_rows(x: Any) -> Any:
    return x[None] if isinstance(x, np.ndarray) else [x]
