"""`auto` on bits, catalogues and orderings."""

import itertools
import math
import pickle

import numpy as np
import pytest

import hs_core as hs
from hs_core._stages._annealing import _orderings, varied_orderings

LONG = 5000  # a budget at which the model is skipped
BITS = [hs.Integer(0, 1)] * 40
ANGLES = np.random.default_rng(0).permutation(30) * 2 * np.pi / 30
CIRCLE = np.exp(1j * ANGLES)
SHORTEST = 60 * np.sin(np.pi / 30)

WEIGHTS, VALUES = np.random.default_rng(1).integers(1, 60, (2, 40))
CAPACITY = 400


def tour(order):
    return float(np.abs(CIRCLE[order] - CIRCLE[np.roll(order, 1)]).sum())


def best_load():
    """By dynamic programming."""
    best = np.zeros(CAPACITY + 1)
    for weight, value in zip(WEIGHTS, VALUES, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + value)
    return best[-1]


def advance(search, evaluations, fun, batch=1, constraints=lambda x: None):
    points = []
    while len(points) < evaluations:
        for candidate in [search.ask() for _ in range(batch)]:
            search.tell(candidate, fun(candidate.x), constraints(candidate.x))
            points.append(
                repr(candidate.x) if isinstance(candidate.x, dict) else tuple(candidate.x)
            )
    return points


@pytest.mark.parametrize("overweight", ["constraint", 1e300, math.inf, math.nan])
def test_a_knapsack_however_its_limit_is_told(overweight):
    search = hs.HarmonySearch(BITS, budget=LONG, seed=1, x0=np.zeros(40))
    if overweight == "constraint":
        advance(search, 1200, lambda x: -VALUES @ x, constraints=lambda x: [WEIGHTS @ x - CAPACITY])
    else:
        advance(search, 2000, lambda x: -VALUES @ x if WEIGHTS @ x <= CAPACITY else overweight)
    assert search.best.feasible and -search.best.value >= 0.98 * best_load()


def test_plateaus_are_crossed_though_trials_fail_at_random():
    rng = np.random.default_rng(0)

    def unfinished_blocks(x):
        """Four bits are idle, so that a failure at one optimum leaves others."""
        return math.nan if rng.random() < 0.15 else (x[4:].reshape(-1, 4) == 0).any(axis=1).sum()

    assert hs.minimize(unfinished_blocks, BITS, budget=LONG, seed=1, target=0).success


def test_it_climbs_out_of_a_local_optimum():
    """A ring of bits that like to agree. The start's block of ones can only shrink uphill."""
    start = (np.arange(16) < 7).astype(float)
    bonds = np.where(start != np.roll(start, 1), 1, 3)  # the block's edges lie at the weakest bonds

    def energy(x):
        return bonds @ (x != np.roll(x, 1))

    search = hs.HarmonySearch(BITS[:16], budget=LONG, seed=1, x0=start)
    advance(search, 900, energy)
    assert search.best.value == 0


@pytest.mark.parametrize("batch", [1, 20])
def test_a_tour_is_untangled_without_a_repeat(batch):
    search = hs.HarmonySearch(hs.Permutation(30), budget=LONG, seed=1)
    points = advance(search, 1400, tour, batch)
    assert search.best.value == pytest.approx(SHORTEST)
    assert len(set(points)) == len(points)


def test_the_moves_that_suit_the_objective_get_more_evaluations():
    search = hs.HarmonySearch(hs.Permutation(60), budget=LONG, seed=1)
    advance(search, 900, lambda x: (x != np.arange(60)).sum())
    assert search.learned["swap"] > 1.5 * search.learned["reverse"]


def test_units_change_nothing():
    def run(factor):
        search = hs.HarmonySearch(BITS, budget=LONG, seed=1)
        limit = lambda x: [(WEIGHTS @ x - CAPACITY) / factor]  # noqa: E731
        return advance(search, 600, lambda x: -factor * VALUES @ x, constraints=limit)

    assert run(1.0) == run(2.0**-40)


MIXED = {
    "order": hs.Permutation(8),
    "size": hs.Ordinal([1, 2, 5, 10, 20]),
    "kind": hs.Categorical(["a", "b", "c"]),
    "rate": hs.Real(1e-4, 1, log=True),
}


def mixed(x):
    misplaced = (x["order"] != np.arange(8)).sum()
    return misplaced + abs(x["size"] - 5) + (x["kind"] != "b") + np.log(100 * x["rate"]) ** 2


def test_an_ordering_beside_other_variables_and_after_saving(tmp_path):
    searches = [hs.HarmonySearch(MIXED, budget=LONG, seed=seed) for seed in range(3)]
    for search in searches:
        advance(search, 700, mixed, batch=5)
    assert np.median([search.best.value for search in searches]) < 0.05  # 1 run in 10 is slower
    search.ask()
    search.save(tmp_path / "run.hs")
    copies = hs.HarmonySearch.load(tmp_path / "run.hs"), pickle.loads(pickle.dumps(search))
    points = advance(search, 60, mixed)
    assert all(advance(copy, 60, mixed) == points for copy in copies)


def test_several_objectives_get_moves_for_orderings():
    options = {"budget": LONG, "seed": 1, "direction": ["minimize"] * 2}
    search = hs.HarmonySearch(hs.Permutation(30), **options)
    for _ in range(75):
        batch = search.ask_batch(40)
        search.tell_batch(batch, [(tour(x), tour(x) + (x[0] > 0)) for x in batch.x])
    assert search.pareto_front[0].value[0] < 2.3 * SHORTEST  # random keys reach 2.6


def test_a_catalogue_design_reaches_its_published_weight():
    truss = hs.problems.get("engineering/truss-10")
    options = {"constraints": truss.constraints, "vectorized": True, "target": 5490.74}
    assert hs.minimize(truss, truss.space, budget=LONG, seed=1, **options).fun < 5490.74


@pytest.mark.parametrize(
    ("move", "expected"),
    [
        (("reverse", "b", "e", 1), "aedcbfg"),
        (("swap", "e", "b", 1), "aecdbfg"),
        (("move", "b", "e", 1), "acdebfg"),
        (("move", "e", "b", 1), "aebcdfg"),
        (("move_block", "a", "f", 3), "defabcg"),
        (("move_block", "e", "a", -2), "feabcdg"),
        (("recall_order", "b", "e", 1), "acebdfg"),
    ],
)
def test_each_move(move, expected):
    items, donor = "dgbeafc", "gcfeabd"
    places, donors = ([[order.index(item) for item in items]] for order in ("abcdefg", donor))
    row = [_orderings._KINDS.index(move[0]), items.index(move[1]), items.index(move[2]), move[3]]
    (order,) = _orderings._orders_after(np.array([row]), np.array(places), np.array(donors))
    assert "".join(items[index] for index in order) == expected


def test_recalled_adjacency_joins_two_of_the_donors_neighbours():
    donor = np.array([0, 3, 6, 2, 5, 1, 4])  # shares no pair of neighbours with 0, 1, 2 ...
    places, donors = np.tile(np.arange(7), (50, 1)), np.tile(donor.argsort(), (50, 1))
    kinds = np.full(50, _orderings._KINDS.index("recall_adjacency"))
    moves = _orderings._draw(np.random.default_rng(0), kinds, places, donors)
    pairs = {frozenset(pair) for pair in zip(donor, np.roll(donor, 1), strict=True)}
    for order in _orderings._orders_after(moves, places, donors):
        assert pairs & set(map(frozenset, itertools.pairwise(order)))


@pytest.mark.parametrize("n", [2, 3, 9])
def test_every_move_gives_an_ordering(n):
    rng = np.random.default_rng(0)
    places, donors = rng.random((2, 300, n)).argsort(axis=2)
    assert (np.sort(varied_orderings(rng, np.arange(300), places, donors)) == np.arange(n)).all()
