"""What is known of the problem now. Later evidence can change each fact but the space's."""

from __future__ import annotations

import math

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._portfolio._drift import Drift
from hs_core._space import Space
from hs_core._stages._annealing import SHORT_LIST
from hs_core._stages._frame import N_INITIAL
from hs_core._stages._quasi_newton import MOST_VARIABLES
from hs_core._stages._stage import best_score, evaluations_ahead
from hs_core._storage._stored import Stored
from hs_core._util._limits import LARGEST_VALUE
from hs_core._util._types import Array

AMPLE = 2500  # evaluations per variable with which DE beats restarts of CMA-ES, on CEC 2014
MOST_MODELLED = 300  # variables: the Bayesian stage works with D x D matrices
# With more variables, short lists or several objectives, the model gains little in so long a run.
_WELL_MODELLED, _LONG_RUN = 50, 5000
_FULLY_MODELLED = 80
_CHEAP_WITH_NOISE = 200  # evaluations per variable
SCARCE = 6  # evaluations per variable below which the gradient ES leads, on BBOB in 40-D to 200-D
_MANY_CHOICES = 20
_FOR_SECOND_PROBE = 3000  # evaluations
_MOST_SETTLING = 200  # evaluations for the discrete variables before a descent holds them


def numbers_in(space: Space) -> Array:
    """A mask of the reals, and of the grids that are too long to try value by value."""
    mask = (space.counts > SHORT_LIST) & (np.arange(space.dim) < space.n_ordered)
    for block in space.permutations:
        mask[block] = False
    return mask


def space_facts(space: Space) -> set[str]:
    reals, numbers = np.count_nonzero(space.spacing == 0), numbers_in(space).sum()
    bits_and_categories = (space.counts[: space.n_ordered] == 2).sum() + space.dim - space.n_ordered
    unordered = bits_and_categories + sum(block.stop - block.start for block in space.permutations)
    choices = unordered if numbers else space.dim
    combinatorial = choices > max(_MANY_CHOICES, space.dim / 2) or (
        space.permutations and unordered > numbers
    )
    listed = combinatorial or not numbers
    facts = {
        "reals": 0 < reals <= MOST_VARIABLES,
        "numbers": numbers,
        "mixed": 0 < numbers < space.dim,
        "combinatorial": combinatorial,
        "listed": listed,
        "ordered": not listed or (2 * unordered <= space.dim and not space.permutations),
    }
    return {name for name, holds in facts.items() if holds}


def _modelled_evaluations(run: Run, facts: list[str], expensive: bool | None) -> int:
    """The model takes milliseconds, so it fades out as the budget shows evaluations to be cheap."""
    if expensive is False or run.dim > MOST_MODELLED:
        return 0
    length, cheap = 250, AMPLE * run.dim
    if run.n_objectives > 1:
        length = 300
    elif "combinatorial" in facts:
        length = 100 if run.space.permutations and run.dim > 10 else 250  # it sees no adjacency
    elif "listed" in facts:
        length = 1000
    elif not expensive:  # with more variables, the gradient ES does better with these evaluations
        length = int(length * min(_FULLY_MODELLED / run.dim, 1) ** 2)
    if run.n_objectives > 1:
        cheap = _LONG_RUN
    elif run.noisy and "ordered" in facts:
        cheap = _CHEAP_WITH_NOISE * run.dim
    elif "listed" in facts or run.dim > _WELL_MODELLED:
        cheap = min(cheap, _LONG_RUN)
    if expensive or run.budget is None:
        return length
    return int(length * min(max(2 - 2 * run.budget / cheap, 0), 1))


class Facts(
    Stored,
    part="auto.facts",
    stores="now fixed n_numbers found expensive modelled drift opening lowest blocked votes probes",
):
    """`now` has the names of those that hold. docs/auto.md says what each means.

    Attributes:
        fixed: Those of the space.
        found: Those that stages have found.
        expensive: What the user has said of the evaluations.
        modelled: How many evaluations the Bayesian stage gets.
        opening: The first values, which show how much the objective varies.
        lowest: Each constraint's lowest value so far.
        blocked: The lowest value of an infeasible result.
        votes: By how many the probes that found the objective smooth outnumber the others.
    """

    def __init__(self, run: Run, expensive: bool | None) -> None:
        self.fixed = sorted(space_facts(run.space))
        self.expensive, self.drift = expensive, Drift()
        self.modelled = _modelled_evaluations(run, self.fixed, expensive)
        self.n_numbers = int(numbers_in(run.space).sum())
        self.found: list[str] = []
        self.now: list[str] = []
        self.opening: list[float] = []
        self.lowest = np.zeros(0)
        self.blocked = math.inf
        self.votes = self.probes = 0

    def __contains__(self, fact: str) -> bool:
        return fact in self.now

    @property
    def spread(self) -> float:
        """How far a usual value lies above a good one."""
        values = sorted(self.opening) or [0.0]
        return (values[len(values) // 2] - values[0]) or values[-1] - values[0]

    def note(self, run: Run, observation: Observation) -> None:
        (standing, value), given = observation.score, observation.constraints
        if given is None and not standing and len(self.opening) == N_INITIAL:
            return
        known = abs(value) < LARGEST_VALUE
        if known and len(self.opening) < N_INITIAL:
            self.opening.append(value)
        if given is not None:
            same = len(given) == len(self.lowest)
            self.lowest = np.fmin(self.lowest, given) if same else given.copy()
        if standing and observation.violation:
            # Without a value, it may have been a little better than the best.
            value = value if known else math.nextafter(best_score(run)[1], -math.inf)
            self.blocked = min(self.blocked, value)

    def learn(self, findings: dict[str, bool]) -> None:
        """Take what a stage has found."""
        if "smooth" in findings:
            self.probes += 1
            self.votes += 1 if findings["smooth"] else -1
        self.found = sorted({*self.found, *(name for name, holds in findings.items() if holds)})

    def update(self, run: Run) -> None:
        space, (standing, value, *_) = run.space, best_score(run)
        ahead, found = evaluations_ahead(run), self.found
        feasible = not standing and abs(value) < LARGEST_VALUE
        tight = space.linear is not None and space.linear.binds(run.memory.best)
        constrained = tight or self.blocked < (math.inf if standing else value)
        # A steep slope can hide ripples, so a long run goes by the best of three probes.
        undecided = abs(self.votes) < 2 and self.probes < 3 and ahead >= _FOR_SECOND_PROBE
        settling = min(4 * np.minimum(space.counts[space.spacing > 0], 8).sum(), _MOST_SETTLING)
        noisy = run.noisy and "varies" in found
        facts = {
            "modelled": self.modelled > N_INITIAL,
            "doubt": self.drift.in_doubt(run),
            "residuals": run.n_residuals > 0,
            "noise declared": run.noisy,
            "noisy": noisy,
            "exact": not run.noisy or ("repeatable" in found and not noisy),
            "opened": "reals" in self.fixed and run.evaluations >= N_INITIAL + settling,
            "feasible": feasible,
            "constrained": constrained,
            "unconstrained": feasible and not constrained,
            "tight": tight,
            "budget": run.budget is not None,
            "ample": run.budget is not None and ahead >= AMPLE * run.dim,
            "scarce": self.n_numbers > _WELL_MODELLED and ahead < SCARCE * self.n_numbers,
            "probed": self.probes > 0 and not undecided,
            "smooth": self.votes > 0 and "reals" in self.fixed,
            "rugged": self.votes < 0,
            "sloped": "sloped" in found and not noisy,
            **{name: name in found for name in ("separable", "magnified", "descended")},
        }
        self.now = self.fixed + [name for name, holds in facts.items() if holds]
