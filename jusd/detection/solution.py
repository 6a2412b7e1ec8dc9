"""From significant changes to a full result: places, intervals and band."""

from statistics import NormalDist

import numpy as np

from jusd.detection import placing
from jusd.multiscale.band import Band
from jusd.multiscale.lengths import sum_variances
from jusd.multiscale.segmenter import Solution


def complete(
    sums: np.ndarray, edges: np.ndarray, gamma: np.ndarray, alpha: float, sharp: bool
) -> Solution:
    """A level's bounds are ``mean ± z sqrt(V(l)) / l``. ``sharp`` is False for smeared steps."""
    intervals = np.empty((0, 2), dtype=np.int64)
    if edges.size > 2:
        edges, intervals = placing.place(sums, edges, gamma, alpha, sharp)
    lengths = np.diff(edges)
    levels = np.diff(sums[edges]) / lengths
    # As with the intervals, half of alpha is left for the places' errors and for missed changes.
    margins = NormalDist().inv_cdf(1 - alpha / 4) * np.sqrt(sum_variances(gamma, lengths)) / lengths
    band = _band(levels - margins, levels + margins, intervals, int(edges[-1]))
    return Solution(edges, np.zeros(levels.size), intervals, band)


def _band(lows: np.ndarray, highs: np.ndarray, intervals: np.ndarray, n: int) -> Band:
    """At each sample, the hull of the bounds of the segments that it may belong to."""
    earliest = np.minimum.accumulate(intervals[::-1, 0])[::-1]
    latest = np.maximum.accumulate(intervals[:, 1])
    starts = np.unique(np.concatenate(([0], earliest, latest)))
    first, last = (np.searchsorted(ends, starts, side="right") for ends in (latest, earliest))
    ranges = np.column_stack((first, last + 1)).ravel()
    low = np.minimum.reduceat(np.append(lows, 0.0), ranges)[::2]
    high = np.maximum.reduceat(np.append(highs, 0.0), ranges)[::2]
    return Band(starts, np.column_stack((low, high)), n)
