"""Simulated annealing on bits, categories, catalogues and orderings."""

from hs_core._stages._annealing._orderings import varied_orderings
from hs_core._stages._annealing._stage import SHORT_LIST, Annealing, DiscreteDescent

__all__ = ["SHORT_LIST", "Annealing", "DiscreteDescent", "varied_orderings"]
