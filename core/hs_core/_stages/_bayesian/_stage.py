"""For when evaluations are few: a model chooses among the harmonies."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._ranking import better
from hs_core._engine._run import Run
from hs_core._stages._bayesian._acquisition import Acquisition
from hs_core._stages._bayesian._conditions import Conditions
from hs_core._stages._bayesian._failures import FailureModel
from hs_core._stages._bayesian._front import FrontSurrogate, first_new, front_kernels
from hs_core._stages._bayesian._history import History
from hs_core._stages._bayesian._hyperparameters import Hyperparameters
from hs_core._stages._bayesian._surrogate import Surrogate, result_weight
from hs_core._stages._bayesian._targets import TrainingSet, training_set
from hs_core._stages._frame import N_INITIAL, Frame
from hs_core._stages._stage import USED_UP, Stage, Steps
from hs_core._util._types import Array, Generator, Score

_FIRST_MODEL = 6  # results
_WIDEST, _NARROWEST = 0.3, 1e-3
_WIDENING, _NARROWING = 1.5, 0.15
_ABANDONED_RADIUS = 0.05
# The share of proposals for other categories; more if they are known to use other variables.
_RIVAL_SHARE, _RIVAL_BRANCH_SHARE, _RIVAL_PATIENCE = 0.15, 0.5, 20
_MOST_PENDING, _MOST_STEPS = 32, 20  # these bound the time that one harmony takes
_IN_PAIRS = 300  # from this many results on, one more tells the model little, so a fit serves two


def _steps_per_result(count: int) -> float:
    """Adam steps per new result. They get fewer as the hyperparameters settle."""
    return 2 if count < 30 else 1 if count <= 300 else 0.5


class BayesianStage(
    Stage,
    part="auto.bayes",
    stores="left history frame hyperparameters kernels unfitted radius best",
):
    """It ends after `length` results of its own, however many come from elsewhere.

    A note says whether the harmony was made with the trust region's radius.
    """

    name = "Bayesian"

    def __init__(self, run: Run, length: int) -> None:
        self.left: float = length
        self.history = History(run)
        self.frame = Frame(run, run.starts[0] if len(run.starts) else None)
        self.hyperparameters = Hyperparameters(run.dim, run.space.n_ordered)
        self.kernels = front_kernels(run) if run.n_objectives > 1 else []
        self.unfitted = 0
        self.radius = _WIDEST
        self.best: Score | None = None

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        waiting = run.pending_points(_MOST_PENDING)
        count = len(self.history) + len(waiting)
        if self._is_opening(run, count):
            return self.frame.opening_point(run, rng, count), [False]
        self.history.update()
        made = self._modelled(run, rng, waiting) if self.history.in_use.sum() >= 4 else None
        unit, note = made or (rng.random((1, run.dim)), False)
        return self.frame.from_unit(run, unit), [note] * len(unit)

    def _is_opening(self, run: Run, count: int) -> bool:
        """Whether the next point is a random one. `count` includes the pending points."""
        if len(self.history) < 4:  # as in a first round of many workers
            return True
        if count >= (N_INITIAL if run.budget is None else min(N_INITIAL, run.budget // 4)):
            return False
        # It runs to its end if it shares its points with a magnified start.
        return self.frame.columns.size > 0 or len(self.history) < _FIRST_MODEL

    def _modelled(self, run: Run, rng: Generator, waiting: Array) -> tuple[Array, bool] | None:
        """The model's choices and their note. None if the results give no reason for any."""
        history, ordered = self.history, run.space.n_ordered
        if self.frame.columns.size and self.frame.is_far(run, history.x[self._leader()]):
            self.frame = Frame(run)
        known, pending = self.frame.to_unit(run, history.x), self.frame.to_unit(run, waiting)
        points, conditions = known, None
        if not history.used.all():
            order = np.lexsort(history.scores.T[::-1])
            conditions = Conditions(known[order], history.used[order], ordered, run.space.counts)
            points, pending = conditions.filled(known, history.used), conditions.filled(pending)
        points = points[history.in_use]
        data, invalid = training_set(history, points)
        if (data.values == data.values[:1]).all() and not data.violations.any():
            return None

        category = self._rival_category(run, rng, data, conditions.parents if conditions else [])
        if category is None:
            radius = self.radius
            steps = min(int(self.unfitted * _steps_per_result(len(history))), _MOST_STEPS)
            self.unfitted *= not steps
        else:
            radius, steps = _WIDEST, 0
            data = data[data.points[:, category[0]] == category[1]]
        failures = FailureModel(points, invalid, ordered)
        if self.kernels:
            front = FrontSurrogate(run, rng, data, self.kernels, steps)
            ranked = front.ranked_harmonies(run, rng, self.frame, failures, conditions, pending)
            harmony = first_new(ranked, known, history.used, pending)
            return None if harmony is None else (harmony[None], True)
        surrogate = Surrogate(run, data, self.hyperparameters, steps)
        if len(pending):
            surrogate.condition_on_pending(pending)
        acquisition = Acquisition(
            run, self.frame, surrogate, failures, conditions, known, history.used, pending
        )
        wanted = 1 if run.evaluations < _IN_PAIRS else 2
        chosen = list(islice(acquisition.best_first(rng, radius, category), wanted))
        return (np.array(chosen), category is None) if chosen else None

    def _rival_category(
        self, run: Run, rng: Generator, data: TrainingSet, parents: list[int]
    ) -> tuple[int, float] | None:
        """Sometimes, a categorical column and a value other than the best point's, to fix it at.

        A choice of method often decides which other variables matter. One that looks worse may
        only be less well tuned. A discrete space needs no such help: the best point runs out of
        neighbours, so the search moves on by itself.
        """
        ordered = run.space.n_ordered
        if ordered == run.dim or run.n_objectives > 1 or run.space.discrete:
            return None
        switches = [column for column in parents if column >= ordered]
        share = _RIVAL_BRANCH_SHARE if switches else _RIVAL_SHARE
        if rng.random() >= share:
            return None
        values = data.values[:, 0]
        close = values <= values.min() + 0.01 * (np.quantile(values, 0.9) - values.min())
        stalled_for = len(values) - 1 - int(close.argmax())
        if rng.random() >= stalled_for / _RIVAL_PATIENCE:
            return None
        columns = switches or list(range(ordered, run.dim))
        effects = np.exp(-2 * self.hyperparameters.log_scales()[columns])
        column = int(rng.choice(columns, p=effects / effects.sum()))
        choices = data.points[data.ranked(values), column]
        rivals, counts = np.unique(choices[choices != choices[0]], return_counts=True)
        if not rivals.size:
            return None
        return column, float(rng.choice(rivals, p=(1 / counts) / (1 / counts).sum()))

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        improved = self.best is None or better(observation.score, self.best)
        if improved and note is None and len(self.history) < N_INITIAL:
            self.frame = Frame(run, observation.x)  # it may be a start that came by `add`
        self.history.add(observation)
        self.unfitted += 1
        if improved:
            self.best = observation.score
        if run.n_objectives == 1:
            self._adapt_radius(run, improved, own=bool(note))
        self.left -= (note is not None) * result_weight(run)
        if self.left <= 0:
            self.reason = USED_UP
        return improved or note is None or self.left <= 0

    def _adapt_radius(self, run: Run, improved: bool, own: bool) -> None:
        if improved:
            self.radius = min(self.radius * _WIDENING, _WIDEST)
        elif own:
            self.radius *= math.exp(-_NARROWING * result_weight(run) / math.sqrt(run.dim))
            if run.space.discrete:  # it never repeats a point, so it cannot stay in a basin
                self.radius = max(self.radius, _NARROWEST)
            elif self.radius < _NARROWEST:
                self._restart(run)

    def _leader(self) -> int:
        rows = np.flatnonzero(self.history.in_use)
        return int(rows[np.lexsort(self.history.scores[rows].T[::-1])[0]])

    def _restart(self, run: Run) -> None:
        """Drop the results near the best point, and restart the trust region at the best other."""
        history = self.history
        history.update()
        if history.in_use.any():
            points, leader = self.frame.to_unit(run, history.x), self._leader()
            offsets = (points - points[leader])[:, history.used[leader]]
            history.in_use &= (offsets**2).sum(axis=1) > _ABANDONED_RADIUS**2 * offsets.shape[1]
        self.best = min(map(tuple, history.scores[history.in_use].tolist()), default=None)
        self.radius, self.unfitted = _WIDEST, len(history)
        self.hyperparameters = Hyperparameters(run.dim, run.space.n_ordered)

    def findings(self) -> dict[str, bool]:
        return {"magnified": self.frame.columns.size > 0}

    def last_steps(self, run: Run) -> Steps:
        """Their shape is the metric's."""
        root = np.linalg.inv(self.hyperparameters.matrix) * self.frame.slopes(run, run.memory.best)
        shape = root.T @ root
        return Steps(self.frame.sigma(run, self.radius), shape / shape.diagonal().mean())

    def learned(self) -> dict[str, float]:
        return {"bandwidth": self.radius}
