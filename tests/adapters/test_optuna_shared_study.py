"""One study, four processes with the same seed, and one of them killed."""

import json
import os
import subprocess
import sys
import uuid

import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import TrialState

TRIALS_EACH = 16

WORKER = """
import json, sys
import optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage
from hs_adapters.optuna import HarmonySampler, _recent

place, name, role, n_trials = sys.argv[1:]
optuna.logging.set_verbosity(optuna.logging.ERROR)
storage = place if "://" in place else JournalStorage(JournalFileBackend(place))
study = optuna.load_study(study_name=name, storage=storage, sampler=HarmonySampler(seed=1))
done = []

def meet():
    print("ready", flush=True)
    sys.stdin.readline()

def objective(trial):
    value = sum((trial.suggest_float(name, -5, 5) - 2) ** 2 for name in "xyz")
    if role == "victim" and len(done) == 2:
        meet()
    done.append(trial.number)
    return value

meet()
study.optimize(objective, int(n_trials) // 2)
meet()
study.optimize(objective, int(n_trials) // 2)
meet()
study.optimize(objective, 1)
(search,) = _recent._searches.values()
print(json.dumps([search.replay.search.n_evaluations, search.replay.search.best.value]))
"""


@pytest.fixture(params=["journal", "sqlite", "postgresql"])
def place(request, tmp_path):
    if request.param == "journal":
        return str(tmp_path / "journal.log")
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'study.db'}"
    url = os.environ.get("HS_TEST_POSTGRES_URL")
    return url or pytest.skip("HS_TEST_POSTGRES_URL is unset: run the tests through .ci/postgres")


def test_four_workers_share_a_study(place):
    storage = place if "://" in place else JournalStorage(JournalFileBackend(place))
    study = optuna.create_study(study_name=uuid.uuid4().hex, storage=storage)
    workers = [
        subprocess.Popen(
            [sys.executable, "-c", WORKER, place, study.study_name, role, str(TRIALS_EACH)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for role in ("victim", "survivor", "survivor", "survivor")
    ]
    victim, *survivors = workers

    def wait_for(group):
        assert [worker.stdout.readline() for worker in group] == ["ready\n"] * len(group)

    def release(group):
        for worker in group:
            print(file=worker.stdin, flush=True)

    try:
        wait_for(workers)
        release(workers)
        wait_for([victim])
        victim.kill()
        wait_for(survivors)
        release(survivors)
        wait_for(survivors)
        best_so_far, finished = study.best_value, 3 * TRIALS_EACH + 2
        release(survivors)
        reports = [json.loads(worker.stdout.readline()) for worker in survivors]
        assert [worker.wait() for worker in survivors] == [0, 0, 0]
    finally:
        for worker in workers:
            worker.kill()
            worker.communicate()

    states = [trial.state for trial in study.trials]
    assert (states.count(TrialState.COMPLETE), states.count(TrialState.RUNNING)) == (
        finished + 3,
        1,
    )
    assert len({tuple(sorted(trial.params.items())) for trial in study.trials}) == len(states)
    for learned_from, best_known in reports:
        assert learned_from >= finished
        assert best_known <= best_so_far
    # Random search gets this close in 2 of 100 such studies.
    assert study.best_value < 0.2
