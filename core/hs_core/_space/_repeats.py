"""Keeps a search from evaluating the same point twice."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from hs_core._space._space import Space
from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Generator

# With reals, a search only comes back to points that it has seen lately.
_REMEMBERED, _REMEMBERED_WITH_REALS = 200_000, 20_000
_MOST_MASKS = 256
_NEIGHBOURS, _RANDOM_POINTS = 48, 400
_UNHASHED_COORDINATES = 4


def most_points(space: Space) -> float:
    """How many points meet the linear constraints. For a large space, an upper bound."""
    if space.linear is None or space.size > _REMEMBERED:
        return space.size
    blocks = np.array_split(np.arange(int(space.size)), 1 + int(space.size) // 4096)
    return sum(len(space.allowed(space.points_at(block))) for block in blocks)


class Repeats(
    Stored, part="repeats", stores="_space _uses _partial _scanned", derives="_hash _most _left"
):
    """The points that were handed out.

    A result that depended on some variables alone stands for every point that agrees on those.
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        self._uses: dict[bytes, int] = {}
        self._partial: dict[bytes, set[bytes]] = {}  # by the mask of used coordinates
        self._scanned = 0  # in the order of `Space.points_at`, all points before it are seen
        self._restored()

    def _restored(self) -> None:
        from hashlib import blake2b  # slow to import

        self._hash = blake2b
        self._most = _REMEMBERED if self._space.discrete else _REMEMBERED_WITH_REALS
        self._left: Array | None = None  # a point that was unseen at the last scan

    def __contains__(self, point: Any) -> bool:
        known = self._key(point) in self._uses
        return known or (bool(self._partial) and any(self._masks_matching(point)))

    @property
    def exhausted(self) -> bool:
        """Whether every point of a finite space has been seen, or breaks a linear constraint."""
        space = self._space
        covered = sum(
            len(keys) * math.prod(space.radices[~np.frombuffer(mask, bool)].tolist())
            for mask, keys in self._partial.items()
        )
        if not space.discrete:
            return False
        if (self._partial or space.linear) and (self._left is None or self._left in self):
            self._left = self._first_unseen()
        return space.size <= max(len(self._uses), covered, self._scanned)

    def note(self, point: Array) -> None:
        key = self._key(point)
        self._uses[key] = self._uses.get(key, 0) + 1
        self._trim()

    def note_used(self, point: Array, used: Array | None) -> None:
        """The result at `point` depended on the `used` coordinates; None means all."""
        for mask in list(self._masks_matching(point)) if self._partial else ():
            if used is None or (used > np.frombuffer(mask, bool)).any():
                del self._partial[mask]  # the objective has gained a variable since
                self._scanned = 0
        if used is not None and used.any():
            self._partial.setdefault(used.tobytes(), set()).add(self._key(point[used]))
            if len(self._partial) > _MOST_MASKS:
                del self._partial[next(iter(self._partial))]

    def forget(self, point: Array) -> None:
        key = self._key(point)
        uses = self._uses.pop(key, 0)
        if uses > 1:
            self._uses[key] = uses - 1
        self._scanned = 0

    def exchange(self, point: Array, rng: Generator) -> Array | None:
        """Note `point` if it is new. Otherwise note and return a new one, near it if possible."""
        key = self._key(point)
        if key not in self._uses and not (self._partial and point in self):
            self._uses[key] = 1
            self._trim()
            return None
        other = None if self.exhausted else self._unseen(point, rng)
        self.note(point if other is None else other)
        return other

    def _unseen(self, point: Array, rng: Generator) -> Array | None:
        space = self._space
        for other in space.allowed(self._neighbours(point, rng)):
            if other not in self:
                return other
        for other in space.allowed(space.repair(space.uniform(rng, _RANDOM_POINTS))):
            if other not in self:
                return other
        return self._first_unseen()

    def _first_unseen(self) -> Array | None:
        space = self._space
        while self._scanned < space.size <= _REMEMBERED:
            stop = min(self._scanned + _RANDOM_POINTS, int(space.size))
            for other in space.allowed(space.points_at(np.arange(self._scanned, stop))):
                if other not in self:
                    return other
            self._scanned = stop
        return None

    def _neighbours(self, point: Array, rng: Generator) -> Array:
        """Later rows differ from `point` in more coordinates, and by more steps."""
        space = self._space
        reach = 1 + np.arange(_NEIGHBOURS)[:, None] // 16
        shape = (_NEIGHBOURS, space.dim)
        steps = rng.integers(1, reach + 1, shape) * rng.choice((-1, 1), shape)
        moved = point + steps * space.spacing
        if not space.discrete:
            moved += steps * (space.spacing == 0) * space.width * 10 ** rng.uniform(-4, -1, shape)
        moved[:, space.n_ordered :] = space.uniform(rng, _NEIGHBOURS)[:, space.n_ordered :]
        chosen = rng.random(shape).argsort(axis=1) < reach
        return space.repair(np.where(chosen, moved, point))

    def _masks_matching(self, point: Array) -> Iterator[bytes]:
        for mask, keys in self._partial.items():
            if self._key(point[np.frombuffer(mask, bool)]) in keys:
                yield mask

    def _key(self, point: Array) -> bytes:
        if len(point) <= _UNHASHED_COORDINATES:
            return point.tobytes()
        return self._hash(point.tobytes(), digest_size=8).digest()

    def _trim(self) -> None:
        if len(self._uses) > self._most:
            self._uses = dict(list(self._uses.items())[self._most // 2 :])
