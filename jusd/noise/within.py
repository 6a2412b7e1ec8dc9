"""Measure the noise inside stretches where the signal is constant.

Like the difference-based estimators, these compare near lags with far ones, so a step that was
overlooked adds only a little. Unlike them, they never look across a step that is known.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from jusd.multiscale.lanes import COUNT, fetch, store
from jusd.support.jit import kernel

#: Samples handled at once, so that they stay in the processor's cache.
_TILE_SAMPLES = 1024
#: Lags handled at once.
_LAG_GROUP = 4 * COUNT

Order = TypeVar("Order", int, np.ndarray)


class Lagged(NamedTuple):
    """Sums of ``x[i] x[i + h]`` over pairs in one stretch, about its mean, and their numbers."""

    sums: np.ndarray
    counts: np.ndarray

    @property
    def means(self) -> np.ndarray:
        return self.sums / np.maximum(self.counts, 1)


def far_lag(m: Order) -> Order:
    """Lags from ``m + 1`` to this one stand for "no correlation". More would admit more bias."""
    return 3 * (m + 1) + 2


def inner_spans(edges: np.ndarray, guard: int) -> np.ndarray:
    """Each segment's start and stop, ``guard`` samples clear of each change; empty ones too."""
    spans = np.empty((edges.size - 1, 2), dtype=np.int64)
    starts, stops = spans.T
    np.minimum(edges[:-1] + guard, edges[-1], out=starts)
    starts[0] = edges[0]
    np.maximum(edges[1:] - guard, starts, out=stops)
    stops[-1] = edges[-1]
    return spans


def lagged_products(values: np.ndarray, spans: np.ndarray, last_lag: int) -> Lagged:
    """At lags 0 … ``last_lag``. ``spans`` has a row for each stretch: its start and its stop."""
    size = (last_lag // _LAG_GROUP + 1) * _LAG_GROUP
    sums, counts, room = (
        np.zeros(size),
        np.zeros(size),
        np.zeros((2, _TILE_SAMPLES + 2 * _LAG_GROUP + size)),
    )
    _accumulate(values, spans, room[0], room[1], sums, counts)
    return Lagged(sums[: last_lag + 1], counts[: last_lag + 1])


@kernel(reorder=True)
def _accumulate(
    values: np.ndarray,
    spans: np.ndarray,
    earlier: np.ndarray,
    later: np.ndarray,
    sums: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Each row of later samples is multiplied by four earlier ones, which gives a group of lags."""
    for k in range(spans.shape[0]):
        begin, size = spans[k, 0], spans[k, 1] - spans[k, 0]
        if size < 2:
            continue
        first, mean = values[begin], 0.0
        for i in range(size):
            mean += values[np.uint64(begin + i)] - first  # Exactly zero on a constant stretch.
        mean /= size
        for start in range(0, size, _TILE_SAMPLES):
            own, seen = (
                min(size - start, _TILE_SAMPLES),
                min(size - start, _TILE_SAMPLES + sums.size),
            )
            for i in range(seen):
                later[i] = (values[np.uint64(begin + start + i)] - first) - mean
            store(later, seen, 0.0)
            for i in range(0, own, COUNT):
                store(earlier, _LAG_GROUP + i, fetch(later, i))
            for i in range(0, _LAG_GROUP, COUNT):
                store(earlier, _LAG_GROUP + own + i, 0.0)
            for lag in range(0, min(sums.size, seen), _LAG_GROUP):
                a, b = fetch(sums, lag), fetch(sums, lag + COUNT)
                c, d = fetch(sums, lag + 2 * COUNT), fetch(sums, lag + 3 * COUNT)
                for i in range(min(seen - lag, own + 3 * COUNT)):
                    row = fetch(later, lag + i)
                    a, b = a + row * earlier[i + 4 * COUNT], b + row * earlier[i + 3 * COUNT]
                    c, d = c + row * earlier[i + 2 * COUNT], d + row * earlier[i + COUNT]
                store(sums, lag, a)
                store(sums, lag + COUNT, b)
                store(sums, lag + 2 * COUNT, c)
                store(sums, lag + 3 * COUNT, d)
        for lag in range(min(counts.size, size)):
            counts[lag] += size - lag


def mean_losses(lengths: np.ndarray, lagged: Lagged, m: int) -> np.ndarray:
    """``[h, k]``: what taking off the stretches' means costs the sum at lag ``h``, per unit of γ_k.

    A stretch of ``L > h`` samples loses ``(V(L − h) − V(h)) / L + h V(L) / L²``.
    """
    top, lengths = lagged.sums.size + m, lengths[lengths > 1]
    bins, inverse = np.minimum(lengths, top), 1 / lengths
    # Over the stretches longer than each index: their number, Σ 1 / L and Σ 1 / L².
    count, first, second = (
        np.bincount(bins, inverse**power, top + 1)[:0:-1].cumsum()[::-1] for power in range(3)
    )
    h, k = np.arange(lagged.sums.size)[:, None], np.arange(m + 1)
    both, later = h + k, np.maximum(h, k)
    losses = count[both] - both * first[both] - (later - k) * first[h]
    losses += h * (first[later] - k * second[later])
    losses[:, 1:] *= 2
    return losses


def autocovariance(lagged: Lagged, losses: np.ndarray, m: int) -> tuple[np.ndarray, float]:
    """Lags 0 … m less the far lags' mean, and the number of pairs behind each far lag.

    An overlooked step raises all lags nearly alike, which the subtraction cancels. What it leaves
    of the ``mean_losses`` is solved for, so that short stretches give no bias.
    """
    far = slice(m + 1, far_lag(m) + 1)
    pairs = lagged.counts[far]
    total, near = max(pairs.sum(), 1), np.maximum(lagged.counts[: m + 1, None], 1)
    contrasts = lagged.means[: m + 1] - lagged.sums[far].sum() / total
    bias = losses[far, : m + 1].sum(axis=0) / total - losses[: m + 1, : m + 1] / near
    bias.flat[:: m + 2] += 1
    return np.linalg.solve(bias, contrasts) if pairs[0] else contrasts, pairs.sum() / pairs.size


def block_contrasts(
    sums: np.ndarray, spans: np.ndarray, length: int, stride: int = 0
) -> np.ndarray:
    """Differences between the sums of two neighbouring blocks that lie in one of the ``spans``.

    The pairs start at the multiples of ``stride``, by default half of the blocks' ``length``.
    """
    stride = stride or max(length // 2, 1)
    firsts = -(-spans[:, 0] // stride)
    counts = np.maximum((spans[:, 1] - 2 * length) // stride + 1 - firsts, 0)
    totals = counts.cumsum()
    starts = stride * (np.arange(totals[-1]) + (firsts - (totals - counts)).repeat(counts))
    middles = sums[starts + length]
    return (sums[starts + 2 * length] - middles) - (middles - sums[starts])
