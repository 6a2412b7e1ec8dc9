"""The exact mean and variance of difference-based estimates in Gaussian noise.

An estimate is a quadratic form ``y'Ay``. If ``y`` has mean ``f`` and covariance ``Σ``, then

    mean = f'Af + tr(AΣ),    variance = 4 (Af)'Σ(Af) + 2 tr(AΣAΣ).

``A`` and ``Σ`` are banded, so none of these needs an n × n matrix.
"""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from jusd.noise.differences import Difference, Formula, evaluate, weighted_sums


def mean(formulas: Sequence[Formula], signal: np.ndarray, gamma: np.ndarray) -> np.ndarray:
    from_noise = [
        sum(factor * _noise_mean(term, gamma) for term, factor in formula.items())
        for formula in formulas
    ]
    return evaluate(formulas, signal) + np.array(from_noise)


def variance(formulas: Sequence[Formula], signal: np.ndarray, gamma: np.ndarray) -> np.ndarray:
    total = _variance_from_noise(formulas, signal.size, gamma)
    if np.ptp(signal) > 0:
        total += _variance_from_signal(formulas, signal, gamma)
    return np.maximum(total, 0.0)


def _variance_from_noise(formulas: Sequence[Formula], n: int, gamma: np.ndarray) -> np.ndarray:
    """``2 tr(AΣAΣ)`` for each formula."""
    covariance = cache(lambda first, second: _noise_covariance(first, second, n, gamma))
    return np.array(
        [
            sum(formula[a] * formula[b] * covariance(a, b) for a in formula for b in formula)
            for formula in formulas
        ]
    )


def _variance_from_signal(
    formulas: Sequence[Formula], signal: np.ndarray, gamma: np.ndarray
) -> np.ndarray:
    """``4 (Af)'Σ(Af)`` for each formula."""
    from scipy.signal import oaconvolve

    # Two entries keep the term that successive lags share, without holding m long vectors.
    applied = lru_cache(maxsize=2)(lambda term: _apply_form(term, signal))
    kernel = np.concatenate([gamma[:0:-1], gamma])
    variances = []
    for formula in formulas:
        image = sum(factor * applied(term) for term, factor in formula.items())
        variances.append(4 * np.einsum("i,i", image, oaconvolve(image, kernel, "same")))
    return np.array(variances)


def _apply_form(difference: Difference, signal: np.ndarray) -> np.ndarray:
    """``Af`` for the matrix ``A`` of one difference."""
    weights = difference.unit_weights
    image = np.zeros(signal.size)
    for offsets in _offsets(difference).tolist():
        sums = weighted_sums(signal, offsets, weights)
        for offset, weight in zip(offsets, weights, strict=True):
            image[offset : offset + sums.size] += weight / sums.size * sums
    return image / len(difference.gaps)


def _noise_mean(difference: Difference, gamma: np.ndarray) -> float:
    """``tr(AΣ)``: the variance of a weighted sum of the noise, averaged over the gaps."""
    offsets, weights = _offsets(difference), difference.unit_weights
    covariances = _at_lags(gamma, offsets[:, :, None] - offsets[:, None, :])
    return float(np.mean(covariances @ weights @ weights))


def _noise_covariance(first: Difference, second: Difference, n: int, gamma: np.ndarray) -> float:
    """The covariance of two differences of pure noise.

    Let ``c(u)`` be the covariance of the first's weighted sum at ``i + u`` with the second's at
    ``i``. Their squares have covariance ``2 c(u)²``, which counts once for each such pair.
    """
    others = _offsets(second)
    other_counts = n - others[:, -1:]
    lags = np.arange(1 - gamma.size, gamma.size)
    kernel = gamma[np.abs(lags)]
    total = 0.0
    for offsets in _offsets(first):
        count = n - offsets[-1]
        # c(u) is a sum of copies of gamma, one centred at each distance between two taps.
        centres = (others[:, None, :] - offsets[:, None]).reshape(len(others), -1)
        heights = np.outer(first.unit_weights, second.unit_weights).ravel()
        shifts, covariances = _superpose(centres, heights, lags, kernel)
        pairs = np.maximum(np.minimum(other_counts, count - shifts) + np.minimum(shifts, 0), 0)
        total += float(np.sum(pairs * covariances**2 / other_counts)) / count
    return 2 * total / (len(first.gaps) * len(second.gaps))


def _superpose(
    centres: np.ndarray, heights: np.ndarray, lags: np.ndarray, kernel: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Add up scaled copies of ``kernel`` at each row of ``centres``: the places and the sums.

    Empty stretches between copies are left out, so that a wide gap costs nothing.
    """
    order = np.argsort(centres, axis=1)
    centres = np.take_along_axis(centres, order, axis=1)
    starts = np.minimum(np.diff(centres, axis=1, prepend=centres[:, :1]), lags.size).cumsum(axis=1)
    shape = (len(centres), starts.max() + lags.size)
    places, sums = np.zeros(shape, dtype=np.int64), np.zeros(shape)
    rows = np.arange(len(centres))[:, None]
    for start, centre, height in zip(starts.T, centres.T, heights[order].T, strict=True):
        columns = start[:, None] + np.arange(lags.size)
        places[rows, columns] = centre[:, None] + lags
        sums[rows, columns] += height[:, None] * kernel
    return places, sums


def _offsets(difference: Difference) -> np.ndarray:
    """One row of sample offsets for each gap."""
    return np.outer(difference.gaps, difference.taps)


def _at_lags(gamma: np.ndarray, lags: np.ndarray) -> np.ndarray:
    return np.append(gamma, 0.0)[np.minimum(np.abs(lags), gamma.size)]
