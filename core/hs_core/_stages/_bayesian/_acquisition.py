"""Improvises many harmonies and picks the best by expected improvement, in the unit cube."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hs_core._engine._run import Run
from hs_core._stages._bayesian._conditions import Conditions
from hs_core._stages._bayesian._failures import FailureModel
from hs_core._stages._bayesian._surrogate import Surrogate
from hs_core._stages._frame import Frame
from hs_core._stages._stage import some_rows, with_one_forced
from hs_core._util._types import Array, Generator

_FROM_BEST = 0.9  # the chance that a harmony's parent is the best point
# Step sizes run from the trust region's radius down to exp(-span) of it. A sparse step moves a few
# coordinates; a shaped one moves all, following the kernel's metric.
_SPARSE_SPAN, _SHAPED_SPAN = 1.0, 2.6
_SHAPED_SHARE = 0.35
_RANDOM_COORDINATES = 1.0  # redrawn on average, in half of the harmonies
_SWITCH_CHANCE = 0.8  # that a category which is up for pitch adjustment is redrawn
_GRID_WIDTH = 1.2  # the least step size on a grid, in grid spacings
_NEWTON_CHANCE = 0.5
_PRIOR_WEIGHT = 12.0
# The least distances from known and pending points, in radii. A closer result would add nothing.
_FROM_KNOWN, _FROM_PENDING = 1e-3, 0.05
# The least step away from a known point on a bound, and the chance that a proposal is exempt.
_FROM_BOUND, _CLOSE_LOOK_CHANCE = 0.02, 0.1


@dataclass
class Acquisition:
    """All that decides one proposal.

    Attributes:
        known, used: The results' points, and the coordinates that each depended on.
        pending: The points whose results are still to come.
    """

    run: Run
    frame: Frame
    surrogate: Surrogate
    failures: FailureModel
    conditions: Conditions | None
    known: Array
    used: Array
    pending: Array

    def best_first(
        self, rng: Generator, radius: float, category: tuple[int, float] | None
    ) -> Iterator[Array]:
        """Promising harmonies that are no near-repeats. They end where a random one is as good.

        `category` is a column and the value that it must have.
        """
        run, surrogate = self.run, self.surrogate
        limits = self.frame.to_unit(run, np.array([run.space.floor, run.space.ceiling]))
        harmonies = _improvise(run, rng, surrogate, radius, limits)
        if 0 < surrogate.ordered <= 50 and rng.random() < _NEWTON_CHANCE:
            steps = surrogate.newton_steps(rng, radius * math.sqrt(run.dim))
            harmonies = np.vstack((harmonies, steps))
        if category is not None:
            harmonies[:, category[0]] = category[1]
        harmonies = self.frame.snapped(run, harmonies)
        filled = harmonies if self.conditions is None else self.conditions.filled(harmonies)
        log_ei = surrogate.log_ei(filled) + self.failures.log_chance(filled)
        log_ei += log_prior(filled[:, : surrogate.ordered], len(self.known))

        grid_step = np.where(run.space.spacing > 0, 0.1 / run.space.counts, np.inf)
        from_known = np.minimum(_FROM_KNOWN * radius, grid_step)
        from_pending = np.minimum(_FROM_PENDING * radius, grid_step)
        # A column per result, since NumPy is slow at reducing a short last axis.
        known, used = self.known.T.copy(), self.used.T.copy()
        on_bound = (known <= limits[0, :, None]) | (known >= limits[1, :, None])
        wary = on_bound.any() and rng.random() >= _CLOSE_LOOK_CHANCE
        hugs_bound, pending = False, self.pending
        for row in np.argsort(-log_ei, kind="stable"):
            gaps = np.abs(known - harmonies[row, :, None]) * used
            near = gaps <= from_known[:, None]
            if near.all(axis=0).any():
                continue
            if wary and (near | (on_bound & (gaps < _FROM_BOUND))).all(axis=0).any():
                hugs_bound = True
            elif (np.abs(pending - filled[row]) > from_pending).any(axis=1).all():
                if hugs_bound and surrogate.is_hopeless(filled[row]):
                    return
                yield harmonies[row]
                pending = np.vstack((pending, filled[row]))


def log_prior(points: Array, results: int) -> Array:
    """A belief that the optimum is not near a bound, which fades as in Hvarfner et al. (2022).

    The model is least sure at the bounds, so exploring would otherwise begin in the corners.
    """
    outward = np.minimum((2 * points - 1) ** 2, 1.0)
    return -_PRIOR_WEIGHT / results * np.einsum("ij,ij,ij->i", outward, outward, outward)


def _improvise(
    run: Run, rng: Generator, surrogate: Surrogate, radius: float, limits: Array
) -> Array:
    # More while results are few, when each matters most and the model is quick.
    n = 160 if run.evaluations < 100 else 96
    dim, ordered, memory = run.dim, surrogate.ordered, surrogate.elite
    # Memory consideration: a parent, with some coordinates from other rows.
    parents = memory[rng.integers(len(memory), size=n) * (rng.random(n) >= _FROM_BEST)]
    others = memory[rng.integers(len(memory), size=(n, dim)), np.arange(dim)]
    harmonies = np.where(some_rows(rng, (n, dim), 0.3), others, parents)

    # Pitch adjustment: of a few coordinates, or of all along the metric.
    pitched = with_one_forced(rng, rng.random((n, dim)) < rng.random((n, 1)) ** 3)
    depth, normal = rng.random((n, 1)), rng.standard_normal((n, dim))
    widths = radius * np.exp(-_SPARSE_SPAN * depth) * surrogate.stretch
    grid = _GRID_WIDTH * run.space.spacing / run.width
    moves = (pitched * normal * np.maximum(widths, grid))[:, :ordered]
    shaped = int(n * _SHAPED_SHARE * ordered / dim)
    steps = radius * np.exp(-_SHAPED_SPAN * depth) * normal
    moves[:shaped] = steps[:shaped, :ordered] @ surrogate.shape
    harmonies[:, :ordered] += held_back(rng, harmonies[:, :ordered], moves, limits)

    # Random selection, which is also a category's pitch adjustment.
    random = some_rows(rng, (n, dim), _RANDOM_COORDINATES / dim)
    random[:, ordered:] |= pitched[:, ordered:] & (rng.random((n, dim - ordered)) < _SWITCH_CHANCE)
    return np.where(random, rng.random((n, dim)), harmonies)


def held_back(rng: Generator, starts: Array, moves: Array, limits: Array) -> Array:
    """Shorten most moves that would cross a bound, since clipping would pile points up on it."""
    room_below, room_above = limits[:, None, : starts.shape[1]] - starts
    allowed = np.minimum(np.maximum(moves, room_below), room_above)
    return np.where(allowed == moves, moves, allowed * 1.4 * rng.random((len(moves), 1)))
