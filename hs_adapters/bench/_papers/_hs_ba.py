"""The protocol of Wang and Guo (2013), sections 4.1 and 4.2."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from hs_adapters.bench._papers import _verdicts as verdicts
from hs_adapters.bench._papers._protocol import (
    RIVALS_NOTE,
    Paper,
    Part,
    Results,
    classic,
    only,
    swept,
)
from hs_adapters.bench._reporting._statistics import samples
from hs_adapters.bench._reporting._tables import Table

if TYPE_CHECKING:
    import pandas as pd

# The paper gives all three the same settings.
_OPTIMIZERS = {
    "HS/BA": "hs-ba",
    "HS": "hs:hms=50,hmcr=0.95,par=0.1,bw=0.01",
    "BA": f"ba:hms=50,loudness=0.95,pulse_rate=0.6,walk={0.1 / 10.24}",
}
_FUNCTIONS = (
    "ackley fletcher-powell griewank penalized-1 penalized-2 quartic rastrigin rosenbrock "
    "schwefel-2.26 schwefel-1.2 schwefel-2.22 schwefel-2.21 sphere step"
)
_PROBLEMS = classic(_FUNCTIONS, "paper=hs-ba")
# The first 50 bats, then 50 generations at 1 evaluation a bat, or at HS/BA's mean of 2.4.
_RIVALS_BUDGET, _HS_BA_BUDGET = 2_550, 6_050
_RIVALS = {
    "HS/BA": "hs-ba",
    "pymoo DE": "pymoo/DE:pop_size=50",
    "pymoo ES": "pymoo/ES:n_offsprings=50",
    "pymoo GA": "pymoo/GA:pop_size=50",
    "pymoo PSO": "pymoo/PSO:pop_size=50",
}
# part: the option, the value that the paper finds best, and its tables
_SWEEPS = {
    "loudness": ("loudness", 1, "5 and 6"),
    "pulse-rate": ("pulse_rate", 0.6, "7 and 8"),
    "hmcr": ("hmcr", 1, "9 and 10"),
    "par": ("par", 0.1, "11 and 12"),
}
_TENTHS = [tenths / 10 for tenths in range(11)]


def _after_50_generations(runs: pd.DataFrame) -> pd.DataFrame:
    """The rivals' errors at the last checkpoint within their 2,550 evaluations."""
    at = sum(mark <= _RIVALS_BUDGET for mark in runs.curve.iloc[0]["evaluations"]) - 1
    early = [curve["error"][at] for curve in runs.curve]
    return runs.assign(error=runs.error.where(runs.optimizer == "HS/BA", early))


def _judge(results: Results) -> Iterator[Table]:
    errors = {part: samples(runs) for part, runs in results.items()}
    if "evaluations" in errors and "generations" in errors:
        mixed = {
            task: {"HS/BA": of["HS/BA"], **errors["generations"].get(task, {})}
            for task, of in errors["evaluations"].items()
            if "HS/BA" in of
        }
        title = "Claims at equal generations, as in the paper"
        yield verdicts.claims("generations", title, mixed, "HS/BA", {})
    for part, title in (("evaluations", "at equal evaluations"), ("shifted", "with optima moved")):
        if part in errors:
            yield verdicts.claims(part, f"Claims {title}", errors[part], "HS/BA", {})
    if "evaluations" in errors and "shifted" in errors:
        yield from verdicts.shift(
            "evaluations", "6,050 evaluations", errors["evaluations"], errors["shifted"]
        )
    if "rivals" in errors:
        early = samples(_after_50_generations(results["rivals"]))
        for name, found in (("generations", early), ("evaluations", errors["rivals"])):
            title = f"Claims against pymoo's optimizers, at equal {name}"
            yield verdicts.claims(f"rivals-{name}", title, found, "HS/BA", {})
    for part, (option, best, tables) in _SWEEPS.items():
        if part in errors:
            title = f"The sweep of {option} (Tables {tables})"
            yield verdicts.sweep(part, title, errors[part], f"{option}{best}")


PAPER = Paper(
    "HS/BA (Wang and Guo, 2013)",
    {
        "evaluations": Part(_OPTIMIZERS, _PROBLEMS, (20,), 100, _HS_BA_BUDGET),
        "generations": Part(only(_OPTIMIZERS, "HS", "BA"), _PROBLEMS, (20,), 100, _RIVALS_BUDGET),
        "shifted": Part(
            _OPTIMIZERS, classic(_FUNCTIONS, "paper=hs-ba,shift=1"), (20,), 100, _HS_BA_BUDGET
        ),
        "rivals": Part(_RIVALS, _PROBLEMS, (20,), 100, _HS_BA_BUDGET),
        **{
            part: Part(swept("hs-ba", option, _TENTHS), _PROBLEMS, (20,), 100, _HS_BA_BUDGET)
            for part, (option, _, _) in _SWEEPS.items()
        },
    },
    _judge,
    quick={"parts": ["evaluations", "generations", "shifted"], "seeds": 5},
    notes=(
        "The paper's tables were not available to us, so its claim that HS/BA beats HS and BA is "
        "tested instead. Its 50 bats and 50 generations are unconfirmed.",
        "50 generations cost HS and BA 2,550 evaluations, and HS/BA 6,050 on average. The part "
        "'evaluations' gives all three 6,050. The part 'shifted' is ours.",
        "Our copy of the paper lacks the values of its sweeps, so each runs from 0 to 1 in tenths. "
        "Every setting gets 6,050 evaluations, though the pulse rate changes a generation's cost.",
        RIVALS_NOTE,
    ),
)
