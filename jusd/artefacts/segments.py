"""Sums and means over the segments between ``edges``, which run from 0 to n."""

import numpy as np


def sums(terms: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.add.reduceat(terms, edges[:-1], dtype=float)


def means(values: np.ndarray, edges: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Zero for a segment without weight."""
    if weights is None:
        return sums(values, edges) / (edges[1:] - edges[:-1])
    totals = sums(weights, edges)
    return sums(values * weights, edges) / np.where(totals > 0, totals, 1.0)


def containing(indices: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The segment in which each index lies."""
    return np.searchsorted(edges, indices, side="right") - 1


def inwards(levels: np.ndarray) -> np.ndarray:
    """For each segment, 1 or −1 if its neighbours are both above or both below it, and else 0."""
    signs = np.zeros(levels.size + 1)
    signs[1:-1] = np.sign(levels[1:] - levels[:-1])
    return np.sign(signs[1:] - signs[:-1])


def turns(levels: np.ndarray) -> int:
    """The number of runs of steps in one direction."""
    return int(np.count_nonzero(inwards(levels))) - 1 if levels.size > 1 else 0


def spread(each: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """One value for each segment, at each of its samples."""
    return np.repeat(each, edges[1:] - edges[:-1])


def centred(values: np.ndarray, edges: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The values less their segments' means."""
    return values - spread(means(values, edges, weights), edges)


def squares(values: np.ndarray, edges: np.ndarray, weights: np.ndarray | None = None) -> float:
    """The squared error of the segments' means."""
    residuals = centred(values, edges, weights)
    return float(residuals @ (residuals if weights is None else residuals * weights))
