"""Where each change lies: an interval from least squares, and a place that uses the correlation.

Moving a change of size ``Δ`` back by ``d`` samples adds ``Δ Σ u − Δ² W(d) / 2`` to the log
likelihood. ``u`` is the residuals times the noise's inverse covariance, summed over those samples,
and ``W(d)`` is that matrix summed over them. The place is the median of that likelihood.
"""

import math

import numpy as np

from jusd.detection.detector import SMOOTH_CORRELATION
from jusd.noise import autoregression
from jusd.support.jit import kernel

#: White noise, as a share of the variance, that is added before the covariance is inverted. Less
#: would trust high frequencies that an estimate hardly knows.
_RIDGE_SHARE = 0.02


def place(
    sums: np.ndarray, edges: np.ndarray, gamma: np.ndarray, alpha: float, sharp: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Better edges, and intervals that each miss with a chance of about ``alpha / 2``.

    Half of alpha is left for what a missed neighbour does. Unless ``sharp``, the steps are known
    to be smeared.
    """
    long_run = max(gamma[0], 2 * gamma.sum() - gamma[0])
    # The quantile of twice the log likelihood ratio for a change's place, as the jump gets faint
    # (Siegmund, 1988).
    drop = -2 * math.log(1 - math.sqrt(1 - alpha / 2))
    intervals = np.empty((edges.size - 2, 2), dtype=np.int64)
    _profile(sums, edges, drop * long_run, intervals)

    lengths = np.diff(edges)
    levels = np.diff(sums[edges]) / lengths
    steps, jumps = np.repeat(levels, lengths), np.diff(levels)
    values = np.diff(sums)
    if sharp and gamma.size > 1 and gamma[1] > SMOOTH_CORRELATION * gamma[0]:
        # Whitening makes a sharp step stand out, but would mislead on a smeared one.
        whitener, single = _whitener(gamma), np.ones(1)
        placed, evidence = _median_places(values, steps, single, whitener, edges, jumps, intervals)
        blur = _blur(gamma[1] / gamma[0])
        if evidence > _median_places(values, steps, blur, whitener, edges, jumps, intervals)[1]:
            return placed, intervals
    plain = np.full(1, long_run**-0.5)
    return _median_places(values, steps, np.ones(1), plain, edges, jumps, intervals)[0], intervals


def _whitener(gamma: np.ndarray) -> np.ndarray:
    """The filter that turns this noise into independent samples of variance 1."""
    errors = autoregression.yule_walker(gamma, autoregression.MAX_ORDER, _RIDGE_SHARE)
    shared = min(errors.size, gamma.size)
    return errors / math.sqrt(abs(errors[:shared] @ gamma[:shared] + _RIDGE_SHARE * gamma[0]))


def _blur(correlation: float) -> np.ndarray:
    """The Gaussian filter that would give white noise this correlation at lag 1."""
    variance = -0.25 / math.log(min(correlation, 0.999))
    reach = math.ceil(3 * math.sqrt(variance))
    weights = np.exp(-(np.arange(-reach, reach + 1) ** 2) / (2 * variance))
    return weights / weights.sum()


def _median_places(
    values: np.ndarray,
    steps: np.ndarray,
    blur: np.ndarray,
    whitener: np.ndarray,
    edges: np.ndarray,
    jumps: np.ndarray,
    intervals: np.ndarray,
) -> tuple[np.ndarray, float]:
    """The median places, and the log likelihood summed over all places, for steps so blurred."""
    reach = blur.size // 2
    if reach:
        steps = _convolve(np.pad(steps, reach, mode="edge"), blur)[2 * reach : -2 * reach]
    white, response = _convolve(values - steps, whitener), np.convolve(blur, whitener)
    scores = _convolve(white, response[::-1])[response.size - 1 - reach :][: values.size]
    precision = np.correlate(response, response, "full")[response.size - 1 :]
    placed, space = edges.copy(), np.empty(np.ptp(intervals, axis=1).max() + 1)
    total = _medians(scores, 2 * precision.cumsum() - precision[0], jumps, intervals, placed, space)
    return placed, total - float(np.einsum("i,i", white, white)) / 2


def _convolve(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    out = np.zeros(values.size + weights.size - 1)
    _add_convolution(values, np.ascontiguousarray(weights), out)
    return out


@kernel(reorder=True)
def _add_convolution(values: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """Numpy's takes five times as long for a dozen weights or more."""
    tile = 1024
    for start in range(0, values.size, tile):
        part = values[start : start + tile]
        for k in range(weights.size):
            target, weight = out[start + k :], weights[k]
            for i in range(part.size):
                target[i] += weight * part[i]


@kernel()
def _profile(sums: np.ndarray, edges: np.ndarray, drop: float, intervals: np.ndarray) -> None:
    """The first and last split whose squared error is within ``drop`` of each change's."""
    for k in range(1, edges.size - 1):
        stretch = sums[edges[k - 1] : edges[k + 1] + 1]
        length, at = stretch.size - 1, edges[k] - edges[k - 1]
        mean = (stretch[length] - stretch[0]) / length
        least = (stretch[at] - stretch[0] - mean * at) ** 2 / at / (length - at) - drop / length
        low = high = at
        for t in range(1, length):
            excess = stretch[np.uint64(t)] - stretch[0] - mean * t
            if excess * excess > least * t * (length - t):
                low, high = min(low, t), max(high, t)
        intervals[k - 1, 0], intervals[k - 1, 1] = edges[k - 1] + low, edges[k - 1] + high


@kernel()
def _medians(
    scores: np.ndarray,
    growth: np.ndarray,
    jumps: np.ndarray,
    intervals: np.ndarray,
    edges: np.ndarray,
    weights: np.ndarray,
) -> float:
    """Move the edges to their medians. ``growth[d]`` is ``W(d + 1) − W(d)``; the last holds on."""
    evidence = 0.0
    for k in range(jumps.size):
        at, jump = edges[k + 1], jumps[k]
        low, high = max(intervals[k, 0], edges[k] + 1), intervals[k, 1]
        weights[at - low] = peak = 0.0
        for way in (-1, 1):
            gain = 0.0
            for d in range(at - low if way < 0 else high - at):
                score = scores[at - 1 - d] if way < 0 else -scores[at + d]
                gain += jump * (score - jump * growth[min(d, growth.size - 1)] / 2)
                weights[at - low + way * (d + 1)] = gain
                peak = max(peak, gain)
        total = 0.0
        for i in range(high - low + 1):
            total += math.exp(weights[i] - peak)
            weights[i] = total
        median = 0
        while weights[median] < total / 2:
            median += 1
        edges[k + 1] = low + median
        evidence += peak + math.log(total)
    return evidence
