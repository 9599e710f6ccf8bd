"""Descents on finite differences. `hs-sqp` shares the SQP with `auto`."""

from hs_core._stages._quasi_newton._descent import Descent
from hs_core._stages._quasi_newton._region import MOST_VARIABLES, Region, region_of
from hs_core._stages._quasi_newton._results import is_overdue, start_values, usable, values_of

__all__ = [
    "MOST_VARIABLES",
    "Descent",
    "Region",
    "is_overdue",
    "region_of",
    "start_values",
    "usable",
    "values_of",
]
