"""The papers' protocols and the rules that judge them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hs_adapters.bench import Experiment, load, replicate
from hs_adapters.bench._papers import PAPERS, _verdicts
from hs_adapters.bench._papers._replicate import _select

HERE = {"workers": 1, "progress": False}


@pytest.mark.parametrize(
    ("ours", "mean", "deviation", "verdict"),
    [
        ([11.0] * 10, "10.000", "1", "agrees"),  # the margin is 3 sqrt(1/10 + 1/51) = 1.04
        ([11.1] * 10, "10.000", "1", "worse"),
        ([8.9] * 10, "10.000", "1", "better"),
        ([0.0] * 9 + [1e4], "1.000", "1", "worse"),  # our own scatter buys no agreement
        ([-12569.5], "-1.26E+04", "0", "agrees"),
        ([4e-7], "0.000000", "0", "agrees"),
        ([4e-7], "0.00E+00", "0", "worse"),
        ([1e-9], "2.10E-247", "0", "agrees"),
    ],
)
def test_the_rule_for_means(ours, mean, deviation, verdict):
    assert _verdicts.mean_verdict(np.array(ours), mean, deviation, 51) == verdict


def test_the_rules_for_claims_and_counts():
    tallies = [(16, 0, 14), (15, 4, 11), (3, 27, 0), (2, 0, 28)]
    verdicts = [_verdicts.claim_verdict(*tally) for tally in tallies]
    assert verdicts == ["holds", "holds in part", "fails", "fails"]
    assert [_verdicts.count_verdict(n, 10, 25, 50) for n in (0, 5, 10)] == [
        "worse",
        "agrees",
        "better",
    ]


@pytest.mark.parametrize("name", ["hs-sa", "ehs", "ahsde", "chs"])
def test_every_published_figure_belongs_to_a_run_of_the_protocol(name):
    cells = set()
    for part in PAPERS[name].parts.values():
        tasks = Experiment(**{**vars(part), "dims": part.dims or 1})._tasks
        cells |= {(task.label, task.dim, label) for task in tasks for label in part.optimizers}
    figures = _verdicts.published(name)
    assert len(figures) == {"hs-sa": 220, "ehs": 75, "ahsde": 30, "chs": 168}[name]
    assert set(figures) <= cells


@pytest.mark.parametrize("name", PAPERS)
def test_quick_selects_a_few_runs_at_the_papers_budgets(name):
    paper = PAPERS[name]
    chosen = _select(paper, **paper.quick)
    assert all(part.budget == paper.parts[key].budget for key, part in chosen.items())
    runs = [
        task.budget * len(part.optimizers) * part.seeds
        for part in chosen.values()
        for task in Experiment(**vars(part))._tasks
    ]
    assert 0 < sum(runs) <= 3_000_000


def table(path, name):
    return pd.read_csv(path.parent / "tables" / f"{name}.csv")


def test_hs_solves_f8_as_in_the_hs_sa_paper(tmp_path):
    selection = dict(problems=["cec2014/f8", "camera:points=5"], optimizers=["hs"], seeds=1)
    path = replicate("HS-SA", tmp_path, parts=["cec", "camera"], dims=[10], **selection, **HERE)
    assert table(path, "cec-means").verdict.tolist() == ["no verdict: needs 4 more seeds"]
    assert table(path, "cec-means")["mean"][0] < 0.01
    assert load(path.parent / "cec").budget.tolist() == [100_000]
    covered = table(path, "coverage").query("runs != '0 of 51' and runs != '0 of 50'")
    assert covered.to_numpy().tolist() == [["cec", 10, "10000D", "HS", "1 of 30", "1 of 51"]]
    assert replicate("hs-sa", tmp_path, run=False).read_text() == path.read_text()


def test_hs_ba_is_judged_at_equal_generations_and_with_moved_optima(tmp_path):
    selection = dict(problems="classic/sphere", optimizers=["HS/BA", "HS"], quick=True)
    path = replicate("hs-ba", tmp_path, **selection, **HERE)
    claims = table(path, "generations-claims")
    assert claims[["claim", "verdict"]].to_numpy().tolist() == [["HS/BA beats HS", "holds"]]
    medians = table(path, "evaluations-shift-medians")
    shifted = load(path.parent / "shifted").groupby("optimizer", sort=False).error.median()
    assert medians.shifted.tolist() == pytest.approx(shifted.tolist())


def test_chs_compares_schwefel_in_the_form_that_each_column_has(tmp_path):
    selection = dict(
        parts=["stated", "stated-pairs"], problems=["classic/schwefel-2.26"], dims=[30], seeds=1
    )
    path = replicate("chs", tmp_path, optimizers=["CHS", "HS", "GHS"], **selection, **HERE)
    means = table(path, "stated-means")
    assert np.sign(means["mean"]).tolist() == np.sign(means.paper_mean).tolist() == [-1, 1, -1]
    assert (means.verdict == "impossible").tolist() == [True, False, False]


def test_ehs_runs_stop_on_stagnation(tmp_path):
    path = replicate("ehs", tmp_path, problems="constrained/g13", optimizers="GHS", seeds=1, **HERE)
    (row,) = table(path, "feasible").itertuples()
    assert 2_500 < row.evaluations < 350_000 and row.paper_share == 0.9


def test_the_shifted_part_of_ehs_is_judged_without_the_original(tmp_path, monkeypatch):
    parts = PAPERS["ehs"].parts
    monkeypatch.setitem(parts, "shifted", replace(parts["shifted"], budget=100))
    path = replicate("ehs", tmp_path, parts="shifted", problems="classic/step", seeds=1, **HERE)
    rivals = table(path, "shifted-claims").claim.str.removeprefix("EHS beats ")
    assert rivals.tolist() == ["IHS", "GHS", "MHS"]
    assert "allow no verdict" not in path.read_text()


def test_the_variance_without_selection_follows_theorem_1(tmp_path, monkeypatch):
    path = replicate(
        "ehs", tmp_path, parts="theorem", optimizers=["*0.9", "k1.17"], seeds=8, **HERE
    )
    found = table(path, "theorem")
    assert found.optimizer.unique().tolist() == ["hmcr0.9", "k1.17"]
    assert set(found.verdict) == {"agrees"}
    # Lemma 1.1's factor is 1.094 a generation; random selection adds a little.
    growth = (found.theorem[5] / found.theorem[4]) ** (1 / 30)
    assert 1.094 < growth < 1.11
    monkeypatch.setattr("hs_adapters.bench._papers._ehs_variance._PAR", 0.2)
    assert "differs" in replicate("ehs", tmp_path, run=False).read_text()


@pytest.mark.parametrize(
    ("chosen", "verdict"), [("a1", "holds"), ("a3", "holds in part"), ("a4", "fails")]
)
def test_the_rule_for_sweeps(chosen, verdict):
    few = {("p", 2): {f"a{n}": np.full(4, n) for n in range(8)}}
    assert "no verdict: needs 1 more seed" in _verdicts.sweep("p", "t", few, chosen).markdown(2)
    errors = {("p", 2): {f"a{n}": np.full(5, n) for n in range(8)}}
    rows = _verdicts.sweep("", "", errors, chosen).rows
    assert [row for row in rows if row[2]] == [[chosen, int(chosen[1]) + 1, verdict]]


@pytest.mark.parametrize(
    ("paper", "part", "labels", "tables"),
    [
        ("ehs", "variance", "*", "variance"),
        ("ehs", "k", "k1*", "k k-successes"),
        ("ehs", "rivals", "*", "rivals-claims rivals-means"),
        ("ahsde", "sizes", "hms?5", "sizes sizes-means"),
        ("ahsde", "grid-best-tenth", "par0.9-f0.4", "grid grid-fit"),
        ("ahsde", "rivals", "*", "rivals-claims rivals-means"),
        ("hs-ba", "pulse-rate", "*0.[567]", "pulse-rate"),
    ],
)
def test_each_study_is_run_and_judged(tmp_path, monkeypatch, paper, part, labels, tables):
    parts = PAPERS[paper].parts
    short = replace(parts[part], budget=120, problems=parts[part].problems[:1], seeds=1)
    monkeypatch.setitem(parts, part, replace(short, dims=short.dims[:1]))
    path = replicate(paper, tmp_path, parts=part, optimizers=labels, **HERE)
    assert {p.stem for p in path.parent.glob("tables/*")} == {"coverage", *tables.split()}
    if "grid" in part:
        assert table(path, "grid").paper.tolist() == [3530]  # the best cell, as the text says


def test_a_selection_that_allows_no_verdict_says_so(tmp_path):
    selection = dict(parts="generations", problems="classic/sphere", seeds=1)
    assert "allow no verdict" in replicate("hs-ba", tmp_path, **selection, **HERE).read_text()


def test_ahsde_learns_a_high_par_first_on_f1(tmp_path):
    selection = dict(parts="cec", problems="cec2014/f1", optimizers="aHSDE", dims=[10], seeds=1)
    (row,) = table(replicate("ahsde", tmp_path, **selection, **HERE), "rates").itertuples()
    assert row.early_par > 0.6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"paper": "hsa"}, "paper must be among hs-sa, ehs"),
        ({"dims": [20]}, "dims must be among 10, 12, 30"),
        ({"problems": ["classic/sphere"]}, "the paper has no problem"),
        ({"parts": ["camera"], "dims": [10]}, "no run of the protocol"),
        ({"run": False}, "holds none of the selected runs"),
    ],
)
def test_a_bad_selection_is_refused(tmp_path, arguments, message):
    with pytest.raises(ValueError, match=message):
        replicate(**{"paper": "hs-sa", "folder": tmp_path, **arguments})
    assert not list(tmp_path.iterdir())
