"""A quick segmentation, which needs no simulation, for the remedies to work beside."""

import math
from typing import NamedTuple

import numpy as np

from jusd.detection import least_squares, noise_choice
from jusd.detection.options import NoiseOptions
from jusd.detection.series import Series
from jusd.noise.model import NoiseModel

#: In a long series the noise is measured on this many windows of this length, spread over it.
_WINDOWS, _WINDOW = 4, 8192
#: Each change costs this many times log n noise variances: Schwarz's rule.
_PRICE_PER_LOG = 2.0
#: Candidates are thinned at a penalty that starts here, in noise variances, and rises by this.
_FIRST_PENALTY, _RUNG = 2.0, 2.0
#: For values of order 1: the variance that stands in for none at all.
LEAST_VARIANCE = 1e-20
#: Neighbouring samples are taken to be correlated by at most 1 less this.
_LEAST_CHANGE = 0.05
#: One shock to the noise lasts about this many times the samples that count as one, within limits.
_REACH_PER_REDUNDANCY, _LEAST_REACH, _MOST_REACH = 1.4, 2, 25


class Pilot(NamedTuple):
    edges: np.ndarray
    noise: NoiseModel

    @property
    def power(self) -> float:
        return _power(self.noise)

    def redundancy(self, power: int) -> float:
        """How many samples count as one for a moment of this order."""
        return max(self.noise.redundancy(power), 1.0)

    @property
    def reach(self) -> int:
        """The number of samples over which one shock to the noise, or a smeared jump, shows."""
        reach = math.ceil(_REACH_PER_REDUNDANCY * self.redundancy(1))
        return min(max(reach, _LEAST_REACH), _MOST_REACH)


def price(n: int) -> float:
    """What a change must gain in squared error, in noise variances."""
    return _PRICE_PER_LOG * math.log(max(n, 2))


def pilot(
    values: np.ndarray, options: NoiseOptions, least_variance: float, least_move: float
) -> Pilot:
    """Penalised least squares, with the noise estimated as in a fit.

    ``least_move`` bounds the standard deviation of the noise's first differences from below.
    """
    windows = [values]
    if values.size > _WINDOWS * _WINDOW:
        starts = np.linspace(0, values.size - _WINDOW, _WINDOWS).astype(np.int64)
        windows = [values[start : start + _WINDOW] for start in starts]
    scale = float(np.ptp(values)) or 1.0
    segmenters = [Series(window, scale, "dyadic").segmenter for window in windows]
    noise = noise_choice.noise_of(segmenters, scale, options)
    per_move = 2 * max(1 - noise.correlation[1:2].sum(), _LEAST_CHANGE)
    noise = at_least(noise, max(least_variance, least_move**2 / per_move))
    return Pilot(penalised_edges(values, _power(noise)), noise)


def penalised_edges(values: np.ndarray, power: float) -> np.ndarray:
    sums = np.zeros(values.size + 1)
    np.cumsum(values - values.mean(), out=sums[1:])
    penalty, last = _FIRST_PENALTY * power, price(values.size) * power
    edges = least_squares.candidates(sums, min(penalty, last))
    while True:
        count, penalty = edges.size, min(_RUNG * penalty, last)
        least_squares.relocate(sums, edges)
        edges = least_squares.thin(sums, edges, penalty)
        if penalty == last and edges.size == count:
            return edges


def at_least(noise: NoiseModel, variance: float) -> NoiseModel:
    """The noise, scaled up if it is fainter than ``variance``."""
    if noise.gamma[0] >= variance:
        return noise
    if noise.gamma[0] <= 0:
        return NoiseModel(np.append(variance, noise.gamma[1:]))
    return noise.scaled(math.sqrt(variance / noise.gamma[0]))


def _power(noise: NoiseModel) -> float:
    """The larger of the variance and the long-run variance: what a level's error follows."""
    gamma = noise.gamma
    return float(max(max(2 * gamma.sum() - gamma[0], gamma[0]) * noise.excess[-1], LEAST_VARIANCE))
