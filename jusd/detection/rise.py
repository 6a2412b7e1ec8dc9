"""``filter="auto"``: find the large edges by a rough fit, and learn the filter from them."""

import math
from collections.abc import Sequence

import numpy as np

from jusd.detection import least_squares
from jusd.detection.series import FILTER_ACCURACY
from jusd.filters.learning import Learned, learn
from jusd.noise.robust import deviation_at_lag
from jusd.support.arrays import partial_sums

#: The edges are sought in at most this many samples, around the largest moves.
_MOST_SAMPLES, _STRETCH_SAMPLES = 1 << 18, 1 << 12
#: The noise is measured at this lag, which is past the correlation of most filters.
_NOISE_LAG = 16


def learned_filter(series: Sequence[np.ndarray]) -> Learned:
    """The one filter of all the series, which may have NaN.

    The edges are those of least squares with Schwarz's penalty, in the long-run variance.
    """
    parts = [part for each in series for part in _stretches(each[~np.isnan(each)]) if part.size]
    if sum(part.size for part in parts) > _MOST_SAMPLES:
        moves = np.array([_largest_move(part) for part in parts])
        order = np.argsort(-moves, kind="stable")
        enough = np.searchsorted(np.cumsum([parts[k].size for k in order]), _MOST_SAMPLES) + 1
        parts = [parts[k] for k in np.sort(order[:enough])]
    values = _joined(parts)
    if values.size < 4 * _NOISE_LAG or not np.ptp(values):
        return Learned(None, 0)
    values /= np.ptp(values)
    sums = partial_sums(values)
    sigma = max(float(deviation_at_lag(values, _NOISE_LAG)), FILTER_ACCURACY)
    running_means = (sums[_NOISE_LAG:] - sums[:-_NOISE_LAG]) / _NOISE_LAG
    long_run = max(_NOISE_LAG * float(deviation_at_lag(running_means, _NOISE_LAG)) ** 2, sigma**2)
    edges = least_squares.penalised(sums, 2 * math.log(values.size) * long_run)
    return learn(values, edges, sigma)


def _stretches(values: np.ndarray) -> list[np.ndarray]:
    if values.size <= _MOST_SAMPLES:
        return [values]
    return np.array_split(values, values.size // _STRETCH_SAMPLES)


def _largest_move(values: np.ndarray) -> float:
    """Between the medians of blocks, which a spike does not shift."""
    medians = np.median(
        values[: values.size // _NOISE_LAG * _NOISE_LAG].reshape(-1, _NOISE_LAG), axis=1
    )
    return float(np.abs(medians[2:] - medians[:-2]).max(initial=0))


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    """End to end, each shifted so that the join is no edge."""
    joined, level = [np.zeros(0)], 0.0
    for part in parts:
        joined.append(part - np.median(part[:_NOISE_LAG]) + level)
        level = float(np.median(joined[-1][-_NOISE_LAG:]))
    return np.concatenate(joined)
