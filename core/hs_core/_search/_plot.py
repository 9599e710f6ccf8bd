"""A run's trace as a picture."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hs_core._search._results import TraceEntry
from hs_core._util._extras import require
from hs_core._util._types import Array


def plot_trace(history: Array, trace: Sequence[TraceEntry], axes: Any) -> Any:
    axes = require("matplotlib.pyplot", "bench").gca() if axes is None else axes
    colours: dict[str, str] = {}
    end = 0
    for entry in trace:
        if entry.evaluations:
            # From the point before, so that the stretches join.
            counts = np.arange(max(end, 1), end + entry.evaluations + 1)
            label = None if entry.stage in colours else entry.stage
            colour = colours.setdefault(entry.stage, f"C{len(colours)}")
            axes.step(counts, history[counts - 1], where="post", color=colour, label=label, lw=2)
            end += entry.evaluations
    finite = history[np.isfinite(history)]
    positive = finite[finite > 0]
    if positive.size and finite.min() >= 0 and positive.max() > 100 * positive.min():
        axes.set_yscale("log")
    axes.set(xlabel="Evaluations", ylabel="Best value")
    if colours:
        axes.legend()
    return axes
