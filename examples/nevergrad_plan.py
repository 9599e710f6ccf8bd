"""An experiment plan for Nevergrad's benchmark runner, which needs torch.

python -m nevergrad.benchmark harmony --imports examples/nevergrad_plan.py --seed 1
"""

from nevergrad.benchmark import registry
from nevergrad.benchmark.xpbase import Experiment, create_seed_generator

from hs_adapters.nevergrad import as_problem  # also registers the Harmony optimizers

OPTIMIZERS = ["Harmony", "HarmonyEHS", "HarmonyAHSDE", "TwoPointsDE", "OnePlusOne", "NGOpt"]
BUDGETS = [100, 300]
# Shifted, because several optimizers try the centre of the box first.
PROBLEMS = {
    "classic/rastrigin": {"dim": 10, "shift": 1},
    "classic/rosenbrock": {"dim": 10, "shift": 1},
    "constrained/g09": {"cheap_constraints": False},
    "camera": {},
}


@registry.register
def harmony(seed=None):
    """Harmony Search beside three of Nevergrad's optimizers, on this package's problems."""
    seeds = create_seed_generator(seed)
    for name, options in PROBLEMS.items():
        function = as_problem(name, **options)
        for budget in BUDGETS:
            for optimizer in OPTIMIZERS:
                run_seed = next(seeds)
                yield Experiment(
                    function,
                    optimizer,
                    budget,
                    # The runner fails on the NumPy integers that its own generator yields.
                    seed=None if run_seed is None else int(run_seed),
                    constraint_violation=function.constraint_violation or None,
                )
