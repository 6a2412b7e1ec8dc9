"""Measure the noise inside stretches where the signal is constant.

Like the difference-based estimators, these compare near lags with far ones, so a step that was
overlooked adds only a little. Unlike them, they never look across a step that is known.
"""

from typing import NamedTuple

import numpy as np

from jusd.support.jit import kernel


class Lagged(NamedTuple):
    """Sums of ``x[i] x[i + h]`` over pairs in one stretch, about its mean, and their numbers."""

    sums: np.ndarray
    counts: np.ndarray

    @property
    def means(self) -> np.ndarray:
        return self.sums / np.maximum(self.counts, 1)


def far_lag(m: int) -> int:
    """Lags from ``m + 1`` to this one stand for "no correlation". More would admit more bias."""
    return 3 * (m + 1) + 2


def inner_spans(edges: np.ndarray, guard: int) -> np.ndarray:
    """Each segment's start and stop, ``guard`` samples clear of each change; empty ones too."""
    starts, stops = edges[:-1] + guard, edges[1:] - guard
    starts[0], stops[-1] = edges[0], edges[-1]
    starts = np.minimum(starts, edges[-1])
    return np.column_stack((starts, np.maximum(stops, starts)))


def lagged_products(values: np.ndarray, spans: np.ndarray, last_lag: int) -> Lagged:
    lagged = Lagged(np.zeros(last_lag + 1), np.zeros(last_lag + 1))
    _accumulate(values, spans, np.empty(values.size), *lagged)
    return lagged


@kernel(reorder=True)
def _accumulate(
    values: np.ndarray, spans: np.ndarray, scratch: np.ndarray, sums: np.ndarray, counts: np.ndarray
) -> None:
    tile = 2048
    for k in range(spans.shape[0]):
        stretch = values[spans[k, 0] : spans[k, 1]]
        if stretch.size < 2:
            continue
        total = 0.0
        for i in range(stretch.size):
            scratch[i] = stretch[i] - stretch[0]  # Exactly zero on a constant stretch.
        for i in range(stretch.size):
            total += scratch[i]
        for i in range(stretch.size):
            scratch[i] -= total / stretch.size
        for start in range(0, stretch.size, tile):
            earlier = scratch[start:]
            for lag in range(min(sums.size, stretch.size - start)):
                later = scratch[start + lag : min(start + lag + tile, stretch.size)]
                product = 0.0
                for i in range(later.size):
                    product += earlier[i] * later[i]
                sums[lag] += product
                counts[lag] += later.size


def autocovariance(lagged: Lagged, m: int) -> tuple[np.ndarray, float]:
    """Lags 0 … m less the far lags' mean, and the number of pairs behind each far lag.

    Removing a stretch's mean lowers every lag alike, and an overlooked step raises them nearly
    alike. The subtraction cancels both.
    """
    far = slice(m + 1, far_lag(m) + 1)
    pairs = lagged.counts[far]
    return lagged.means[: m + 1] - lagged.sums[far].sum() / max(pairs.sum(), 1), pairs.mean()


def block_contrasts(sums: np.ndarray, spans: np.ndarray, length: int) -> np.ndarray:
    """Differences between the sums of neighbouring blocks in one stretch, from partial sums."""
    starts = np.arange(0, sums.size - 2 * length, max(length // 2, 1))
    span = np.searchsorted(spans[:, 0], starts, side="right") - 1
    starts = starts[(span >= 0) & (starts + 2 * length <= spans[span, 1])]
    middles = sums[starts + length]
    return (sums[starts + 2 * length] - middles) - (middles - sums[starts])
