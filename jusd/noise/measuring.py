"""Measure the noise between given changes.

``within`` has the estimator and ``order`` the choice of m. The constants are empirical;
``benchmarks.level`` and ``benchmarks.busy`` check them.
"""

import math
from dataclasses import replace

import numpy as np

from jusd.multiscale.lengths import sum_variances
from jusd.noise import autoregression, order, within
from jusd.noise.model import NoiseModel
from jusd.noise.pieces import Pieces
from jusd.noise.robust import MEDIAN_OF_SQUARED_NORMAL
from jusd.support.arrays import upper_median

#: A lag is tried only if it has pairs for this share of the samples. Guards give way at twice that.
_LEAST_PAIR_SHARE = 0.1
#: Where changes leave less than this share of the pairs beyond lag m, m is only an upper bound:
#: nearly all segments are then too short to show the later lags, or to be misled by them.
_CROWDED_SHARE = 0.5
#: Longer sums are measured at these multiples of m + 1.
_LONG_MULTIPLES = np.array([2, 4, 8, 16])
#: Fewer independent contrasts show nothing, and more would only take time.
_LEAST_CONTRASTS, _MOST_CONTRASTS = 100, 8000
#: Longer sums count as varying too much from this z-score on.
_EXCESS_SCORE = 3
_LEAST_VARIANCE = 1e-30


def measure(pieces: Pieces, edges: np.ndarray, guard: int, limit: int, fixed: bool) -> NoiseModel:
    """The noise ``guard`` samples clear of the changes.

    Its order is ``limit`` if that is ``fixed``, and otherwise chosen up to it.
    """
    spans = _spans(pieces, edges, guard)
    lengths = spans[:, 1] - spans[:, 0]
    lagged = within.lagged_products(pieces.values, spans, within.far_lag(limit))
    m = limit
    if not fixed or _is_crowded(lagged, pieces.joins, limit):
        m = _evident_order(pieces, edges, lagged, limit)

    raw, far_pairs = within.autocovariance(lagged, within.mean_losses(lengths, lagged, m), m)
    # Between short segments the near lags have more pairs than the far ones, and both count.
    pairs = math.sqrt(max(far_pairs * lagged.counts[m], 1))
    noise = NoiseModel.estimated(raw, pairs, pieces.values.size)
    if noise.gamma[0] <= 0:
        return noise
    return replace(noise, excess=_long_sum_excess(pieces.sums, spans, noise))


def _spans(pieces: Pieces, edges: np.ndarray, guard: int) -> np.ndarray:
    """With the widest guard, up to this one, that leaves enough pairs."""
    for clearance in range(guard, -1, -1):
        spans = pieces.spans(edges, clearance)
        lengths = spans[:, 1] - spans[:, 0]
        if lengths.sum() - np.count_nonzero(lengths) >= 2 * _LEAST_PAIR_SHARE * pieces.values.size:
            break
    return spans


def _is_crowded(lagged: within.Lagged, joins: np.ndarray, m: int) -> bool:
    far = np.arange(m + 1, lagged.counts.size)
    possible = np.maximum((joins[1:] - joins[:-1])[:, None] - far, 0).sum()
    return bool(lagged.counts[m + 1 :].sum() <= _CROWDED_SHARE * possible)


def _evident_order(pieces: Pieces, edges: np.ndarray, lagged: within.Lagged, limit: int) -> int:
    """At most half of the lags that have enough pairs, since the later ones serve as zero."""
    n_lags = np.count_nonzero(lagged.counts >= _LEAST_PAIR_SHARE * pieces.values.size)
    highest = min(limit, max(int(n_lags) // 2 - 1, 1))
    # A series too short to test its lags one by one may still be plainly smooth.
    if lagged.counts[highest + order.LEAST_LATER_LAGS] < order.LEAST_PAIRS:
        fitted = autoregression.burg(pieces.values, pieces.sums, edges, _LEAST_VARIANCE)
        if fitted.long_run_variance > fitted.variance:
            return highest
    return order.choose(lagged, highest)


def _long_sum_excess(sums: np.ndarray, spans: np.ndarray, model: NoiseModel) -> np.ndarray:
    """The factor by which longer sums vary more than the model says, at the model's lengths.

    It is the variance of the contrasts of neighbouring sums over ``4 V(l) − V(2l)``. Their median
    keeps a few overlooked steps from raising it, and has a relative error of about ``2 / sqrt(k)``
    for k contrasts. A factor counts only if it is clearly above 1, and then for all longer sums.
    """
    lengths, factors = [model.m + 1], [1.0]
    for length in (_LONG_MULTIPLES * (model.m + 1)).tolist():
        if sums.size < (_LEAST_CONTRASTS + 2) * length:
            break
        stride = max(length // 2, sums.size // _MOST_CONTRASTS)
        squares = within.block_contrasts(sums, spans, length, stride) ** 2
        independent = squares.size * min(stride / length, 1)
        if independent < _LEAST_CONTRASTS:
            break
        single, double = sum_variances(model.gamma, np.array([length, 2 * length]))
        ratio = upper_median(squares) / MEDIAN_OF_SQUARED_NORMAL / (4 * single - double)
        error = math.hypot(
            2 / math.sqrt(independent), np.interp(length, model.lengths, model.error)
        )
        lengths.append(length)
        factors.append(max(factors[-1], ratio if ratio > 1 + _EXCESS_SCORE * error else 1.0))
    return np.interp(model.lengths, lengths, factors)
