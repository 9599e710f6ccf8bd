import logging
import math
import pickle
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import nevergrad as ng
import numpy as np
import pytest

import hs_core as hs
from hs_adapters.nevergrad import Harmony

pytestmark = pytest.mark.filterwarnings("ignore::nevergrad.common.errors.NevergradRuntimeWarning")

# Proposes the best candidate again, which shows what the search has learned.
ECHO = hs.HS(hms=1, hmcr=1, par=0)


def make(parametrization, budget=None, variant="auto", **options):
    optimizer = Harmony(variant)(parametrization, budget, **options)
    optimizer.parametrization.random_state.seed(1)
    return optimizer


def box(n=2):
    return ng.p.Array(shape=(n,), lower=-5, upper=5)


def sphere(x):
    return float(np.sum((x - 1) ** 2))


def steps(optimizer, function, n):
    candidates = []
    for _ in range(n):
        candidates.append(optimizer.ask())
        optimizer.tell(candidates[-1], function(candidates[-1].value))
    return candidates


def test_nevergrads_own_check():
    state = np.random.get_state()  # noqa: NPY002 (this import reseeds the global generator)
    try:
        from nevergrad.optimization.test_optimizerlib import check_optimizer

        check_optimizer(ng.optimizers.registry["Harmony"])
    finally:
        np.random.set_state(state)  # noqa: NPY002


@pytest.mark.parametrize("kind", hs.VARIANTS.values())
def test_each_registered_name_runs_its_variant(kind):
    optimizer = ng.optimizers.registry[f"Harmony{kind.__name__}"](box(), budget=30)
    optimizer.parametrization.random_state = np.random.RandomState(4)
    seed = np.random.RandomState(4).randint(2**32, size=4, dtype=np.uint32).tolist()
    search = hs.HarmonySearch([(-5, 5)] * 2, kind(), budget=30, seed=seed)
    for candidate in steps(optimizer, sphere, 30):
        expected = search.ask()
        assert np.array_equal(candidate.value, expected.x)
        search.tell(expected, candidate.loss)
    assert optimizer.recommend().loss == search.best.value


def test_an_unknown_variant_is_refused_at_once():
    with pytest.raises(ValueError, match="ehs"):
        Harmony(variant="ehss")


PARAMETERS = {
    "matrix": (lambda: ng.p.Array(shape=(2, 2), lower=[[0, 1], [2, 3]], upper=9), 3, 9),
    "set_bounds": (lambda: ng.p.Array(shape=(2,)).set_bounds(-5, 10), -5, 10),
    "two_layers": (lambda: ng.p.Array(shape=(2,), lower=-9).set_bounds(upper=9), -9, 9),
    "tanh": (lambda: ng.p.Array(shape=(2,)).set_bounds(-5, 9, method="tanh"), -5, 9),
    "arctan": (lambda: ng.p.Array(shape=(2,)).set_bounds(-5, 9, method="arctan"), -5, 9),
    "constraint": (lambda: ng.p.Array(shape=(2,)).set_bounds(-5, 9, method="constraint"), -5, 9),
    "scalar": (lambda: ng.p.Scalar(lower=0.1, upper=0.3), 0.1, 0.3),
    "log": (lambda: ng.p.Log(lower=1e-5, upper=0.1), 1e-5, 0.1),
    "arithmetic": (lambda: -2 * ng.p.Scalar(lower=0, upper=3) + 1, -5, 1),
    "integer": (lambda: ng.p.Scalar(lower=0.5, upper=7).set_integer_casting(), 1, 7),
    "log_integer": (lambda: ng.p.Log(lower=3, upper=100).set_integer_casting(), 3, 100),
    "transition": (lambda: ng.p.TransitionChoice(range(9), repetitions=2), 0, 8),
    "unordered": (lambda: ng.p.TransitionChoice(range(3), ordered=False), 0, 2),
    "choice": (lambda: ng.p.Choice(range(3), repetitions=2), 0, 2),
}


@pytest.mark.parametrize("name", PARAMETERS)
def test_both_bounds_are_reached_and_never_passed(name):
    parameter, low, high = PARAMETERS[name]
    bold = hs.HS(par=1, bw=0.5)
    for sign, goal in ((1, low), (-1, high)):
        optimizer = make(parameter(), variant=bold)
        candidates = steps(optimizer, lambda x, sign=sign: sign * float(np.ravel(x)[-1]), 40)
        furthest = sign * min(candidate.loss for candidate in candidates)
        assert furthest == pytest.approx(goal, rel=1e-9)


@pytest.mark.parametrize("name", PARAMETERS)
def test_a_candidate_that_was_not_asked_for_is_learned(name):
    parameter = PARAMETERS[name][0]()
    optimizer = make(ng.p.Dict(tested=parameter, other=ng.p.Scalar()), variant=ECHO)
    foreign = optimizer.parametrization.sample()
    value = foreign.value
    optimizer.tell(foreign, 0.0)
    optimizer.tell(optimizer.ask(), 1.0)  # may be the initial value
    echoes = [
        np.allclose(optimizer.ask().value["tested"], value["tested"], 1e-9) for _ in range(30)
    ]
    assert sum(echoes) > 15  # a category is sometimes redrawn


def test_log_scales_and_integer_end_points_get_their_share():
    parametrization = ng.p.Dict(
        rate=ng.p.Log(lower=1e-6, upper=1), n=ng.p.Scalar(lower=0, upper=2).set_integer_casting()
    )
    optimizer = make(parametrization, variant=hs.HS(hms=300))
    values = [optimizer.ask().value for _ in range(300)]
    assert 120 < sum(value["rate"] < 1e-3 for value in values) < 180
    assert all(80 < count < 120 for count in Counter(value["n"] for value in values).values())


@pytest.mark.parametrize(
    ("parameter", "goal"),
    [
        (lambda: ng.p.Array(shape=(2,)), 6.0),
        (lambda: ng.p.Array(init=[1.0, 1.0], lower=0), 7.0),
        (lambda: ng.p.Scalar(init=5000).set_mutation(sigma=100), 5500.0),
        (lambda: ng.p.Log(init=1.0, exponent=2), 30.0),
    ],
)
def test_open_sides_are_no_limit(parameter, goal):
    optimizer = make(parameter(), 80)
    best = optimizer.minimize(lambda x: float(np.sum(np.log(np.abs(x) / goal + 1e-9) ** 2)))
    assert np.abs(best.value) == pytest.approx(goal, rel=0.02)


def with_value(parameter, value):
    parameter.value = value
    return parameter


INITIAL = {
    "array": (lambda: ng.p.Array(init=[1.0, 2.0], lower=-5, upper=5), [1, 2]),
    "centre": (lambda: ng.p.Scalar(init=0, lower=-5, upper=5), 0),
    "tiny": (lambda: with_value(ng.p.Scalar(lower=-1e-15, upper=1e-15), 1e-16), 1e-16),
    "set_bounds": (lambda: ng.p.Array(init=[0.0]).set_bounds(-5, 5), [0]),
    "open": (lambda: ng.p.Scalar(init=0), 0),
    "log": (lambda: ng.p.Log(init=0.01, lower=1e-4, upper=1), 0.01),
    "integer": (lambda: ng.p.Scalar(init=5, lower=1, upper=9).set_integer_casting(), 5),
    "transition": (lambda: with_value(ng.p.TransitionChoice(range(7)), 6), 6),
    "middle": (lambda: with_value(ng.p.TransitionChoice(range(7)), 3), 3),
    "unordered": (lambda: with_value(ng.p.TransitionChoice(range(7), ordered=False), 1), 1),
    "choice": (lambda: with_value(ng.p.Choice(range(3), repetitions=9), (2,) * 9).copy(), [2] * 9),
    "nested": (lambda: with_value(ng.p.Choice([None, ng.p.Scalar(lower=0, upper=1)]), 0.3), 0.3),
}


@pytest.mark.parametrize("name", INITIAL)
def test_any_initial_value_is_tried_first(name):
    parameter, expected = INITIAL[name]
    first = make(ng.p.Dict(tested=parameter(), other=box())).ask().value["tested"]
    np.testing.assert_allclose(first, expected, rtol=1e-12)


def test_a_centre_that_nobody_set_is_not_tried():
    count = ng.p.Scalar(lower=0, upper=8).set_integer_casting()
    unset = ng.p.Tuple(box(), ng.p.Choice(3), ng.p.Log(lower=1e-3, upper=1), count)
    assert make(unset).ask().value[0].all()


def test_options_that_were_not_taken_count_as_unused():
    inner = ng.p.Choice(["leaf", ng.p.Tuple(ng.p.Choice(2), ng.p.Choice(3))])
    space = ng.p.Dict(choices=ng.p.Choice([ng.p.Choice(["x", "y"]), inner, None]))
    optimizer = make(space, 10, "hs")
    assert len({str(candidate.value) for candidate in steps(optimizer, len, 10)}) == 10
    assert optimizer.search.exhausted


@dataclass(frozen=True, kw_only=True)
class Spy(hs.HS):
    """Counts the results that it gets as its own."""

    def start(self, run, rng):
        run.state.own = 0

    def accept(self, run, x, score, note):
        run.state.own += 1
        return super().accept(run, x, score, note)

    def absorb(self, run, x, score):
        raise AssertionError("an altered candidate came back as a stranger")

    def learned(self, run):
        return {"own": run.state.own}


@pytest.mark.parametrize("altered_by", ["user", "operator", "solver"])
def test_the_search_learns_an_altered_candidate_as_its_own(altered_by):
    parametrization = box()
    if altered_by == "operator":
        parametrization = ng.ops.constraints.Constraint(lambda x: 2 - x[0], "OnePlusOne")(box())
    elif altered_by == "solver":
        parametrization.register_cheap_constraint(lambda x: x[0] - 4.9)
    optimizer, told = make(parametrization, variant=Spy(hms=2, hmcr=0)), []
    optimizer._constraints_manager.max_trials = 10
    for _ in range(8):
        candidate = optimizer.ask()
        if altered_by == "user":
            candidate = candidate.spawn_child(candidate.value.round())
        optimizer.tell(candidate, -candidate.value[0])
        told.append(candidate.value.tolist())
    assert all(harmony.x.tolist() in told for harmony in optimizer.search.memory)
    assert (optimizer.search.learned["own"], optimizer.search.n_pending) == (6, 0)


def test_the_search_learns_how_open_integers_were_rounded():
    counts = ng.p.Tuple(ng.p.Scalar(lower=0), ng.p.Log(init=1.0, exponent=2))
    for count in counts:
        count.set_integer_casting()
    optimizer = make(counts, variant=hs.HS(hms=20))
    told = [c.value for c in steps(optimizer, sum, 20) if c.value[1]]
    learned = {(h.x[0], round(2 ** h.x[1], 9)) for h in optimizer.search.memory}
    assert set(told) <= learned and len(set(told)) > 3


def two_spheres(x):
    return [sphere(x), sphere(-x)]


@pytest.mark.parametrize("function", [sphere, two_spheres])
def test_nevergrads_callbacks(function, tmp_path, capsys, caplog):
    optimizer, parameters = make(box(), 12, "hs"), ng.callbacks.ParametersLogger(tmp_path / "log")
    kinds = (
        ng.callbacks.OptimizationLogger,
        ng.callbacks.OptimizationPrinter,
        ng.callbacks.ProgressBar,
    )
    dump = ng.callbacks.OptimizerDump(tmp_path / "dump")
    for callback in (parameters, dump, *(kind() for kind in kinds)):
        optimizer.register_callback("tell", callback)
    with caplog.at_level(logging.INFO):
        optimizer.minimize(function)
    rows = parameters.load()
    assert len(rows) == len(caplog.records) == capsys.readouterr().out.count("recommendation") == 12
    if function is two_spheres:
        losses = np.array([function(np.array(row["0"])) for row in rows])
        logged = [record.args[1] for record in caplog.records]
        np.testing.assert_array_equal(logged, np.minimum.accumulate(losses))
        assert rows[0]["#pareto-length"] == 1
        with pytest.raises(RuntimeError, match="pareto_front"):
            optimizer.recommend()
    resumed = Harmony().load(tmp_path / "dump")
    resumed.minimize(function)
    assert resumed.num_tell == resumed.search.n_evaluations == 12


@pytest.mark.parametrize("n_objectives", [1, 2])
def test_early_stopping_follows_the_improvements(n_objectives):
    optimizer, losses = make(box(), 50, "hs"), iter([9.0, 8, 8, 8, 7, *[7] * 45])
    optimizer.register_callback("ask", ng.callbacks.EarlyStopping.no_improvement_stopper(3))
    optimizer.minimize(lambda x: np.full(n_objectives, float(next(losses))))
    assert optimizer.num_tell == 5 + 4


@pytest.mark.parametrize(
    "combined",
    [
        lambda ours: ng.families.Chaining([ng.optimizers.LHSSearch, ours], [5]),
        lambda ours: ng.families.ConfPortfolio(optimizers=[ours, ng.optimizers.RandomSearch]),
        lambda ours: ng.families.ConfSplitOptimizer(
            num_optims=2, multivariate_optimizer=ours, monovariate_optimizer=ours
        ),
    ],
    ids=["chain", "portfolio", "split"],
)
def test_inside_nevergrads_combinations(combined):
    losses = []
    for seed in range(3):
        np.random.seed(seed)  # noqa: NPY002 (the parts of a split take their seeds from here)
        losses.append(combined(Harmony())(box(), 50).minimize(sphere).loss)
    assert np.median(losses) < 0.1


def test_nested_instrumentation_with_choices_of_mixed_type():
    options, seen = [None, False, math.nan, "a", 2], []

    def loss(x, *, pick, model):
        seen.append(pick)
        return sphere(x) + (pick is not math.nan) + (model["depth"] if model else 5)

    depth = ng.p.Scalar(lower=1, upper=4).set_integer_casting()
    parametrization = ng.p.Instrumentation(
        box(1), pick=ng.p.Choice(options), model=ng.p.Choice([None, ng.p.Dict(depth=depth)])
    )
    best = make(parametrization, 80).minimize(loss)
    assert best.args[0] == pytest.approx([1], abs=0.02)
    assert all(any(pick is option for option in options) for pick in seen)
    assert best.kwargs["pick"] is math.nan and best.kwargs["model"] == {"depth": 1}
    assert best.loss == loss(*best.args, **best.kwargs)


def test_workers_get_distinct_points():
    seen = []
    optimizer = make(box(3), 60, num_workers=4)
    with ThreadPoolExecutor(4) as executor:
        best = optimizer.minimize(lambda x: seen.append(tuple(x)) or sphere(x), executor=executor)
    assert len(set(seen)) == 60
    assert best.loss < 0.1 and optimizer.search.n_pending == 0


def test_no_budget_and_tells_in_reverse():
    optimizer = make(box())
    for _ in range(8):
        for candidate in reversed([optimizer.ask() for _ in range(6)]):
            optimizer.tell(candidate, sphere(candidate.value))
    assert optimizer.recommend().loss < 0.05


def test_suggestions_and_repeated_tells():
    optimizer = make(box(), variant=ECHO)
    optimizer.suggest([1.0, 1.0])
    (suggested,) = steps(optimizer, sphere, 1)
    optimizer.tell(suggested, 0.0)
    assert optimizer.ask().value.tolist() == optimizer.recommend().value.tolist() == [1, 1]
    assert optimizer.search.n_evaluations == optimizer.num_tell_not_asked == 2


def at_least_two(x):
    return x[0] - 2


def beyond_two(x):
    return bool(x[0] >= 2)


@pytest.mark.parametrize(
    ("variant", "constraint", "within"),
    [("auto", at_least_two, 0.01), ("auto", beyond_two, 0.5), ("ihs", at_least_two, 2)],
)
def test_cheap_constraints(variant, constraint, within):
    inner = box()
    inner.register_cheap_constraint(constraint)
    optimizer = make(ng.p.Tuple(inner), 50, variant)
    candidates = steps(optimizer, lambda value: sphere(value[0]), 50)
    assert all(candidate.value[0][0] >= 2 for candidate in candidates)
    assert optimizer.recommend().loss < 1 + within
    assert (optimizer.search.n_evaluations, optimizer.search.n_pending) == (50, 0)


def test_a_tabu_list_is_respected():
    parametrization = box()
    parametrization.specify_tabu_length(100)
    optimizer = make(parametrization, variant=hs.HS(hms=2, hmcr=0.7, par=0))
    assert len({tuple(candidate.value) for candidate in steps(optimizer, sphere, 30)}) == 30
    assert optimizer.search.n_pending == 0


def test_a_told_candidate_that_breaks_a_cheap_constraint_ranks_behind():
    parametrization = box()
    parametrization.register_cheap_constraint(at_least_two)
    optimizer = make(parametrization, variant="hs")
    for value, loss in (([3.0, 0.0], 5.0), ([0.0, 0.0], -5.0)):
        optimizer.tell(parametrization.spawn_child(value), loss)
    assert optimizer.recommend().loss == 5


def test_told_constraints_with_negative_losses():
    optimizer = make(box(), 50)
    best = optimizer.minimize(lambda x: sphere(x) - 100, constraint_violation=[lambda x: 2 - x[0]])
    assert best.value[0] >= 2 and best.loss < -98.9


def test_the_least_violating_is_recommended_if_nothing_is_feasible():
    optimizer = make(box(), variant="hs")
    candidates = [optimizer.ask() for _ in range(3)]
    for candidate, violation in zip(candidates, (3.0, 1.0, math.nan), strict=True):
        optimizer.tell(candidate, -violation, [violation])
    assert optimizer.recommend() is candidates[1]


def test_nan_ranks_behind_losses_that_nevergrad_would_clip():
    optimizer = make(box(), variant="hs")
    candidates = [optimizer.ask() for _ in range(4)]
    optimizer.tell(candidates[0], math.nan)
    assert optimizer.recommend().loss is None
    for candidate, loss in zip(candidates[1:], (1e30, math.inf, math.nan), strict=True):
        optimizer.tell(candidate, loss)
    assert optimizer.recommend() is candidates[1]


def test_a_noisy_function_gets_the_best_average():
    parametrization = box()
    parametrization.function.deterministic = False
    optimizer = make(parametrization, variant="hs")
    lucky, steady = optimizer.ask(), optimizer.ask()
    for candidate, loss in [(lucky, 0.0), (lucky, 9.0), (steady, 1.0), (steady, 1.1)]:
        optimizer.tell(candidate, loss)
    assert optimizer.search.noisy and optimizer.recommend().value.tolist() == steady.value.tolist()


def test_a_noisy_function_gets_the_engines_estimate(monkeypatch):
    def recommend(search):
        return replace(search.best, x=np.array([1.0, 2.0]), value=7.0, id=None)

    monkeypatch.setattr(hs.HarmonySearch, "recommend", recommend)
    parametrization = box()
    parametrization.function.deterministic = False
    best = make(parametrization, 3, "hs").minimize(sphere)
    assert (*best.value, best.loss) == (1, 2, 7)


@pytest.mark.parametrize("reference", [False, True])
def test_the_pareto_front_is_feasible_and_complete(reference):
    def losses(x):
        return [math.nan if x[1] > 4 else sphere(x), math.inf if x[0] > 3 else sphere(-x)]

    optimizer, feasible = make(box(), 60, "ehs"), []
    if reference:
        optimizer.tell(ng.p.MultiobjectiveReference(), [50, 50])
    for _ in range(15):
        for candidate in [optimizer.ask() for _ in range(4)]:
            optimizer.tell(candidate, losses(candidate.value), [-candidate.value[0]])
            if candidate.value[0] >= 0 and not np.isnan(candidate.losses).any():
                feasible.append(tuple(candidate.losses))
    expected = {
        p for p in feasible if not any(q != p and np.all(np.less_equal(q, p)) for q in feasible)
    }
    assert {tuple(candidate.losses) for candidate in optimizer.pareto_front()} == expected
    assert len(expected) > 2 and optimizer.search.n_pending == 0
    for subset in ("random", "loss-covering", "domain-covering", "hypervolume"):
        chosen = optimizer.pareto_front(2, subset)
        assert len(chosen) == 2 and {tuple(candidate.losses) for candidate in chosen} <= expected


def test_a_dump_resumes_identically_in_a_new_interpreter(new_interpreter, tmp_path):
    optimizer = make(ng.p.Tuple(ng.p.Scalar(), ng.p.Choice([1, 2, 3])), 40)
    steps(optimizer, lambda x: (x[0] - x[1]) ** 2, 15)
    optimizer.ask()  # stays out
    optimizer.dump(tmp_path / "optimizer")
    printed = new_interpreter("""
        from nevergrad.optimization.base import Optimizer
        print(Optimizer.load("optimizer").minimize(lambda x: (x[0] - x[1]) ** 2).value)
    """)
    assert printed.strip() == str(optimizer.minimize(lambda x: (x[0] - x[1]) ** 2).value)
    assert Harmony().load(tmp_path / "optimizer").num_tell == 15
    assert b"_leaves" not in pickle.dumps(optimizer)


def test_a_masked_loss_is_a_failure():
    optimizer = Harmony("hs")(2, budget=10)
    with pytest.warns(ng.errors.BadLossWarning):
        optimizer.tell(optimizer.ask(), np.ma.masked)
    optimizer.tell(optimizer.ask(), 3.0)
    assert (optimizer.search.n_failed, optimizer.recommend().loss) == (1, 3.0)
