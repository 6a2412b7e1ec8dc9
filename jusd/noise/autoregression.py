"""Autoregressions, from samples or from covariances.

A whitener is 1 followed by minus the coefficients. From samples it is fitted by Burg's recursion
(Burg, 1975; Brockwell and Davis, *Introduction to Time Series and Forecasting*, section 5.1.2).
"""

import math
from typing import NamedTuple

import numpy as np

from jusd.multiscale.lanes import COUNT, backwards, fetch, full, store, total
from jusd.support.jit import kernel

#: The highest order, and the samples that each coefficient needs.
MAX_ORDER, SAMPLES_PER_ORDER = 12, 8
#: In segments this short on average, residuals are correlated merely by summing to zero.
_BRIEF_SEGMENT_SAMPLES = 4
#: The share of the sum of squares that is lost to rounding.
_ROUNDING_SHARE = 1e-14


class BurgFit(NamedTuple):
    #: The negative log-likelihood of the best order, with ½ log n for each coefficient.
    code_length: float
    variance: float
    long_run_variance: float


def burg(values: np.ndarray, sums: np.ndarray, edges: np.ndarray, floor: float) -> BurgFit:
    """Of the values about their segments' means, with white noise of variance ``floor`` added."""
    order = min(MAX_ORDER, values.size // SAMPLES_PER_ORDER)
    if (edges.size - 2) * _BRIEF_SEGMENT_SAMPLES >= values.size:
        order = 0
    return BurgFit(*_burg(values, sums, edges, order, floor, np.empty(values.size + 4 * COUNT)))


def whiteners(covariance: np.ndarray, ridge: float) -> np.ndarray:
    """For successive samples with this covariance, plus ``ridge`` times as much white noise.

    Row ``k`` takes from sample ``k`` what those before it predict, and scales the rest to a
    variance of 1. So, read backwards from the diagonal, it is the whitener of order ``k``.
    """
    from scipy.linalg import cholesky, solve_triangular

    identity = np.eye(len(covariance))
    root = cholesky(covariance + ridge * covariance[0, 0] * identity, lower=True)
    return np.ascontiguousarray(solve_triangular(root, identity, lower=True))


def least_squares(windows: np.ndarray, ridge: float) -> tuple[np.ndarray, float]:
    """The whitener whose order has the best BIC, and the variance that it leaves.

    Each column of ``windows`` is a centred sample, and then its predecessors. White noise of the
    variance ``ridge`` is added to them.
    """
    size, count = min(len(windows), windows.shape[1] // 4 + 1), max(windows.shape[1], 1)
    covariance = windows[:size] @ windows[:size].T / count + ridge * np.eye(size)
    covariance += 1e-12 * covariance[0, 0] * np.eye(size)
    # With the sample itself last, the factor's last row has what each predecessor explains of it.
    order = np.roll(np.arange(size), -1)
    parts = np.linalg.cholesky(covariance[np.ix_(order, order)])[-1] ** 2
    variances = parts[::-1].cumsum()[::-1]
    best = int(np.argmin(np.arange(size) * math.log(count) + count * np.log(variances)))
    lags = slice(1, best + 1)
    coefficients = np.linalg.solve(covariance[lags, lags], covariance[lags, 0])
    return np.append(1.0, -coefficients), float(variances[best])


def yule_walker(gamma: np.ndarray, order: int, ridge: float) -> np.ndarray:
    """The whitener for this autocovariance, which is zero at later lags, with a ``ridge``."""
    from scipy.linalg import solve_toeplitz

    lags = np.pad(gamma, (0, order))[: order + 1]
    lags[0] *= 1 + ridge
    return np.append(1.0, -solve_toeplitz(lags[:-1], lags[1:]))


@kernel(reorder=True)
def _burg(
    values: np.ndarray,
    sums: np.ndarray,
    edges: np.ndarray,
    order: int,
    floor: float,
    room: np.ndarray,
) -> tuple[float, float, float]:
    """The shortest length over the orders, the variance, and that order's long-run variance.

    This is Burg's recursion, with the exact Gaussian likelihood and ½ log n for each coefficient.
    Its sums follow from the lagged products, less the terms that reach beyond an end (Vos, 2013).
    ``room`` holds the whitener, those products, and the residuals between two rows of zeros.
    """
    n, first = values.size, 3 * COUNT
    for k in range(edges.size - 1):
        level = (sums[edges[k + 1]] - sums[edges[k]]) / (edges[k + 1] - edges[k])
        for i in range(edges[k], edges[k + 1]):
            room[np.uint64(first + i)] = values[np.uint64(i)] - level
    even = odd = full(0.0)
    store(room, 0, even)
    store(room, 2 * COUNT, even)
    store(room, first + n, even)
    for i in range(first, first + n, 2):
        even = even + fetch(room, i) * room[np.uint64(i)]
        odd = odd + fetch(room, i + 1) * room[np.uint64(i + 1)]
    store(room, COUNT, even + odd)

    room[0], variance = 1.0, room[COUNT] / n + floor
    innovation, long_run, penalty = variance, variance, 0.0
    shortest, best_long_run = n / 2 * math.log(variance), variance
    for p in range(1, order + 1):
        cross, squares = 0.0, 2 * n * floor
        for i in range(p):
            squares += _ROUNDING_SHARE * room[COUNT] * room[i] * room[i]
            for j in range(p):
                pair = room[i] * room[j]
                cross += pair * room[np.uint64(COUNT + abs(p - i - j))]
                squares += 2 * pair * room[np.uint64(COUNT + abs(i - j))]
        # Less the forward and backward errors that reach beyond either end.
        whitener = fetch(room, 0)
        for k in range(2 * p):
            t = first + (k if k < p else n + k - p)
            ahead = total(whitener * backwards(fetch(room, t + 1 - COUNT)))
            behind = total(whitener * fetch(room, t - p))
            cross, squares = cross - ahead * behind, squares - ahead * ahead - behind * behind
        reflection = min(max(2 * cross / max(squares, 1e-300), -1 + 1e-12), 1 - 1e-12)
        for i in range(p):
            room[np.uint64(p - i)] -= reflection * whitener[i]
        innovation *= 1 - reflection * reflection
        long_run *= (1 + reflection) / (1 - reflection)
        # The coefficient, and the first p samples, which have fewer predecessors.
        penalty += (math.log(n) - p * math.log(1 - reflection * reflection)) / 2
        length = n / 2 * math.log(innovation) + penalty
        if length < shortest:
            shortest, best_long_run = length, long_run
    return shortest, variance, best_long_run
