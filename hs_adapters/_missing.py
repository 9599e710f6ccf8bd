"""For values that an adapter must read before the search does."""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np


def floats(values: Any) -> np.ndarray:
    """A new float array with NaN for masked and missing entries. `np.array` would drop a mask."""
    if type(values) is np.ndarray and values.dtype != object:
        return values.astype(float)
    if isinstance(values, list | tuple):
        return np.array([v if isinstance(v, float) else floats(v) for v in values], dtype=float)
    cells: Any = np.ma.array(values, dtype=object).filled(math.nan)
    if (pandas := sys.modules.get("pandas")) is not None:
        cells = np.where(pandas.isna(cells), math.nan, cells)
    return cells.astype(float)
