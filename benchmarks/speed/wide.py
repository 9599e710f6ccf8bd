"""What `auto` takes for each evaluation of a very wide space, under a cap of 2 GB of memory.

python -m benchmarks.speed.wide
"""

import resource
import time

import numpy as np

import hs_core as hs

CAP, EVALUATIONS = 2 * 2**30, 200


def main():
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    hs.minimize(np.sum, [(-5, 5)] * 400, budget=100)  # imports are not timed
    print("Variables | budget | ms per evaluation | the process's peak so far, MB")
    for dim in (1000, 10_000, 100_000):
        for budget in (800, 100 * dim):
            search = hs.HarmonySearch([(-5, 5)] * dim, budget=budget, seed=1)
            began = time.process_time()
            for _ in range(EVALUATIONS):
                candidate = search.ask()
                search.tell(candidate, float(np.square(candidate.x - 1).sum()))
            each = 1000 * (time.process_time() - began) / EVALUATIONS
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
            print(f"{dim:,} | {budget:,} | {each:.2f} | {peak:.0f}", flush=True)


if __name__ == "__main__":
    main()
