"""Factor an autocovariance into the weights of a moving average.

A long autoregression gives a start, and Newton's method finishes it (Wilson, 1969).
"""

import numpy as np

from jusd.noise.autoregression import yule_walker
from jusd.noise.repair import lowest_spectrum

#: The spectrum is raised to this share of γ_0, because Newton's system is singular at a zero.
_SPECTRUM_FLOOR = 1e-12
#: The recursion needs a higher floor to stay stable, and only has to give a start.
_START_SPECTRUM_FLOOR = 1e-6
_TOLERANCE = 1e-13
_MAX_STEPS = 60


def moving_average(gamma: np.ndarray) -> np.ndarray:
    """The minimum-phase ``θ`` with ``Σ_j θ_j θ_{j+k} = γ_k``, for a valid ``gamma``."""
    theta = np.zeros(gamma.size)
    if gamma[0] <= 0:
        return theta
    target = np.trim_zeros(gamma / gamma[0], "b")
    target[0] += max(0.0, _SPECTRUM_FLOOR - lowest_spectrum(target))
    theta[: target.size] = _newton(_durbin_levinson(target), target)
    return theta * np.sqrt(gamma[0])


def _durbin_levinson(gamma: np.ndarray) -> np.ndarray:
    """Approximate weights: the covariances of the series with a long predictor's error."""
    error_filter = yule_walker(gamma, 63 + 4 * gamma.size, _START_SPECTRUM_FLOOR)
    lifted = np.append(gamma[0] * (1 + _START_SPECTRUM_FLOOR), gamma[1:])
    covariances = _lagged_products(lifted, error_filter[: gamma.size])
    return covariances / np.sqrt(covariances[0])


def _newton(theta: np.ndarray, gamma: np.ndarray) -> np.ndarray:
    """Wilson's iteration, which keeps a minimum-phase start minimum-phase and converges."""
    from scipy.linalg import hankel, toeplitz

    best, least_error = theta, np.inf
    for _ in range(_MAX_STEPS):
        residual = gamma - _lagged_products(theta, theta)
        error = np.abs(residual).max()
        if error < least_error:
            best, least_error = theta, error
        if error < _TOLERANCE:
            break
        theta = theta + np.linalg.solve(hankel(theta) + np.triu(toeplitz(theta)), residual)
    return best


def _lagged_products(ahead: np.ndarray, behind: np.ndarray) -> np.ndarray:
    """``Σ_j ahead[j + k] behind[j]`` for ``k = 0 … m``."""
    return np.correlate(ahead, behind, "full")[behind.size - 1 :]
