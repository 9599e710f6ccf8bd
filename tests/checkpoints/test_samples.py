import json
import re
import shutil

import numpy as np
import pytest
from checkpoint_runs import advance, bowl, visible_state
from checkpoint_samples import POLISH_RUN, SAMPLES, assigned_names, layout

import hs_core as hs
from hs_core._checkpoint import _file, _migrations
from hs_core._checkpoint._classes import engine_attributes

FILES = sorted(SAMPLES.glob("v*/*.hs"))


def rounded(state):
    """Decoding a log variable calls `exp`, whose last digit differs between machines."""
    return re.sub(r"\d+\.\d+", lambda number: f"{float(number[0]):.9g}", json.dumps(state))


def test_every_format_has_samples():
    assert {file.parent.name for file in FILES} == {f"v{n + 1}" for n in range(_file.VERSION)}


@pytest.mark.parametrize("file", FILES, ids=lambda file: f"{file.parent.name}/{file.stem}")
def test_a_sample_opens_whole_and_continues(file):
    search = hs.HarmonySearch.load(file)
    contents = json.loads((file.parent / "contents.json").read_text())[file.stem]
    assert rounded(visible_state(search)) == rounded(contents)
    expected = search.n_evaluations + search.n_pending + 40
    advance(search, 40, constrained=isinstance(search.space, dict))
    assert (search.n_evaluations, search.n_pending, search.n_failed) == (expected, 0, 0)


@pytest.mark.parametrize("file", [file for file in FILES if file.stem.startswith("auto-late")])
def test_a_sample_of_auto_goes_on_into_its_next_stage(file):
    search = hs.HarmonySearch.load(file)
    plan = search._run.state.plan
    for part in (plan, plan.stage, getattr(plan.stage, "rates", plan)):
        assert {*vars(part), "finished"} == {*assigned_names(type(part)).split(), "finished"}
    stage, deadline = plan.number, search.n_evaluations + 20_000
    while plan.number == stage and search.n_evaluations < deadline:
        advance(search, 100, constrained=isinstance(search.space, dict))
    assert plan.number > stage


def test_the_learned_rates_of_format_1_are_kept():
    path = SAMPLES / "v1" / "auto-late-mixed.hs"
    _, text, data = _file.read(str(path))
    (rates,) = _migrations._instances(json.loads(text), "auto.SuccessRates")
    stored = np.frombuffer(data, count=12, offset=rates["pars"][5]).reshape(2, 6)
    assert hs.HarmonySearch.load(path).learned["par"] == stored[0, :5].mean() != 0.8


@pytest.mark.parametrize("file", [file for file in FILES if file.stem == "polish"])
def test_a_sample_finishes_its_polish(file, path):
    shutil.copy(file, path)
    result = hs.minimize(bowl, checkpoint=path, **POLISH_RUN)
    assert result.nit == 160 and result.fun < 1e-12


def test_the_layout_is_that_of_the_format_version():
    recorded = json.loads((SAMPLES / f"v{_file.VERSION}" / "layout.json").read_text())
    assert layout() == recorded, (
        "What checkpoints store has changed. Raise VERSION in hs_core/_checkpoint/_file.py, add a "
        "step to _migrations.py, and run tests/checkpoints/checkpoint_samples.py."
    )


def test_the_engine_sets_every_attribute_on_construction():
    """Only those are saved."""
    for kind, examples in engine_attributes().items():
        assert set(assigned_names(kind).split()) <= set(examples), kind


def test_a_later_release_migrates_before_it_builds(monkeypatch):
    def double_the_budget(document):
        document["search"][3]["_run"][3]["budget"] *= 2

    monkeypatch.setitem(_migrations.STEPS, _file.VERSION, double_the_budget)
    monkeypatch.setattr(_file, "VERSION", _file.VERSION + 1)
    assert hs.HarmonySearch.load(SAMPLES / "v1" / "chs-mixed.hs").budget == 400
