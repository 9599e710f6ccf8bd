"""Which stage comes next in a space that is not continuous."""

from __future__ import annotations

from collections.abc import Sequence

from hs_core._engine._run import Run
from hs_core._stages._annealing._stage import SHORT_LIST, Annealing
from hs_core._stages._bayesian import N_INITIAL
from hs_core._stages._de._lshade import LSHADE
from hs_core._stages._stage import Stage, evaluations_ahead
from hs_core._util._types import Array, Score

_MANY_VARIABLES = 20
_ENOUGH_FOR_DE = 50  # evaluations per variable
_POLISH_SHARE = 0.1


def _n_unordered(run: Run) -> int:
    """The bits and categories, between whose values a difference means nothing."""
    space = run.space
    return int((space.counts[: space.n_ordered] == 2).sum()) + run.dim - space.n_ordered


def _listed(run: Run) -> bool:
    return bool((run.space.counts <= SHORT_LIST).all())


def _combinatorial(run: Run) -> bool:
    """Whether the space has an ordering or many choices, unlike the usual tuning problem."""
    choices = run.dim if _listed(run) else _n_unordered(run)
    return bool(run.space.permutations) or choices > max(_MANY_VARIABLES, run.dim / 2)


def modelled_evaluations(run: Run, long_run: bool) -> int:
    """How long the Bayesian stage lasts. Less on orderings: its model cannot see adjacency."""
    if long_run and (run.space.discrete or _combinatorial(run)):
        return N_INITIAL
    if not _combinatorial(run):
        return 1000
    return 100 if run.space.permutations and run.dim > _MANY_VARIABLES // 2 else 250


def discrete_stage(run: Run, last: Stage | None, seeds: Sequence[tuple[Array, Score]]) -> Stage:
    """Differential evolution where differences mean something and there is time, else annealing."""
    ahead = evaluations_ahead(run)
    if not (_listed(run) or _combinatorial(run)):
        return LSHADE(run, ahead, seeds)
    if isinstance(last, LSHADE):
        return Annealing(run, min(ahead, 1 + last.length // 8))
    ordered = not run.space.permutations and 2 * _n_unordered(run) <= run.dim
    if ordered and ahead >= _ENOUGH_FOR_DE * run.dim:
        return LSHADE(run, int((1 - _POLISH_SHARE) * ahead), seeds, coarse=True)
    return Annealing(run, ahead)
