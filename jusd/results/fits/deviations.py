"""The table's column ``std``."""

import numpy as np


def deviations(residuals: np.ndarray, edges: np.ndarray, used: np.ndarray | None) -> np.ndarray:
    """Each segment's sample standard deviation; NaN with fewer than two samples in use."""
    lengths = counts = np.diff(edges)
    if used is not None:
        residuals, counts = np.where(used, residuals, 0.0), used_counts(edges, used)
    centred = np.repeat(np.add.reduceat(residuals, edges[:-1]) / np.maximum(counts, 1), lengths)
    centred -= residuals
    if used is not None:
        centred *= used
    squares = np.add.reduceat(np.square(centred, out=centred), edges[:-1])
    return np.sqrt(squares / np.where(counts > 1, counts - 1, np.nan))


def used_counts(edges: np.ndarray, used: np.ndarray | None) -> np.ndarray:
    return np.diff(edges) if used is None else np.add.reduceat(used, edges[:-1], dtype=np.int64)
