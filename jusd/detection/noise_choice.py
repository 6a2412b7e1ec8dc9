"""Get the noise of one or more traces in the way that the settings ask for."""

import math
from collections.abc import Sequence

import numpy as np

from jusd.detection import pilot
from jusd.detection.options import NoiseOptions
from jusd.detection.series import Series
from jusd.noise import differences, repair, uncertainty
from jusd.noise.model import NoiseModel
from jusd.noise.pieces import Pieces
from jusd.noise.robust import MEDIAN_OF_ABSOLUTE_NORMAL

#: Where the long-run variance is below this share of the variance, partial sums are white noise,
#: and no bound prunes the search. Beyond this length that costs many times a usual fit.
_LEAST_LONG_RUN_SHARE, _LONG_SERIES_SAMPLES = 1e-3, 50_000


def given(gamma: np.ndarray, n: int) -> tuple[NoiseModel, str | None]:
    """The known noise, and a warning if it had to be changed."""
    gamma = repair.usable(gamma, n)
    floor = _LEAST_LONG_RUN_SHARE * gamma[0]
    if n <= _LONG_SERIES_SAMPLES or 2 * gamma.sum() - gamma[0] >= floor:
        return NoiseModel(gamma), None
    return NoiseModel(uncertainty.with_long_run_floor(gamma, floor)), (
        "the given noise has next to no long-run variance, for which the search in over "
        f"{_LONG_SERIES_SAMPLES:,} samples would be very slow, so it was raised to "
        f"{_LEAST_LONG_RUN_SHARE:g} of the variance. The error rate holds, but the very faintest "
        "jumps are missed; to have them, fit shorter parts"
    )


def estimated(series: Sequence[np.ndarray], options: NoiseOptions, least: float) -> NoiseModel:
    """The noise that the series share. No less than the variance ``least`` shows in them."""
    scale = max(float(np.ptp(values)) for values in series) or 1.0
    segmenters = [Series(values, scale).segmenter for values in series]
    scaled = [each.values for each in segmenters]
    resolution = max(math.sqrt(least) / scale, *(each.resolution for each in segmenters))
    if options.method == "refined":
        noise = _refined(scaled, resolution, options.m, options.guard)
    else:
        noise = _published(scaled, resolution, options)
    return noise.scaled(scale)


def _refined(series: list[np.ndarray], resolution: float, m: int | None, guard: int) -> NoiseModel:
    pieces = Pieces.of(series)
    return pilot.refine(pieces, resolution, pilot.NoiseEstimator.of(pieces, m, guard)).noise


def _published(series: list[np.ndarray], resolution: float, options: NoiseOptions) -> NoiseModel:
    """SMUCE's estimate, or the paper's, averaged over the series by their numbers of terms."""
    if options.method == "independent":
        return NoiseModel(np.array([_robust_variance(series)]))
    m = options.m
    if m is None:
        m = min(_refined(series, resolution, None, 0).m, (min(map(len, series)) - 3) // 2)
    weights = [values.size - 2 * (m + 1) for values in series]
    gamma = repair.project(np.average([differences.optimal(y, m) for y in series], 0, weights))
    return NoiseModel(repair.usable(gamma, max(map(len, series))) if gamma[0] > 0 else gamma)


def _robust_variance(series: Sequence[np.ndarray]) -> float:
    """The variance of independent noise, from the first differences: (IQR / 1.349)² / 2."""
    steps = np.concatenate([np.diff(values) for values in series])
    low, high = np.quantile(steps, [0.25, 0.75])
    if high > low:
        return float(((high - low) / (2 * MEDIAN_OF_ABSOLUTE_NORMAL)) ** 2 / 2)
    return float(np.mean(steps**2) / 2)  # Coarsely rounded data: most differences are zero.
