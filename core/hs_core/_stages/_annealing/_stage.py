"""Local search for bits, categories, catalogues and orderings: a descent, then annealing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from hs_core._engine._observation import Observation
from hs_core._engine._ranking import failure
from hs_core._engine._run import Run
from hs_core._stages._annealing._metropolis import Metropolis, outputs_of
from hs_core._stages._annealing._moves import Moves, Outputs
from hs_core._stages._annealing._orderings import OrderingMoves
from hs_core._stages._annealing._values import PitchMoves, ValueMoves
from hs_core._stages._stage import USED_UP, Stage, still_wanted
from hs_core._util._types import Array, Generator

SHORT_LIST = 64  # the most values of a variable whose effects are learned one by one
_POOL = 8  # moves drawn for each that is evaluated
_UNSCREENED = 0.25  # of a generation bypass the model, so that its mistakes are found
_EVEN_SHARE = 0.35  # of the moves are shared among the kinds regardless of their success
_REMEMBERED = 200  # results of each kind, in its mean gain
_FIRST_ACCEPTANCE, _COLD_SHARE = 0.3, 0.1
_STALL = 0.3  # the descent ends when this share of its evaluations has passed without progress
_HMS = 10


def families_for(run: Run) -> list[Moves]:
    space = run.space
    scalar = np.ones(run.dim, dtype=bool)
    for block in space.permutations:
        scalar[block] = False
    listed = scalar & (space.counts <= SHORT_LIST) & (space.width == space.counts)
    families: list[Moves] = [OrderingMoves(block) for block in space.permutations]
    if listed.any():
        families.append(ValueMoves(run, np.flatnonzero(listed)))
    if (scalar & ~listed).any():
        families.append(PitchMoves(np.flatnonzero(scalar & ~listed)))
    return families


def _is_new(run: Run, point: Array, taken: set[bytes]) -> bool:
    """`taken` has the points of this generation, which the engine has yet to see."""
    if (key := point.tobytes()) in taken or point in run.seen:
        return False
    taken.add(key)
    return True


class Annealing(
    Stage,
    part="auto.annealing",
    version=2,
    stores="""start end families successes trials metropolis x outputs best memory
        accepted leader told improved_at heated_at returned window steps""",
    derives="_offsets _even _size _patience",
):
    """Works on one current point, `x`, for `length` evaluations, starting from the best so far.

    Each generation draws a pool of moves, of kinds chosen by their success, and evaluates those
    that the families' models expect to be accepted. The best accepted result becomes the current
    point, and the other accepted moves are tried on top of it in the next generation.

    A note is (family, kind, move, tolerance) and (parent, its outputs, `steps`).
    A combination of moves has None for its move.
    """

    name = "annealing"

    def __init__(self, run: Run, length: int) -> None:
        self.start, self.end = run.evaluations, run.evaluations + length
        self.families = families_for(run)
        self.successes = [0.1] * sum(len(family.kinds) for family in self.families)
        self.trials = [10] * len(self.successes)
        self.metropolis = Metropolis()
        self.x, self.outputs = np.zeros(run.dim), (math.nan, 0.0)
        self.best: tuple[Any, ...] = (failure(1), self.x, self.outputs)
        self.memory = run.memory.x[run.memory.ranking()[:_HMS]]
        if run.memory.size:
            observation = Observation(run.memory.best.copy(), min(run.memory.scores))
            self.x, self.outputs = observation.x, outputs_of(observation)
            self.best = (observation.score, self.x, self.outputs)
        self.accepted: list[tuple[Any, ...]] = []  # (change of merit, family, move)
        self.leader: tuple[Any, ...] | None = None  # (merit, x, outputs, move)
        self.told, self.improved_at = 0, run.evaluations
        self.heated_at: int | None = None
        self.returned = False
        self.window = self.steps = 0  # `steps` counts the changes of the current point
        self._restored()

    def _restored(self) -> None:
        dim, families = len(self.x), self.families
        self._offsets = np.cumsum([0, *(len(family.kinds) for family in families)]).tolist()
        even = [math.sqrt(f.n_columns) / len(f.kinds) for f in families for _ in f.kinds]
        self._even = _EVEN_SHARE * np.array(even) / sum(even)
        self._size = min(max(dim // 12, 8), 32)
        self._patience = sum(family.patience for family in families)

    def batch_size(self, run: Run) -> int:
        return still_wanted(run, self._size, self.told)

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        if self.best[0][0] == math.inf:
            return run.uniform(rng, self._size), [None] * self._size
        combined = self._step(run)
        self._cool(run)
        taken: set[bytes] = set()
        parts = [row[None] for row in combined if _is_new(run, row, taken)]
        notes: list[Any] = [(0, 0, None, 0.0)] * len(parts)
        shares, wanted = self._shares(), max(self._size - len(parts), 1)
        counts = [wanted]
        if len(self.families) > 1:
            counts = rng.multinomial(wanted, np.add.reduceat(shares, self._offsets[:-1])).tolist()
        for index, count in enumerate(counts):
            if count:
                points, drawn = self._screened(run, rng, index, shares, count, taken)
                parts.append(points)
                notes += drawn
        # A caller may take only the first row, so each must have a chance to be first.
        order, parent = list(range(len(notes))), (self.x, self.outputs, self.steps)
        first = len(combined) + int(rng.random() * wanted)
        order[len(combined) :] = order[first:] + order[len(combined) : first]
        return np.concatenate(parts).take(order, axis=0), [(notes[row], parent) for row in order]

    def _shares(self) -> Array:
        merits = np.square(self.successes) + 1e-12
        return self._even + merits * ((1 - _EVEN_SHARE) / merits.sum())

    def _screened(
        self, run: Run, rng: Generator, index: int, shares: Array, count: int, taken: set[bytes]
    ) -> tuple[Array, list[Any]]:
        """Up to `count` new points from one family's moves, and their notes."""
        family, x, metropolis = self.families[index], self.x, self.metropolis
        limits = shares[self._offsets[index] : self._offsets[index + 1]].cumsum()
        chance = rng.random((2, _POOL * count))
        kinds = limits.searchsorted(chance[0] * limits[-1])
        sweep = metropolis.temperature > 0
        moves, effects = family.sample(run, rng, x, kinds, self.memory, sweep)
        tolerances = -metropolis.temperature * np.log1p(-chance[1])
        shortfalls = np.fmax(metropolis.predicted(self.outputs, effects) - tolerances, 0.0)
        shortfalls[: int(_UNSCREENED * count + chance[0, -1])] = -1
        order = shortfalls.argsort(kind="stable")
        points = family.apply(x, moves[order], self.memory)
        new = (row for row, point in enumerate(points) if _is_new(run, point, taken))
        rows = list(islice(new, count)) or [0]  # if all were seen, the engine finds a new point
        drawn = (each[order[rows]].tolist() for each in (kinds, moves, tolerances))
        return points[rows], [(index, *entry) for entry in zip(*drawn, strict=True)]

    def _step(self, run: Run) -> list[Array]:
        """Go to the leader. Returns it with the best 1, 2, 4 ... of the other accepted moves."""
        leader, accepted = self.leader, self.accepted
        self.metropolis.reweigh(self.outputs, self.told)
        self.leader, self.accepted, self.told = None, [], 0
        if leader is not None:
            _, self.x, self.outputs, _ = leader
            self.steps += 1
            for family in self.families:
                family.age()
        others = [entry for entry in accepted if leader is None or entry[2] != leader[3]]
        others.sort(key=lambda entry: entry[0])
        n_better = sum(entry[0] < 0 for entry in others)
        point, combined = self.x, []
        for number, (_, index, move) in enumerate(others, 1):
            point = self.families[index].apply(point, np.array([move]), self.memory)[0]
            if number in (n_better, len(others)) or (number < n_better and number.bit_count() == 1):
                combined.append(point)
        return combined

    def _cool(self, run: Run) -> None:
        """Descend until that stalls, then accept ever fewer moves, and end at the best point."""
        now = run.evaluations
        if (window := _HMS * (now - self.start) // (self.end - self.start)) > self.window:
            self.window = window
            self._remember(self.x)
        if self.heated_at is None:
            if now - self.improved_at <= max(self._patience, _STALL * (now - self.start)):
                return
            self.heated_at = now
        warm = (1 - _COLD_SHARE) * (self.end - self.heated_at)
        left = 1 - (now - self.heated_at) / max(warm, 1)
        self.metropolis.aim_at(_FIRST_ACCEPTANCE * max(left, 0.0))
        if left <= 0 and not self.returned:
            self.returned = True
            _, self.x, self.outputs = self.best
            self.steps += 1

    def _remember(self, x: Array) -> None:
        if len(self.memory) < _HMS:
            self.memory = np.vstack((self.memory, x))
        else:
            self.memory[-self.window % _HMS] = x

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        outputs = outputs_of(observation)
        if note is not None:
            self._judge(run, observation, outputs, note)
        if observation.evaluated and observation.score < self.best[0]:
            self.best, self.improved_at = (
                (observation.score, observation.x, outputs),
                run.evaluations,
            )
            self.leader = (-math.inf, observation.x, outputs, note and note[0][2])
            if not len(self.memory):
                self._remember(observation.x)
        self.told += 1
        if run.evaluations >= self.end:
            self.reason = USED_UP
        return bool(self.reason) or self.told >= self._size

    def _judge(self, run: Run, observation: Observation, outputs: Outputs, note: Any) -> None:
        (index, kind, move, tolerance), (parent, before, steps) = note
        metropolis, family = self.metropolis, self.families[index]
        merit = metropolis.merit(outputs)
        change = merit - metropolis.merit(before)
        if move is not None:
            bounded = metropolis.record(before, outputs, change, tolerance, family.continuous)
            kind += self._offsets[index]
            gain = min(-change / metropolis.scale, 1.0) if change < 0 else 0.0
            self.trials[kind] = trials = min(self.trials[kind] + 1, _REMEMBERED)
            self.successes[kind] += (gain - self.successes[kind]) / trials
            family.learn(run, move, parent, observation, bounded)
            if change <= tolerance:
                self.accepted.append((change, index, move))
        # A late result must beat the point that has replaced its parent.
        late = steps != self.steps
        acceptable = merit < metropolis.merit(self.outputs) if late else change <= tolerance
        if acceptable and (self.leader is None or merit < self.leader[0]):
            self.leader = (merit, observation.x, outputs, move)

    def learned(self) -> dict[str, float]:
        shares: dict[str, float] = {}
        names = (name for family in self.families for name in family.kinds)
        for name, share in zip(names, self._shares().tolist(), strict=True):
            shares[name] = shares.get(name, 0.0) + share
        return {"temperature": self.metropolis.temperature, **shares}


class DiscreteDescent(Annealing, part="auto.discrete-descent", version=2):
    """The descent alone: it ends where annealing would begin."""

    name = "discrete descent"

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        changed = super().observe(run, observation, note)
        if run.evaluations - self.improved_at >= self._patience:
            self.reason = "no small change of the discrete values was better"
        return changed or bool(self.reason)
