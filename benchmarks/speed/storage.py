"""How fast a study's storage grows with four workers, as a multiple of its growth under TPE.

python -m benchmarks.speed.storage [TRIALS]
With HS_TEST_POSTGRES_URL set, as by .ci/postgres, it measures that database and not a journal.
"""

import os
import sys
import tempfile
from pathlib import Path

import optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage

from hs_adapters.optuna import HarmonySampler


def objective(trial):
    reals = sum((trial.suggest_float(f"x{i}", -5, 5) - 1) ** 2 for i in range(6))
    return reals + trial.suggest_int("n", 1, 20) % 7 + trial.suggest_categorical("c", [2, 0, 1])


def opened(folder):
    """A storage, and a function that gives its size in bytes."""
    if url := os.environ.get("HS_TEST_POSTGRES_URL"):
        storage = optuna.storages.RDBStorage(url)

        def size():
            with storage.engine.connect() as connection:
                query = "select pg_database_size(current_database())"
                return connection.exec_driver_sql(query).scalar()

        return storage, size
    path = Path(folder, "journal.log")
    return JournalStorage(JournalFileBackend(str(path))), lambda: path.stat().st_size


def kilobytes_per_trial(sampler, trials):
    with tempfile.TemporaryDirectory() as folder:
        storage, size = opened(folder)
        name, before = optuna.create_study(storage=storage).study_name, size()
        workers = [
            optuna.load_study(study_name=name, storage=storage, sampler=sampler(seed=seed))
            for seed in range(4)
        ]
        for number in range(trials):
            workers[number % 4].optimize(objective, n_trials=1)
        return (size() - before) / trials / 1000


def main(trials=3000):
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    ours = kilobytes_per_trial(HarmonySampler, int(trials))
    # TPE stores the same for every trial, and slows down as they add up.
    theirs = kilobytes_per_trial(optuna.samplers.TPESampler, min(int(trials), 500))
    print(f"{ours:.1f} kB per trial, and TPE {theirs:.1f}: {ours / theirs:.1f} times")


if __name__ == "__main__":
    main(*sys.argv[1:])
