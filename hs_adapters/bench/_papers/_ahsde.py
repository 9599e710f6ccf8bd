"""The protocol of Zhao, Li, Hao, Liu and Yuan (2020), sections 4 and 5."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from hs_adapters.bench._papers import _verdicts as verdicts
from hs_adapters.bench._papers._protocol import RIVALS_NOTE, Paper, Part, Results, only, swept
from hs_adapters.bench._reporting._statistics import Samples, samples
from hs_adapters.bench._reporting._tables import Table
from hs_core import problems

if TYPE_CHECKING:
    import pandas as pd

# Our defaults are this paper's settings.
_OPTIMIZERS = {"aHSDE": "ahsde", "HS": "hs", "IHS": "ihs", "SGHS": "sghs", "IGHS": "ighs"}
_SUITE = problems.names("cec2014")
_STUDIED = [f"cec2014/f{number}" for number in (1, 10, 21, 28)]
_RIVALS = {"aHSDE": "ahsde", "pymoo CMA-ES": "pymoo/CMA-ES", "pymoo PSO": "pymoo/PSO"}
_BEST_TENTH = "ahsde:best_share=0.1"
_SIZES = swept("ahsde", "hms", range(15, 751, 15))  # 0.5 D to 25 D
_GRID = {
    f"par0.{par}-f0.{f}": f"adaptive=False,par=0.{par},f=0.{f}"
    for par, f in itertools.product(range(1, 10), repeat=2)
}

# Table 2: the functions on which aHSDE is better, the same and worse.
_COUNTS = {
    "HS": {10: (17, 7, 6), 50: (26, 2, 2), 100: (27, 0, 3)},
    "IHS": {10: (16, 6, 8), 50: (24, 3, 3), 100: (27, 1, 2)},
    "SGHS": {10: (22, 6, 2), 50: (23, 4, 3), 100: (24, 4, 2)},
    "IGHS": {10: (22, 5, 3), 50: (28, 2, 0), 100: (29, 1, 0)},
}


def _counts(errors: Samples) -> Table:
    rows = []
    for dim, rival, shared in verdicts.contests(errors, "aHSDE"):
        ours, theirs = verdicts.score(shared, "aHSDE", rival), _COUNTS[rival][dim or 0]
        if ours is None or len(shared) < len(_SUITE):
            verdict = "incomplete"
        else:
            close = max(abs(ours[0] - theirs[0]), abs(ours[2] - theirs[2])) <= 3
            verdict = "agrees" if close else "differs"
        verdict = verdicts.supported(verdict, verdicts.fewest(shared, "aHSDE", rival))
        shown = [counts and "{} / {} / {}".format(*counts) for counts in (ours, theirs)]
        rows.append([dim, rival, *shown, verdict])
    columns = ["dim", "rival", "better_same_worse", "paper", "verdict"]
    note = (
        "Counts agree if the wins and the losses are each within 3 of the paper's. With fewer "
        "runs than its 30, the test finds fewer differences, so expect more ties."
    )
    return Table("cec-counts", "Rank-sum tests of aHSDE (Table 2)", columns, rows, note)


def _rates(runs: pd.DataFrame) -> Table:
    rows = []
    studied = runs[(runs.optimizer == "aHSDE") & runs.problem.isin(_STUDIED)]
    for task, own in studied.groupby(["problem", "dim"], sort=False):
        par, f = (
            np.median([_ends(curve, name) for curve in own.curve], axis=0).tolist()
            for name in ("par", "f")
        )
        verdict = "agrees" if par[1] < par[0] and f[1] > f[0] else "differs"
        rows.append([*task, *par, *f, verdicts.supported(verdict, len(own))])
    columns = ["problem", "dim", "early_par", "last_par", "early_f", "last_f", "verdict"]
    note = (
        "Medians at 5% of the budget and at the run's end. At D = 30 the paper has PAR fall from "
        "0.7-0.95 to about 0.1, and F rise from about 0.3 to 0.9. Ours agree if they move likewise."
    )
    return Table("rates", "Learned rates (Figures 3 and 4)", columns, rows, note)


def _ends(curve: dict[str, list], name: str) -> tuple[float, float]:
    known = [
        (n, v) for n, v in zip(curve["evaluations"], curve[name], strict=True) if v is not None
    ]
    early = [value for n, value in known if n <= curve["evaluations"][-1] / 20]
    return early[-1], known[-1][1]


def _grid(results: Results) -> Iterator[Table]:
    """Both readings of equation 6 beside Table 1, which played no part in finding the second."""
    task, figures = ("cec2014/f1", 30), verdicts.published("ahsde-grid")
    readings = {p: samples(results[p]).get(task, {}) for p in results if p.startswith("grid")}
    paper = {label: float(figures[*task, label]["mean"]) for label in _GRID}
    rows = [
        [
            label,
            paper[label],
            *(float(of[label].mean()) if label in of else None for of in readings.values()),
        ]
        for label in _GRID
        if any(label in of for of in readings.values())
    ]
    columns = ["setting", "paper", *readings]
    yield Table("grid", "Mean errors on F1 with fixed PAR and F (Table 1)", columns, rows)
    fits = []
    for part, of in readings.items():
        if of:
            ratios = np.log(
                [max(errors.mean(), 1e-8) / paper[label] for label, errors in of.items()]
            )
            factor = float(np.exp(np.median(np.abs(ratios))))
            close = int((np.abs(ratios) <= np.log(2)).sum())
            verdict = "agrees" if factor <= 2 else "differs"
            fewest = min(map(len, of.values()))
            fits.append([part, len(of), close, factor, verdicts.supported(verdict, fewest)])
    note = "The table has no deviations. A reading agrees if half its means are within a factor 2."
    columns = ["part", "settings", "within_factor_2", "median_factor", "verdict"]
    yield Table("grid-fit", "How each reading fits Table 1", columns, fits, note)


def _wide(results: Results) -> Iterator[Table]:
    """aHSDE's own column at D = 100, by each reading. The paper prints one of its figures."""
    own: dict[tuple[str, int], dict[str, np.ndarray]] = {}
    for part, runs in results.items():
        for task, of in samples(runs[(runs.dim == 100) & (runs.optimizer == "aHSDE")]).items():
            own.setdefault(task, {})["as printed" if part == "cec" else part] = of["aHSDE"]
    title = "aHSDE's mean errors at D = 100. The paper's text gives 2.90e-6 for F8"
    yield verdicts.mean_table("wide-means", title, own)


def _judge(results: Results) -> Iterator[Table]:
    figures = verdicts.published("ahsde")
    if "cec" in results:
        errors = samples(results["cec"])
        yield _counts(errors)
        yield verdicts.claims("cec", "Claims on CEC 2014", errors, "aHSDE", {})
        yield from verdicts.means("cec", "Errors at D = 50 (Table 3)", errors, figures, 30)
    if "best-tenth" in results:
        title = "Errors at D = 50, starting from the best tenth (Table 3)"
        yield from verdicts.means("best-tenth", title, samples(results["best-tenth"]), figures, 30)
    yield from _wide({part: results[part] for part in ("cec", "best-tenth") if part in results})
    yield from (_rates(results[part]) for part in ("cec", "rates") if part in results)
    if "sizes" in results:
        errors = samples(results["sizes"])
        title = "Mean errors by initial memory size (Figure 1)"
        yield verdicts.mean_table("sizes-means", title, errors)
        yield verdicts.sweep("sizes", "The sweep of the initial memory size", errors, "hms540")
    yield from _grid(results)
    if "rivals" in results:
        errors = samples(results["rivals"])
        yield verdicts.mean_table("rivals-means", "Mean errors beside outside rivals", errors)
        yield verdicts.claims("rivals", "Claims against outside rivals", errors, "aHSDE", {})


def _part(optimizers: dict[str, str], problems: list[str], *dims: int) -> Part:
    return Part(optimizers, problems, dims, 30, "10000D", target=1e-8)


PAPER = Paper(
    "aHSDE (Zhao, Li, Hao, Liu and Yuan, 2020)",
    {
        "cec": _part(_OPTIMIZERS, _SUITE, 10, 50, 100),
        "best-tenth": _part({"aHSDE": _BEST_TENTH}, _SUITE, 50, 100),
        "rates": _part(only(_OPTIMIZERS, "aHSDE"), _STUDIED, 30),
        "sizes": _part(_SIZES, _STUDIED, 30),
        "grid": _part({k: f"ahsde:{v}" for k, v in _GRID.items()}, _STUDIED[:1], 30),
        "grid-best-tenth": _part(
            {k: f"{_BEST_TENTH},{v}" for k, v in _GRID.items()}, _STUDIED[:1], 30
        ),
        "rivals": _part(_RIVALS, _SUITE, 10, 30, 50),
    },
    _judge,
    quick={"parts": ["cec"], "problems": ["cec2014/f1"], "dims": [10], "seeds": 5},
    notes=(
        "The paper's errors by function are in a supplement that we do not have, except for "
        "aHSDE's in Table 3. That table states no dimension; its F8 is the text's for D = 50.",
        "Table 3 sets aHSDE's results at D = 50 beside figures for APSO and CMA-ES at D = 30, so "
        "it is no comparison. Here all three run at the same dimension.",
        RIVALS_NOTE,
        "The parts with 'best-tenth' in their names are ours. The paper's grids for F10, F21 and "
        "F28 are in the supplement, so only F1's is run.",
    ),
)
