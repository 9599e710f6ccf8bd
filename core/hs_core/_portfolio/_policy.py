"""`auto`'s policy: which stage runs when. docs/auto.md shows this table, and explains the facts."""

from __future__ import annotations

from hs_core._portfolio import _recipes as make
from hs_core._portfolio._rules import Again, On, Rule

ALL, REALS, NUMBERS, CHOICES = On
ONCE, ALWAYS, NEW_BEST, NEW_BRANCH, RESTED, IN_TURN = Again

POLICY = (
    Rule("recheck", make.twin, ALL, ALWAYS, "doubt"),
    Rule("Gauss-Newton", make.fit, REALS, RESTED, "residuals, reals, exact, unconstrained", 2),
    Rule("probe", make.short_probe, REALS, RESTED, "constrained, opened, exact, not sloped", 5),
    Rule("probe", make.probe, NUMBERS, ONCE, "constrained, descended, feasible, not probed", 3),
    Rule("quasi-Newton", make.quasi_newton, REALS, RESTED, "constrained, sloped", 5),
    Rule("Bayesian", make.bayesian, ALL, ONCE, "modelled"),
    Rule("random points", make.opening, ALL, ONCE, "not modelled"),
    Rule("gradient ES", make.gradient_es, NUMBERS, ONCE, "scarce, not noise declared"),
    Rule("noisy CMA-ES", make.noisy_cma, ALL, ALWAYS, "noisy, ordered"),
    Rule("noise test", make.noise_test, ALL, NEW_BEST, "noise declared, not noisy"),
    Rule("CMA-ES", make.local_cma, NUMBERS, ONCE, "magnified, numbers"),
    Rule("discrete descent", make.descent, CHOICES, NEW_BEST, "mixed"),
    Rule("probe", make.probe, NUMBERS, ALWAYS, "numbers, feasible, not probed", 3),
    Rule("coordinates", make.coordinates, NUMBERS, NEW_BEST, "separable, feasible, not tight", 25),
    Rule("quasi-Newton", make.quasi_newton, REALS, NEW_BEST, "smooth, unconstrained", 3),
    Rule("CMA-ES", make.wide_cma, ALL, ONCE, "rugged, budget, unconstrained", 60),
    Rule("CMA-ES", make.local_cma, NUMBERS, NEW_BEST, "numbers"),
    Rule("coordinates", make.coordinates, NUMBERS, NEW_BEST, "numbers, unconstrained", 25),
    Rule("quasi-Newton", make.quasi_newton, REALS, NEW_BRANCH, "smooth, not listed", 3),
    Rule("CMA-ES", make.rival_cma, NUMBERS, NEW_BRANCH, "numbers, not smooth"),
    Rule("quasi-Newton", make.quasi_newton, REALS, RESTED, "smooth, unconstrained, not listed", 3),
    Rule("DE", make.evolution, ALL, ALWAYS, "ample, not listed"),
    Rule("DE", make.evolution, ALL, ALWAYS, "tight, not listed", 300),
    Rule("CMA-ES", make.cma_restart, ALL, IN_TURN, "not listed"),
    Rule("DE", make.evolution, ALL, IN_TURN, "not listed", 300),
    Rule("DE", make.coarse_de, ALL, IN_TURN, "listed, ordered", 50),
    Rule("annealing", make.annealing, ALL, IN_TURN, "listed"),
)

FRONT_POLICY = (
    Rule("Bayesian", make.bayesian, ALL, ONCE, "modelled"),
    Rule("Pareto", make.pareto, ALL, ALWAYS),
)
