"""Which harmony is better: the one place that decides it, for every variant.

A score is (standing, *objectives), all minimised. The lower standing wins. At equal standing one
objective compares by value, several by dominance and then by what they add to the front.
The standings are, in order:

    feasible         0
    stopped early    lower the later it stopped
    infeasible       its violation
    failed           infinity

A failure that is known to break constraints ranks as infeasible, with infinite values.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence

import numpy as np

from hs_core._engine._indicators import contributions, normalised, thin
from hs_core._engine._nondominated import no_worse
from hs_core._util._types import Array, Score

# Below infinity, which marks a failure.
WORST_VIOLATION = sys.float_info.max
# No violation counts as less. The standings below it are those of results that stopped early.
LEAST_VIOLATION = 1e-280


def violation_of(constraints: Array) -> Array:
    """The summed excess over 0 along the last axis. NaN counts as the worst violation."""
    with np.errstate(over="ignore"):
        excess = np.fmin(np.maximum(constraints, 0.0).sum(axis=-1), WORST_VIOLATION)
    return np.maximum(excess, LEAST_VIOLATION * (excess > 0))


def violation_in(score: Score) -> float:
    return 0.0 if stopped_early(score) else score[0]


def with_violation(score: Score, excess: float) -> Score:
    """The score of the same result if it breaks one more constraint by `excess`."""
    known = 0.0 if failed(score) else violation_in(score)
    return (min(known + max(excess, LEAST_VIOLATION), WORST_VIOLATION), *score[1:])


def without_value(score: Score, constraints: Array | None) -> Score:
    """The score of a failure, given what is known of its constraints."""
    if constraints is None:
        return score
    known = constraints < math.inf
    violation = float(violation_of(constraints[known]))
    if violation and not known.all():
        # It ranks behind the complete results, or the search would settle just outside a cheap
        # constraint that keeps the others from being computed.
        violation = WORST_VIOLATION * (violation / (1 + violation))
    return (violation, *score[1:]) if violation else score


def stopped(score: Score, step: float) -> Score:
    """The score of a result that was stopped at `step`, given that of its last report."""
    return (score[0] or LEAST_VIOLATION / (2 + min(step, 1e20)), *score[1:])


def stopped_early(score: Score) -> bool:
    return 0 < score[0] < LEAST_VIOLATION


def failure(n_objectives: int) -> Score:
    return (math.inf,) * (n_objectives + 1)


def failed(score: Score) -> bool:
    return score[0] == math.inf


def better(a: Score, b: Score) -> bool:
    """Whether `a` is strictly better than `b`."""
    if len(a) == 2 or a[0] != b[0]:
        return a < b
    return a != b and all(p <= q for p, q in zip(a, b, strict=True))


def shortfall(a: Score, b: Score) -> float:
    """By how much `a` is worse than `b`: at least 0, and infinite if `a` violates more."""
    if a[0] != b[0]:
        return math.inf if a[0] > b[0] else 0.0
    if len(a) == 2:
        return a[1] - b[1] if a[1] > b[1] else 0.0
    return sum(p - q for p, q in zip(a, b, strict=True) if p > q) / (len(a) - 1)


def spread(scores: Sequence[Score]) -> float:
    """Worst minus best finite value, averaged over the objectives."""
    columns = [[v for v in c if math.isfinite(v)] for c in list(zip(*scores, strict=True))[1:]]
    total = sum(max(column) - min(column) for column in columns if column)
    return min(total / max(len(columns), 1), 1e300)


def dominance(scores: Array, score: Array) -> tuple[Array, Array]:
    """Masks of the rows that are better than `score`, and of those that are worse."""
    # Column by column: NumPy is slow at reducing a short last axis.
    lower, higher = scores[..., 1] < score[..., 1], scores[..., 1] > score[..., 1]
    for column in range(2, scores.shape[-1]):
        lower |= scores[..., column] < score[..., column]
        higher |= scores[..., column] > score[..., column]
    level = scores[..., 0] == score[..., 0]
    return (
        (scores[..., 0] < score[..., 0]) | (level & lower & ~higher),
        (scores[..., 0] > score[..., 0]) | (level & higher & ~lower),
    )


def crowding(scores: Array) -> Array:
    """Each row's room between its neighbours (Deb et al. 2002); infinite at the extremes."""
    room = np.zeros(len(scores))
    for column in scores.T[1:]:
        order = column.argsort(kind="stable")
        values = column[order]
        if not (values[0] > -1e300 and values[-1] < 1e300):
            finite = values[np.abs(values) < 1e300]
            values = np.clip(values, *((finite[0], finite[-1]) if finite.size else (0, 0)))
        extent = values[-1] - values[0]
        if extent > 0:
            room[order[1:-1]] += (values[2:] - values[:-2]) / extent
            room[order[0]] = room[order[-1]] = math.inf
    return room


def best_first(scores: Array) -> Array:
    """The order of the rows, best first."""
    if scores.shape[1] == 2:
        return np.lexsort((scores[:, 1], scores[:, 0]))
    return by_dominators(scores, dominance(scores[None], scores[:, None])[0].sum(axis=1))


def room(scores: Array, directions: Array | None) -> Array:
    """How much each of these rows would be missed, where dominance cannot tell."""
    if scores.shape[1] == 3 and directions is None:
        return crowding(scores)
    return contributions(scores[:, 1:], directions)


def by_dominators(scores: Array, dominators: Array, directions: Array | None = None) -> Array:
    """The order of the rows: by how many others dominate each, then by their room."""
    rooms = np.zeros(len(scores))
    for level in np.flatnonzero(np.bincount(dominators) > 2):
        peers = dominators == level
        rooms[peers] = room(scores[peers], directions)
    return np.lexsort((-rooms, dominators))


def survivors(scores: Array, n: int, directions: Array | None) -> Array:
    """The n rows to keep of a generation with several objectives, best first.

    Of equal rows, the later ones count as dominated.
    """
    leading = scores[:, 0] == scores[:, 0].min()
    rows, others = np.flatnonzero(leading), np.flatnonzero(~leading)
    values = scores[rows, 1:]
    table = no_worse(values)
    dominators = (table & (~table.T | np.tri(len(rows), k=-1, dtype=bool))).sum(axis=1)
    front = np.flatnonzero(dominators == 0)
    best = rows[front[thin(values[front], n, directions)]]
    if len(best) == n:
        return best
    behind = rows[np.lexsort((normalised(values).sum(axis=1), dominators))[len(front) :]]
    return np.concatenate((best, behind, others[np.lexsort(scores[others].T[::-1])]))[:n]
