"""Finds the values that the model should not fit: penalties, plateaus and outliers."""

from __future__ import annotations

import numpy as np

from hs_core._util._limits import LARGEST_VALUE
from hs_core._util._types import Array

_GAP = 1000  # a penalty lies this many times further above the best value than the next one down
_LEAST_TIES = 3
_NEIGHBOURS = 6


def above_gap(values: Array) -> Array:
    """A mask of the values that are infinite, or cut off from the others by a wide gap."""
    ordered = np.sort(values[np.abs(values) < LARGEST_VALUE])
    distinct = np.append(ordered[:1], ordered[1:][ordered[1:] > ordered[:-1]])
    excess = distinct - distinct[:1]
    edges = distinct[3:][excess[3:] > _GAP * excess[2:-1]]
    if not edges.size:
        return values >= LARGEST_VALUE
    # A converged search leaves gaps too, with only a few results below them.
    below = np.searchsorted(ordered, edges) / len(ordered)
    edge = min(edges[below >= 1 / 3], default=max(edges[below >= 0.1], default=LARGEST_VALUE))
    return values >= edge


def on_plateau(values: Array) -> Array:
    """A mask of the poor value that many points share, if there is one."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) > 1 and counts.max() >= _LEAST_TIES:
        second, first = np.argsort(counts, kind="stable")[-2:]
        # Rounded values, such as accuracies, have many ties that mean nothing.
        stands_out = first == len(distinct) - 1 or counts[first] >= _LEAST_TIES * counts[second]
        if 2 * first >= len(distinct) and stands_out:
            return values == distinct[first]
    return np.zeros(len(values), dtype=bool)


def prominence(offsets: Array, values: Array) -> Array:
    """How many times further above the best each value lies than its neighbours do.

    The rows of `offsets` lead from the best point, shortest first. Values rise steeply around a
    converged search, so an outlier must also be far above the next points outward.
    """
    n, k = len(values), _NEIGHBOURS
    if n < k + 2:
        return np.zeros(n)
    excess = values - values.min()
    excess += np.partition(excess, 3)[3]
    distances = (offsets**2).sum(axis=1) - 2 * offsets @ offsets.T  # less a constant per row
    np.fill_diagonal(distances, np.inf)
    nearest = np.argpartition(distances, k, axis=1)[:, :k]
    outward = np.minimum(np.arange(n) + 1, n - k)[:, None] + np.arange(k)
    # The second worst, since the worst may be an outlier itself.
    usual = np.sort(excess[np.stack((nearest, outward))], axis=2)[:, :, -2].max(axis=0)
    return np.where(usual > 0, excess / np.maximum(usual, 1e-100 * excess.max() + 1e-300), 0.0)
