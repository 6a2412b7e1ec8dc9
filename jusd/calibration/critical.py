"""The critical value at which a fit, or one of its changes, would just be lost.

In pure noise each is at most the statistic, so the null distribution turns it into a p-value that
allows for the search.
"""

import numpy as np

from jusd.detection.series import Series
from jusd.filters.bessel import Bessel
from jusd.noise.model import NoiseModel

#: Just above −p(n), below which the statistic cannot fall.
_LEAST_Q = -1.414
#: Halvings of the range of q. A series' p-value is then right to 0.1%, and a change's to 5%.
_SERIES_HALVINGS, _CHANGE_HALVINGS = 14, 8
_JUST = 1e-9
#: From this length a direct search is worth its compilation. It counts if V(l) would be the same
#: to within this share at the q that it finds.
_LONG, _SAME_MARGIN = 50_000, 0.005


def of_series(
    series: Series,
    noise: NoiseModel,
    bessel: Bessel | None,
    q: float,
    ceiling: float,
    reported: bool,
) -> float:
    """The largest ``q``, up to ``ceiling``, at which no single level is feasible.

    ``reported`` says whether the fit, at its own ``q``, found a change.
    """

    def changed(at: float) -> bool:
        return series.segmenter.level_gap(series.half_widths(noise, at, bessel)) < 0

    # On a long series the margin for the noise's error hardly depends on q, so one search will do.
    if not reported and bessel is None and series.n > _LONG and noise.gamma[0] > 0:
        found = min(series.least_statistic(noise, q), q)
        if np.abs(noise.inflation(found) / noise.inflation(q) - 1).max() < _SAME_MARGIN:
            return found
    # Searching on one side of the fit's own q keeps the p-value consistent with the fit.
    if reported and changed(ceiling):
        return ceiling
    low, high = (q + _JUST, ceiling) if reported else (min(q, _LEAST_Q), q)
    for _ in range(_SERIES_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if changed(middle) else (low, middle)
    return low


def of_changes(
    series: Series,
    noise: NoiseModel,
    bessel: Bessel | None,
    q: float,
    ceiling: float,
    edges: np.ndarray,
) -> np.ndarray:
    """The same for the two segments around each change, which the fit's ``q`` kept apart."""
    starts, stops = edges[:-2], edges[2:]
    if starts.size < 2:
        return np.full(starts.size, q + _JUST)
    # Most changes pass the ceiling on their two whole segments alone.
    lengths = np.diff(edges)
    levels = np.diff(series.segmenter.sums[edges]) / lengths
    room = series.half_widths(noise, ceiling, bessel, lengths.max())[lengths - 1] / lengths
    doubtful = np.flatnonzero(np.abs(np.diff(levels)) <= room[:-1] + room[1:])

    lows, span = np.full(starts.size, ceiling), ceiling - q
    lows[doubtful] = q + _JUST
    for _ in range(_CHANGE_HALVINGS):
        span /= 2
        before = lows[doubtful]
        for low in np.unique(before):  # Changes at the same stage share their half-widths.
            group = doubtful[before == low]
            widths = series.half_widths(noise, low + span, bessel, (stops - starts)[group].max())
            for k in group:
                lows[k] += span * (series.segmenter.level_gap(widths, starts[k], stops[k]) < 0)
    return lows


def of_contrasts(
    series: Series, noise: NoiseModel, q: float, edges: np.ndarray
) -> tuple[float, np.ndarray]:
    """The statistic of the contrasts, and each change's score against the whole series."""
    detector, variances = series.contrasts(noise, q)
    whole = detector.statistic(variances)
    scores = detector.scores(edges, variances)
    return whole, np.full(1, whole) if scores.size == 1 else np.minimum(scores, whole)
