"""The protocol of Das, Mukhopadhyay, Roy, Abraham and Panigrahi (2011), sections IV to VI."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from hs_adapters.bench._papers import _ehs_variance as variance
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
from hs_adapters.bench._reporting._comparison import hits
from hs_adapters.bench._reporting._statistics import samples
from hs_adapters.bench._reporting._tables import Table
from hs_adapters.bench._specs import parse_spec
from hs_core import problems

if TYPE_CHECKING:
    import pandas as pd

_OPTIMIZERS = {
    "EHS": "ehs",
    "IHS": "ihs:hms=50,hmcr=0.95,par_min=0.35,bw_min=Absolute(1e-6)",
    "GHS": "ghs:hms=50",
    "MHS": "mhs:hms=50",
}
_FUNCTIONS = (
    "sphere rosenbrock step schwefel-1.2 rastrigin griewank ackley schwefel-2.26 weierstrass"
)
_UNCONSTRAINED = classic(_FUNCTIONS, "paper=ehs") + [f"cec2005/f{n}" for n in (6, 9, 3, 7, 16, 18)]
_CONSTRAINED = [f"constrained/{name}:penalty=True" for name in ("g01", "g10", "g07", "g09", "g13")]
# DE/rand/1/bin with the paper's rates. Its PSO and GA are special ones that no framework here has.
_RIVALS = {
    "EHS": "ehs",
    "SciPy DE": "scipy/DE:strategy=rand1bin,mutation=0.5,recombination=0.9,popsize=2",
    "pymoo GA": "pymoo/GA",
    "pymoo PSO": "pymoo/PSO",
}
_K = swept("ehs", "k", (0.5, 0.75, 1, 1.17, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 2.75, 3))
_K_PROBLEMS = classic("sphere step griewank ackley", "paper=ehs")
_VARIANCE_PROBLEMS = classic("sphere rastrigin", "paper=ehs")
_150_GENERATIONS = 7_550
_CELL = ["problem", "dim", "optimizer"]
_COUNT_RULE = "Shares agree unless Fisher's exact test tells them apart at p < 0.01."


def _successes(runs: pd.DataFrame, figures: verdicts.Published) -> Table:
    rows = []
    for cell, own in runs.groupby(_CELL, sort=False):
        threshold = 1e-5 if cell[0].startswith("classic") else 1e-2
        count, theirs = len(hits(own, threshold)), int(figures[cell]["successes"])
        verdict = verdicts.count_verdict(count, len(own), theirs, 50)
        rows.append([*cell, threshold, count / len(own), theirs / 50, verdict])
    columns = [*_CELL, "threshold", "share", "paper_share", "verdict"]
    return Table("successes", "Successful runs (Table III)", columns, rows, _COUNT_RULE)


def _feasibility(runs: pd.DataFrame, figures: verdicts.Published) -> Table:
    rows = []
    for cell, own in runs.groupby(_CELL, sort=False):
        excess = problems.get(parse_spec(cell[0])[0]).constraints(own.x.tolist())
        count, theirs = int((excess <= 0).all(axis=1).sum()), int(figures[cell]["feasible"])
        verdict = verdicts.count_verdict(count, len(own), theirs, 100)
        rows.append([*cell, round(own.evaluations.mean()), count / len(own), theirs / 100, verdict])
    columns = [*_CELL, "evaluations", "share", "paper_share", "verdict"]
    return Table("feasible", "Runs that end feasible (Table IV)", columns, rows, _COUNT_RULE)


def _studies(results: Results) -> Iterator[Table]:
    if "theorem" in results:
        yield variance.without_selection(results["theorem"])
    for part, title in (
        ("variance", "of HS and EHS (Figure 5)"),
        ("variance-k", "by k (Figure 7)"),
    ):
        if part in results:
            yield variance.with_selection(part, f"Variance {title}", results[part])
    if "k" in results:
        errors = samples(results["k"])
        solved = {task: {k: e == 0 for k, e in of.items()} for task, of in errors.items()}
        yield verdicts.mean_table("k-successes", "Runs that reach 1e-5 (Figure 8)", solved)
        yield verdicts.sweep("k", "The sweep of k", errors, "k1.17")
    if "rivals" in results:
        errors = samples(results["rivals"])
        yield verdicts.mean_table("rivals-means", "Mean errors beside outside rivals", errors)
        yield verdicts.claims("rivals", "Claims against outside rivals", errors, "EHS", {})


def _judge(results: Results) -> Iterator[Table]:
    figures = verdicts.published("ehs")
    if "constrained" in results:
        values = samples(results["constrained"], "value")
        yield from verdicts.means(
            "constrained", "Penalised values (Table IV)", values, figures, 100
        )
        yield _feasibility(results["constrained"], figures)
        yield verdicts.claims("constrained", "Claims with constraints", values, "EHS", figures)
    if "unconstrained" in results:
        errors = samples(results["unconstrained"])
        yield from verdicts.means("unconstrained", "Errors (Table II)", errors, figures, 50)
        yield _successes(results["unconstrained"], figures)
        yield verdicts.claims("unconstrained", "Claims without constraints", errors, "EHS", figures)
    if "shifted" in results:
        moved = samples(results["shifted"])
        yield verdicts.claims("shifted", "Claims with optima moved", moved, "EHS", {})
        if "unconstrained" in results:
            yield from verdicts.shift("unconstrained", "400,000 evaluations", errors, moved)
    yield from _studies(results)


PAPER = Paper(
    "EHS (Das, Mukhopadhyay, Roy, Abraham and Panigrahi, 2011)",
    {
        "constrained": Part(
            only(_OPTIMIZERS, "EHS", "IHS", "GHS"), _CONSTRAINED, (), 100, 350_000, patience=2_500
        ),
        "unconstrained": Part(_OPTIMIZERS, _UNCONSTRAINED, (50,), 50, 400_000),
        "shifted": Part(_OPTIMIZERS, classic(_FUNCTIONS, "paper=ehs,shift=1"), (50,), 50, 400_000),
        "rivals": Part(_RIVALS, _UNCONSTRAINED, (50,), 50, 400_000),
        "theorem": Part(variance.UNSELECTED, classic("sphere", "paper=ehs"), (15,), 100, 500),
        "variance": Part(
            {"HS": "hs:hms=50", "EHS": "ehs"}, _VARIANCE_PROBLEMS, (15,), 50, _150_GENERATIONS
        ),
        "variance-k": Part(_K, _VARIANCE_PROBLEMS, (30,), 50, _150_GENERATIONS),
        "k": Part(_K, _K_PROBLEMS, (50,), 50, 400_000, target=1e-5),
    },
    _judge,
    quick={
        "parts": ["unconstrained"],
        "problems": ["classic/sphere"],
        "optimizers": ["EHS"],
        "seeds": 5,
    },
    notes=(
        "The paper starts its unconstrained runs from an asymmetric range that it does not give. "
        "Ours start anywhere in the box. CEC 2005 F7 has the box [-600, 600], to hold its optimum.",
        "Its constrained runs stop after 50 generations without improvement. We take a generation "
        "as 50 harmonies, the memory's size, and allow at most 350,000 evaluations.",
        "It gives HMS as both 30 and 50 for IHS and GHS; we use 50. The part 'shifted' is ours.",
        "We have the captions of its figures, not the curves. The HMCRs of 'theorem', the values "
        "of k between 0.5 and 3, and the length of 'variance' are our choice. Rastrigin keeps its "
        "own range there, where the paper has [-100, 100].",
        RIVALS_NOTE,
    ),
)
