"""How far an estimate of the variance of a sum may be from the truth."""

import numpy as np

from jusd.noise.within import far_lag


def standard_errors(gamma: np.ndarray, pairs: float, lengths: np.ndarray) -> np.ndarray:
    """The standard errors of V(l) / l, estimated from ``pairs`` pairs at each lag.

    The estimate is a weighted sum of sample autocovariances, so in Gaussian noise its variance is
    ``2 / pairs`` times the mean over frequency of (the weights' transform × the spectrum)².
    """
    m = gamma.size - 1
    last = far_lag(m)
    weights = np.zeros((lengths.size, last + 1))
    weights[:, : m + 1] = np.maximum(1 - np.arange(m + 1) / lengths[:, None], 0)
    weights[:, m + 1 :] = -(weights.sum(axis=1, keepdims=True) - 0.5) / (last - m)
    size = 1 << (2 * (last + m)).bit_length()
    shaped = np.fft.hfft(weights, size) * np.fft.hfft(gamma, size)
    return np.sqrt(2 / pairs * np.einsum("ij,ij->i", shaped, shaped) / size)


def with_long_run_floor(gamma: np.ndarray, floor: float) -> np.ndarray:
    """Raise the long-run variance to ``floor``, its error: less cannot be told from zero."""
    lacking = floor - (2 * gamma.sum() - gamma[0])
    if lacking <= 0:
        return gamma
    # A triangle is itself a valid autocovariance, with its power at the low frequencies.
    return gamma + lacking * (1 - np.arange(gamma.size) / gamma.size) / gamma.size
