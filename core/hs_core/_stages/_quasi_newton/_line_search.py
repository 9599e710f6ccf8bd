"""A nearly exact line search: a point on a line costs one evaluation, and a gradient D."""

from __future__ import annotations

from bisect import bisect

from hs_core._storage._stored import Stored

_MOST_FAILURES = 3  # in a row; four times as many before any gain
_SHORTEST = 1e-6  # of the longest step that was tried
# Further workers try these multiples of the next length, in this order.
_SPARE = (0.5, 2.0, 0.75, 1.4, 0.2, 4.0, 0.05, 10.0, 0.01)


class LineSearch(
    Stored,
    part="sqp.line-search",
    stores="slope shortest longest dim lengths values next rounds failures",
):
    """Parabolic interpolation of a value that is 0 at length 0.

    Attributes:
        next: The length to try, or None when more would not pay.
        rounds: How many results it has had.
    """

    def __init__(self, slope: float, shortest: float, first: float, longest: float, dim: int):
        self.slope, self.shortest, self.longest, self.dim = slope, shortest, longest, dim
        self.lengths, self.values = [0.0], [0.0]
        self.next: float | None = first
        self.rounds = self.failures = 0

    @property
    def best(self) -> float:
        return self.lengths[self.values.index(min(self.values))]

    def spare(self, taken: list[float]) -> list[float]:
        """Lengths for further workers, while those in `taken` are out."""
        lengths = [factor * (self.next or 0.0) for factor in _SPARE]
        return [t for t in lengths if 0 < t < self.longest and t not in taken + self.lengths]

    def tell(self, length: float, value: float | None) -> None:
        if value is None:  # a failure says nothing of the value, so a shorter step is tried
            self.failures += 1
            self.next = self.best + (length - self.best) * 0.8**self.failures
            if self.failures > _MOST_FAILURES * (1 if self.best else 4):
                self.next = None
            return
        if length not in self.lengths:
            i = bisect(self.lengths, length)
            self.lengths.insert(i, length)
            self.values.insert(i, value)
        self.rounds += 1
        self.next, self.failures = self._interpolate(), 0

    def _interpolate(self) -> float | None:
        t, y = self.lengths, self.values
        i = y.index(min(y))
        if 0 < i < len(t) - 1 and self.rounds > 3 + self.dim // 10:
            return None
        if i == 0 or len(t) == 2:
            start, slope = 0.0, self.slope
            curvature = (y[1] / t[1] - slope) / t[1]
        else:
            k = min(i, len(t) - 2)
            start, slope = (t[k - 1] + t[k]) / 2, (y[k] - y[k - 1]) / (t[k] - t[k - 1])
            curvature = ((y[k + 1] - y[k]) / (t[k + 1] - t[k]) - slope) / (t[k + 1] - t[k - 1])
        vertex = start - slope / (2 * curvature) if curvature > 0 else 4 * t[max(i, 1)]
        if i == 0:
            too_short = t[1] < max(_SHORTEST * t[-1], self.shortest)
            return None if too_short else min(max(vertex, 0.05 * t[1]), 0.5 * t[1])
        # A point costs 1/D of a gradient, so it must promise 1/D of this line's gain so far.
        if curvature > 0 and curvature * (vertex - t[i]) * (vertex - t[i]) < -y[i] / self.dim:
            return None
        vertex = min(vertex, 10 * t[i], self.longest)
        return vertex if vertex > 0 and vertex not in t else None
