"""The local search that ends a run: L-BFGS-B, or SLSQP under constraints.

SciPy's differences would leave linear constraints that are kept, so those get our own SQP.

SciPy's state cannot be saved, so every result is logged. A resumed run starts SciPy again from the
same point and answers it from the log until it asks for something new.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from hs_core._minimize._loop import Job
from hs_core._minimize._polish_log import PolishLog
from hs_core._space import Space
from hs_core._util._types import Array

_BUDGET_PARTS = 5
_MOST_GRADIENTS = 100
# These are in widths of the box.
_DIFFERENCE = 1e-8
_FIRST_STEP = 0.1
_MARGIN = 1e-9  # SLSQP ends on either side of a boundary, and only the inside counts
_UNBOUNDED = 1e20
_OVERSHOOTS = (1.1, 1.5, 2.0)  # of the steps back into the feasible region
# Stands in for NaN and infinity, which would end a line search in place of shortening it.
_PENALTY = 1e3


def _continuous_columns(space: Space) -> Array:
    return np.flatnonzero(np.isinf(space.counts))


def polish_allowance(space: Space, budget: int, asked: int | None) -> int:
    """The evaluations to set aside; 0 if they would not buy a gradient and a step."""
    gradient = len(_continuous_columns(space))
    allowance = min(budget // _BUDGET_PARTS, _MOST_GRADIENTS * (gradient + 1))
    allowance = allowance if asked is None else asked
    return allowance if 0 < gradient < allowance else 0


def _key(point: Array) -> bytes:
    from hashlib import blake2b  # slow to import

    return blake2b(point.tobytes(), digest_size=16).digest()


def _barred(values: Array) -> bool:
    """Whether the objective was skipped, as `keep_feasible` asks outside its constraint."""
    return bool(values[0] == np.inf and np.isfinite(values[1:]).all() and (values[1:] > 0).any())


class _StoppedError(Exception):
    """Leaves SciPy's loop."""


class _LocalProblem:
    """The continuous variables as offsets from the start, in widths of the box.

    Gradients are our own forward differences, so that one evaluation serves the objective and every
    constraint, and the points of a gradient can be evaluated together.
    """

    def __init__(self, job: Job, log: PolishLog, run: Callable[[int], None], budget: int) -> None:
        self._job, self._log, self._run, self._budget = job, log, run, budget
        self._space = space = job.space
        self._columns = columns = _continuous_columns(space)
        self._width = space.width[columns]
        self._known = {_key(log.start): log.first}
        self.lower = (space.floor - log.start)[columns] / self._width
        self.upper = (space.ceiling - log.start)[columns] / self._width
        self.lower[self.lower < -_UNBOUNDED] = -np.inf
        self.upper[self.upper > _UNBOUNDED] = np.inf
        self._slopes_at: tuple[bytes, Array] | None = None
        self._stand_ins: dict[bytes, Array] = {}

    def values(self, offset: Array) -> Array:
        """The objective, then the constraints."""
        values = self._at(offset)
        if self._slopes_at is not None and _barred(values):
            # SLSQP comes to a curved boundary from the outside, so it needs some value there.
            inside = self._stand_in(offset, self._slopes_at[1])
            values[0] = self._at(inside)[0] + self._slopes_at[1][0] @ (offset - inside)
        return values

    def slopes(self, offset: Array) -> Array:
        """The gradient of each of `values`, as rows."""
        if self._slopes_at is None or self._slopes_at[0] != offset.tobytes():
            inside = self._stand_ins.get(offset.tobytes(), offset)
            self._slopes_at = (offset.tobytes(), self._differences(inside))
        return self._slopes_at[1]

    def _at(self, offset: Array) -> Array:
        return self.evaluate([self._point(offset)])[0]

    def _stand_in(self, offset: Array, slopes: Array) -> Array:
        """A point near a barred one at which the objective may be called, by Newton's steps."""
        if offset.tobytes() not in self._stand_ins:
            inside = offset.copy()
            for overshoot in _OVERSHOOTS:
                if not _barred(values := self._at(inside)):
                    break
                broken = 1 + np.flatnonzero(values[1:] > 0)
                step = np.linalg.lstsq(slopes[broken], values[broken], rcond=None)[0]
                inside = (inside - overshoot * step).clip(self.lower, self.upper)
            self._stand_ins[offset.tobytes()] = inside
        return self._stand_ins[offset.tobytes()]

    def _differences(self, offset: Array) -> Array:
        centre, columns = self._point(offset), np.arange(len(self._columns))
        here = self.evaluate([centre])[0]
        sizes = np.maximum(_DIFFERENCE * self._width, 4 * np.spacing(np.abs(centre[self._columns])))
        steps = np.where(offset + sizes / self._width > self.upper, -sizes, sizes)
        slopes = self._quotients(centre, here, columns, steps)
        if np.isfinite(here[0]) and len(blocked := columns[~np.isfinite(slopes[0])]):
            slopes[:, blocked] = self._quotients(centre, here, blocked, -steps[blocked])
        return np.ascontiguousarray(np.where(np.isfinite(slopes), slopes, 0.0))

    def _quotients(self, centre: Array, here: Array, chosen: Array, steps: Array) -> Array:
        columns, space = self._columns[chosen], self._space
        moved = (centre[columns] + steps).clip(space.floor[columns], space.ceiling[columns])
        points = np.tile(centre, (len(columns), 1))
        points[np.arange(len(columns)), columns] = moved
        values = self.evaluate(list(points))
        with np.errstate(all="ignore"):
            return (values - here).T / ((moved - centre[columns]) / self._width[chosen])

    def _point(self, offset: Array) -> Array:
        if not np.isfinite(offset).all():
            raise _StoppedError
        point = self._log.start.copy()
        point[self._columns] += offset * self._width
        return point.clip(self._space.floor, self._space.ceiling)

    def evaluate(self, points: list[Array]) -> Array:
        job, search, log = self._job, self._job.search, self._log
        job.interrupts.check()
        keys = [_key(point) for point in points]
        missing = {
            key: point
            for key, point in zip(keys, points, strict=True)
            if key not in log.results and key not in self._known
        }
        if missing:
            if len(missing) > job.room(self._budget):
                raise _StoppedError
            for key, point in missing.items():
                candidate = search.claim(self._space.decode(point))
                log.waiting[candidate.id] = key
                job.backlog.append(candidate)
            self._run(search.n_evaluations + len(missing))
            if job.stopped or not missing.keys() <= log.results.keys():
                raise _StoppedError
        rows = [log.results.get(key) or self._known[key] for key in keys]
        # A failed evaluation may have no constraint values.
        failed = (np.inf,) * len(log.first)
        return np.array([row if len(row) == len(failed) else failed for row in rows])


def polish(job: Job, run: Callable[[int], None], budget: int) -> None:
    """Descend from the best point. `run(n)` evaluates the backlog until there are n results.

    The results go to the search like any others, so its best can only improve.
    """
    search = job.search
    run(min(search.n_evaluations + len(job.backlog), budget))
    if job.polish is None:
        if job.stopped or (best := search.best) is None:
            return
        start = job.space.encode("x", best.x)
        job.polish = PolishLog(start, *job.objectives.score(best.value, best.constraints))
    with suppress(_StoppedError):
        problem = _LocalProblem(job, job.polish, run, budget)
        if job.space.linear is None:
            _descend(problem, budget)
        else:
            _descend_inside(problem, job.space, job.polish.start)


def _descend_inside(problem: _LocalProblem, space: Space, start: Array) -> None:
    # Few runs need it, so it stays out of `import hs_core`.
    from hs_core._stages._quasi_newton import MOST_VARIABLES, Descent, region_of, usable

    if len(problem.lower) > MOST_VARIABLES:
        return
    region, first = region_of(space), usable(problem.evaluate([start])[0])
    if not region.dim or first is None or np.isnan(first[0]):
        return
    descent = Descent(region, start, first)
    while not descent.finished:
        tickets, points = descent.ask()
        for ticket, x, values in zip(tickets, points, problem.evaluate(list(points)), strict=True):
            descent.tell(ticket, x, usable(values))


def _descend(problem: _LocalProblem, most_steps: int) -> None:
    from scipy import optimize

    origin = np.zeros(len(problem.lower))
    first = problem.values(origin)
    if not np.isfinite(first[0]):
        return
    # SciPy's tolerances and first step are absolute, so every function gets a slope of about 1.
    scales = np.abs(problem.slopes(origin)).max(axis=1)
    scales[scales == 0] = 1.0
    scales[0] /= _FIRST_STEP
    shifts = np.zeros(len(first))
    shifts[0] = first[0]

    def values(offset: Array) -> Array:
        found = problem.values(offset)
        with np.errstate(all="ignore"):
            return np.nan_to_num(
                (found - shifts) / scales, nan=_PENALTY, posinf=_PENALTY, neginf=-_PENALTY
            )

    def slopes(offset: Array) -> Array:
        return problem.slopes(offset) / scales[:, None]

    steps = min(most_steps, 2**30)
    settings: dict[str, Any] = {
        "method": "L-BFGS-B",
        "options": {"maxiter": steps, "maxfun": steps, "ftol": 0.0, "gtol": 0.0},
    }
    if len(first) > 1:
        inside = {
            "type": "ineq",
            "fun": lambda offset: -values(offset)[1:] - _MARGIN,
            "jac": lambda offset: -slopes(offset)[1:],
        }
        options = {"maxiter": steps, "ftol": 1e-15}
        settings = {"method": "SLSQP", "constraints": inside, "options": options}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        optimize.minimize(
            lambda offset: values(offset)[0],
            origin,
            jac=lambda offset: slopes(offset)[0],
            bounds=optimize.Bounds(problem.lower, problem.upper),
            **settings,
        )
