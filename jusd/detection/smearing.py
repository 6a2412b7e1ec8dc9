"""Recognise a jump that a filter has smeared, and least squares has cut into a staircase."""

import numpy as np


def smeared_jumps(
    sums: np.ndarray, edges: np.ndarray, longest_tread: float
) -> tuple[np.ndarray, np.ndarray]:
    """Group the changes that go one way, at most ``longest_tread`` samples apart.

    Returns (groups, 2), the index in ``edges`` of each group's first and last change, and the
    size of every change. A change that stands alone is a group of its own.
    """
    lengths = edges[1:] - edges[:-1]
    jumps = np.diff((sums[edges[1:]] - sums[edges[:-1]]) / lengths)
    apart = np.ones(jumps.size + 1, dtype=bool)
    apart[1:-1] = (jumps[1:] * jumps[:-1] <= 0) | (lengths[1:-1] > longest_tread)
    bounds = np.flatnonzero(apart)
    return np.column_stack((bounds[:-1] + 1, bounds[1:])), jumps
