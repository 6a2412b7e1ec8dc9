"""Measure the noise between given changes."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jusd.multiscale.lengths import sum_variances
from jusd.noise import autoregression, order, within
from jusd.noise.model import NoiseModel
from jusd.noise.pieces import Pieces

#: Guards give way, and orders are not tried, where they leave pairs for less of the data than this.
_LEAST_SHARE = 0.1
#: Where changes leave less than this share of the pairs beyond lag m, m is only an upper bound:
#: nearly all segments are then too short to show the later lags, or to be misled by them.
_CROWDED = 0.5
#: Longer sums are measured at these multiples of m + 1, if the data hold ``_LEAST_BLOCKS`` of them.
_LONG_MULTIPLES = (2, 4, 8, 16)
_LEAST_BLOCKS = 100
#: More blocks than this would take time and add nothing.
_MOST_BLOCKS = 20_000
#: Standard errors by which longer sums must vary too much.
_CLEAR_EXCESS = 3
MEDIAN_OF_SQUARED_NORMAL = 0.454936
_NO_NOISE = 1e-30


def measure(pieces: Pieces, edges: np.ndarray, guard: int, limit: int, fixed: bool) -> NoiseModel:
    """The noise clear of the changes, of an order up to ``limit``: all of it, if ``fixed``."""
    n = pieces.values.size
    for clearance in range(guard, -1, -1):
        spans = pieces.spans(edges, clearance)
        lengths = spans[:, 1] - spans[:, 0]
        if lengths.sum() - np.count_nonzero(lengths) >= 2 * _LEAST_SHARE * n:
            break
    last_lag = within.far_lag(limit)
    lagged = within.lagged_products(pieces.values, spans, last_lag)
    losses = functools.cache(functools.partial(within.mean_losses, lengths, last_lag))

    m = limit
    if not fixed or _crowded(lagged, pieces.joins, limit):
        m = _evident_order(pieces, edges, lagged, limit, losses)

    raw, pairs = within.autocovariance(lagged, losses(m), m)
    # Between short segments the near lags have more pairs than the far ones, and both count.
    noise = NoiseModel.estimated(raw, max(pairs * lagged.counts[m], 1) ** 0.5, n)
    if noise.gamma[0] > 0:
        noise = replace(noise, excess=_long_sum_excess(pieces.sums, spans, noise))
    return noise


def _evident_order(
    pieces: Pieces,
    edges: np.ndarray,
    lagged: within.Lagged,
    limit: int,
    losses: Callable[[int], np.ndarray],
) -> int:
    n = pieces.values.size
    visible = min(limit, max(int(np.sum(lagged.counts >= _LEAST_SHARE * n)) // 2 - 1, 1))
    # A series too short to test its lags one by one may still be plainly smooth.
    untested = lagged.counts[visible + 4] < order.LEAST_PAIRS
    if untested:
        fitted = autoregression.burg(pieces.values, pieces.sums, edges, _NO_NOISE)
        if fitted.long_run_variance > fitted.variance:
            return visible
    m = order.choose(lagged, visible)
    if edges.size == 2:
        return m
    # Short segments' means distort the lags, by what the first choice shows.
    lost = losses(m) @ within.autocovariance(lagged, losses(m), m)[0]
    return order.choose(lagged._replace(sums=lagged.sums + lost), visible)


def _crowded(lagged: within.Lagged, joins: np.ndarray, m: int) -> bool:
    far = np.arange(m + 1, lagged.counts.size)
    possible = np.maximum((joins[1:] - joins[:-1])[:, None] - far, 0).sum()
    return bool(lagged.counts[m + 1 :].sum() <= _CROWDED * possible)


def _long_sum_excess(sums: np.ndarray, spans: np.ndarray, model: NoiseModel) -> np.ndarray:
    """The factor by which longer sums vary more than the model says, at the model's lengths.

    It counts only when it is clearly above 1, and then holds for all longer sums too. The median
    keeps a few overlooked steps from raising it.
    """
    lengths, factors = [float(model.m + 1)], [1.0]
    for multiple in _LONG_MULTIPLES:
        length = multiple * (model.m + 1)
        if sums.size < (_LEAST_BLOCKS + 2) * length:
            break
        stride = max(length // 2, sums.size // _MOST_BLOCKS)
        squares = within.block_contrasts(sums, spans, length, stride) ** 2
        blocks = squares.size * min(stride / length, 1)
        if blocks < _LEAST_BLOCKS:
            break
        single, double = sum_variances(model.gamma, np.array([length, 2 * length]))
        squares.partition(squares.size // 2)
        ratio = squares[squares.size // 2] / MEDIAN_OF_SQUARED_NORMAL / (4 * single - double)
        error = np.hypot(np.sqrt(4 / blocks), np.interp(length, model.lengths, model.error))
        lengths.append(length)
        factors.append(max(factors[-1], ratio if ratio > 1 + _CLEAR_EXCESS * error else 1.0))
    return np.interp(model.lengths, lengths, factors)
