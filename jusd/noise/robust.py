"""The size of Gaussian noise, from statistics that steps and outliers hardly move."""

import math
from statistics import NormalDist

import numpy as np

#: Of the size of a standard normal value: its median, and its lower quartile.
MEDIAN_OF_ABSOLUTE_NORMAL = NormalDist().inv_cdf(3 / 4)
_QUARTILE_OF_ABSOLUTE_NORMAL = NormalDist().inv_cdf(5 / 8)
MEDIAN_OF_SQUARED_NORMAL = MEDIAN_OF_ABSOLUTE_NORMAL**2
#: Its mean is the inverse of this.
SIGMA_PER_MEAN_SIZE = math.sqrt(math.pi / 2)
#: Its variance over its squared mean.
RELATIVE_VARIANCE_OF_SIZE = math.pi / 2 - 1


def low_deviation(values: np.ndarray) -> np.ndarray:
    """The standard deviation about zero along the last axis, from the sizes' lower quartile.

    It stays finite until three quarters of the values are outliers.
    """
    quarter = values.shape[-1] // 4
    return np.partition(np.abs(values), quarter)[..., quarter] / _QUARTILE_OF_ABSOLUTE_NORMAL


def deviation_at_lag(values: np.ndarray, lag: int) -> np.ndarray:
    """The noise's standard deviation along the last axis, if it is uncorrelated at this lag.

    It is that of the differences over √2. The pairs that straddle a step hardly move it.
    """
    return low_deviation(values[..., lag:] - values[..., :-lag]) / math.sqrt(2)
