"""Several objectives, without a model: improvise from the memory's front.

Four moves share the evaluations by how far their results advance the front. With constraints a
second population holds infeasible points that are ahead of the front, and treats their violation
as one more objective (after Ray et al. 2009). It crosses infeasible regions, and nears a
constraint from its other side.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from hs_core._engine._indicators import normalised, shifted_distances
from hs_core._engine._memory import FrontMemory, ParetoMemory
from hs_core._engine._nondominated import covered
from hs_core._engine._observation import Observation
from hs_core._engine._ranking import survivors, violation_in
from hs_core._engine._run import Run
from hs_core._stages._annealing import varied_orderings
from hs_core._stages._stage import Stage, still_wanted
from hs_core._storage._stored import Stored
from hs_core._util._types import Array, Generator

_FRONT_SIZE = 100
_LEAST_GENERATION, _LARGEST_GENERATION = 20, 250
_RECALL, _SPARSE_DIFFERENCE, _DIFFERENCE, _MUTATION = _MOVES = range(4)
_EVEN_SHARE = 0.4  # of the evaluations are shared evenly, whatever the gains
_REMEMBERED_RESULTS = 500  # about how many results the moves' mean gains cover
_TOURNAMENT, _GREEDY_TOURNAMENT = 3, 30  # the latter while no point is feasible
_NEIGHBOURS, _LOCAL_SHARE = 10, 0.3
_CROSSING_SHARE = 0.3  # of the donors come from the other population
_SBX_INDEX = 20
_REPEATED = 0.2  # of the evaluations, under noise
_REDRAWN_SHARE = 0.15  # of the mutated coordinates


def use_front_memory(run: Run, hms: int | None) -> None:
    """Give the run a memory that selects once per generation, with what it holds already."""
    assert isinstance(run.memory, ParetoMemory | FrontMemory)
    directions = run.memory.directions
    # Rows beyond one per direction hold the front's extremes, which scale the objectives.
    wanted = 0 if directions is None else len(directions) + 2 * run.n_objectives
    run.memory = FrontMemory(run.memory, hms or max(_FRONT_SIZE, wanted))


class Shares(Stored, part="auto.pareto-shares", stores="gains trials"):
    """Chooses among options in proportion to their recent gain per evaluation."""

    def __init__(self, n_options: int) -> None:
        self.gains, self.trials = np.zeros(n_options), np.ones(n_options)

    def probabilities(self) -> Array:
        rates = (self.gains + 1e-100) / (self.trials + 1)
        return _EVEN_SHARE / len(rates) + (1 - _EVEN_SHARE) * rates / rates.sum()

    def draw(self, rng: Generator, n: int) -> Array:
        return np.searchsorted(self.probabilities().cumsum()[:-1], rng.random(n))

    def learn(self, options: Array, gains: Array) -> None:
        kept = np.exp(-len(options) / _REMEMBERED_RESULTS)
        self.gains = kept * self.gains + np.bincount(options, gains, len(self.gains))
        self.trials = kept * self.trials + np.bincount(options, minlength=len(self.gains))


class ParetoStage(
    Stage,
    part="auto.pareto",
    stores="told generation results scores moves sources infeasible infeasible_scores",
):
    """It never ends. A note is a point's move and the population of its parent.

    Attributes:
        results: (x, score, note) since the last selection.
        scores: The memory's scores after the last selection.
        infeasible, infeasible_scores: The second population, best first.
    """

    name = "Pareto"

    def __init__(self, run: Run) -> None:
        self.told, self.generation = 0, _generation(run)
        self.results: list[tuple[Array, Any, Any]] = []
        self.moves, self.sources = Shares(len(_MOVES)), Shares(2)
        self.scores = self.infeasible_scores = np.zeros((0, run.n_objectives + 1))
        self.infeasible = np.zeros((0, run.dim))

    def batch_size(self, run: Run) -> int:
        return still_wanted(run, self.generation, self.told)

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        self._select(run)
        n, strict = self.batch_size(run), int((self.scores[:, 0] < np.inf).sum())
        initial = min(_FRONT_SIZE, (run.budget or 1000) // 10)
        if not strict + len(self.infeasible) or run.evaluations + run.n_pending < initial:
            return run.uniform(rng, n), [None] * n
        pool = np.vstack((run.memory.x[:strict], self.infeasible))
        values = np.vstack((self.scores[:strict], self.infeasible_scores))[:, 1:]
        sizes = np.array([strict, len(self.infeasible)])
        # Until a point is feasible, the least violating breed most, and the populations stay apart.
        feasible = bool(strict and not violation_in(tuple(self.scores[0])))
        if sizes.all():
            sources = self.sources.draw(rng, n)
            donor_sources = sources ^ (rng.random(n) < _CROSSING_SHARE * feasible)
        else:
            sources = donor_sources = np.full(n, sizes.argmax())

        def draw(source: Array, rivals: int) -> Array:
            return source * strict + rng.integers(sizes[source], size=(rivals, n)).min(axis=0)

        parents = draw(sources, _TOURNAMENT if feasible else _GREEDY_TOURNAMENT)
        mates = np.array([draw(donor_sources, _TOURNAMENT), draw(sources, 1), draw(sources, 1)])
        if feasible and len(pool) > _NEIGHBOURS:
            local = np.flatnonzero(rng.random(n) < _LOCAL_SHARE)
            mates[:, local] = _neighbours(rng, normalised(values), parents[local]).T
        moves = self.moves.draw(rng, n)
        points = _improvise(run, rng, moves[:, None], pool[parents], *pool[mates])
        for block in run.space.permutations:
            own, donors = pool[parents, block], pool[mates[0], block]
            varied = rng.random((n, 1)) < max(own.shape[1] / run.dim, 0.5)
            points[:, block] = np.where(varied, varied_orderings(rng, moves, own, donors), own)
        return points, list(zip(moves.tolist(), sources.tolist(), strict=True))

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        self.results.append((observation.x, observation.score, note))
        if len(self.results) > _LARGEST_GENERATION:
            self._select(run)
        self.told += 1
        if self.told < self.generation:
            return False
        self.told, self.generation = 0, _generation(run)
        return True

    def _select(self, run: Run) -> None:
        cast(FrontMemory, run.memory).select()
        before = self.scores
        self.scores = np.array(run.memory.scores).reshape(-1, run.n_objectives + 1)
        if not self.results:
            return
        points, told, notes = zip(*self.results, strict=True)
        self.results = []
        scores = np.array(told)
        if len(self.infeasible) or scores[:, 0].any():
            self._select_infeasible(np.array(points), scores)
        own = [row for row, note in enumerate(notes) if note is not None]
        if own and len(before):
            kept = set(run.memory.scores)
            gains = _gains(before, scores[own]) * [told[row] in kept for row in own]
            moves, sources = np.array([notes[row] for row in own]).T
            self.moves.learn(moves, gains)
            self.sources.learn(sources, gains)

    def _select_infeasible(self, points: Array, scores: Array) -> None:
        broken = [0 < violation_in(score) < np.inf for score in scores.tolist()]
        points = np.vstack((points[broken], self.infeasible))
        scores = np.vstack((scores[broken], self.infeasible_scores))
        ahead = np.flatnonzero(~covered(self.scores[self.scores[:, 0] == 0, 1:], scores[:, 1:]))
        if ahead.size:
            unconstrained = np.column_stack((np.zeros(len(ahead)), scores[ahead]))
            ahead = ahead[survivors(unconstrained, _FRONT_SIZE, None)]
        self.infeasible, self.infeasible_scores = points[ahead], scores[ahead]


def _generation(run: Run) -> int:
    """The generation size. It grows with the run, since each generation has a fixed overhead."""
    most = max(_FRONT_SIZE, max(run.budget or 0, run.evaluations) // 150)
    return max(min(run.evaluations // 25, most, _LARGEST_GENERATION), _LEAST_GENERATION)


def _gains(before: Array, scores: Array) -> Array:
    """How far each score is ahead of the earlier front. A square root damps large leads."""
    standing = before[0, 0]
    front = before[before[:, 0] == standing, 1:]
    if standing > 0:
        return 0.1 * (scores[:, 0] < standing)
    unit = normalised(np.vstack((front, scores[:, 1:])), np.arange(len(front)))
    leads = shifted_distances(unit[len(front) :], unit[: len(front)]).min(axis=1)
    return np.sqrt(leads) * (scores[:, 0] == 0)


def _neighbours(rng: Generator, unit: Array, rows: Array) -> Array:
    """For each of the rows, three others among the nearest in the objectives."""
    distances = (unit**2).sum(axis=1) - 2 * unit[rows] @ unit.T
    distances[np.arange(len(rows)), rows] = np.inf
    nearest = np.sort(distances.argpartition(_NEIGHBOURS)[:, :_NEIGHBOURS])
    return rng.permuted(nearest, axis=1)[:, :3]


def _improvise(
    run: Run, rng: Generator, moves: Array, parents: Array, donors: Array, to: Array, start: Array
) -> Array:
    shape = n, dim = parents.shape
    ordered = run.columns < run.space.n_ordered
    one = run.columns == rng.integers(dim, size=(n, 1))

    # Memory consideration, spread as in simulated binary crossover (Deb and Agrawal 1995).
    recalled = (moves == _RECALL) & (rng.random(shape) < 0.5)
    spread = np.expm1(rng.laplace(scale=1 / (1 + _SBX_INDEX), size=shape)) / 2
    points = np.where(recalled, donors + ordered * spread * (donors - parents), parents)

    # Pitch adjustment by a difference of rows: of a few coordinates, or of all, often slightly.
    few = one | (rng.random(shape) < rng.random((n, 1)) ** 2 / 2)
    pitched = ((moves == _SPARSE_DIFFERENCE) & few) | (moves == _DIFFERENCE)
    slight = (moves == _DIFFERENCE) & (rng.random((n, 1)) < 0.5)
    # A whole difference can lead from one local optimum to another, so it is common.
    usual = np.minimum(rng.uniform(0.1, 1.5, (n, 1)), 1)
    factors = np.where(slight, 10 ** rng.uniform(-2, 0, (n, 1)), usual)
    points += (pitched & ordered) * factors * (to - start)

    # Random selection, mostly around the value and at many scales, since differences die out.
    mutated = ((moves == _RECALL) | (moves == _MUTATION)) & (rng.random(shape) < 0.5 / dim)
    unchanged = (np.abs(points - parents) <= run.space.spacing / 2).all(axis=1, keepdims=True)
    rows, columns = np.nonzero(mutated | (one & unchanged))
    scales = 10 ** (-0.6 - 2.4 * rng.random(len(rows)) ** 2)  # of the range: 0.25 down to 0.001
    steps = run.width[columns] * scales * rng.normal(size=len(rows))
    points[rows, columns] += np.copysign(np.maximum(abs(steps), run.space.spacing[columns]), steps)
    redrawn = ~ordered[columns] | (rng.random(len(rows)) < _REDRAWN_SHARE)
    cells = rows[redrawn], columns[redrawn]
    points[cells] = run.uniform(rng, n)[cells]
    return points


class NoisyParetoStage(ParetoStage, part="auto.noisy-pareto", stores="counts"):
    """Evaluates the memory's least sampled points again, and keeps their mean values there.

    Otherwise lucky results would hold the front for good (Fieldsend and Everson 2015).
    """

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.counts: dict[bytes, int] = {}  # of results, by point

    def propose(self, run: Run, rng: Generator) -> tuple[Array, Sequence[Any]]:
        points, notes = super().propose(run, rng)
        known = run.memory.x
        self.counts = {x.tobytes(): self.counts.get(x.tobytes(), 1) for x in known}
        counts = [self.counts[x.tobytes()] for x in known]
        n = min(rng.binomial(len(points), _REPEATED), len(known))
        points[:n] = known[np.argsort(counts, kind="stable")[:n]]
        return points, [None] * n + list(notes[n:])

    def observe(self, run: Run, observation: Observation, note: Any) -> bool:
        key = observation.x.tobytes()
        if key in self.counts and observation.evaluated:
            self.counts[key] += 1
            cast(FrontMemory, run.memory).average_last(1 / self.counts[key])
        return super().observe(run, observation, note)
