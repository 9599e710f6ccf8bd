"""Whether more workers ever do worse in as many rounds. Run from the repository's root:

    python -m benchmarks.rounds

In each round every worker asks, and then all tell. A figure is the win rate of the larger number of
workers over the smaller, on the 24 BBOB functions in 8-D. Under 0.5, the added workers did harm.
"""

from __future__ import annotations

import argparse
import itertools
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import hs_core as hs
from benchmarks.quality.tasks import bbob_instance

WORKERS, ROUNDS, FUNCTIONS = (8, 16, 30, 100), (3, 10, 30, 100), range(1, 25)
DIM, SOLVED = 8, 1e-8


def errors(job: tuple[int, int, int]) -> list[float]:
    """After each of `ROUNDS`."""
    function, workers, seed = job
    task, found = bbob_instance(function, DIM, False, seed), [np.inf]
    search = hs.HarmonySearch(task.space, budget=ROUNDS[-1] * workers, seed=seed)
    for _ in range(ROUNDS[-1]):
        for candidate in search.ask_batch(workers) if found[-1] > SOLVED else ():
            search.tell(candidate, task.function(candidate.x))
        found.append(max(search.best.value - task.optimum, SOLVED))
    return [found[rounds] for rounds in ROUNDS]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, default=5)
    seeds = range(1, parser.parse_args().seeds + 1)
    with ProcessPoolExecutor() as pool:
        found = np.array(list(pool.map(errors, itertools.product(FUNCTIONS, WORKERS, seeds))))
    found = found.reshape(len(FUNCTIONS), len(WORKERS), len(seeds), len(ROUNDS))
    # A seed is an instance, so only runs with the same seed are compared.
    rates = (np.sign(found[:, :-1] - found[:, 1:]).mean(axis=(0, 2)) + 1) / 2
    print("| Workers |", " | ".join(f"{rounds} rounds" for rounds in ROUNDS), "|")
    print("|---" * (1 + len(ROUNDS)) + "|")
    for (fewer, more), row in zip(itertools.pairwise(WORKERS), rates, strict=True):
        print(f"| {more} against {fewer} |", " | ".join(f"{rate:.2f}" for rate in row), "|")


if __name__ == "__main__":
    main()
