"""Find the last lag at which the noise is correlated."""

import numpy as np

from jusd.noise.within import Lagged, far_lag

#: Lags this close to the last correlated one are expected to matter, and need less evidence.
_NEAR = 3
_NEAR_SCORE, _FAR_SCORE = 2.6, 4.0
#: Correlation that ends on a lower score than this has faded into the noise, not stopped.
_ABRUPT_SCORE = 7.0
LEAST_PAIRS = 20


def choose(lagged: Lagged, limit: int) -> int:
    """The order that the products show, at most ``limit``. They must reach ``far_lag(limit)``."""
    m, score = 0, np.inf
    while (found := next_correlated_lag(lagged, m, limit, _NEAR_SCORE, _FAR_SCORE)) is not None:
        m, score, _ = found
    if m > 1 and score < _ABRUPT_SCORE:
        m += (m + 1) // 2  # The part of the tail that cannot be seen still adds to long sums.
    return min(m, limit)


def next_correlated_lag(
    lagged: Lagged, m: int, limit: int, near_score: float, far_score: float
) -> tuple[int, float, float] | None:
    """The first lag after ``m`` that stands out, with its z-score and its correlation.

    A near lag is compared with the mean of the lags after it. A far one is compared with a line
    through them, because overlooked steps tilt the products, and a tilt tells more over more lags.
    """
    means, counts = lagged.means, lagged.counts
    usable = int(np.count_nonzero(counts >= LEAST_PAIRS)) - 1
    lags = np.arange(m + 1, min(limit, usable - 4) + 1)
    if not lags.size:
        return None
    stops = np.minimum(far_lag(0) + 3 * lags, usable) + 1
    spans = stops - lags - 1.0
    totals = np.concatenate(([0.0], np.cumsum(means)))
    moments = np.concatenate(([0.0], np.cumsum(means * np.arange(means.size))))
    levels = (totals[stops] - totals[lags + 1]) / spans
    centres = (lags + stops) / 2
    slopes = (
        (moments[stops] - moments[lags + 1] - levels * spans * centres) * 12 / (spans**3 - spans)
    )

    gamma = means[: m + 1] - levels[0]
    if gamma[0] <= 0:
        return None
    near = lags <= m + _NEAR
    excess = means[lags] - levels - np.where(near, 0.0, slopes * (lags - centres))
    # Bartlett's variance of one lag, plus that of what it is compared with.
    own = (2 * gamma @ gamma - gamma[0] ** 2) / counts[lags]
    baseline = (2 * gamma.sum() - gamma[0]) ** 2 / counts[centres.astype(int)] / spans
    scores = np.abs(excess) / np.sqrt(own + np.minimum(baseline, own) * np.where(near, 0.5, 2))
    standing = np.flatnonzero(scores > np.where(near, near_score, far_score))
    if not standing.size:
        return None
    first = standing[0]
    return int(lags[first]), float(scores[first]), float(excess[first] / gamma[0])
