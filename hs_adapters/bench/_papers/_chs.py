"""The protocol of Bohani, Abdullah and Omar (2018), section II.D."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from hs_adapters.bench._papers import _verdicts as verdicts
from hs_adapters.bench._papers._protocol import Paper, Part, Results, classic, only
from hs_adapters.bench._reporting._statistics import Samples, samples
from hs_adapters.bench._reporting._tables import Table
from hs_core import require

if TYPE_CHECKING:
    import pandas as pd

_OPTIMIZERS = {
    "CHS": "chs",
    "LHS": "lhs",
    "HS": "hs:hmcr=0.99,par=0.1,bw=Absolute(0.1)",
    "IHS": "ihs:par_min=0.1,bw_min=Absolute(0.0001)",
    "GHS": "ghs:par_min=0.1",
    "SAHS": "sahs:hms=5,hmcr=0.9",
    "IGHS": "igbhs:bw_min=Absolute(0.0001)",
}
_FUNCTIONS = (
    "sphere schwefel-2.22 schwefel-1.2 schwefel-2.21 rosenbrock step quartic schwefel-2.26 "
    "rastrigin ackley griewank penalized-1"
)
_PROBLEMS = classic(_FUNCTIONS, "paper=chs")
_SHIFTED = classic(_FUNCTIONS, "paper=chs,shift=1")
_PAIRS = only(_OPTIMIZERS, "CHS", "LHS")
_SINGLES = only(_OPTIMIZERS, "HS", "IHS", "GHS", "SAHS", "IGHS")
_DIMS = (30, 50)


def _as_printed(runs: pd.DataFrame) -> Samples:
    """The tables hold values, but HS's entry for Schwefel 2.26 is an error."""
    offset = runs.problem.str.contains("2.26", regex=False) & (runs.optimizer == "HS")
    return samples(runs.assign(value=runs.value.mask(offset, runs.error)), "value")


def _joined(results: Results, part: str) -> pd.DataFrame | None:
    frames = [results[name] for name in (f"{part}-pairs", part) if name in results]
    return require("pandas", "bench").concat(frames, ignore_index=True) if frames else None


def _judge(results: Results) -> Iterator[Table]:
    figures = verdicts.published("chs")
    for part, budget in (("stated", "3,000 iterations"), ("long", "2,000 D evaluations")):
        runs, shifted = _joined(results, part), _joined(results, f"{part}-shifted")
        if runs is not None:
            title = f"Values after {budget} (Tables III and IV)"
            yield from verdicts.means(part, title, _as_printed(runs), figures, 50)
            yield verdicts.claims(part, f"Claims after {budget}", samples(runs), "CHS", figures)
        if shifted is not None:
            title = f"Claims after {budget}, with optima moved"
            yield verdicts.claims(f"{part}-shifted", title, samples(shifted), "CHS", {})
            if runs is not None:
                yield from verdicts.shift(part, budget, samples(runs), samples(shifted))


PAPER = Paper(
    "CHS (Bohani, Abdullah and Omar, 2018)",
    {
        # Five evaluations fill the memory. An iteration of CHS or LHS makes two.
        "stated": Part(_SINGLES, _PROBLEMS, _DIMS, 50, 3_005),
        "stated-pairs": Part(_PAIRS, _PROBLEMS, _DIMS, 50, 6_005),
        "stated-shifted": Part(_SINGLES, _SHIFTED, _DIMS, 50, 3_005),
        "stated-shifted-pairs": Part(_PAIRS, _SHIFTED, _DIMS, 50, 6_005),
        "long": Part(_OPTIMIZERS, _PROBLEMS, _DIMS, 50, "2000D"),
        "long-shifted": Part(_OPTIMIZERS, _SHIFTED, _DIMS, 50, "2000D"),
    },
    _judge,
    quick={"parts": ["stated*", "long"], "problems": ["classic/sphere"], "dims": [30], "seeds": 5},
    notes=(
        "The paper states 3,000 iterations: the parts 'stated' and 'stated-pairs'. Its figures fit "
        "a far longer run, so the part 'long' makes 2,000 D evaluations. The shifted parts "
        "are ours.",
        "The paper does not claim that CHS beats LHS. It states no threshold for its success "
        "rates, so those are not compared. Its IGHS is El-Abd's, our igbhs.",
        "Its CHS values for Schwefel 2.26 lie far below that function's minimum.",
    ),
)
