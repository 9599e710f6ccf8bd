"""Harmony Search on single coordinates, for objectives with many optima in each variable.

Every trial is the best harmony with one coordinate redrawn or adjusted in pitch. Each variable has
a memory of the values that it tried, and of what they changed. Once per sweep, a harmony recalls
the best value from every memory.

New values are chosen as in Brent-STEP (Baudis and Posik 2015): at the vertex of a parabola through
a dip (a value lower than both neighbours), or in the interval that needs the least curvature to
hold a new minimum.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._run import Run
from hs_core._stages._stage import Stage, Steps, evaluations_ahead, plain_value
from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Generator

_EVEN_DRAWS = 6  # the first tries split the widest interval, whatever the values
_PAR = 0.6  # the pitch adjusting rate, while a dip promises a new low
# How far the objective may fall inside an interval grows as a random power of the interval's width:
# 2 suits a smooth function, and less a rough one.
_LEAST_POWER, _MOST_POWER = 0.2, 2.0
_LOPSIDED = 30  # parabolas make slow progress if one neighbour is so many times further away
_LOWER_END_RATE = 0.3  # how often a gap is judged by its lower end alone
_JITTER = 1e-3
_SPIKE = 300  # an outlier is this many times further above the lowest value than its neighbours
_ROUNDING = 1e-14
_PATIENCE = 35  # sweeps without a success, after which it stops
# Its patience is shorter until its first success, unless the objective is separable.
_LEAST_TRIAL, _TRIAL_SHARE = 15, 0.04  # in sweeps, and of the evaluations ahead
_JUMP = 0.01  # of the range; a shorter move is no success, since a local search would make it too
_MOST_AT_ONCE = 256
_RECALL = -1  # in a note, in place of a column


class Line(
    Stored, part="auto.line", stores="places heights low high finest retries failures spike"
):
    """One variable's memory: `places` in rising order, and the objective's `heights` at them."""

    def __init__(self, start: float, low: float, high: float, spacing: float) -> None:
        self.places, self.heights = [start], [0.0]
        self.low, self.high = min(low, start), max(high, start)
        self.finest = max(1.5 * spacing / (self.high - self.low), _ROUNDING)
        self.retries: list[float] = []
        self.failures: list[float] = []  # the places of the last three
        self.spike: float | None = None

    def height(self, place: float) -> float:
        return self.heights[bisect_left(self.places, place)]

    def lowest(self) -> tuple[float, float]:
        """The best place and its height."""
        height = min(self.heights)
        return self.places[self.heights.index(height)], height

    def add(self, place: float, height: float) -> None:
        i = bisect_left(self.places, place)
        known = self.places[i : i + 1] == [place]
        self.places[i : i + known], self.heights[i : i + known] = [place], [height]
        # Equal heights close together show that the values are rounded, and finer steps useless.
        for k in (i - 1, i + 1):
            if 0 <= k < len(self.places) and self.heights[k] == height:
                gap = abs(self.places[k] - place) / (self.high - self.low)
                self.finest = max(self.finest, 3 * gap * (gap < _JITTER))

    def drop_spikes(self, near: float, kept: float) -> None:
        """Forget an outlier at or beside a place, since it would hide what lies behind it.

        One that appears again in the same gap is a real wall between two level dips.
        """
        places, heights = self.places, self.heights
        i, lowest = bisect_left(places, near), min(heights)
        for k in range(max(i - 1, 1), min(i + 2, len(heights) - 1)):
            beside = max(heights[k - 1], heights[k + 1]) - lowest
            if heights[k] - lowest > _SPIKE * beside > 0 and places[k] != kept:
                again = self.spike is not None and places[k - 1] < self.spike < places[k + 1]
                self.spike = None if again else places[k]
                if not again:
                    del places[k], heights[k]
                return

    def add_failure(self, place: float) -> None:
        """Failures may be chance, but the third in one gap gets the worst height so far."""
        gap = bisect_left(self.places, place)
        self.failures = [*self.failures[-2:], place]
        if [bisect_left(self.places, other) for other in self.failures] == [gap] * 3:
            self.add(place, max(self.heights))

    def choose(self, chance: list[float], rounding: float) -> float:
        """The place to try next, given five uniform draws and the heights' rounding error."""
        if self.retries:
            return self.retries.pop()
        places = self.places
        if len(places) <= _EVEN_DRAWS:
            edges = [self.low, *places, self.high]
            start, end = max(pairwise(edges), key=lambda gap: gap[1] - gap[0])
            return start + (end - start) * (0.3 + 0.4 * chance[0])
        if places[0] > self.low and chance[1] < 0.5:
            return self.low
        if places[-1] < self.high and chance[1] >= 0.5:
            return self.high
        width = self.high - self.low
        t, y = np.array(places), np.array(self.heights)
        gaps = (t[1:] - t[:-1]) / width
        y -= y.min()
        move = self._adjust_pitch(gaps, y, chance[2], rounding) if chance[0] < _PAR else None
        i, step = move or self._redraw(gaps, y, chance, rounding)
        # The jitter keeps a step that failed, or is still out, from being repeated exactly.
        return float(places[i] + step * width * (1 - _JITTER * chance[3]))

    def _adjust_pitch(
        self, gaps: Array, y: Array, chance: float, rounding: float
    ) -> tuple[int, float] | None:
        """A place and a step from it, toward the dip whose parabola goes lowest."""
        slopes = (y[1:] - y[:-1]) / np.maximum(gaps, _ROUNDING)
        dips = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] >= 0))
        if not len(dips):
            return None
        before, after = gaps[dips], gaps[dips + 1]
        curvatures = (slopes[dips + 1] - slopes[dips]) / np.maximum(before + after, _ROUNDING)
        steps = -(before + slopes[dips] / curvatures) / 2
        lows = y[dips + 1] - curvatures * steps**2
        k = lows.argmin()
        if lows[k] >= -rounding or abs(steps[k]) < self.finest / 3:
            return None
        near, far = sorted((before[k], after[k]))
        if chance < 0.6 and far > _LOPSIDED * near:
            step = 0.38 * far if chance < 0.25 else math.sqrt(near * far)
            return dips[k] + 1, math.copysign(step, after[k] - before[k])
        return dips[k] + 1, steps[k]

    def _redraw(
        self, gaps: Array, y: Array, chance: list[float], rounding: float
    ) -> tuple[int, float]:
        """A place and a step from it, into a gap that is wide and has low ends."""
        median = np.partition(y, len(y) // 2)[len(y) // 2]
        roots = np.sqrt(y + max(median * chance[3] ** 4, 1e3 * rounding, 1e-300))
        power = _LEAST_POWER + (_MOST_POWER - _LEAST_POWER) * chance[2]
        left, right = roots[:-1], roots[1:]
        if chance[4] < _LOWER_END_RATE:  # the higher may be an outlier or a penalty
            left = right = np.minimum(left, right)
        i = int(((gaps > self.finest) * gaps ** (power / 2) / (left + right)).argmax())
        return i, gaps[i] * (0.7 * left[i] / (left[i] + right[i]) + 0.3 * chance[1])


class CoordinateSearch(
    Stage, part="auto.coordinates", stores="x value lines separable trial turn told last_success"
):
    """Starts at the best point, and goes on for as long as it succeeds.

    A line's heights are relative. So a trial's note holds its column and the objective value at
    height 0. A recall's note holds the value that a separable objective would give.
    """

    name = "coordinate search"

    def __init__(self, run: Run, separable: bool) -> None:
        memory, space = run.memory, run.space
        self.x, self.value = memory.best.copy(), memory.scores[memory.best_slot][1]
        box = space.repair(np.array([run.low, run.high]))
        self.lines = [Line(*row) for row in np.column_stack((self.x, *box, space.spacing)).tolist()]
        self.separable = separable
        share = _TRIAL_SHARE * evaluations_ahead(run)
        self.trial = min(max(share, _LEAST_TRIAL * run.dim), _PATIENCE * run.dim)
        self.turn = self.told = self.last_success = 0

    def batch_size(self, run: Run) -> int:
        return min(run.dim - self.turn, _MOST_AT_ONCE)

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        n, rounding = self.batch_size(run), _ROUNDING * abs(self.value)
        points, notes = np.tile(self.x, (n, 1)), []
        for row, chance in enumerate(rng.random((n, 5)).tolist()):
            column = self.turn + row
            line = self.lines[column]
            points[row, column] = line.choose(chance, rounding)
            notes.append((column, self.value - line.height(self.x[column])))
        if not self.turn and (recalled := self._recall(rounding)):
            points, notes = np.vstack((recalled[0], points)), [(_RECALL, recalled[1]), *notes]
        self.turn = (self.turn + n) % run.dim
        return points, notes

    def _recall(self, rounding: float) -> tuple[Array, float] | None:
        """The harmony of each variable's best value, and its expected value, if it is a new one."""
        x, value = self.x.copy(), self.value
        for column, line in enumerate(self.lines):
            place, height = line.lowest()
            if (gain := line.height(x[column]) - height) > rounding:
                x[column], value = place, value - gain
        return (x, value) if value < self.value else None

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        if note is None:
            return False
        self.told += 1
        if not observation.moved:
            column, reference = note
            if column == _RECALL:
                self._observe_recall(observation, reference)
            else:
                self._observe_trial(observation, column, reference)
        patience = run.dim * _PATIENCE if self.separable or self.last_success else self.trial
        if self.told - self.last_success > max(patience, self.last_success):
            self.reason = "no single variable led anywhere better"
        return bool(self.reason)

    def last_steps(self, run: Run) -> Steps:
        return Steps(1e-4, converged=True)

    def _observe_trial(self, observation: Observation, column: int, reference: float) -> None:
        line, place = self.lines[column], float(observation.x[column])
        value = plain_value(observation.score)
        if value is None:
            if observation.failed and line.low < place < line.high:
                line.add_failure(place)
            elif place != self.x[column]:
                line.add(place, max(line.heights))
            return
        start = self.x[column]
        if self.separable:
            to_beat = reference + line.lowest()[1]
        elif abs(place - start) > _JUMP * (line.high - line.low):
            to_beat = min(self.value, reference + line.height(start))
        else:
            to_beat = -math.inf
        if value + 100 * _ROUNDING * abs(value) < to_beat:
            self.last_success = self.told
        line.add(place, value - reference)
        if value < self.value:
            self.x, self.value = observation.x.copy(), value
        line.drop_spikes(place, kept=self.x[column])

    def _observe_recall(self, observation: Observation, expected: float) -> None:
        value, changed = plain_value(observation.score), np.flatnonzero(observation.x != self.x)
        self.separable &= not observation.violation
        if value is not None:
            promised = self.value - expected
            if promised > 1e-3 * abs(value):  # a smaller promise may be lost in rounding
                self.separable = abs(value - expected) < 1e-3 * promised
            if value < self.value:
                self.x, self.value = observation.x.copy(), value
                return
        if value is None or value > expected + 100 * _ROUNDING * abs(value):
            # The heights may be out of date, so each is measured again. After a failure the
            # places shift a little, because a failed point is not handed out twice.
            places = observation.x + (value is None) * 1e-12 * (self.x - observation.x)
            for column in changed.tolist():
                self.lines[column].retries = [float(places[column])]
