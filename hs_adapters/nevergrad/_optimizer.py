"""The Nevergrad optimizer."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import nevergrad as ng
import numpy as np
from nevergrad.optimization.base import ConfiguredOptimizer, Optimizer
from nevergrad.optimization.multiobjective.core import HypervolumePareto, ParetoFront
from nevergrad.optimization.multiobjective.hypervolume import HypervolumeIndicator

from hs_adapters._missing import floats
from hs_adapters.nevergrad._leaves import Leaves
from hs_core import HarmonySearch, Stored

_PROPOSED = "harmony_x"  # in a candidate's `_meta`: the point as the engine made it


class HarmonyOptimizer(
    Stored,
    Optimizer,
    part="nevergrad.optimizer",
    stores="_variant _engine _ids _on_trial _leaders _prune_at _told_early",
    derives="_leaves _as_told _in_call",
):
    """What calling `Harmony` returns: Nevergrad's `Optimizer`, with the engine as `search`."""

    _hypervolume_pareto: Any
    _as_told: tuple[Any, Any] | None = None  # the loss and violation, while `tell` runs
    _in_call = False  # whether `ask` or `tell` is running, and so perhaps a callback

    def __init__(
        self,
        parametrization: int | ng.p.Parameter,
        budget: int | None = None,
        num_workers: int = 1,
        *,
        config: ConfiguredOptimizer,
    ) -> None:
        super().__init__(parametrization, budget=budget, num_workers=num_workers)
        self._variant = config.config()["variant"]
        self._no_hypervolume = True  # the engine ranks the losses themselves
        self._leaves = Leaves(self.parametrization)
        self._engine: HarmonySearch | None = None
        self._ids: dict[str, int] = {}  # the engine's id for each candidate that is out, by uid
        self._on_trial: ng.p.Parameter | None = None  # made, but not yet let through by `ask`
        self._leaders: dict[int, ng.p.Parameter] = {}  # by id: the best, among some others
        self._prune_at = 1
        self._told_early: str | None = None  # the uid of a result that the engine has already

    @cached_property
    def _leaves(self) -> Leaves:
        return Leaves(self.parametrization)

    @property
    def search(self) -> HarmonySearch:
        """The `hs_core.HarmonySearch` behind the optimizer, for reading."""
        # Made late, because the seed may be set after construction and the number of objectives
        # is known only from the first result.
        objectives = max(self.num_objectives, 1)
        old = self._engine
        if old is not None and len(old.directions) == objectives:
            return old
        search = self._engine = HarmonySearch(
            self._leaves.variables,
            self._variant,
            budget=self.budget,
            seed=self._rng.randint(2**32, size=4, dtype=np.uint32).tolist(),
            direction=["minimize"] * objectives,
            x0=None if self._ids else self._leaves.starting_point(),
            noisy=not self.parametrization.function.deterministic,
            workers=self.num_workers,
        )
        if old is not None:
            points = {candidate.id: candidate.x for candidate in old.pending}
            self._ids = {uid: search.claim(points[number]).id for uid, number in self._ids.items()}
        return search

    def ask(self) -> ng.p.Parameter:
        """The next candidate to evaluate."""
        self._in_call = True
        try:
            candidate = super().ask()
            # After many tries at a cheap constraint, Nevergrad repairs the last proposal.
            last = self._on_trial
            if last is not None and last.uid in {candidate.uid, *candidate.parents_uids}:
                self._take_over(candidate)
                self._on_trial = None
            return candidate
        finally:
            self._in_call = False
            self._reject_unsent()

    def tell(
        self,
        candidate: ng.p.Parameter,
        loss: Any,
        constraint_violation: Any = None,
        penalty_style: Any = None,
    ) -> None:
        """Report a candidate's result.

        Args:
            candidate: From `ask`, or any other. A child of a candidate that is still out, as from
                `candidate.spawn_child(repaired)`, stands for it.
            loss: A number, or one per objective. NaN reports a failed evaluation.
            constraint_violation: Numbers that are all at most 0 if the candidate is feasible. The
                default is none.
            penalty_style: Has no effect, since feasible candidates always rank first.
        """
        # The hooks get only a clipped, penalised loss, and a volume in place of several.
        if np.ma.isMaskedArray(loss) or type(loss).__module__.startswith("pandas"):
            loss = floats(loss).tolist()
        self._as_told, self._in_call = (loss, constraint_violation), True
        try:
            super().tell(candidate, loss, constraint_violation, penalty_style)
        finally:
            self._as_told, self._in_call = None, False

    def recommend(self) -> ng.p.Parameter:
        """The best candidate told: the least violating if none is feasible, and never a NaN.

        For a function marked as not deterministic it is the point believed best. That may not have
        been evaluated, and its `loss` is the expected one.

        Raises:
            RuntimeError: There are several objectives. Use `pareto_front`.
        """
        if self.num_objectives > 1 and self._in_call:
            return self._for_callbacks()
        if self.num_objectives != 1 or not self.num_tell:
            return super().recommend()
        believed = self.search.recommend()
        if believed is None:
            return self.parametrization
        if believed.id is None:
            return self._candidate_with(believed.x, believed.value)
        if believed.feasible and not self.parametrization.function.deterministic:
            return super().recommend()  # with no estimate, its averages beat one lucky value
        return self._leaders[believed.id]

    def pareto_front(
        self, size: int | None = None, subset: str = "random", subset_tentatives: int = 12
    ) -> list[ng.p.Parameter]:
        """The feasible candidates that none dominates, or the least violating if there are none.

        Args:
            size: The most candidates to return. The default is all.
            subset: How Nevergrad chooses them: "random" (the default), "loss-covering", "EPS",
                "domain-covering" or "hypervolume".
            subset_tentatives: How many random subsets it compares, 12 by default.
        """
        if self.num_objectives <= 1:
            return [self.recommend()]
        front = self._front()
        if size is None or size >= len(front):
            return front
        losses = np.array([candidate.losses for candidate in front])
        bounds = np.where(np.isfinite(losses), losses, -np.inf).max(axis=0)
        if self._hypervolume_pareto is not None:  # the user's MultiobjectiveReference
            bounds = np.maximum(bounds, self._hypervolume_pareto._upper_bounds)
        chooser = ParetoFront(seed=self._rng)
        chooser._pareto, chooser._hypervolume = front, HypervolumeIndicator(bounds)
        return chooser.get_front(size, subset, subset_tentatives)

    def _for_callbacks(self) -> ng.p.Parameter:
        """Nevergrad's printer and stopper want one candidate, whose loss falls with progress."""
        newest = max(self.search.pareto_front, key=lambda result: result.id or 0, default=None)
        if newest is None:
            return self.parametrization
        return self._candidate_with(newest.x, -float(newest.id or 0))

    def _candidate_with(self, x: np.ndarray, loss: float) -> ng.p.Parameter:
        candidate = self._leaves.candidate(x)
        candidate.loss = loss
        return candidate

    def _preprocess_multiobjective(self, candidate: ng.p.Parameter) -> float:
        """Callbacks run next, and expect a front with this result in it.

        They get the engine's, as Nevergrad's own would admit infeasible and NaN candidates.
        """
        if self._told_early != candidate.uid:  # a callback's dump repeats this tell when resumed
            self._tell_engine(candidate)
            self._told_early = candidate.uid
        if self._callbacks:
            if self._hypervolume_pareto is None:
                no_bounds = np.full(self.num_objectives, -np.inf)
                self._hypervolume_pareto = HypervolumePareto(upper_bounds=no_bounds, seed=self._rng)
            self._hypervolume_pareto._pf._pareto = self._front() or [candidate]
        return 0.0

    def _update_archive_and_bests(self, candidate: ng.p.Parameter, loss: float) -> None:
        # A converged search repeats its best point, and each time Nevergrad would scan its archive.
        if self.parametrization.function.deterministic:
            best = self.current_bests["minimum"]
            if loss == best.mean and np.array_equal(
                best.x, candidate.get_standardized_data(reference=self.parametrization)
            ):
                return
        super()._update_archive_and_bests(candidate, loss)

    def _internal_ask_candidate(self) -> ng.p.Parameter:
        self._reject_unsent()
        asked = self.search.ask()
        candidate = self._leaves.candidate(asked.x)
        candidate._meta[_PROPOSED] = asked.x
        self._ids[candidate.uid] = asked.id
        self._on_trial = candidate
        return candidate

    def _reject_unsent(self) -> None:
        """Nevergrad drops, without a word, a candidate that breaks a cheap constraint."""
        candidate, self._on_trial = self._on_trial, None
        if candidate is not None:
            self.search.reject(self._ids.pop(candidate.uid), _cheap_constraints(candidate))

    def _take_over(self, candidate: ng.p.Parameter) -> bool:
        """Whether the engine knows the candidate. A child takes the place of a pending parent."""
        for parent in candidate.parents_uids:
            if parent in self._ids and candidate.uid not in self._ids:
                self._ids[candidate.uid] = self._ids.pop(parent)
        return candidate.uid in self._ids

    def _internal_tell_candidate(self, candidate: ng.p.Parameter, loss: float) -> None:
        told_early, self._told_early = self._told_early, None
        # `ask` can come here too, with a proposal that is about to be rejected.
        if self._as_told is not None and told_early != candidate.uid:
            self._tell_engine(candidate)

    def _tell_engine(self, candidate: ng.p.Parameter) -> None:
        assert self._as_told is not None
        search, (value, constraints) = self.search, self._as_told
        if not self.skip_constraints and (cheap := _cheap_constraints(candidate)):
            constraints = cheap if constraints is None else np.append(constraints, cheap)
        x = proposed = candidate._meta.get(_PROPOSED)
        if x is None or self._leaves.may_alter:
            x = self._leaves.point(candidate)
        if not self._take_over(candidate):
            self._ids[candidate.uid] = search.claim(x).id
        altered = None if x is proposed or np.array_equal(x, proposed) else x
        used = self._leaves.used(x)
        search.tell(self._ids[candidate.uid], value, constraints, x=altered, used=used)
        self._leaders[self._ids.pop(candidate.uid)] = candidate
        if len(self._leaders) > self._prune_at:
            self._front()

    def _front(self) -> list[ng.p.Parameter]:
        numbers = [result.id for result in self.search.pareto_front if result.id is not None]
        self._leaders = {number: self._leaders[number] for number in numbers}
        self._prune_at = 2 * len(numbers) + 10
        return list(self._leaders.values())


def _cheap_constraints(parameter: ng.p.Parameter) -> list[float]:
    """Those of the parameter and all its parts, in the engine's form: feasible at or below 0."""
    values = [check(parameter.value) for check in parameter._constraint_checkers]
    margins = [(-1.0 if v else 1.0) if isinstance(v, bool | np.bool_) else -v for v in values]
    for _, part in parameter._subobjects.items():
        margins += _cheap_constraints(part)
    return margins
