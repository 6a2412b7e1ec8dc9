"""A second test, for the events that a filter flattens.

An event shorter than the filter's rise time never reaches its full depth, and the scale penalty
is at its harshest there. So a small part of alpha goes to a Bonferroni test of those lengths. That
part is tied to ``q``, which therefore still decides a fit alone.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from jusd.calibration.null import Calibration
from jusd.calibration.sharing import Shifted
from jusd.noise.bessel import Bessel

_SHARE = 0.2
#: A Bessel filter's rise time, in periods of its cutoff frequency.
_RISE_TIME = 0.34


def _level(q: float) -> float:
    """About ``_SHARE`` of alpha, because ``q`` is close to the normal quantile of alpha."""
    return _SHARE * math.erfc(q / math.sqrt(2)) / 2


def ceilings(n: int, q: float, bessel: Bessel) -> np.ndarray:
    """The most standard deviations that a sum may stray, for each length up to the rise time."""
    lengths = min(max(round(_RISE_TIME / bessel.cutoff), 1), n)
    tail = _level(q) / (2 * n * lengths)
    return np.full(lengths, -NormalDist().inv_cdf(tail) if tail else np.inf)


class BothTests(NamedTuple):
    """The chance that pure noise fails either test, bounded by the sum of the two."""

    multiscale: Calibration | Shifted

    @property
    def largest(self) -> float:
        return self.multiscale.largest + 3  # The second test's level is negligible from here.

    def pvalue(self, statistic: float) -> float:
        return min(self.multiscale.pvalue(statistic) + _level(statistic), 1.0)

    def quantile(self, alpha: float) -> float:
        low, high = self.multiscale.quantile(alpha), self.largest
        while high - low > 1e-7:
            middle = (low + high) / 2
            low, high = (low, middle) if self.pvalue(middle) <= alpha else (middle, high)
        return high
