"""Argument checks. Each returns the plain Python value, or raises an error that names the cause."""

from __future__ import annotations

import math
import reprlib
import sys
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from hs_core._util._types import Array

_PLAIN = frozenset((float, int, np.float64))


def show(value: object) -> str:
    return reprlib.repr(value)


def number(name: str, value: Any) -> float:
    """Any real number but NaN."""
    if type(value) is float and value == value:
        return value
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {show(value)}")
    try:
        result = float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large for a float, got {show(value)}") from None
    if math.isnan(result):
        raise ValueError(f"{name} must be a number, got NaN")
    return result


def finite(name: str, value: Any) -> float:
    result = number(name, value)
    if math.isinf(result):
        raise ValueError(f"{name} must be finite, got {result}")
    return result


def positive(name: str, value: Any) -> float:
    result = finite(name, value)
    if result <= 0:
        raise ValueError(f"{name} must be above 0, got {result}")
    return result


def non_negative(name: str, value: Any) -> float:
    result = finite(name, value)
    if result < 0:
        raise ValueError(f"{name} must be at least 0, got {result}")
    return result


def probability(name: str, value: Any) -> float:
    result = number(name, value)
    if not 0 <= result <= 1:
        raise ValueError(f"{name} must be in [0, 1], got {result}")
    return result


def integer(name: str, value: Any, least: int | None = None, most: int | None = None) -> int:
    """A whole number; floats such as 1e5 count."""
    if type(value) is not int:
        if isinstance(value, bool) or not isinstance(value, Real):
            raise TypeError(f"{name} must be an integer, got {show(value)}")
        if not isinstance(value, Integral) and not float(value).is_integer():
            raise ValueError(f"{name} must be an integer, got {show(value)}")
    result = int(value)
    if least is not None and result < least:
        raise ValueError(f"{name} must be at least {least}, got {result}")
    if most is not None and result > most:
        raise ValueError(f"{name} must be at most {most:,}, got {result:,}")
    return result


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {show(value)}")
    return bool(value)


def floats(name: str, value: Any) -> Array:
    """A new float array of any shape, with NaN for masked and missing entries.

    Text, None and complex numbers are refused, not converted.
    """
    try:
        array = np.asarray(_with_nan(value))
        if array.dtype.kind in "fiub":
            return array.astype(float, order="C")  # so that a row sums as it would alone
        if array.dtype.kind == "O" and all(hasattr(type(item), "__float__") for item in array.flat):
            return array.astype(float)
    except OverflowError:
        raise ValueError(f"{name} is too large for a float, got {show(value)}") from None
    except ValueError:
        raise ValueError(f"{name} must have a regular shape, got {show(value)}") from None
    raise TypeError(f"{name} must be a real number or an array of them, got {show(value)}")


def _with_nan(value: Any) -> Any:
    """NumPy's own conversion would drop a mask, and expose the numbers under it."""
    if type(value) in _PLAIN:
        return value
    if type(value) is np.ndarray:
        return _with_nan(value.tolist()) if value.dtype.kind == "O" else value
    if isinstance(value, list | tuple):
        return value if _PLAIN.issuperset(map(type, value)) else list(map(_with_nan, value))
    pandas = sys.modules.get("pandas")
    if pandas is not None and (value is pandas.NA or value is pandas.NaT):
        return math.nan
    if pandas is not None and hasattr(value, "isna"):
        missing = value.isna()
    elif isinstance(value, np.ndarray) and hasattr(value, "mask"):
        missing = value.mask
    else:
        return value
    data = np.asarray(value)
    return _with_nan(np.where(missing, math.nan, data)) if data.dtype.kind in "fiubO" else data


def suggestion(given: str, allowed: Iterable[str]) -> str:
    """The end of an error message: the nearest allowed name, then all of them."""
    import difflib

    names = list(allowed)
    nearest = difflib.get_close_matches(given.lower(), names, n=1, cutoff=0.5)
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{hint}Choose from: {', '.join(names)}"
