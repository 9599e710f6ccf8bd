"""What every registered variant must do."""

import copy
import itertools
import math
import pickle
import random
import sys
from collections import Counter

import numpy as np
import pytest

import hs_core as hs

HYBRIDS = {
    "ehs+cmaes": hs.Portfolio([hs.EHS(), hs.stages.CMAES()]),
    "lhs+hs-sqp": hs.Portfolio(["lhs", "hs-sqp"]),
}

pytestmark = [
    pytest.mark.parametrize(
        "name", [*hs.VARIANTS, *HYBRIDS.values()], ids=[*hs.VARIANTS, *HYBRIDS]
    ),
    pytest.mark.filterwarnings("error"),
]

BOX = [(-5.0, 5.0), (0.0, 2.0), (-30.0, 10.0)]
LOW, HIGH = np.transpose(BOX)
BUDGET = 80
LOSSES = ["l1", None, ("huber", 2)]
MIXED = {
    "rate": hs.Real(1e-5, 1.0, log=True),
    "loss": hs.Categorical(LOSSES),
    "share": hs.Real(0.0, 1.0, step=0.1),
    "depth": hs.Integer(1, 13, step=3),
    "width": hs.Integer(1, 1000, log=True),
    "shift": hs.Real(center=2.0, scale=1.0),
    "fixed": hs.Real(7.0, 7.0),
}


def bowl(x):
    return float(((x - 1) ** 2).sum())


def mixed_bowl(x):
    return x["rate"] + LOSSES.index(x["loss"]) + x["share"] + x["depth"] + abs(x["shift"])


def start(name, space=BOX, **settings):
    return hs.HarmonySearch(space, name, **{"budget": BUDGET, "seed": 1, **settings})


def play(search, fun=bowl, count=BUDGET, constraints=lambda x: None):
    """The points of a plain ask/tell loop."""
    points = []
    for _ in range(count):
        candidate = search.ask()
        points.append(candidate.x)
        search.tell(candidate, fun(candidate.x), constraints(candidate.x))
    return points


def play_disorderly(search, fun, count):
    """Like `play`, with late, lost, discarded and foreign results."""
    dice, points, out = random.Random(0), [], []
    while len(points) < count:
        action = dice.random()
        if action < 0.5 or not out:
            out.append(search.ask())
            points.append(out[-1].x)
            continue
        candidate = out.pop(dice.randrange(len(out)))
        if action < 0.94:
            search.tell(candidate.id, fun(candidate.x))
        elif action < 0.96:
            search.discard(candidate)
        elif action < 0.98:
            search.add(candidate.x, fun(candidate.x))
    return points


def inside(points):
    return bool(((points >= LOW) & (points <= HIGH)).all())


def summary(search):
    memory = [(harmony.x.tolist(), harmony.value, harmony.violation) for harmony in search.memory]
    best = search.best
    return repr((memory, best.id, best.constraints, search.history.tolist(), search.n_failed))


def test_bounds_hold_when_the_optimum_lies_outside_and_past_the_budget(name):
    search = start(name, budget=BUDGET // 2)
    points = play(search, lambda x: float(x[0] - x[1] + x[2]))
    assert inside(np.array(points))
    assert search.best.value == min(x[0] - x[1] + x[2] for x in points)
    assert search.n_evaluations == len(search.history) == BUDGET


def test_a_seed_alone_decides_the_run(name):
    before = random.getstate(), pickle.dumps(np.random.get_state())  # noqa: NPY002
    first, again, other = (play(start(name, seed=seed), count=40) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert before == (random.getstate(), pickle.dumps(np.random.get_state()))  # noqa: NPY002


def test_copies_continue_identically_from_any_moment(name):
    original, copied = start(name), start(name)
    out = []
    for step in range(BUDGET):
        if step % 7 == 0:
            copied = pickle.loads(pickle.dumps(copied)) if step % 2 else copy.deepcopy(copied)
        out.append(original.ask())
        assert np.array_equal(copied.ask().x, out[-1].x)
        if step % 3 == 2:
            for search in (original, copied):
                search.tell_batch([c.id for c in out], [bowl(c.x) for c in out])
            out = []
    assert summary(copied) == summary(original)


def test_a_hundred_asks_then_tells_in_reverse(name):
    search = start(name, budget=200)
    for _ in range(2):  # before and after the memory has filled
        candidates = [search.ask() for _ in range(100)]
        assert search.n_pending == 100
        assert inside(np.array([candidate.x for candidate in candidates]))
        for candidate in reversed(candidates):
            search.tell(candidate, bowl(candidate.x))
        assert search.best.value <= min(bowl(candidate.x) for candidate in candidates)
    assert (search.n_pending, search.n_evaluations) == (0, 200)


def test_the_memory_moves_on_when_every_other_result_never_comes(name):
    search = start(name)
    play(search, count=30)
    for step in range(70):
        search.tell(search.ask(), -1.0 - step)
        search.ask()
    assert search.memory[0].value < -5


@pytest.mark.parametrize("loop", [play, play_disorderly])
def test_lookahead_never_changes_a_run(name, loop):
    count = BUDGET if name == "auto" else 3 * BUDGET
    depths = (1, 64) if name == "auto" else (1, 3, 64)
    shallow, *deeper = (
        loop(start(name, budget=BUDGET // 2, lookahead=depth), bowl, count) for depth in depths
    )
    assert all(np.array_equal(shallow, points) for points in deeper)


def test_batches_equal_single_calls(name):
    single, batched = start(name), start(name)
    for size in (1, 7, 20, 3, 30, 19):
        batch, candidates = batched.ask_batch(size), [single.ask() for _ in range(size)]
        assert np.array_equal(batch.x, [candidate.x for candidate in candidates])
        values = [math.nan if c.id % 11 == 0 else bowl(c.x) for c in candidates]
        constraints = np.asfortranarray(batch.x[:, :2] - 1)
        batched.tell_batch(batch, values, constraints)
        for candidate, value, row in zip(candidates, values, constraints, strict=True):
            single.tell(candidate, value, row)
    assert summary(batched) == summary(single)


def test_maximising_the_negative_equals_minimising(name):
    lowering, raising = start(name), start(name, direction="maximize")
    assert np.array_equal(play(lowering), play(raising, lambda x: -bowl(x)))
    assert raising.best.value == -lowering.best.value
    assert np.array_equal(raising.history, -lowering.history)


def test_hostile_results_poison_nothing(name):
    largest = sys.float_info.max
    hostile = [math.nan, math.inf, largest, 1.0, 5e-324, -largest, 0.0, math.nan, -math.inf]
    dice, told = random.Random(0), []

    def fun(x):
        told.append(dice.choice(hostile))
        return told[-1]

    search = start(name)
    assert inside(np.array(play(search, fun, 150)))
    assert search.best.value == -math.inf
    assert search.n_failed == sum(map(math.isnan, told))
    assert all(map(math.isfinite, search.learned.values()))


def test_nothing_but_failures(name):
    search = start(name)
    assert inside(np.array(play(search, lambda x: math.nan, 40)))
    assert (search.best, search.n_failed) == (None, 40)
    search.tell(search.ask(), 3.0)
    assert search.best.value == 3.0


@pytest.mark.parametrize("space", [[(0, 3)], [(2, 2), (0, 3)], [(2, 2)]], ids=str)
def test_one_variable_and_fixed_ones(name, space):
    points = np.array(play(start(name, space), count=40))
    low, high = np.transpose(space)
    assert ((low <= points) & (points <= high)).all()
    assert np.array_equal(np.ptp(points, axis=0) > 0, high > low)


@pytest.mark.parametrize("budget", [1, 2, 37])
def test_minimize_spends_exactly_its_budget(name, budget):
    values = []
    result = hs.minimize(
        lambda x: values.append(bowl(x)) or values[-1], BOX, name, budget=budget, seed=1
    )
    assert result.nfev == len(values) == budget
    assert result.fun == min(values) == bowl(result.x)


def test_no_budget(name):
    assert inside(np.array(play(start(name, budget=None), count=130)))


def test_mixed_space(name):
    for x in play(start(name, MIXED), mixed_bowl):
        assert list(x) == list(MIXED)
        assert 1e-5 <= x["rate"] <= 1
        assert any(x["loss"] is loss for loss in LOSSES)
        assert x["share"] in [tenths / 10 for tenths in range(11)]
        assert type(x["depth"]) is int and x["depth"] in (1, 4, 7, 10, 13)
        assert type(x["width"]) is int and 1 <= x["width"] <= 1000
        assert math.isfinite(x["shift"])
        assert x["fixed"] == 7


def test_a_feasible_point_beats_lower_values(name):
    search = start(name)
    points = play(search, constraints=lambda x: [x[2] + 10])
    assert search.best.feasible
    assert search.best.value == min(bowl(x) for x in points if x[2] <= -10)
    ranks = [(harmony.violation, harmony.value) for harmony in search.memory]
    assert ranks == sorted(ranks)


def test_several_objectives_give_the_exact_front(name):
    def fun(x):
        return bowl(x), -bowl(x + 3)

    search = start(name, direction=["minimize", "maximize"])
    values = set(map(fun, play(search, fun)))
    front = [a for a in values if not any(b != a and b[0] <= a[0] and b[1] >= a[1] for b in values)]
    assert [result.value for result in search.pareto_front] == sorted(front)
    assert all(result.value == fun(result.x) for result in search.pareto_front)


def test_rescaling_a_variable_changes_nothing(name):
    scales = 2.0 ** np.array([-40, 0, 17])  # exact, so that no rounding can tip a comparison
    plain = play(start(name))
    scaled = play(start(name, np.array(BOX) * scales[:, None]), lambda x: bowl(x / scales))
    assert np.array_equal(plain, scaled / scales)


def test_categories_have_no_order(name):
    """With all results at choice 20, its neighbours in the list are no likelier than others."""
    search = start(name, [hs.Real(0, 1)] + [hs.Categorical(range(41))] * 3)
    for step in range(30):
        search.add([step / 30, 20, 20, 20], float(step))
    counts = Counter(search.ask_batch(100).x[:, 1:].ravel())
    changed = counts.total() - counts[20]
    assert changed >= 10
    assert sum(counts[choice] for choice in (18, 19, 21, 22)) < 0.3 * changed  # expect 0.1


def test_a_small_discrete_space_is_covered_without_repeats(name):
    search = start(name, [hs.Integer(0, 4), hs.Categorical(["a", "b", "c"]), hs.Integer(-1, 1)])
    points = [tuple(x) for x in play(search, lambda x: float(x[0] + x[2]), 50)]
    assert sorted(points[:45]) == list(itertools.product(range(5), "abc", range(-1, 2)))


def test_nothing_handed_out_or_in_aliases_the_state(name):
    def scribble(*arrays):
        for array in arrays:
            array[...] = 1e9

    calm, scribbled = start(name, x0=np.ones(3)), start(name, x0=(x0 := np.ones(3)))
    scribble(x0)
    for size in (1, 4) * 12:
        batch, reference = scribbled.ask_batch(size), calm.ask_batch(size)
        assert np.array_equal(batch.x, reference.x)
        values, constraints = np.array([bowl(x) for x in batch.x]), batch.x - 9
        scribble(batch.x, *(candidate.x for candidate in scribbled.pending))
        calm.tell_batch(reference, values.copy(), constraints.copy())
        scribbled.tell_batch(batch, values, constraints)
        scribble(values, constraints, scribbled.best.x, scribbled.best.constraints)
        scribble(scribbled.history, *(harmony.x for harmony in scribbled.memory))
    assert summary(scribbled) == summary(calm)


def test_it_beats_random_search(name):
    # SA's own cooling and step length take thousands of evaluations.
    variant = hs.SA(cooling=0.5, bw=0.1) if name == "sa" else name
    budget = BUDGET if name == "auto" else 1500
    ours = hs.minimize(bowl, [(-5, 5)] * 8, variant, budget=budget, seed=1).fun
    blind = np.random.default_rng(0).uniform(-5, 5, (100 * budget, 8))
    assert ours < ((blind - 1) ** 2).sum(axis=1).min() / 2  # with a hundredth of the evaluations


def test_the_configuration_is_frozen_documented_and_exported(name):
    if isinstance(name, hs.Portfolio):
        pytest.skip("a hybrid is in no registry")
    variant = hs.make_variant(name.upper())
    kind = type(variant)
    assert kind is hs.VARIANTS[name] is getattr(hs, kind.__name__)
    assert kind.__name__ in hs.__all__
    assert repr(variant) == f"{kind.__name__}()"
    assert pickle.loads(pickle.dumps(variant)) == variant
    assert not kind.__doc__.startswith(f"{kind.__name__}(")  # what dataclass writes for none
    with pytest.raises(AttributeError):
        variant.hms = 3
