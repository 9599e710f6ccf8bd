"""Harmony Search: one ask/tell engine for every variant, on NumPy and SciPy alone."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from hs_core._engine._generational import GenerationalVariant
from hs_core._engine._memory import Memory
from hs_core._engine._observation import Observation
from hs_core._engine._run import Absolute, Run
from hs_core._engine._variant import Variant
from hs_core._minimize import minimize
from hs_core._search import HarmonySearch
from hs_core._search._fronts import select_front
from hs_core._search._results import Batch, Candidate, Result, TraceEntry
from hs_core._space._variables import Categorical, Integer, Ordinal, Permutation, Real
from hs_core._storage._stored import Stored
from hs_core._storage._stored import restore as _restore  # noqa: F401 (pickles call it)
from hs_core._util._extras import require
from hs_core.variants._registry import NAMES_BY_CLASS as _NAMES_BY_CLASS
from hs_core.variants._registry import VARIANTS, make_variant

if TYPE_CHECKING:
    from hs_core import calibration, problems, stages
    from hs_core._fitting import covariance, least_squares
    from hs_core._portfolio._auto import Auto
    from hs_core._portfolio._portfolio import Portfolio
    from hs_core.calibration import calibrate
    from hs_core.variants._ahsde import AHSDE
    from hs_core.variants._annealing import HSSA, SA
    from hs_core.variants._bats import BA, HSBA
    from hs_core.variants._dhs import DHS
    from hs_core.variants._dlhs import DLHS
    from hs_core.variants._ehs import EHS
    from hs_core.variants._ghs import GHS
    from hs_core.variants._hs import HS, IHS
    from hs_core.variants._hs_sqp import HSSQP
    from hs_core.variants._igbhs import IGBHS
    from hs_core.variants._lhs import CHS, LHS
    from hs_core.variants._mhs import MHS
    from hs_core.variants._nghs import IGHS, NGHS
    from hs_core.variants._psfhs import PSFHS
    from hs_core.variants._sahs import SAHS
    from hs_core.variants._sghs import SGHS

__version__ = "0.4.0"

__all__ = [
    "AHSDE",
    "BA",
    "CHS",
    "DHS",
    "DLHS",
    "EHS",
    "GHS",
    "HS",
    "HSBA",
    "HSSA",
    "HSSQP",
    "IGBHS",
    "IGHS",
    "IHS",
    "LHS",
    "MHS",
    "NGHS",
    "PSFHS",
    "SA",
    "SAHS",
    "SGHS",
    "VARIANTS",
    "Absolute",
    "Auto",
    "Batch",
    "Candidate",
    "Categorical",
    "GenerationalVariant",
    "HarmonySearch",
    "Integer",
    "Memory",
    "Observation",
    "Ordinal",
    "Permutation",
    "Portfolio",
    "Real",
    "Result",
    "Run",
    "Stored",
    "TraceEntry",
    "Variant",
    "calibrate",
    "calibration",
    "covariance",
    "least_squares",
    "make_variant",
    "minimize",
    "problems",
    "require",
    "select_front",
    "stages",
]


_HOMES = {
    "calibrate": "calibration",
    "covariance": "_fitting",
    "least_squares": "_fitting",
    "Portfolio": "_portfolio._portfolio",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, which keeps `import hs_core` quick.
    if name in _NAMES_BY_CLASS:
        return VARIANTS[_NAMES_BY_CLASS[name]]
    if name in ("problems", "calibration", "stages"):
        return importlib.import_module(f"hs_core.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"hs_core.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'hs_core' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
