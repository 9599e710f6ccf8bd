"""Hybrids of variants and stages, and the trace of who ran when."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import rosen

import hs_core as hs

pytestmark = pytest.mark.filterwarnings("error")
BOX = [(-5, 5)] * 4
STAGES = [getattr(hs.stages, name) for name in hs.stages.__all__]


@dataclass(frozen=True, kw_only=True, repr=False)
class Jitter(hs.Variant):
    size: float = 0.01

    def draw(self, run, rng, progress):
        return (rng.normal(size=(len(progress), run.dim)) * run.bandwidth(self.size),)

    def improvise(self, run, steps):
        return run.memory.best + steps


def points(search, n, fun=rosen):
    made = []
    for _ in range(n):
        candidate = search.ask()
        search.tell(candidate, fun(candidate.x))
        made.append(candidate.x.tolist())
    return made


def test_a_hybrid_reaches_what_its_harmony_search_alone_does_not():
    alone, hybrid = (
        hs.minimize(rosen, BOX, variant, budget=6000, seed=1)
        for variant in ("ehs", hs.Portfolio([hs.EHS(), hs.stages.CMAES()]))
    )
    assert hybrid.fun < 1e-10 and alone.fun > 1e-3
    assert [entry.stage for entry in hybrid.search.trace[:3]] == ["ehs", "CMA-ES", "ehs"]


def test_a_member_starts_from_what_the_others_found_and_keeps_its_memory():
    search = hs.HarmonySearch(BOX, hs.Portfolio(["quasi-newton", Jitter(hms=1)]), seed=1)
    while search.stage != "Jitter":
        points(search, 1)
    assert np.abs(np.array(points(search, 10)) - search.best.x).max() < 0.5
    member = search._run.state.scheduler.turns[0].stage
    points(search, 1500)
    assert [entry.stage for entry in search.trace].count("Jitter") > 1
    assert member.source.run.evaluations > search.trace[0].evaluations + 200


@pytest.mark.parametrize("kind", STAGES)
@pytest.mark.parametrize("noisy", [False, True])
def test_each_stage_is_a_variant_that_beats_random_points(kind, noisy):
    space = [*BOX[:3], hs.Integer(-5, 5), hs.Categorical([0, 1, 2])]
    budget = 60 if kind is hs.stages.Bayesian else 1500
    result = hs.minimize(lambda x: x @ x, space, kind(), budget=budget, seed=1, noisy=noisy)
    assert result.search.best.value < 0.3  # the best of 1,500 random points is about 2


def test_a_nested_hybrid_goes_on_alike_from_a_pickle_or_a_checkpoint(tmp_path):
    inner = hs.Portfolio(["lhs", hs.stages.QuasiNewton()])
    hybrid = hs.Portfolio([Jitter(size=0.1), inner, hs.Auto(expensive=False), "lshade"])
    search = hs.HarmonySearch(BOX, hybrid, budget=2000, seed=1)
    for _ in range(8):
        points(search, 90)
        search.ask()
        search.save(tmp_path / "run")
        copies = [
            hs.HarmonySearch.load(tmp_path / "run", variant=given) for given in (None, hybrid)
        ]
        copies.append(pickle.loads(pickle.dumps(search)))
        expected = points(search, 30)
        assert all(points(copy, 30) == expected and copy.trace == search.trace for copy in copies)
    assert {"Jitter", "Portfolio", "auto", "L-SHADE"} == {entry.stage for entry in search.trace}
    with pytest.raises(ValueError, match=r"its size is 0\.1, not 0\.2"):
        other = hs.Portfolio([Jitter(size=0.2), *hybrid.members[1:]])
        hs.HarmonySearch.load(tmp_path / "run", variant=other)


@pytest.mark.parametrize(
    ("members", "error", "message"),
    [
        ([], ValueError, "at least one member"),
        ("ehs", TypeError, "a list of variants"),
        (["ehs", 3], TypeError, "a name or a Variant"),
        (["ehss"], ValueError, "unknown variant"),
    ],
)
def test_bad_members_are_refused(members, error, message):
    with pytest.raises(error, match=message):
        hs.Portfolio(members)


@pytest.mark.parametrize(
    ("member", "space", "direction", "message"),
    [
        ("cmaes", hs.Permutation(5), "minimize", "CMAES needs a real or an integer"),
        ("quasi-newton", [hs.Integer(0, 9)], "minimize", "1 to 1,000 real variables"),
        ("bayesian", [(0, 1)] * 301, "minimize", "at most 300 variables"),
        ("lshade", BOX, ["minimize"] * 2, "a single objective"),
        ("hs-sqp", [(0, 1)] * 1001, "minimize", "at most 1,000 real"),
    ],
)
def test_a_later_member_that_cannot_run_is_refused_at_once(member, space, direction, message):
    with pytest.raises(ValueError, match=message):
        hs.HarmonySearch(space, hs.Portfolio(["hs", member]), direction=direction)


def test_the_trace_accounts_for_every_evaluation_and_its_best_value():
    search = hs.HarmonySearch(BOX, hs.Auto(expensive=False), seed=1, direction="maximize")
    points(search, 900, lambda x: -rosen(x))
    trace = search.trace
    ends = np.cumsum([entry.evaluations for entry in trace])
    assert ends[-1] == 900 and [entry.best for entry in trace] == search.history[ends - 1].tolist()
    names = [entry.stage for entry in trace]
    assert (
        names[:3] == ["random points", "probe", "quasi-Newton"] and trace[-1].stage == search.stage
    )
    assert "smooth" in trace[1].reason


def test_the_trace_is_bounded(monkeypatch):
    monkeypatch.setattr("hs_core._engine._trace._MOST_ENTRIES", 4)
    search = hs.HarmonySearch(BOX, hs.Portfolio(["hs", "ihs"]), seed=1)
    points(search, 1000, lambda x: 1.0)
    assert len(search.trace) == 5 and sum(entry.evaluations for entry in search.trace) == 1000


@pytest.mark.parametrize(
    ("expensive", "budget", "first"),
    [
        (None, 100, "Bayesian"),
        (None, 10**6, "random points"),
        (True, 10**6, "Bayesian"),
        (False, 100, "random points"),
    ],
)
def test_expensive_overrules_the_budget(expensive, budget, first):
    assert hs.HarmonySearch(BOX, hs.Auto(expensive=expensive), budget=budget).stage == first


def test_the_progress_bar_names_the_stage(capsys):
    hs.minimize(rosen, BOX, budget=8, progress=True)
    assert "Bayesian" in capsys.readouterr().err


def test_the_plot_has_the_history_in_one_colour_per_stage():
    axes = pytest.importorskip("matplotlib.figure").Figure().subplots()
    search = hs.minimize(rosen, BOX, hs.Portfolio(["hs", "ihs"]), budget=900, seed=1).search
    lines = search.plot_trace(axes).lines
    assert [text.get_text() for text in axes.get_legend().texts] == ["hs", "ihs"]
    assert [line.get_color() for line in lines[:3]] == ["C0", "C1", "C0"]
    assert lines[-1].get_xydata()[-1].tolist() == [900, search.best.value]


def test_a_hybrid_runs_alike_by_its_name_in_an_experiment(tmp_path):
    from hs_adapters.bench import Experiment, load

    hybrid = hs.Portfolio([hs.EHS(hms=10), hs.stages.CMAES()])
    optimizers = {"named": "ehs:hms=10+cmaes", "made": hybrid, "alone": "ehs:hms=10"}
    experiment = Experiment(optimizers, ["classic/rosenbrock"], dims=[3], seeds=1, budget=1500)
    experiment.run(tmp_path, workers=1, progress=False)
    value = load(tmp_path).set_index("optimizer").value
    assert value["named"] == value["made"] < value["alone"]
