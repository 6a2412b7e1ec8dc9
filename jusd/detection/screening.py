"""Narrow down where a long series may change, so that the pilot need not try every index."""

import numpy as np

from jusd.detection import least_squares
from jusd.detection.detector import CANDIDATE_PENALTY
from jusd.multiscale.lengths import sum_variances
from jusd.noise.model import NoiseModel

_BLOCK_SAMPLES = 16
#: In noise variances: the 99% point of χ² with 15 degrees of freedom. One sample of 4.5 σ, the
#: faintest brief event that the pilot accepts, adds 20 to the 15 that white noise gives.
_ROUGH_BLOCK_SQUARES = 30.0


def likely_places(values: np.ndarray, sums: np.ndarray, noise: NoiseModel) -> np.ndarray:
    """0, the indices at which a significant change may lie, and n.

    A lasting step shows in the means of blocks, and is then moved to its best index. A brief
    event shows in its block's sum of squares about the mean, which bounds what any changes within
    the block can gain. Every index of such a block is kept.
    """
    n, count = values.size, values.size // _BLOCK_SAMPLES
    bounds = np.append(np.arange(count) * _BLOCK_SAMPLES, n)
    per_sample = sum_variances(noise.gamma, np.array([_BLOCK_SAMPLES]))[0] / _BLOCK_SAMPLES
    lasting = least_squares.candidates(sums, CANDIDATE_PENALTY * per_sample, bounds)
    least_squares.relocate(sums, lasting)

    whole = count * _BLOCK_SAMPLES
    blocks = values[:whole].reshape(count, _BLOCK_SAMPLES)
    totals = np.diff(sums[: whole + 1 : _BLOCK_SAMPLES])
    squares = np.einsum("ij,ij->i", blocks, blocks) - totals**2 / _BLOCK_SAMPLES
    rough = np.repeat(squares > _ROUGH_BLOCK_SQUARES * noise.gamma[0], _BLOCK_SAMPLES)

    likely = np.ones(n + 1, dtype=bool)
    likely[:whole] = rough
    likely[1 : whole + 1] |= rough
    likely[lasting] = True
    return np.flatnonzero(likely)
