"""The rules that set our results against a paper's figures and claims."""

from __future__ import annotations

import csv
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from decimal import Decimal
from importlib import resources

import numpy as np
from scipy import stats

from hs_adapters.bench._reporting import _statistics as statistics
from hs_adapters.bench._reporting._statistics import NEGLIGIBLE_ERROR, Samples
from hs_adapters.bench._reporting._tables import Table
from hs_adapters.bench._specs import parse_spec

ALPHA = 0.05
LEAST_RUNS = 5  # for any verdict
# No value on any paper's problems comes near this, yet the CHS paper reports -8e30.
_LOWEST_POSSIBLE = -1e6

RULES = (
    "No verdict rests on fewer than five seeds. A table then says how many more it needs.",
    "A mean agrees if it is within 3 s sqrt(1/n + 1/N) of the paper's, plus the paper's rounding, "
    "or if both are below 1e-8. Here s is the paper's deviation, N its runs and n ours. Otherwise "
    "ours is better or worse. A published mean below the function's minimum is impossible.",
    "The claim that one optimizer beats another holds if it is better on more than half of the "
    "problems (Wilcoxon's rank-sum test, p < 0.05). It holds in part if its wins exceed its losses "
    "by more than a tenth of the problems, and fails otherwise.",
)

# (problem, dim, optimizer) -> the figures, as printed
Published = Mapping[tuple[str, int, str], Mapping[str, str]]


def published(paper: str) -> Published:
    text = (resources.files(__package__) / f"{paper}.csv").read_text(encoding="utf-8")
    rows = csv.DictReader(text.splitlines()[1:])  # the first line is the credit
    return {(row["problem"], int(row["dim"]), row["optimizer"]): row for row in rows}


def supported(verdict: str, runs: int) -> str:
    """`verdict`, if so many runs allow one."""
    missing = LEAST_RUNS - runs
    return (
        verdict if missing <= 0 else f"no verdict: needs {missing} more seed{'s' * (missing > 1)}"
    )


def fewest(samples: Samples, *labels: str) -> int:
    """The runs of the smallest sample, of these optimizers or of all."""
    sizes = (len(of[key]) for of in samples.values() for key in labels or of if key in of)
    return min(sizes, default=0)


def mean_verdict(sample: np.ndarray, mean: str, deviation: str, runs: int) -> str:
    ours, theirs = float(sample.mean()), float(mean)
    # 0.00E+00 is exactly zero, whereas 0.000000 may be rounded.
    exact = theirs == 0 and "e" in mean.lower()
    rounding = 0.0 if exact else 10.0 ** int(Decimal(mean).as_tuple().exponent) / 2
    margin = 3 * float(deviation) * math.sqrt(1 / len(sample) + 1 / runs) + rounding
    if abs(ours - theirs) <= margin or max(abs(ours), abs(theirs)) < NEGLIGIBLE_ERROR:
        return "agrees"
    return "better" if ours < theirs else "worse"


def count_verdict(count: int, runs: int, their_count: int, their_runs: int) -> str:
    """Successes agree unless Fisher's exact test tells them apart at p < 0.01."""
    table = [[count, runs - count], [their_count, their_runs - their_count]]
    if stats.fisher_exact(table).pvalue >= 0.01:
        return supported("agrees", runs)
    return supported("better" if count / runs > their_count / their_runs else "worse", runs)


def claim_verdict(wins: int, ties: int, losses: int) -> str:
    problems = wins + ties + losses
    if wins > problems / 2:
        return "holds"
    return "holds in part" if wins - losses > problems / 10 else "fails"


def means(part: str, title: str, ours: Samples, theirs: Published, runs: int) -> Iterator[Table]:
    """Our means beside the paper's, then how many agree."""
    rows, counts = [], dict[tuple[int | None, str], Counter[str]]()
    for (problem, dim), of in ours.items():
        for label, sample in of.items():
            if figures := theirs.get((problem, dim, label)):
                mean, deviation = figures["mean"], figures["std"]
                verdict = supported(mean_verdict(sample, mean, deviation, runs), len(sample))
                if float(mean) < _LOWEST_POSSIBLE:
                    verdict = "impossible"
                measured = [len(sample), float(sample.mean()), statistics.deviation(sample)]
                rows.append(
                    [problem, dim, label, *measured, float(mean), float(deviation), verdict]
                )
                size = None if problem.startswith("constrained") else dim
                counts.setdefault((size, label), Counter())[verdict.partition(":")[0]] += 1
    columns = [
        "problem",
        "dim",
        "optimizer",
        "runs",
        "mean",
        "std",
        "paper_mean",
        "paper_std",
        "verdict",
    ]
    yield Table(f"{part}-means", title, columns, rows)
    verdicts = ["agrees", "better", "worse", "impossible", "no verdict"]
    totals = [[*key, *(count[verdict] for verdict in verdicts)] for key, count in counts.items()]
    yield Table(f"{part}-verdicts", f"{title}: verdicts", ["dim", "optimizer", *verdicts], totals)


def contests(errors: Samples, champion: str) -> Iterator[tuple[int | None, str, Samples]]:
    """For each dimension and rival, the tasks that it shares with `champion`."""
    groups: dict[tuple[int | None, str], dict] = {}
    for (problem, dim), of in errors.items():
        size = None if problem.startswith("constrained") else dim
        for rival in of if champion in of else ():
            if rival != champion:
                groups.setdefault((size, rival), {})[problem, dim] = of
    return ((dim, rival, shared) for (dim, rival), shared in groups.items())


def score(shared: Samples, champion: str, rival: str) -> tuple[int, int, int] | None:
    """Wins, ties and losses by the rank-sum test; None with too few runs to tell."""
    both = list(statistics.pairs(shared, champion, rival).values())
    if min(len(sample) for pair in both for sample in pair) < LEAST_RUNS:
        return None
    return statistics.tally([statistics.rank_sum(*pair) for pair in both], ALPHA)


def claims(part: str, title: str, errors: Samples, champion: str, theirs: Published) -> Table:
    """Whether `champion` beats each rival."""
    rows = []
    for dim, rival, shared in contests(errors, champion):
        lower = sum(bool(of[champion].mean() < of[rival].mean()) for of in shared.values())
        printed = [[theirs.get((*task, label)) for label in (champion, rival)] for task in shared]
        gaps = [float(a["mean"]) - float(b["mean"]) for a, b in printed if a and b]
        in_paper = sum(gap < 0 for gap in gaps) if len(gaps) == len(shared) else None
        counts = score(shared, champion, rival)
        tests = None if counts is None else "{} / {} / {}".format(*counts)
        verdict = supported(claim_verdict(*counts or (0, 0, 0)), fewest(shared, champion, rival))
        rows.append(
            [dim, f"{champion} beats {rival}", len(shared), lower, in_paper, tests, verdict]
        )
    columns = [
        "dim",
        "claim",
        "problems",
        "lower_mean",
        "paper_lower_mean",
        "better_same_worse",
        "verdict",
    ]
    return Table(f"{part}-claims", title, columns, rows)


def sweep(part: str, title: str, errors: Samples, chosen: str) -> Table:
    """Whether the setting that the paper chose is a good one among those that were run."""
    labels = list(dict.fromkeys(label for of in errors.values() for label in of))
    ranking = statistics.friedman(errors, labels, ALPHA)
    ranks = ranking.mean_ranks if ranking else {}
    rows: list[list[object]] = [[label, rank, None] for label, rank in ranks.items()]
    if chosen in ranks and len(ranks) > 2:
        ahead = sum(rank < ranks[chosen] for rank in ranks.values()) / len(ranks)
        verdict = "holds" if ahead < 1 / 4 else "holds in part" if ahead < 1 / 2 else "fails"
        rows[labels.index(chosen)][2] = supported(verdict, fewest(errors))
    note = (
        f"Ranks by mean error on {ranking.problems if ranking else 0} problem(s). The paper's "
        f"choice, {chosen}, holds if it is in the best quarter, and in part in the better half."
    )
    return Table(part, title, ["setting", "mean_rank", "verdict"], rows, note)


def mean_table(name: str, title: str, errors: Samples) -> Table:
    labels = list(dict.fromkeys(label for of in errors.values() for label in of))
    rows = [
        [*task, *(float(of[label].mean()) if label in of else None for label in labels)]
        for task, of in errors.items()
    ]
    return Table(name, title, ["problem", "dim", *labels], rows)


def shift(part: str, budget: str, centred: Samples, shifted: Samples) -> Iterator[Table]:
    """What moving the optimum does to each median and to the ranking."""
    moved = {(parse_spec(problem)[0], dim): of for (problem, dim), of in shifted.items()}
    kept = {(parse_spec(problem)[0], dim): of for (problem, dim), of in centred.items()}
    tasks = [task for task in kept if task in moved]
    rows = [
        [*task, label, float(np.median(sample)), float(np.median(moved[task][label]))]
        for task in tasks
        for label, sample in kept[task].items()
        if label in moved[task]
    ]
    columns = ["problem", "dim", "optimizer", "original", "shifted"]
    yield Table(f"{part}-shift-medians", f"Median errors after {budget}, by optimum", columns, rows)
    ranks = []
    for dim in dict.fromkeys(dim for _, dim in tasks):
        labels = list(dict.fromkeys(str(row[2]) for row in rows if row[1] == dim))
        full = [t for t in tasks if t[1] == dim and set(labels) <= set(kept[t]) & set(moved[t])]
        before, after = (
            statistics.friedman({task: side[task] for task in full}, labels, ALPHA)
            for side in (kept, moved)
        )
        if before and after:
            ranks += [
                [dim, label, len(full), before.mean_ranks[label], after.mean_ranks[label]]
                for label in sorted(labels, key=before.mean_ranks.__getitem__)
            ]
    columns = ["dim", "optimizer", "problems", "original", "shifted"]
    yield Table(f"{part}-shift-ranks", f"Mean ranks after {budget}, by optimum", columns, ranks)
