"""What the method assigns to each interval length."""

import numpy as np

from jusd.support.arrays import partial_sums

#: Lengths to work on at once, so that the temporaries stay in the processor's cache.
TILE = 1 << 15


def sum_variances(gamma: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """V(l) = l γ₀ + 2 Σ max(l − k, 0) γ_k, the variance of a sum of ``l`` samples."""
    m = gamma.size - 1
    slopes = 2 * gamma.cumsum() - gamma[0]
    head = partial_sums(slopes[:-1])
    variances = slopes[m] * (lengths - m)
    variances += head[m]
    short = lengths < m
    variances[short] = head[lengths[short].astype(int)]
    return variances


def penalties(n: int, lengths: np.ndarray) -> np.ndarray:
    """p(l) = sqrt(2 log(e n / l)), which puts short and long intervals on one footing."""
    squares = np.log(n / lengths)
    squares *= 2
    squares += 2
    return np.sqrt(squares, out=squares)


def dyadic_lengths(n: int) -> np.ndarray:
    return 2 ** np.arange(int(n).bit_length(), dtype=np.int64)
