"""An evolution strategy for fewer evaluations than a gradient, or a covariance, would take.

Each generation samples a few orthogonal directions. Their ranks give a slope within that subspace,
with negative weights for the bad ones (Arnold 2006), and a short line search follows it. The
directions are rows of a cosine transform with random signs, so time and memory are linear in D.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._ranking import best_first
from hs_core._engine._run import Run
from hs_core._stages._stage import USED_UP, Stage, Steps, best_score
from hs_core._util._types import Array, Generator, Score

# These were fitted on half of Nevergrad's functions in 1,000-D, where they matter little.
_SAMPLES = 32
_RADIUS = 0.5  # of the samples, in lengths of the last step
_FACTOR, _MOST_ON_A_LINE = 2.0, 6
_LONGEST = 1 / 6  # of a range: the scale of an open variable


class GradientES(
    Stage,
    part="auto.gradient-es",
    stores="x score step until number signs order rows ranked direction line to_ask out",
):
    """A note is the task's `number`, and a direction's row or a length along the line.

    Attributes:
        step: The root mean square of the last step, in ranges.
        signs, order: Of the basis, and its rows that are still to be used.
        rows, ranked: The generation's rows that have a result, and their scores.
        direction: That of the line search; None while it samples.
        line: The scores by length.
        to_ask, out: What is still to be handed out, and how many results are missing.
    """

    name = "gradient ES"

    def __init__(self, run: Run, rng: Generator, until: float) -> None:
        self.x, self.score, self.until = run.memory.best.copy(), best_score(run), until
        self.step = _LONGEST * math.sqrt(min(_SAMPLES / run.dim, 1))
        self.signs = rng.choice((-1.0, 1.0), run.dim)
        self.order, self.number = rng.permutation(run.dim), 0
        self._sample(run)

    def _begin(self, direction: Array | None, to_ask: list[Any]) -> None:
        self.direction, self.to_ask, self.out = direction, to_ask, 0
        self.number += 1

    def _sample(self, run: Run) -> None:
        n = min(max(_SAMPLES, run.workers), run.dim)
        self.rows: list[int] = []
        self.ranked: list[Score] = []
        self.line = {0.0: self.score}
        self._begin(None, self.order[:n].tolist())
        self.order = np.roll(self.order, -n)

    def _combined(self, rows: Sequence[int], weights: Any) -> Array:
        """A sum of basis rows, scaled to a root mean square of 1."""
        from scipy.fft import idct

        coefficients = np.zeros(len(self.x))
        coefficients[rows] = weights
        scale = math.sqrt(len(self.x)) / (np.linalg.norm(coefficients) or 1.0)
        return self.signs * idct(coefficients * scale, norm="ortho")

    def batch_size(self, run: Run) -> int:
        return len(self.to_ask)

    def waits(self) -> bool:
        return not self.to_ask

    def stop_waiting(self, run: Run) -> None:
        self._advance(run)

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        task, self.out = self.to_ask.pop(), self.out + 1
        if self.direction is None:
            move = _RADIUS * self.step * self._combined([task], 1.0)
        else:
            move = task * self.direction
        return (self.x + move * run.width)[None], [(self.number, task)]

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        if note is None or note[0] != self.number:
            return False
        if self.direction is not None:
            self.line[note[1]] = observation.score
        elif not observation.failed:
            self.rows.append(note[1])
            self.ranked.append(observation.score)
        self.out -= 1
        if not self.out and not self.to_ask:
            self._advance(run)
        return False

    def _advance(self, run: Run) -> None:
        if self.direction is None:
            self._follow_the_ranks(run)
            return
        lengths, best = sorted(self.line), min(self.line, key=self.line.__getitem__)
        if 1 < len(lengths) <= _MOST_ON_A_LINE and best in (0, lengths[-1]):
            further = best * _FACTOR if best else lengths[1] / _FACTOR**2
            self._begin(self.direction, [further])
            return
        self.x = run.space.repair((self.x + best * self.direction * run.width)[None])[0]
        self.score = self.line[best]
        self.step = min(math.sqrt(self.step * (best or self.step / _FACTOR**4)), _LONGEST)
        if best_score(run) < self.score:
            self.x, self.score = run.memory.best.copy(), best_score(run)
        if run.evaluations >= self.until:
            self.reason = USED_UP
        self._sample(run)

    def _follow_the_ranks(self, run: Run) -> None:
        from scipy.special import ndtri

        n = len(self.rows)
        if len(set(self.ranked)) <= max(n // 4, 1):  # a plateau, or failures
            self.step = min(self.step * _FACTOR, _LONGEST / _RADIUS)
            self._sample(run)
            return
        rows = np.array(self.rows)[best_first(np.array(self.ranked))].tolist()
        direction = self._combined(rows, -ndtri((np.arange(n) + 0.5) / n))
        count = min(max(run.workers, 2), _MOST_ON_A_LINE)
        self._begin(
            direction, (self.step * _FACTOR ** (np.arange(count) - (count - 1) / 2)).tolist()
        )

    def last_steps(self, run: Run) -> Steps:
        return Steps(self.step)

    def learned(self) -> dict[str, float]:
        return {"bandwidth": self.step}
