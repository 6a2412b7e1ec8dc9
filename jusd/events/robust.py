"""The size of Gaussian noise among events."""

import numpy as np

#: Values beyond this many standard deviations are left out, which leaves this share of it.
CLIP, _LEFT = 2.5, 0.9546
#: The lower quartile of a standard normal value's size.
_QUARTILE = 0.3186
_ROUNDS, _LEAST_CLEAN = 5, 16


def low_deviation(values: np.ndarray) -> np.ndarray:
    """About zero, along the last axis. It stays finite until three quarters are outliers."""
    quarter = values.shape[-1] // 4
    return np.partition(np.abs(values), quarter, axis=-1)[..., quarter] / _QUARTILE


def deviation(values: np.ndarray, floor: float, clean: np.ndarray | None = None) -> float:
    """About zero, by sigma clipping from below, so that it settles on the narrowest part.

    The first guess comes from the ``clean`` values, if there are enough of them.
    """
    guess = low_deviation(values if clean is None or clean.size < _LEAST_CLEAN else clean)
    squares, size = values * values, max(float(guess), floor)
    for _ in range(_ROUNDS):
        inside = squares <= (CLIP * size) ** 2
        size = max(float(squares @ inside / np.count_nonzero(inside)) ** 0.5 / _LEFT, floor)
    return size


def normal_score(t: np.ndarray, freedom: float, kurtosis: float = 0.0) -> np.ndarray:
    """The normal deviate with the tail of Student's ``t``, by Wallace's (1959) lower bound.

    An excess ``kurtosis`` of the noise costs the degrees of freedom that would give it.
    """
    freedom = 1 / (1 / freedom + kurtosis / (4 * kurtosis + 6))
    return np.sqrt(max(freedom - 0.5, 0) * np.log1p(t * t / freedom))
