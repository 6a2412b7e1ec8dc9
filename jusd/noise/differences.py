"""Difference-based estimators of the autocovariance, which need no estimate of the signal.

They are those of Tecuapetla-Gómez and Munk, *Autocovariance estimation in regression with a
discontinuous signal and m-dependent errors: a difference-based approach* (2017), and its rivals.

Each estimator is written once, as a formula: a linear combination of mean squared differences.
``evaluate`` applies formulas to data, and ``moments.py`` derives their bias and variance.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

METHODS = ("optimal", "herrmann", "muller-stadtmuller", "rice", "hall-van-keilegom")
#: Samples handled at once, so that the temporaries stay in the processor's cache.
_TILE_SAMPLES = 1 << 15


class Difference(NamedTuple):
    """The mean over ``gaps`` and ``i`` of ``(Σ_j weights[j] y[i + gap taps[j]])² / Σ weights²``.

    The taps rise from zero and the weights sum to zero.
    """

    taps: tuple[int, ...]
    weights: tuple[float, ...]
    gaps: range

    @property
    def unit_weights(self) -> np.ndarray:
        return np.array(self.weights) / math.hypot(*self.weights)


#: The coefficient of each difference in one estimate.
Formula = dict[Difference, float]


def optimal(y: np.ndarray, m: int) -> np.ndarray:
    """The bias-optimised estimates at lags 0 … m. Needs more than ``2 (m + 1)`` samples."""
    return evaluate(formulas("optimal", y.size, m), y)


def evenly_spaced(weights: Sequence[float], gap: int) -> Difference:
    return Difference(tuple(range(len(weights))), tuple(weights), range(gap, gap + 1))


def optimal_weight(lag: int, m: int) -> float:
    """The ``d`` with the least bias from jumps: none at all from two thirds of ``m + 1`` on."""
    if 3 * lag < 2 * (m + 1):
        return 1.0
    rest = m + 1 - lag
    return (lag + math.sqrt(lag**2 - 4 * rest**2)) / (2 * rest)


def least_length(method: str, m: int) -> int:
    """The fewest samples on which every difference of the method has a term."""
    if method == "muller-stadtmuller":
        return m + 2
    if method == "hall-van-keilegom":
        return max(m + 1, 3)
    return 2 * (m + 1) + 1


def formulas(method: str, n: int, m: int, d: float | None = None) -> list[Formula]:
    """The method's formulas for lags 0 … m; ``d`` replaces the weights of "optimal"."""
    return [_formula(method, n, m, lag, d) for lag in range(m + 1)]


def _formula(method: str, n: int, m: int, lag: int, d: float | None) -> Formula:
    variance = _variance(method, n, m, optimal_weight(lag, m) if d is None else d)
    if lag == 0:
        return {variance: 1.0}
    if method == "herrmann":
        near, far = (m + 1) / (lag + m + 1), lag / (lag + m + 1)
        off_the_line = Difference((0, lag, lag + m + 1), (-near, 1.0, -far), range(1, 2))
        factor = (1 + near**2 + far**2) / (2 * near)
        return {variance: factor, off_the_line: -factor}
    lagged = evenly_spaced((1.0, -1.0), lag)
    # On a very short series, Hall and Van Keilegom's only gap can be this lag.
    return {variance: 0.0} if lagged == variance else {variance: 1.0, lagged: -1.0}


def _variance(method: str, n: int, m: int, d: float) -> Difference:
    if method == "muller-stadtmuller":
        return evenly_spaced((1.0, -1.0), m + 1)
    if method == "hall-van-keilegom":
        first = math.ceil(round(n**0.4, 9))  # 1024**0.4 is a rounding error above 16
        return Difference((0, 1), (1.0, -1.0), range(first, max(first, math.isqrt(n)) + 1))
    d = {"herrmann": 1.0, "rice": 0.0}.get(method, d)
    return evenly_spaced((1.0, -1.0 - d, d), m + 1)


def evaluate(estimator: Sequence[Formula], y: np.ndarray) -> np.ndarray:
    value = cache(lambda difference: mean_square(difference, y))
    return np.array(
        [sum(factor * value(term) for term, factor in formula.items()) for formula in estimator]
    )


def mean_square(difference: Difference, y: np.ndarray) -> float:
    weights = difference.unit_weights
    total = 0.0
    for gap in difference.gaps:
        offsets = [gap * tap for tap in difference.taps]
        count = y.size - offsets[-1]
        for start in range(0, count, _TILE_SAMPLES):
            block = weighted_sums(y[start : start + _TILE_SAMPLES + offsets[-1]], offsets, weights)
            # Unlike a BLAS dot product, einsum rounds the same way on any number of threads.
            total += float(np.einsum("i,i", block, block)) / count
    return total / len(difference.gaps)


def weighted_sums(y: np.ndarray, offsets: Sequence[int], weights: np.ndarray) -> np.ndarray:
    """``Σ_j weights[j] y[i + offsets[j]]`` at every ``i``, for weights that sum to zero."""
    count = y.size - offsets[-1]
    # Subtracting before weighting removes a large baseline without rounding.
    sums = y[offsets[-1] :] - y[:count]
    sums *= weights[-1]
    for offset, weight in zip(offsets[1:-1], weights[1:-1], strict=True):
        sums += weight * (y[offset : offset + count] - y[:count])
    return sums
