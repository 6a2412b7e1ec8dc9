"""Make filtered noise white again, for generalised least squares.

A filter leaves little noise at high frequencies, which is where a jump shows its exact time. An
autocovariance estimate is far too coarse there, so the predictor is fitted to the samples.
"""

import numpy as np
from scipy.linalg import toeplitz

from jusd.noise import repair

_MAX_WINDOWS = 10_000
#: The model counts as this many windows per lag, with this share of white noise added to it.
_MODEL_WEIGHT, _MODEL_RIDGE = 2, 0.05


def window_covariance(
    values: np.ndarray, spans: np.ndarray, sigma: float, correlation: np.ndarray
) -> np.ndarray:
    """Of ``m + 2`` successive samples over ``sigma``, within spans where the signal is constant."""
    size = correlation.size + 1
    windows = _centred_windows(values, spans, size) / sigma
    model = toeplitz(np.append(repair.project(correlation), 0.0)) + _MODEL_RIDGE * np.eye(size)
    weight = _MODEL_WEIGHT * size
    return (windows.T @ windows + weight * model) / (len(windows) + weight)


def _centred_windows(values: np.ndarray, spans: np.ndarray, size: int) -> np.ndarray:
    """Stretches of ``size`` samples, spread evenly over the spans, less their span's mean."""
    spans = spans[spans[:, 1] - spans[:, 0] >= 2 * size]
    means = np.array([values[start:stop].mean() for start, stop in spans])
    counts = spans[:, 1] - spans[:, 0] - size + 1
    ends = np.cumsum(counts)
    picks = np.arange(0, counts.sum(), counts.sum() // _MAX_WINDOWS + 1)
    span = np.searchsorted(ends, picks, side="right")
    starts = spans[span, 0] + picks - (ends - counts)[span]
    return values[starts[:, None] + np.arange(size)] - means[span, None]
