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
    m, score, lags = 0, np.inf, Lags(lagged, limit)
    while (found := lags.next_correlated(m, _NEAR_SCORE, _FAR_SCORE)) is not None:
        m, score, _ = found
    if m > 1 and score < _ABRUPT_SCORE:
        m += (m + 1) // 2  # The part of the tail that cannot be seen still adds to long sums.
    return min(m, limit)


class Lags:
    """The lags up to ``limit``, each beside those after it.

    A near lag is compared with the mean of the lags after it. A far one is compared with a line
    through them, because overlooked steps tilt the products, and a tilt tells more over more lags.
    """

    def __init__(self, lagged: Lagged, limit: int) -> None:
        means, counts = lagged.means, lagged.counts
        usable = int(np.count_nonzero(counts >= LEAST_PAIRS)) - 1
        lags = np.arange(1, min(limit, usable - 4) + 1)
        stops = np.minimum(far_lag(0) + 3 * lags, usable)
        spans, centres = stops - lags + 0.0, (lags + stops + 1) / 2
        totals, moments = means.cumsum(), (means * np.arange(means.size)).cumsum()
        levels = (totals[stops] - totals[lags]) / spans
        slopes = (
            (moments[stops] - moments[lags] - levels * spans * centres) * 12 / (spans**3 - spans)
        )
        near, pairs = means[lags] - levels, counts[centres.astype(int)] * spans
        self.means, self.levels = means, levels
        #: From lag 1 on: the excess if it is near and if it is far, and the pairs on either side.
        self.columns = near, near - slopes * (lags - centres), counts[lags], pairs

    def next_correlated(
        self, m: int, near_score: float, far_score: float
    ) -> tuple[int, float, float] | None:
        """The first lag after ``m`` that stands out, with its z-score and its correlation."""
        if m >= self.levels.size or self.means[0] <= self.levels[m]:
            return None
        gamma, (near, far, counts, pairs) = self.means[: m + 1] - self.levels[m], self.columns
        # Bartlett's variance of one lag, plus that of what it is compared with.
        own, others = 2 * (gamma @ gamma) - gamma[0] ** 2, (2 * gamma.sum() - gamma[0]) ** 2
        for k in range(m, min(m + _NEAR, near.size)):
            variance = own / counts[k] + min(others / pairs[k], own / counts[k]) / 2
            if abs(near[k]) > near_score * variance**0.5:
                return k + 1, float(abs(near[k]) / variance**0.5), float(near[k] / gamma[0])
        scores = np.abs(far) / np.sqrt(own / counts + 2 * np.minimum(others / pairs, own / counts))
        standing = np.flatnonzero(scores[m + _NEAR :] > far_score)
        if not standing.size:
            return None
        k = m + _NEAR + int(standing[0])
        return k + 1, float(scores[k]), float(far[k] / gamma[0])
