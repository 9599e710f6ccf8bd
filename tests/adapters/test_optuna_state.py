"""The study is the sampler's only state."""

import copy
import json
import pickle
from dataclasses import dataclass

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.samplers import RandomSampler
from optuna.storages.journal import JournalFileBackend, JournalStorage

import hs_core as hs
from hs_adapters.optuna import HarmonySampler, _recent, _snapshot

BOX = {name: FloatDistribution(-5, 5) for name in "abcdef"}


def sphere(trial):
    return sum((trial.suggest_float(name, -5, 5) - 1) ** 2 for name in BOX)


def eventful(trial):
    value = trial.suggest_float("x", -5, 5) ** 2 + trial.suggest_int("n", 1, 50, log=True)
    if trial.suggest_categorical("deep", [False, True]):
        value += trial.suggest_float("rate", 1e-4, 1, log=True)
    if trial.number % 11 == 5:
        return float("nan")
    if trial.number % 7 == 3:
        trial.report(value, 1)
        raise optuna.TrialPruned
    return value


def points(study):
    return [tuple(sorted(trial.params.items())) for trial in study.trials]


def engine(study):
    *_, latest = (s for (name, _), s in _recent._searches.items() if study.study_name in name)
    return latest.replay.search


def new_process(*arguments, **options):
    _recent.forget()
    return HarmonySampler(*arguments, **options)


@pytest.mark.parametrize("variant", hs.VARIANTS)
def test_new_samplers_continue_a_study_identically(variant):
    def run(*stretches):
        study = optuna.create_study()
        for n_trials in stretches:
            study.sampler = new_process(variant, budget=45, seed=3)
            study.optimize(eventful, n_trials)
        return points(study), engine(study).learned

    assert run(1, 25, 1, 18) == run(45)


def test_enqueued_and_added_trials_do_not_disturb_resuming():
    def run(restart):
        study = optuna.create_study(sampler=RandomSampler(seed=0))
        study.optimize(sphere, 5)
        study.sampler = HarmonySampler("hs-ba", budget=40, seed=1)
        study.optimize(sphere, 15)
        study.add_trial(
            optuna.create_trial(params={"a": 0}, distributions={"a": BOX["a"]}, value=9)
        )
        study.enqueue_trial(dict.fromkeys(BOX, 2.0))
        study.enqueue_trial({"a": 1.0})
        study.optimize(sphere, 10)
        if restart:
            study.sampler = new_process("hs-ba", budget=40, seed=1)
        study.optimize(sphere, 10)
        return points(study)

    assert run(restart=True) == run(restart=False)


def test_an_unseeded_study_keeps_its_learned_rates():
    study = optuna.create_study(sampler=HarmonySampler("psfhs", budget=200))
    study.optimize(sphere, 120)
    twin = copy.deepcopy(study)
    learned = []
    for each in (study, twin):
        each.optimize(sphere, 10)
        learned.append(engine(each).learned)
        twin.sampler = new_process("psfhs", budget=200)
    assert points(twin) == points(study)
    assert learned[0] == learned[1] != {}


def test_unseeded_studies_differ():
    studies = [optuna.create_study(study_name="same", sampler=HarmonySampler()) for _ in range(2)]
    for study in studies:
        study.optimize(sphere, 2)
    assert not set(points(studies[0])) & set(points(studies[1]))


def test_a_new_interpreter_continues_identically(new_interpreter, tmp_path):
    script = """
        import optuna
        from hs_adapters.optuna import HarmonySampler, _recent, _snapshot

        def objective(trial):
            kind = trial.suggest_categorical("kind", ["p", "q", None])
            return trial.suggest_float(f"{kind}", 1e-3, 1, log=True) + trial.suggest_int("n", 0, 9)

        def run(name, n_trials):
            study = optuna.create_study(
                storage="sqlite:///studies.db", study_name=name, load_if_exists=True,
                sampler=HarmonySampler(seed=5),
            )
            study.optimize(objective, n_trials)
    """
    new_interpreter(script + "\n        run('whole', 16); run('resumed', 11)")
    new_interpreter(script + "\n        run('resumed', 5)")
    whole, resumed = (
        optuna.load_study(study_name=name, storage=f"sqlite:///{tmp_path}/studies.db")
        for name in ("whole", "resumed")
    )
    assert len(whole.trials) == 16
    assert points(resumed) == points(whole)


def test_trials_from_elsewhere_fill_the_memory():
    study = optuna.create_study(sampler=RandomSampler(seed=0))
    study.optimize(sphere, 30)
    by_hand = dict.fromkeys(BOX, 1.0)
    study.add_trial(optuna.create_trial(params=by_hand, distributions=BOX, value=0.0))
    study.sampler = HarmonySampler(hs.HS(hms=1, hmcr=1, par=0), seed=0)
    assert study.ask(BOX).params == by_hand


def counting_asks(monkeypatch):
    asks, ask = [], hs.HarmonySearch.ask
    monkeypatch.setattr(hs.HarmonySearch, "ask", lambda search: asks.append(1) or ask(search))
    return asks


def test_a_new_process_does_not_repeat_the_whole_study(monkeypatch):
    study = optuna.create_study(sampler=HarmonySampler(seed=1))
    study.optimize(sphere, 150)
    asks, study.sampler = counting_asks(monkeypatch), new_process(seed=1)
    study.optimize(sphere, 1)
    assert len(asks) < 100 and engine(study).n_evaluations == 150


def test_trials_of_another_sampler_are_not_asked_for_one_by_one(monkeypatch):
    study = optuna.create_study(sampler=RandomSampler(seed=0))
    study.optimize(sphere, 100)
    asks, study.sampler = counting_asks(monkeypatch), new_process(seed=1)
    study.optimize(sphere, 1)
    assert len(asks) <= 3 and engine(study).n_evaluations == 100


@pytest.mark.parametrize("journal", [False, True])
@pytest.mark.parametrize("variant", ["auto", "ahsde"])
def test_a_process_for_each_trial_makes_the_run_of_one_sampler(variant, journal, tmp_path):
    def run(each):
        backend = JournalFileBackend(str(tmp_path / f"{each}.log"))
        study = optuna.create_study(storage=JournalStorage(backend) if journal else None)
        running = []
        for number in range(40 if journal else 90):
            if each or not number:
                study.sampler = new_process(
                    variant, budget=100_000 if variant == "auto" else 90, seed=1
                )
            running.append(study.ask(BOX))
            if len(running) == 4:
                trial = running.pop(number % 3)
                study.tell(trial, sphere(trial))
        return points(study), engine(study).learned

    assert run(each=True) == run(each=False)


def test_workers_with_seeds_of_their_own_share_one_search():
    study = optuna.create_study()
    for seed in range(40):
        study.sampler = new_process(hs.AHSDE(hms=5, learning_period=20), seed=seed)
        study.optimize(sphere, 1)
    assert engine(study).learned["par"] != 0.5  # it learns from its own trials only


@pytest.mark.parametrize(
    "spoil",
    [
        lambda head: head | {"version": 99},
        lambda head: head | {"text": head["text"][:-9]},
        lambda head: head | {"parts": 2},
        lambda head: "something else",
    ],
)
def test_a_snapshot_that_cannot_be_read_loses_no_trial(spoil):
    study = optuna.create_study(sampler=HarmonySampler(seed=1))
    study.optimize(sphere, 15)
    for key, head in study._storage.get_study_system_attrs(study._study_id).items():
        study._storage.set_study_system_attr(study._study_id, key, spoil(head))
    study.sampler = new_process(seed=1)
    study.ask(BOX)
    assert (engine(study).n_evaluations, engine(study).best.x) == (15, study.best_params)


def test_a_large_snapshot_is_stored_in_parts():
    wide = {f"x{i}": FloatDistribution(0, 1) for i in range(200)}
    study = optuna.create_study(sampler=HarmonySampler(hs.HS(hms=60), seed=1))
    for number in range(70):
        study.tell(study.ask(wide), number)
    stored = study._storage.get_study_system_attrs(study._study_id)
    assert len(stored) > 2 and max(len(json.dumps(part)) for part in stored.values()) < 65_535
    assert hs.HarmonySearch.from_bytes(_snapshot.read(study)[0].unpack()[1]).n_evaluations > 50


def test_another_variant_takes_over_a_study():
    study = optuna.create_study(sampler=HarmonySampler("ehs", seed=1))
    study.optimize(sphere, 15)
    study.sampler = new_process(hs.HS(hms=1, hmcr=1, par=0))
    assert study.ask(BOX).params == study.best_params


@pytest.mark.parametrize("in_file", [False, True])
def test_one_sampler_keeps_studies_apart(in_file, tmp_path):
    def alone(direction):
        study = optuna.create_study(direction=direction, sampler=HarmonySampler("hs", seed=2))
        study.optimize(sphere, 10)
        return points(study)

    storage = f"sqlite:///{tmp_path}/both.db" if in_file else None
    sampler = HarmonySampler("hs", seed=2)
    studies = {
        direction: optuna.create_study(
            study_name=direction if in_file else "same",
            storage=storage,
            direction=direction,
            sampler=sampler,
        )
        for direction in ("minimize", "maximize")
    }
    for _ in range(10):
        for study in studies.values():
            study.optimize(sphere, 1)
    assert {d: points(study) for d, study in studies.items()} == {d: alone(d) for d in studies}


def test_a_copy_that_went_its_own_way_is_read_again():
    sampler = HarmonySampler(hs.HS(hms=1, hmcr=1, par=0), seed=0)
    study = optuna.create_study(sampler=sampler)
    study.optimize(sphere, 3)
    fork = copy.deepcopy(study)
    fork.sampler = sampler
    for each, x in ((study, 1.0), (fork, 2.0)):
        params = dict.fromkeys(BOX, x)
        each.add_trial(optuna.create_trial(params=params, distributions=BOX, value=-1))
        assert each.ask(BOX).params == params


def test_pickling_continues_identically():
    study = optuna.create_study(sampler=HarmonySampler("chs", budget=40, seed=1))
    study.optimize(sphere, 21)
    twin = pickle.loads(pickle.dumps(study))
    for each in (study, twin):
        each.optimize(sphere, 10)
    assert points(twin) == points(study)


@dataclass(frozen=True, kw_only=True, repr=False)
class ThreeAtRandom(hs.Variant):
    """Unlike HS/BA, it never repeats a point by itself."""

    alternatives = 3

    def draw(self, run, rng, progress):
        return (run.uniform(rng, 3 * len(progress)).reshape(len(progress), 3, run.dim),)

    def improvise(self, run, fresh):
        return fresh[0]


@pytest.mark.parametrize("variant", ["auto", "lhs", ThreeAtRandom()])
@pytest.mark.parametrize("serial_trials", [0, 15, 16, 17])
def test_workers_with_one_seed_never_share_a_point(variant, serial_trials):
    storage = optuna.storages.InMemoryStorage()

    def worker():
        sampler = HarmonySampler(variant, budget=50, seed=1)
        return optuna.create_study(
            storage=storage, study_name="shared", sampler=sampler, load_if_exists=True
        )

    workers = [worker() for _ in range(3)]
    workers[0].optimize(sphere, serial_trials)
    rng, running = np.random.default_rng(serial_trials), {}
    for index in [1, 2, 0, *rng.integers(3, size=40)]:
        if index in running:
            trial = running.pop(index)
            workers[index].tell(trial, sphere(trial))
        else:
            _recent.forget()
            running[index] = workers[index].ask(BOX)
    seen = points(workers[0])
    assert len(set(seen)) == len(seen)


def test_workers_avoid_the_discrete_points_that_others_are_running():
    storage = optuna.storages.InMemoryStorage()
    optuna.create_study(storage=storage, study_name="shared")
    grid = {"n": optuna.distributions.IntDistribution(0, 11)}
    for _ in range(12):
        sampler = new_process("hs", seed=1)
        study = optuna.load_study(storage=storage, study_name="shared", sampler=sampler)
        study.ask(grid)
    assert sorted(trial.params["n"] for trial in study.trials) == list(range(12))


def test_ask_and_tell_in_any_order():
    study = optuna.create_study(sampler=HarmonySampler("ahsde", budget=100, seed=1))
    for _ in range(10):
        for trial in reversed([study.ask(BOX) for _ in range(10)]):
            study.tell(trial, sphere(trial))
    study.ask(BOX)
    assert (engine(study).n_evaluations, engine(study).n_pending) == (100, 1)
    assert engine(study).best.x == study.best_params


def test_threads_lose_no_trial():
    study = optuna.create_study(sampler=HarmonySampler("ahsde", budget=120, seed=1))
    study.optimize(sphere, 120, n_jobs=4)
    study.ask(BOX)
    assert (engine(study).n_evaluations, engine(study).n_pending) == (120, 1)
    assert engine(study).best.value == study.best_value


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"variant": "eHSS"}, ValueError, "ehs"),
        ({"budget": 0}, ValueError, "budget"),
        ({"seed": -1}, ValueError, "seed"),
        ({"seed": 1.5}, TypeError, "seed"),
        ({"constraints_func": [0]}, TypeError, "constraints_func"),
    ],
)
def test_bad_settings_are_refused_at_once(options, error, words):
    with pytest.raises(error, match=words):
        HarmonySampler(**options)


@pytest.mark.parametrize(("direction", "sign"), [("maximize", 1), ("minimize", -1)])
def test_a_study_made_again_from_corrected_trials_is_read_again(direction, sign):
    first = optuna.create_study(study_name="again", sampler=HarmonySampler("hs", seed=1))
    first.optimize(sphere, 6)
    first.sampler.recommend(first)
    trials = first.trials
    for trial in trials:
        trial.value *= sign
    second = optuna.create_study(study_name="again", direction=direction)
    second.add_trials(trials)
    assert first.sampler.recommend(second) == second.best_params != first.best_params


def test_a_recommendation_includes_the_parameters_that_a_wrapper_fixed():
    sampler = HarmonySampler("hs", seed=1)
    with pytest.warns(optuna.exceptions.ExperimentalWarning):
        wrapper = optuna.samplers.PartialFixedSampler({"a": 0.5}, sampler)
    study = optuna.create_study(sampler=wrapper)
    study.optimize(sphere, 6)
    assert sampler.recommend(study) == study.best_params


def test_several_objectives_have_no_recommendation():
    with pytest.raises(ValueError, match="best_trials"):
        HarmonySampler().recommend(optuna.create_study(directions=["minimize"] * 2))


def test_an_added_trial_may_have_reports_before_step_0():
    study = optuna.create_study(sampler=HarmonySampler("hs", seed=1))
    given = {"params": dict.fromkeys(BOX, 1.0), "distributions": BOX}
    for ending in ({"value": 0.0}, {"state": optuna.trial.TrialState.PRUNED}):
        study.add_trial(optuna.trial.create_trial(intermediate_values={-1: 2.0}, **given, **ending))
    study.optimize(sphere, 2)
    assert study.sampler.recommend(study) == given["params"]
