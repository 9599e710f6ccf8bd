"""Harmony Search for SciPy: in place of `differential_evolution`, or as a method of `minimize`."""

from hs_adapters.scipy._curve_fit import curve_fit
from hs_adapters.scipy._method import harmony_search

__all__ = ["curve_fit", "harmony_search"]
