"""Sequential quadratic programming with finite differences, for `auto` and `hs-sqp`."""

from hs_core._stages._quasi_newton._descent import Descent
from hs_core._stages._quasi_newton._region import MOST_VARIABLES, Region, region_of
from hs_core._stages._quasi_newton._results import is_overdue, start_values, usable, values_of
from hs_core._stages._quasi_newton._smoothness import SmoothnessTest

__all__ = [
    "MOST_VARIABLES",
    "Descent",
    "Region",
    "SmoothnessTest",
    "is_overdue",
    "region_of",
    "start_values",
    "usable",
    "values_of",
]
