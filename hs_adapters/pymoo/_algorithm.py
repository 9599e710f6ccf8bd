"""The pymoo algorithm."""

from __future__ import annotations

import inspect
import math
import sys
from numbers import Integral
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.initialization import Initialization
from pymoo.core.population import Population
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem
from pymoo.core.result import Result
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput

from hs_adapters.pymoo._individuals import Entry, entries_of, results_of
from hs_adapters.pymoo._termination import evaluation_limit, patience_used
from hs_adapters.pymoo._variables import element_type, fingerprint, sample_of, search_space
from hs_core import HarmonySearch, Stored, Variant, make_variant, select_front

# pymoo's default termination gives up after 30 generations without progress, so they must not
# be small.
_GENERATION = 20
_STALLED_GROWTH = 20  # `auto`'s grow nearly so many times, to try other basins before that happens
_FRONT = 100  # with several objectives, the size of a generation and of `opt`, as in NSGA-II
_LEAST_GENERATION, _LEAST_GENERATIONS = 4, 50  # for small budgets
_FEW_EVALUATIONS = 10_000
_ID = "harmony_id"


class HarmonyAlgorithm(
    Stored,
    Algorithm,
    part="pymoo.algorithm",
    stores="""variant n_offsprings budget sampling repair ref_dirs search _kind _usual_size _asked
        _recent _sampled _free_results""",
):
    """Harmony Search as a pymoo algorithm, for any number of objectives and constraints.

    Args:
        variant: A name from `hs_core.VARIANTS`, or a configuration such as `hs_core.IHS(hms=10)`.
            The default is "auto".
        n_offsprings: The candidates in a generation. 1 gives the published one-at-a-time
            algorithm. None, the default, takes 20 (100 with several objectives), and adapts that
            to the variant and the budget if the termination counts evaluations only. `auto`'s
            grow up to 350 while a termination by tolerance sees no progress.
        budget: The evaluations that schedules plan for. By default the termination's limit.
        sampling: The first generation: an array, a `Population` or a sampling operator. By
            default the variant draws its own.
        repair: A repair operator for every new candidate. The search learns the repaired point.
            The default is none.
        ref_dirs: With several objectives, reference directions as for pymoo's `NSGA3`, shape
            (directions, objectives). By default none are needed: the result spreads over the
            front whatever its shape.
        **kwargs: The arguments of pymoo's `Algorithm`, such as `callback` and `termination`.

    Attributes:
        pop: The harmony memory, best first.
        opt: The best individual ever evaluated. With several objectives up to 100 spread over
            the front, or as many as there are `ref_dirs`.
        search: The `hs_core.HarmonySearch` behind the run, from `setup` on.

    Raises:
        TypeError: An argument is unknown or of the wrong type.
        ValueError: The variant is unknown, or a count is below 1. `setup` raises it if the
            problem's variables cannot be searched, or `ref_dirs` does not fit its objectives.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> problem = get_problem("sphere", n_var=2)
        >>> minimize(problem, HarmonyAlgorithm("ahsde"), ("n_eval", 600), seed=1).X.round(1)
        array([0.5, 0.5])
    """

    def __init__(
        self,
        variant: str | Variant = "auto",
        *,
        n_offsprings: int | None = None,
        budget: int | None = None,
        sampling: Any = None,
        repair: Any = None,
        ref_dirs: Any = None,
        **kwargs: Any,
    ) -> None:
        # pymoo would drop a misspelled argument in silence.
        known = inspect.signature(Algorithm.__init__).parameters.keys() - {"self", "kwargs"}
        if unknown := sorted(kwargs.keys() - known):
            raise TypeError(
                f"HarmonyAlgorithm has no argument {unknown[0]!r}. A variant's options go in its "
                "configuration, as in variant=hs_core.HS(hms=20); n_offsprings sizes a generation"
            )
        super().__init__(**kwargs)
        self.variant = make_variant(variant)
        self.n_offsprings = _count("n_offsprings", n_offsprings)
        self.budget = _count("budget", budget)
        self.sampling = sampling
        self.repair = repair
        self.ref_dirs = ref_dirs
        self._reset()

    def setup(self, problem: Problem, verbose: bool | None = None, **kwargs: Any) -> Algorithm:
        """Prepare a run. One that has begun goes on, as in pymoo, if the problem is of its kind.

        Args:
            problem: Any pymoo problem.
            verbose: Whether to print each generation. By default as given to the constructor.
            **kwargs: Attributes to override, such as `termination` and `seed`.

        Returns:
            The algorithm itself.
        """
        if self.output is None:  # type: ignore[has-type]
            self.output = MultiObjectiveOutput() if problem.n_obj > 1 else SingleObjectiveOutput()
        if not self.is_initialized:  # type: ignore[has-type]
            self._reset()
        elif _outline(problem) != _outline(self.problem):
            self._reset()
            self.is_initialized, self.start_time, self.evaluator.n_eval = False, None, 0
        super().setup(problem, self.verbose if verbose is None else verbose, **kwargs)
        HarmonyAlgorithm._setup(self, problem)  # pymoo's wrappers replace it without calling it
        return self

    def result(self) -> Result:
        """The outcome so far. Its `X` and `F` are None if every evaluation gave NaN."""
        result = super().result()
        if result.F is not None and np.isnan(result.F).any():
            result.opt = result.X = result.F = result.CV = result.G = result.H = None
        return result

    def _reset(self) -> None:
        self.search: HarmonySearch = None  # type: ignore[assignment]
        self._kind: type = float  # of the entries of `X`
        self._usual_size = _GENERATION
        self._asked: dict[int, Any] = {}  # the points handed out, by candidate id
        self._recent: list[Entry] = []  # results that are or may get in memory, oldest first
        self._sampled = False
        self._free_results = 0  # given individuals that came with their values

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        if self.search is not None:
            return
        self._usual_size = _GENERATION if problem.n_obj == 1 else _FRONT
        sample = sample_of(problem, self)
        self._kind = element_type(problem, sample)
        self._sampled = self.sampling is None
        self.n_offsprings = _count("n_offsprings", self.n_offsprings)
        planned = evaluation_limit(self.termination, self.n_offsprings or self._usual_size)
        self.search = HarmonySearch(
            search_space(problem, self._kind, sample),
            self.variant,
            budget=self.budget or (math.ceil(planned) if planned < 2**62 else None),
            seed=self.random_state,
            direction=["minimize"] * problem.n_obj,
            constraints=getattr(problem, "linear_constraint", None),
            ref_dirs=self.ref_dirs,
        )

    def _initialize_infill(self) -> Population:
        if self._sampled:
            return self._infill()
        sampling = self.sampling
        if isinstance(sampling, Population):
            sampling = Population([individual.copy() for individual in sampling])
        elif not callable(sampling):
            sampling = np.array(sampling)
            if sampling.size and isinstance(sampling.flat[0], dict):  # those of a mixed problem
                sampling = Population.new(X=sampling.ravel())
        population = Initialization(sampling, self.repair).do(
            self.problem, self._generation_size(), algorithm=self, random_state=self.random_state
        )
        if not len(population):
            raise ValueError("sampling must hold at least one individual, got none")
        for individual, number in zip(population, self._claim(population), strict=True):
            individual.data[_ID] = number
            self._free_results += "F" in individual.evaluated
        self._sampled = True
        return population

    def _infill(self) -> Population:
        batch = self.search.ask_batch(self._generation_size())
        self._asked.update(zip(batch.ids, batch.x, strict=True))
        rows = batch.x
        if not isinstance(rows[0], dict):
            rows = np.asarray(rows, self._kind)
        individuals = [Individual() for _ in batch.ids]  # keyword arguments would be slower
        for individual, number, x in zip(individuals, batch.ids, rows, strict=True):
            individual.X, individual.data[_ID] = x.copy(), number
        population = Population(individuals)
        if self.repair is None:
            return population
        repaired = self.repair(
            self.problem, population, algorithm=self, random_state=self.random_state
        )
        if len(repaired) == len(batch):  # a repair may return new individuals
            for individual, number in zip(repaired, batch.ids, strict=True):
                individual.data.setdefault(_ID, number)
        return repaired

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        if self.start_time is None:
            self._initialize()  # told before any ask
        self._advance(infills)

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        individuals = [infills] if isinstance(infills, Individual) else infills
        if individuals is None or not len(individuals):
            raise ValueError("tell needs the evaluated individuals: tell(infills=population)")
        individuals = list(individuals)
        values, constraints = results_of(self.problem, individuals)
        numbers, altered = self._identify(individuals)
        points = [self._asked.pop(number) for number in numbers]
        if not altered:
            self.search.tell_batch(numbers, values, constraints)
        for row, number in enumerate(numbers if altered else ()):
            result = number, values[row], None if constraints is None else constraints[row]
            x = _point(individuals[row]) if row in altered else None
            points[row] = x if self._tell(result, x) else points[row]
        # pymoo counts only what its own evaluator did, which ask and tell may bypass.
        told = self.search.n_evaluations - self._free_results
        self.evaluator.n_eval = max(self.evaluator.n_eval, told)
        self._update_population(list(zip(points, individuals, strict=True)))

    def _set_optimum(self) -> None:
        """Nothing is left to do, and pymoo's own choice could be a NaN."""

    def _generation_size(self) -> int:
        size = self.n_offsprings or self._usual_size
        limit = evaluation_limit(self.termination)
        counts_generations = evaluation_limit(self.termination, 1) < limit
        if self.n_offsprings is None and not counts_generations:
            least = min(size, max(limit / _LEAST_GENERATIONS, _LEAST_GENERATION))
            size = max(self.search.batch_size, 1 if self._steps_singly(limit) else int(least))
        if self.n_offsprings is None and self.problem.n_obj == 1 and self.variant.staged:
            growth = _STALLED_GROWTH ** patience_used(self.termination) - 1
            size = max(size, int(_GENERATION * growth))
        told = self.search.n_evaluations - self._free_results
        left = limit - max(self.evaluator.n_eval, told + self.search.n_pending)
        return math.ceil(left) if 0 < left < size else size

    def _steps_singly(self, limit: float) -> bool:
        """With constraints `auto` takes steps of one point, and a larger generation wastes many."""
        problem = self.problem
        serial = isinstance(problem.elementwise_runner, LoopedElementwiseEvaluation)
        constrained = problem.n_obj == 1 and problem.has_constraints()
        return serial and constrained and self.variant.staged and limit <= _FEW_EVALUATIONS

    def _identify(self, individuals: list[Individual]) -> tuple[list[int], set[int]]:
        """The individuals' candidate ids, and the rows whose points are not as handed out.

        An individual that was never asked for gets a new id, and so does a second copy.
        """
        rows: dict[int, int] = {}
        altered = set()
        for row, individual in enumerate(individuals):
            number = individual.data.get(_ID)
            if number in self._asked:
                if fingerprint(self._asked[number]) != fingerprint(individual.X):
                    altered.add(row)
                if number not in rows or (rows[number] in altered and row not in altered):
                    rows[number] = row
        numbers = {row: number for number, row in rows.items()}
        foreign = [row for row in range(len(individuals)) if row not in numbers]
        numbers.update(zip(foreign, self._claim([individuals[i] for i in foreign]), strict=True))
        return [numbers[row] for row in range(len(individuals))], altered.difference(foreign)

    def _tell(self, result: tuple[Any, ...], x: Any) -> bool:
        """Returns whether the search took `x` in place of the point that it proposed."""
        waiting = self.search.n_pending
        try:
            self.search.tell(*result, x=x)
        except (TypeError, ValueError):
            if x is None or self.search.n_pending < waiting:
                raise
            # pymoo lets a repair leave the bounds. It then counts as a part of the objective.
            self.search.tell(*result)
            return False
        return x is not None

    def _claim(self, individuals: Any) -> list[int]:
        candidates = []
        try:
            for individual in individuals:
                candidates.append(self.search.claim(_point(individual)))
        except (TypeError, ValueError) as cause:
            for candidate in candidates:
                self.search.discard(candidate)
            raise type(cause)(f"an individual does not fit the problem: {cause}") from None
        self._asked.update((candidate.id, candidate.x) for candidate in candidates)
        return [candidate.id for candidate in candidates]

    def _update_population(self, told: list[Entry]) -> None:
        problem, search = self.problem, self.search
        entries = [*self._recent, *told]
        best = [search.best] if problem.n_obj == 1 and search.best else []
        kept = entries_of(problem, self._kind, best + search.memory, entries)
        self.pop = Population([individual for _, individual in kept[len(best) :] or told])
        optimum = [kept[0][1]] if best else self._front(told) if problem.n_obj > 1 else []
        # Displays and terminations need an optimum, and skip the NaN of an infeasible one.
        self.opt = Population(
            optimum or told[0][1].copy().set("CV", np.array([sys.float_info.max]))
        )
        # A published variant may hold a result back, or restore one, for a few memories' worth.
        late = 0 if self.variant.staged else 4 * len(kept) + 16
        others = {id(entry): entry for entry in entries}
        current = {id(entry): others.pop(id(entry), entry) for entry in kept}
        self._recent = [*list(others.values())[max(len(others) - late, 0) :], *current.values()]

    def _front(self, told: list[Entry]) -> list[Individual]:
        if self.variant.staged and self.variant.hms is None:
            contenders = list(self.pop)  # its memory is this choice already
        else:
            previous = self.opt if self.is_initialized else []
            contenders = [*previous, *(individual for _, individual in told)]
        values, constraints = results_of(self.problem, contenders)
        size = max(_FRONT, len(self.pop)) if self.ref_dirs is None else None
        rows = select_front(values, size, constraints=constraints, ref_dirs=self.ref_dirs)
        return [contenders[row] for row in rows.tolist()]


def _outline(problem: Problem) -> tuple[Any, ...]:
    return problem.name(), problem.n_var, problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr


def _point(individual: Individual) -> Any:
    x = individual.X
    if isinstance(x, dict):
        return dict(x)
    return np.array(x, object if isinstance(np.ravel(x)[0], str) else float)


def _count(name: str, value: Any) -> int | None:
    if value is None:
        return None
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise TypeError(f"{name} must be an int or None, got {value!r}")
    if value < 1:
        raise ValueError(f"{name} must be at least 1, got {value}")
    return int(value)
