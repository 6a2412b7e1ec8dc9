"""Notice steps that a fit has left in the noise.

Either the noise is right, and they are too brief to prove: then a bolder test finds many more. Or
the noise has absorbed them: then it keeps to a few levels, and is flatter than a Gaussian.
"""

import math
from collections.abc import Callable

import numpy as np

from jusd.detection.pilot import MAX_CHOSEN_ORDER
from jusd.noise.model import NoiseModel
from jusd.support.jit import kernel

#: Residuals that vary this many times as much as the noise are worth a bolder test's time.
_UNEXPLAINED = 1.15
#: It must find this many times the fit's changes, and this many more.
_FAR_MORE, _MANY_MORE = 2.0, 7
#: The kurtosis must be below this, and this many standard errors below the Gaussian's 3. Its
#: lower tail is thin, so that happens by chance in about 0.5% of series.
_FLAT, _FLAT_SCORE = 2.8, 2.3
#: Correlation that is still this strong halfway to the largest order has no end in sight.
_UNENDING = 0.3

_OPENING = "the noise seems to hold brief or frequent steps"
_STATES = "if the levels recur, use jusd.idealize"


def warning(
    values: np.ndarray,
    sums: np.ndarray,
    edges: np.ndarray,
    noise: NoiseModel,
    bolder_count: Callable[[], int] | None,
) -> str | None:
    """What was seen and what to do, if anything was. ``bolder_count`` runs the bolder test."""
    n, count = values.size, edges.size - 2
    second, fourth = _moments(values, sums, edges)
    if noise.gamma[0] <= 0 or second <= 0:
        return None
    if bolder_count and second > _UNEXPLAINED * noise.gamma[0]:
        more = bolder_count()
        if more >= max(_FAR_MORE * count, count + _MANY_MORE):
            return (
                f"{_OPENING}: about {more:,} changes show, of which the data prove {count:,}, so "
                f'counts and dwell times are wrong; pass control="fdr" or, {_STATES}'
            )
    if noise.m >= MAX_CHOSEN_ORDER and noise.correlation[noise.m // 2] > _UNENDING:
        return None  # Too few independent samples may lie behind any shape.
    kurtosis = fourth / second**2
    if _is_flat(kurtosis, n - 2 * count, noise):
        return (
            f"{_OPENING}: it is flatter than Gaussian noise (kurtosis {kurtosis:.2f}, not 3), as "
            f"when switching is too fast or too faint to prove, so jumps are missed; {_STATES}, "
            "or pass a quiet stretch's autocovariance as noise="
        )
    return None


def in_uneven_noise(
    residuals: np.ndarray, scales: np.ndarray, used: np.ndarray | None, noise: NoiseModel
) -> str | None:
    """A burst of flicker passes for a noisier level, but keeps to two levels itself."""
    noisier = scales > math.sqrt(scales.min() * scales.max())
    if used is not None:
        noisier &= used
    squares = np.square(residuals[noisier] / scales[noisier])
    if not squares.any():
        return None
    kurtosis = float(np.mean(squares**2) / squares.mean() ** 2)
    if not _is_flat(kurtosis, squares.size, noise):
        return None
    return (
        f"{_OPENING}: where it is larger, it is flatter than Gaussian noise (kurtosis "
        f"{kurtosis:.2f}, not 3), as in bursts of flicker, so jumps are missed; {_STATES}"
    )


def _is_flat(kurtosis: float, samples: int, noise: NoiseModel) -> bool:
    independent = samples / noise.redundancy(4)
    score = math.log(3 / kurtosis) ** 2 * independent
    return bool(kurtosis < _FLAT and score > _FLAT_SCORE**2 * 8 / 3)


@kernel(reorder=True)
def _moments(values: np.ndarray, sums: np.ndarray, edges: np.ndarray) -> tuple[float, float]:
    """The mean square and fourth power of the values about their segments' means."""
    second = fourth = 0.0
    for k in range(edges.size - 1):
        segment = values[edges[k] : edges[k + 1]]
        mean = (sums[edges[k + 1]] - sums[edges[k]]) / segment.size
        for i in range(segment.size):
            square = (segment[i] - mean) * (segment[i] - mean)
            second += square
            fourth += square * square
    return second / values.size, fourth / values.size
