"""The default variant. `_policy.py` says which of its stages runs when."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from hs_core._engine import _options as options
from hs_core._engine._run import Run
from hs_core._portfolio._policy import FRONT_POLICY, POLICY
from hs_core._portfolio._rules import Rule
from hs_core._portfolio._scheduled import Scheduled


@dataclass(frozen=True, kw_only=True, repr=False)
class Auto(Scheduled):
    """The default, with nothing to tune. It is this project's own, and not a published variant.

    It is a portfolio. While evaluations are few it is Bayesian optimisation: a Gaussian process
    chooses among harmonies. Later it measures the problem, and goes on with quasi-Newton or SQP
    steps, CMA-ES, differential evolution, or Harmony Search's moves on single coordinates. It needs
    no budget, but makes use of one. docs/auto.md says which part runs when, and cites each.

    Args:
        hms: How many of the best harmonies `search.memory` shows: 10 by default. It does not
            steer the search. With several objectives it is the Pareto memory's size, 100.
        expensive: True keeps the Bayesian stage whatever the budget, and False leaves it out. Its
            model takes milliseconds per evaluation. None, the default, judges by the budget.

    Raises:
        TypeError: `hms` is not an integer, or `expensive` no flag.
        ValueError: `hms` is below 1.

    Example:
        >>> result = hs.minimize(lambda x: x @ x, [(-5, 5)] * 2, hs.Auto(hms=3), budget=40, seed=1)
        >>> result.fun < 1e-3, len(result.search.memory)
        (True, 3)
    """

    expensive: bool | None = options.switch(None)

    def _rules(self, run: Run) -> Sequence[Rule]:
        return POLICY if run.n_objectives == 1 else FRONT_POLICY

    def _expensive(self) -> bool | None:
        return self.expensive
