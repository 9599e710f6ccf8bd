"""The trials are the only truth, and old ones are only evidence."""

import os

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.storages.journal import JournalFileBackend, JournalStorage

import hs_core as hs
from hs_adapters.optuna import HarmonySampler, _recent, _snapshot

SPACE = {f"x{i}": FloatDistribution(-5, 5) for i in range(3)}


def bowl(params, centre=2):
    return sum((x - centre) ** 2 for x in params.values())


def run(study, n, centre=2):
    for _ in range(n):
        trial = study.ask(SPACE)
        study.tell(trial, bowl(trial.params, centre))
    return study


def new_study(variant="auto", seed=1, **options):
    return optuna.create_study(sampler=HarmonySampler(variant, seed=seed), **options)


def attributes(study):
    return study._storage.get_study_system_attrs(study._study_id)


def test_imported_trials_of_another_objective_do_not_hold_the_search():
    study = new_study()
    study.add_trials(run(new_study(seed=2), 40, centre=1).trials)
    run(study, 40)
    assert min(trial.value for trial in study.trials[40:]) < 1e-3
    assert study.sampler.search(study).trace[0].reason == "fresh results contradicted the old ones"


def test_copied_trials_and_a_seed_give_one_continuation():
    source, ends = run(new_study(), 40), set()
    for _ in range(3):
        study = new_study()
        study.add_trials(source.trials)
        ends.add(tuple(run(study, 3).trials[-1].params.values()))
    assert len(ends) == 1


def test_corrected_values_overrule_a_snapshot():
    old, new = run(new_study(), 40, centre=-2), new_study()
    for trial in old.trials:
        trial.value = bowl(trial.params)
        new.add_trial(trial)
    for key, value in attributes(old).items():
        new._storage.set_study_system_attr(new._study_id, key, value)
    assert new.sampler.search(new).best.value == new.best_value


def test_a_death_while_saving_leaves_the_snapshot_before():
    study = run(new_study(hs.Auto(expensive=False)), 120)
    expected = study.sampler.search(study).trace
    newest = _snapshot.read(study)[0].key
    head = attributes(study)[newest]
    study._storage.set_study_system_attr(study._study_id, newest, head | {"text": "torn"})
    _recent.forget()
    assert len(expected) > 2 and study.sampler.search(study).trace == expected


def test_workers_that_ask_at_the_same_moment_get_different_points(tmp_path):
    def worker(seed):
        storage = JournalStorage(JournalFileBackend(str(tmp_path / "log")))
        sampler = HarmonySampler(hs.Auto(expensive=False), seed=seed)
        return optuna.create_study(
            study_name="shared", storage=storage, sampler=sampler, load_if_exists=True
        )

    workers = [worker(0), worker(1)]
    for _ in range(40):
        trials = [study.ask() for study in workers]
        for trial in trials:
            _recent.forget()
            _ = trial.relative_params  # both choose before either has written a parameter
        for study, trial in zip(workers, trials, strict=True):
            params = {name: trial.suggest_float(name, -5, 5) for name in SPACE}
            study.tell(trial, bowl(params))
    assert len({tuple(trial.params.values()) for trial in workers[0].trials}) == 80


def test_a_shared_journal_grows_at_most_three_times_as_fast_as_without_a_search(tmp_path):
    def size(make):
        path = str(tmp_path / make.__name__)
        storage = JournalStorage(JournalFileBackend(path))
        optuna.create_study(study_name="shared", storage=storage)
        for number in range(80):
            study = optuna.load_study(
                study_name="shared", storage=storage, sampler=make(seed=number % 4)
            )
            run(study, 1)
        return os.path.getsize(path)

    assert size(HarmonySampler) < 3 * size(optuna.samplers.RandomSampler)


@pytest.mark.filterwarnings("ignore")
def test_a_trial_pruned_for_a_constraint_tells_that_constraint():
    def objective(trial):
        x = np.array([trial.suggest_float(f"x{i}", -5, 5) for i in range(5)])
        trial.set_user_attr("excess", excess := float(((x - 2) ** 2).sum() - 6))
        if excess > 0:
            raise optuna.TrialPruned
        return x @ x

    sampler = HarmonySampler(seed=1, constraints_func=lambda trial: [trial.user_attrs["excess"]])
    study = optuna.create_study(sampler=sampler)
    study.optimize(objective, 50)
    assert sum(trial.value is not None for trial in study.trials) >= 5
