"""Get the noise of one or more traces in the way that the settings ask for."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jusd.detection import pilot, repeats
from jusd.detection.options import NoiseOptions
from jusd.multiscale.segmenter import Segmenter
from jusd.noise import differences, repair, uncertainty
from jusd.noise.model import NoiseModel
from jusd.noise.pieces import Pieces
from jusd.support import workers

_NORMAL_IQR = 1.3489795003921634
#: Where the long-run variance is below this share of the variance, partial sums are white noise,
#: and no bound prunes the search. Beyond this length that costs many times a usual fit.
_LEAST_LONG_RUN, _LONG = 1e-3, 50_000


def noise_of(segmenters: Sequence[Segmenter], scale: float, options: NoiseOptions) -> NoiseModel:
    """The noise, in the data's units, of series that were all divided by ``scale``."""
    if options.known is not None:
        return _given(options.known, max(each.n for each in segmenters))
    with workers.one_blas_thread:
        return _estimate(segmenters, options).scaled(scale)


def _given(gamma: np.ndarray, n: int) -> NoiseModel:
    gamma = repair.usable(gamma, n)
    floor = _LEAST_LONG_RUN * gamma[0]
    if n <= _LONG or 2 * gamma.sum() - gamma[0] >= floor:
        return NoiseModel(gamma)
    doubt = (
        f"the given noise has next to no long-run variance, for which the search in over {_LONG:,} "
        f"samples would be very slow, so it was raised to {_LEAST_LONG_RUN:g} of the variance. The "
        "error rate holds, but the very faintest jumps are missed; to have them, fit shorter parts"
    )
    return NoiseModel(uncertainty.with_long_run_floor(gamma, floor), doubts=(doubt,))


def _estimate(segmenters: Sequence[Segmenter], options: NoiseOptions) -> NoiseModel:
    first = segmenters[0]
    pieces = Pieces(first.values, first.sums, np.array([0, first.n]))
    if len(segmenters) > 1:
        pieces = Pieces.of([each.values for each in segmenters])
    reading = repeats.read(pieces.values, options.m or 0)
    resolution = max(each.resolution for each in segmenters)
    if reading is not None and not reading.parts:
        noise = NoiseModel(np.zeros(1))
    elif options.method == "refined":
        noise = _refined(pieces, reading, resolution, options)
    else:
        noise = _published([each.values for each in segmenters], pieces, resolution, options)
    if reading is not None and reading.doubt:
        refined = options.method == "refined" or not reading.parts
        noise = replace(noise, doubts=(reading.doubt if refined else reading.unremedied,))
    return noise.padded(options.m or 0)


def _refined(
    pieces: Pieces, reading: repeats.Reading | None, resolution: float, options: NoiseOptions
) -> NoiseModel:
    # Half of the filter's order spans its rise on either side of a jump's middle.
    guard = (options.filter.m + 1) // 2 if options.filter else 0
    if reading is None:
        noise = pilot.refine(pieces, resolution, options.m, guard)
    else:
        # Rounding may err by half a unit, so nothing smaller may pass for a step.
        least, m = (
            max(resolution, reading.unit / 2),
            options.m and math.ceil(options.m / reading.hold),
        )
        noise = pilot.refine(Pieces.of(reading.parts), least, m, guard)
        variance = noise.gamma[0] + reading.unit**2 / 12
        noise = replace(noise, gamma=variance * noise.correlation).stretched(reading.hold)
    return replace(noise, gamma=repair.lifted(noise.gamma))


def _published(
    series: list[np.ndarray], pieces: Pieces, resolution: float, options: NoiseOptions
) -> NoiseModel:
    """SMUCE's estimate, or the paper's, averaged over the series by their numbers of terms."""
    if options.method == "independent":
        return NoiseModel(np.array([_robust_variance(series)]))
    m = options.m
    if m is None:
        m = min(pilot.refine(pieces, resolution, None).m, (min(map(len, series)) - 3) // 2)
    weights = [values.size - 2 * (m + 1) for values in series]
    gamma = repair.project(np.average([differences.optimal(y, m) for y in series], 0, weights))
    return NoiseModel(repair.usable(gamma, max(map(len, series))) if gamma[0] > 0 else gamma)


def _robust_variance(series: Sequence[np.ndarray]) -> float:
    """The variance of independent noise, from the quartiles of first differences."""
    steps = np.concatenate([np.diff(values) for values in series])
    low, high = np.quantile(steps, [0.25, 0.75])
    if high > low:
        return float(((high - low) / _NORMAL_IQR) ** 2 / 2)
    return float(np.mean(steps**2) / 2)  # Coarsely rounded data: most differences are zero.
