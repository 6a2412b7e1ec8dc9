"""Find the last lag at which the noise is correlated.

Each lag's mean product is compared with those of the lags after it, which cancels most of what an
overlooked step adds. Its variance is Bartlett's (1946), for noise that ends at the order so far.
"""

from typing import NamedTuple

import numpy as np

from jusd.noise.within import Lagged, far_lag

#: This many lags after the last correlated one are expected to matter, and need less evidence.
_NEAR_LAGS = 3
#: Two-sided levels of 1% for each of those, and of about 1% for a hundred or two of the others.
_NEAR_SCORE, _FAR_SCORE = 2.6, 4.0
#: Correlation that ends on a lower z-score than this has faded into the noise, not stopped.
_ABRUPT_END_SCORE = 7.0
#: A lag is tested only if so many later ones have this many pairs each.
LEAST_LATER_LAGS, LEAST_PAIRS = 4, 20


class Correlated(NamedTuple):
    lag: int
    score: float
    correlation: float


def choose(lagged: Lagged, limit: int) -> int:
    """The order that the products show, at most ``limit``. They must reach ``far_lag(limit)``."""
    m, score, lags = 0, np.inf, Lags(lagged, limit)
    while (found := lags.next_correlated(m, _NEAR_SCORE, _FAR_SCORE)) is not None:
        m, score = found.lag, found.score
    if m > 1 and score < _ABRUPT_END_SCORE:
        m += (m + 1) // 2  # The part of the tail that cannot be seen still adds to long sums.
    return min(m, limit)


class Lags:
    """The lags from 1 to ``limit``, each beside those from there to its ``far_lag``.

    A near lag is compared with the mean of those. A far one is compared with a line through them,
    because overlooked steps tilt the products, and a tilt tells more over more lags.
    """

    def __init__(self, lagged: Lagged, limit: int) -> None:
        means, counts = lagged.means, lagged.counts
        last_usable = int(np.count_nonzero(counts >= LEAST_PAIRS)) - 1
        lags = np.arange(1, min(limit, last_usable - LEAST_LATER_LAGS) + 1)
        stops = np.minimum(far_lag(lags), last_usable)
        n_later, centres = (stops - lags).astype(float), (lags + stops + 1) / 2
        totals, moments = means.cumsum(), (means * np.arange(means.size)).cumsum()
        levels = (totals[stops] - totals[lags]) / n_later
        cross_products = moments[stops] - moments[lags] - levels * n_later * centres
        slopes = cross_products * 12 / (n_later**3 - n_later)

        self._means, self._levels = means, levels
        self._over_mean = means[lags] - levels
        self._over_line = self._over_mean - slopes * (lags - centres)
        self._pairs, self._later_pairs = counts[lags], counts[centres.astype(int)] * n_later

    def next_correlated(self, m: int, near_score: float, far_score: float) -> Correlated | None:
        """The first lag after ``m`` that stands out.

        Per pair, a later lag has the variance ``Σ γ_k²``, and the mean of many ``(Σ γ_k)²``, with
        the sums over all lags. The mean adds about half of its own variance, and the line twice.
        """
        if m >= self._levels.size or self._means[0] <= self._levels[m]:
            return None
        gamma = self._means[: m + 1] - self._levels[m]
        own = (2 * (gamma @ gamma) - gamma[0] ** 2) / self._pairs[m:]
        later = np.minimum((2 * gamma.sum() - gamma[0]) ** 2 / self._later_pairs[m:], own)
        for k in range(min(_NEAR_LAGS, own.size)):
            excess = self._over_mean[m + k]
            if (score := abs(excess) / (own[k] + later[k] / 2) ** 0.5) > near_score:
                return Correlated(m + k + 1, float(score), float(excess / gamma[0]))
        scores = np.abs(self._over_line[m:]) / np.sqrt(own + 2 * later)
        standing = np.flatnonzero(scores[_NEAR_LAGS:] > far_score)
        if not standing.size:
            return None
        k = _NEAR_LAGS + int(standing[0])
        return Correlated(m + k + 1, float(scores[k]), float(self._over_line[m + k] / gamma[0]))
