"""Pickles of every release open whole, and run to their end."""

import copy
import gzip
import json
import pickle
import pickletools
import re
import shutil

import numpy as np
import optuna
import pytest
from checkpoint_runs import BOX, MIXED, advance, plain, rounded, tell, visible_state
from checkpoint_samples import SAMPLES
from optuna.storages.journal import JournalFileBackend, JournalStorage
from pickle_samples import SEARCHES, nevergrad_loss, probe, pruned_objective

import hs_core as hs
from hs_adapters.optuna import HarmonySampler, _recent


def samples(pattern):
    files = sorted(SAMPLES.glob(f"pickles-v*/{pattern}.pkl.gz"))
    assert files
    return pytest.mark.parametrize("file", files, ids=lambda f: f"{f.parent.name}/{f.name[:-7]}")


def opened(file):
    pytest.importorskip(
        "numpy", minversion="2", reason="NumPy 1 cannot read the pickles of NumPy 2"
    )
    contents = json.loads((file.parent / "contents.json").read_text())[file.name[:-7]]
    return pickle.loads(gzip.decompress(file.read_bytes())), contents


@samples("search-*")
def test_a_search_opens_whole_and_runs_to_its_end(file, path):
    (search, pending, front), contents = opened(file)
    assert rounded(visible_state(search)) == rounded(contents)
    assert [plain(result.x) for result in front] == [plain(r.x) for r in search.pareto_front]
    search.save(path)
    twins = [search, hs.HarmonySearch.load(path), pickle.loads(pickle.dumps(search))]
    constrained = isinstance(search.space, dict)
    for twin in twins:
        for candidate in pending:
            tell(twin, candidate, constrained)
    first, *others = (advance(twin, 5, constrained=constrained) for twin in twins)
    assert others == [first, first]
    advance(search, search.budget - search.n_evaluations, constrained=constrained)
    assert (search.n_evaluations, search.n_failed) == (search.budget, 0)


def test_a_rebuilt_stage_of_auto_has_all_the_results_of_the_old_one():
    (search, _, _), _ = opened(SAMPLES / "pickles-v0" / "search-auto-bayes.pkl.gz")
    assert (
        len(search._run.state.scheduler.turns[0].stage.history)
        == search.n_evaluations
        > len(search.memory)
    )


@pytest.mark.parametrize("name", ["bayes", "bayes-front"])
def test_an_older_kernel_keeps_its_metric_and_which_variables_mix(name):
    (search, _, _), _ = opened(SAMPLES / "pickles-v1" / f"search-auto-{name}.pkl.gz")
    stages = [
        each._run.state.scheduler.turns[0].stage
        for each in (search, hs.HarmonySearch(search.space, direction=SEARCHES[f"auto-{name}"][3]))
    ]
    old, new = ([stage.hyperparameters, *stage.kernels] for stage in stages)
    assert [each.moving.tolist() for each in old] == [each.moving.tolist() for each in new]
    assert not all(np.array_equal(a.matrix, b.matrix) for a, b in zip(old, new, strict=True))


@samples("result")
def test_a_result_of_minimize_opens_with_its_search(file):
    result, contents = opened(file)
    assert rounded(visible_state(result.search)) == rounded(contents)
    assert result.search.best.value == result.fun == result.history[-1]
    advance(result.search, 20)
    assert result.search.n_evaluations == result.nfev + 20


@samples("problem-*")
def test_a_problem_gives_the_same_values(file):
    problem, contents = opened(file)
    assert probe(problem) == pytest.approx(contents, rel=1e-9)


@samples("sampler")
def test_a_sampler_continues_its_study(file, tmp_path):
    sampler, (shown, best) = opened(file)
    log = shutil.copy(file.parent / "study.log", tmp_path)
    storage = JournalStorage(JournalFileBackend(log))
    study = optuna.load_study(storage=storage, study_name="sample", sampler=sampler)
    assert (repr(sampler), study.best_value) == (shown, best)
    study.optimize(pruned_objective, n_trials=60)
    assert study.best_value < best


@pytest.mark.parametrize("folder", ["pickles-v1", "pickles-v3"])
def test_a_stored_snapshot_is_taken_up(tmp_path, monkeypatch, folder):
    log = shutil.copy(SAMPLES / folder / "study.log", tmp_path)
    sampler = HarmonySampler(hs.Auto(hms=7), budget=40, seed=1)
    storage = JournalStorage(JournalFileBackend(log))
    study = optuna.load_study(storage=storage, study_name="sample", sampler=sampler)
    _recent.forget()
    monkeypatch.setattr(hs.HarmonySearch, "__init__", None)  # rebuilding would call it
    study.optimize(pruned_objective, n_trials=1)
    assert len(study.trials) == 21


@samples("nevergrad")
def test_a_nevergrad_dump_runs_to_its_end(file):
    optimizer, contents = opened(file)
    assert rounded(visible_state(optimizer.search)) == rounded(contents)
    before = optimizer.search.best.value
    assert nevergrad_loss(optimizer.minimize(nevergrad_loss).value) < before
    assert optimizer.num_ask == optimizer.budget


@samples("pymoo-*")
def test_a_pymoo_algorithm_runs_to_its_end(file):
    algorithm, contents = opened(file)
    assert rounded(visible_state(algorithm.search)) == rounded(contents)
    algorithm.run()
    assert algorithm.evaluator.n_eval == algorithm.search.n_evaluations == 100


@pytest.mark.parametrize("variant", hs.VARIANTS)
def test_a_pickle_names_no_private_module(variant):
    search = hs.HarmonySearch(MIXED, variant, budget=40, seed=0)
    advance(search, 20, out=2, constrained=True)
    raw = pickle.dumps((search, search.pending, search.best, hs.HS(bw=hs.Absolute(1))))
    words = [word for _, word, _ in pickletools.genops(raw) if isinstance(word, str)]
    assert {word for word in words if word.startswith("hs_core")} == {"hs_core"}


@pytest.mark.parametrize(
    "name", [names[-1] for names in map(hs.problems.names, hs.problems.SUITES)]
)
def test_a_pickled_problem_names_no_private_module(name):
    problem = hs.problems.get(name)
    problem.name = "renamed"
    twin = pickle.loads(raw := pickle.dumps(problem))
    assert b"hs_core.problems._" not in raw
    assert (twin.name, probe(twin)) == ("renamed", probe(problem))


def test_no_sample_of_this_release_names_a_private_module():
    for file in SAMPLES.glob("pickles-v[!0]/*.gz"):
        assert not re.search(rb"hs_(core|adapters)[\w.]*\._", gzip.decompress(file.read_bytes()))


class Labelled(hs.HarmonySearch):
    pass


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_users_subclass_keeps_its_type_and_attributes(duplicate):
    search = Labelled(BOX, "hs", seed=0)
    search.label = "mine"
    twin = duplicate(search)
    assert (type(twin), twin.label) == (Labelled, "mine")
    np.testing.assert_array_equal(twin.ask().x, search.ask().x)
