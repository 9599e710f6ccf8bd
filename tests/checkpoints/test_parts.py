"""`Stored`: what a part stores is explicit, and outlives its names."""

import ast
import inspect
import json
import pickle

import pytest
import stored_layout
from checkpoint_runs import BOX

import hs_core as hs
from hs_core._storage import _migrations
from hs_core._storage._stored import PARTS

list(hs.VARIANTS.values())  # loads every variant's parts
OURS = {name: kind for name, kind in PARTS.items() if kind.__module__.startswith("hs_core.")}


def assigned_names(kind):
    """Read from the source, since no short run reaches every class of `auto`."""
    return {
        node.attr
        for base in kind.__mro__[:-1]
        for node in ast.walk(ast.parse(inspect.getsource(base)))
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and getattr(node.value, "id", None) == "self"
    }


@pytest.mark.parametrize("name", OURS)
def test_every_attribute_is_stored_or_derived(name):
    layout = OURS[name].__layout__
    assert assigned_names(OURS[name]) <= {*layout.attributes.values(), *layout.derived}


def test_what_is_stored_is_what_was_recorded():
    recorded, advice = json.loads(stored_layout.RECORDED.read_text()), "see docs/development.md"
    assert stored_layout.keys() == {k: v for k, v in recorded.items() if isinstance(v, str)}, advice
    changed = {
        label: shapes
        for label, shapes in stored_layout.shapes().items()
        if not set(shapes) <= set(recorded.get(label, shapes))
    }
    assert changed == {}, advice


def define(monkeypatch, **options):
    monkeypatch.setitem(PARTS, "test.tally", None)
    del PARTS["test.tally"]
    return type(options.pop("name"), (hs.Stored,), {}, part="test.tally", **options)


def saved_with(tally, path):
    search = hs.HarmonySearch(BOX, "hs")
    search._run.state.tally = tally
    search.save(path)


def test_a_class_and_its_attributes_can_be_renamed(monkeypatch, path):
    tally = define(monkeypatch, name="Tally", stores="_count")()
    tally._count = 3
    saved_with(tally, path)
    renamed = define(monkeypatch, name="Score", stores="count=wins")
    loaded = hs.HarmonySearch.load(path)._run.state.tally
    assert (type(loaded), vars(loaded)) == (renamed, {"wins": 3})


def test_a_new_version_needs_a_migration(monkeypatch, path):
    tally = define(monkeypatch, name="Tally", stores="count")()
    tally.count = 3
    saved_with(tally, path)
    define(monkeypatch, name="Tally", stores="count", version=2)
    with pytest.raises(ValueError, match="no migration from version 1"):
        hs.HarmonySearch.load(path)
    step = lambda data, _: data.update(count=[data["count"]])  # noqa: E731
    monkeypatch.setitem(_migrations.STEPS, ("test.tally", 1), step)
    assert hs.HarmonySearch.load(path)._run.state.tally.count == [3]


def test_a_later_auto_rebuilds_its_plan(monkeypatch):
    search = hs.HarmonySearch(BOX, budget=9000, seed=1)
    search.evaluate(lambda x: float(x @ x), 20)
    candidate, raw, best = search.ask(), pickle.dumps(search), search.best.value
    plan = PARTS["auto.scheduler"]
    monkeypatch.setattr(plan, "__layout__", plan.__layout__._replace(version=99))
    for name in [name for name in PARTS if name.startswith("auto.") and name != "auto.scheduler"]:
        monkeypatch.delitem(PARTS, name)
    loaded = pickle.loads(raw)
    assert (loaded.n_evaluations, loaded.best.value) == (20, best)
    loaded.tell(candidate, 50.0)
    loaded.evaluate(lambda x: float(x @ x), 1000)
    assert loaded.best.value < 1e-9 * best


def test_two_classes_cannot_share_a_part_name():
    with pytest.raises(TypeError, match="'memory' is taken by Memory"):
        type("Other", (hs.Stored,), {}, part="memory")
