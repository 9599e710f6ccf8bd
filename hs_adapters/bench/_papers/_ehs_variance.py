"""The EHS paper's experiments on the memory's variance (Figures 3 to 5 and 7)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hs_adapters.bench._papers._verdicts import supported
from hs_adapters.bench._reporting._tables import Table
from hs_core import EHS, HS, Absolute, Run

if TYPE_CHECKING:
    import pandas as pd

_HMS, _PAR, _BANDWIDTH, _HALF_WIDTH = 10, 0.5, 0.01, 100.0
# The analysis has no bounds, so growing memories start in this share of the box.
_SMALL = 1e-4
_GENERATIONS = (1, 10, 40)


def _replace_by_generations(run: Run, x: np.ndarray, score: Any) -> bool:
    waiting = vars(run.state).setdefault("waiting", [])
    waiting.append((x, score))
    if len(waiting) < run.hms:
        return False
    for slot in range(run.hms):
        run.memory.replace(slot, *waiting.pop())
    return True


@dataclass(frozen=True, kw_only=True, repr=False)
class UnselectedHS(HS):
    """Each generation of harmonies replaces the memory, whatever their values."""

    def accept(self, run: Run, x: np.ndarray, score: Any, note: Any) -> bool:
        return _replace_by_generations(run, x, score)


@dataclass(frozen=True, kw_only=True, repr=False)
class UnselectedEHS(EHS):
    """Likewise, with random points near the centre only."""

    def initial(self, run: Run, rng: np.random.Generator) -> np.ndarray:
        return super().initial(run, rng) * _SMALL

    def draw(self, run: Run, rng: np.random.Generator, progress: np.ndarray) -> Sequence[Any]:
        cells, recalled, fresh, move = super().draw(run, rng, progress)
        return cells, recalled, fresh * _SMALL, move

    def accept(self, run: Run, x: np.ndarray, score: Any, note: Any) -> bool:
        return _replace_by_generations(run, x, score)


UNSELECTED: dict[str, UnselectedHS | UnselectedEHS] = {
    **{
        f"hmcr{hmcr}": UnselectedHS(hms=_HMS, hmcr=hmcr, par=_PAR, bw=Absolute(_BANDWIDTH))
        for hmcr in (0.5, 0.9, 0.99)
    },
    **{f"k{k}": UnselectedEHS(hms=_HMS, par=_PAR, k=k) for k in (1.17, 1.2)},
}


def expected_variance(variant: HS | EHS, generations: int) -> float:
    """Equation 5, applied once per generation from a uniform start."""
    explorative = isinstance(variant, EHS)
    uniform = (_HALF_WIDTH * (_SMALL if explorative else 1)) ** 2 / 3
    hmcr, sampling = variant.hmcr, (_HMS - 1) / _HMS
    variance, square = sampling * uniform, uniform
    for _ in range(generations):
        bandwidth_squared = variant.k**2 * variance if isinstance(variant, EHS) else _BANDWIDTH**2
        added = hmcr * _PAR * bandwidth_squared / 3 + (1 - hmcr) * uniform
        mean_squared = square - variance
        variance = sampling * (hmcr * variance + hmcr * (1 - hmcr) * mean_squared + added)
        square = hmcr * square + added
    return variance


def without_selection(runs: pd.DataFrame) -> Table:
    rows = []
    for label, own in runs.groupby("optimizer", sort=False):
        for generation in _GENERATIONS:
            at = own.curve.iloc[0]["evaluations"].index(_HMS * (generation + 1))
            sample = np.array([curve["variance"][at] for curve in own.curve])
            theory = expected_variance(UNSELECTED[label], generation)
            margin = 3 * sample.std() / np.sqrt(max(len(sample) - 1, 1))
            verdict = "agrees" if abs(sample.mean() - theory) <= margin else "differs"
            verdict = supported(verdict, len(sample))
            rows.append([label, generation, len(sample), float(sample.mean()), theory, verdict])
    note = (
        "The mean variance agrees with Theorem 1 if it is within three standard errors. "
        "The rows with an HMCR are classic HS, and those with a k are EHS."
    )
    columns = ["optimizer", "generation", "runs", "variance", "theorem", "verdict"]
    return Table("theorem", "Variance without selection (Figures 3 and 4)", columns, rows, note)


def with_selection(part: str, title: str, runs: pd.DataFrame) -> Table:
    rows = []
    for (problem, label), own in runs.groupby(["problem", "optimizer"], sort=False):
        marks = np.array(own.curve.iloc[0]["evaluations"])
        curves = np.array([curve["variance"] for curve in own.curve], dtype=float)
        course = curves.mean(axis=0)[marks >= marks[-1] / 50]
        shares = course[[len(course) // 3, -1]] / course[0]
        rows.append([problem, label, *shares.tolist(), float(np.mean(np.diff(course) > 0))])
    note = (
        "The mean variance after a third of the run and at its end, as shares of that after 3 "
        "generations, and the share of checkpoints at which it rose."
    )
    columns = ["problem", "optimizer", "after_a_third", "at_the_end", "rises"]
    return Table(part, title, columns, rows, note)
