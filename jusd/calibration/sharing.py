"""Let many traces share one simulation.

A trace borrows the simulation of a fixed reference noise at a fixed length, and the tail
approximation supplies the small difference. Which reference it borrows follows from its own noise
and length alone, never from what has been simulated before.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jusd.calibration.null import Calibration
from jusd.calibration.request import CONTRASTS, Request
from jusd.calibration.simulation import default_replicates
from jusd.calibration.tails import Clumps
from jusd.multiscale.lengths import sum_variances
from jusd.noise.repair import usable

#: Series of over twice this length borrow from it where they can, so the cost of a first fit stops
#: growing. That one simulation can afford many replicates.
_BASE_LENGTH, _BASE_REPLICATES = 4096, 100_000
_SHARED_REPLICATES = 20_000
_OWN_REPLICATES = 10_000
#: The longest series on which the contrasts are simulated, and about how many samples that may
#: take in all. Below ``_EXACT_BELOW`` samples the length is not rounded.
_CONTRAST_LENGTH, _CONTRAST_SAMPLES, _EXACT_BELOW = 1 << 15, 20_000_000, 32
#: Thresholds at which the difference is worked out. It is interpolated between them.
_KNOTS = np.array([0.0, 0.8, 1.6, 2.6, 4.0, 6.0])
#: A noise may borrow if, over the long intervals where the approximation is poor, its log V keeps
#: within this range of the reference's, and if the quantiles move within these limits.
_MAX_MISMATCH = 0.3
_LEAST_SHIFT, _MAX_SHIFT = -0.15, 0.35
#: A user's calibration is refused if V / γ₀ is off by this factor, or q is too low by this much.
_MAX_VARIANCE_RATIO = 3.0
_MAX_SHORTFALL = 0.2


def _running_mean(width: int) -> tuple[float, ...]:
    return tuple(1 - lag / width for lag in range(width))


def _differenced(offset: float) -> tuple[float, ...]:
    """The negative lag-1 correlation for which V(l) is proportional to ``l + offset``."""
    return (1.0, -0.5 / (1 + 1 / offset))


#: The first that fits is taken. Those far apart come first, so that few of them get used.
_REFERENCES = (
    (1.0,),
    *map(_running_mean, (4, 16, 64)),
    *map(_differenced, (20, math.inf, 4, 100, 1.5, 9, 0.6)),
    *map(_running_mean, (2, 8, 32, 3, 6)),
)


#: The simulations that come with the package: those that all long series share, and those of the
#: commonest noises at shorter lengths.
SHIPPED = (
    *(Request(_BASE_LENGTH, each, "all", _BASE_REPLICATES) for each in _REFERENCES),
    *(
        Request(1 << power, each, "all", _SHARED_REPLICATES)
        for power in range(9, 14)
        for each in _REFERENCES[:4]
    ),
    *(Request(_CONTRAST_LENGTH, each, CONTRASTS, _SHARED_REPLICATES) for each in _REFERENCES[:4]),
)
BOLD = Request(_CONTRAST_LENGTH, _REFERENCES[0], CONTRASTS, _SHARED_REPLICATES)


class Borrowing(NamedTuple):
    """A simulation to use, and what to add to its quantiles at each of ``_KNOTS``."""

    request: Request
    shifts: np.ndarray


class Shifted(NamedTuple):
    """A simulated distribution, carried over to another noise and length."""

    simulated: Calibration
    shifts: np.ndarray

    @property
    def largest(self) -> float:
        return self.simulated.largest + float(self.shifts.max())

    def quantile(self, alpha: float) -> float:
        borrowed = self.simulated.quantile(alpha)
        return borrowed + float(np.interp(borrowed, _KNOTS, self.shifts))

    def pvalue(self, statistic: float) -> float:
        shift = float(np.interp(statistic, _KNOTS + self.shifts, self.shifts))
        return self.simulated.pvalue(statistic - shift)


def choose(n: int, gamma: np.ndarray, scales: str) -> Borrowing:
    """The shared simulation that serves this noise, or else one of its own."""
    correlation = gamma / gamma[0]
    profile = np.log(sum_variances(correlation, _long_lengths(n)))
    clumps = Clumps(n, correlation, scales)
    at_knots = clumps(_KNOTS)
    for request in _candidates(n, scales):
        if np.ptp(profile - _profile(request, n)) <= _MAX_MISMATCH * min(n / 100, 1):
            shifts = _shifts(clumps, at_knots, _curve(request.n, request.correlation, scales))
            if shifts[1:4].min() >= _LEAST_SHIFT and shifts[1:4].max() <= _MAX_SHIFT:
                return Borrowing(request, shifts)
    # Rounding lets the same noise at another amplitude find the same simulation.
    own = tuple((usable(correlation.round(10), n) + 0.0).tolist())
    replicates = min(_OWN_REPLICATES, default_replicates(n))
    return Borrowing(Request(n, own, scales, replicates), np.zeros(_KNOTS.size))


def choose_for_contrasts(n: int, gamma: np.ndarray) -> Request:
    """The contrasts' statistic depends little on the noise, so it is borrowed without a shift.

    It rises slowly with the length, which is rounded up, and levels off before the longest.
    """
    reference = choose(n, gamma, "all").request.correlation
    length = 1 << (n - 1).bit_length() if n >= _EXACT_BELOW else n
    if length > _BASE_LENGTH:
        length = _CONTRAST_LENGTH
    request = Request(length, reference, CONTRASTS, _SHARED_REPLICATES)
    if request in SHIPPED:
        return request
    return request._replace(replicates=int(np.clip(_CONTRAST_SAMPLES // length, 2000, 10_000)))


def _candidates(n: int, scales: str) -> Iterator[Request]:
    """The shared simulations to try, the cheapest first."""
    if n > 2 * _BASE_LENGTH:
        for reference in sorted(_REFERENCES, key=lambda each: min(each) < 0):
            yield Request(_BASE_LENGTH, reference, scales, _BASE_REPLICATES)
    length = _reference_length(n)
    replicates = min(_SHARED_REPLICATES, default_replicates(length))
    for reference in _REFERENCES:
        yield Request(length, reference, scales, replicates)


@functools.lru_cache(maxsize=64)
def _long_lengths(n: int) -> np.ndarray:
    return np.rint(np.geomspace(max(n // 100, min(n // 30, 4), 1), n, 32))


@functools.lru_cache(maxsize=256)
def _profile(request: Request, n: int) -> np.ndarray:
    """The reference's log V, at the shares of its length that the long lengths are of ``n``."""
    scaled = np.maximum(np.rint(_long_lengths(n) * request.n / n), 1)
    return np.log(sum_variances(np.array(request.correlation), scaled))


def _reference_length(n: int) -> int:
    """The nearest power of two; for short series, where ends matter more, ``n`` to three bits."""
    if n < 512:
        dropped = max(n.bit_length() - 3, 0)
        return n >> dropped << dropped
    return 2 ** round(math.log2(n))


@functools.lru_cache(maxsize=256)
def _curve(n: int, correlation: tuple[float, ...], scales: str) -> tuple[np.ndarray, np.ndarray]:
    """The log number of clumps at the knots, and its slope there."""
    clumps, step = Clumps(n, np.array(correlation), scales), 0.1
    heights = clumps(_KNOTS)
    return heights, np.minimum((clumps(_KNOTS + step) - heights) / step, -1.0)


def _shifts(
    clumps: Clumps, at_knots: np.ndarray, curve: tuple[np.ndarray, np.ndarray]
) -> np.ndarray:
    """How far each knot must move for ``clumps`` to meet the curve, by the secant method."""
    heights, slopes = curve
    shifts = np.clip((heights - at_knots) / slopes, -1, 1)
    reached = clumps(_KNOTS + shifts)
    secants = np.divide(reached - at_knots, shifts, out=slopes.copy(), where=np.abs(shifts) > 1e-6)
    return shifts + np.clip((heights - reached) / np.minimum(secants, -1.0), -1, 1)


def check_similar(calibration: Calibration, n: int, gamma: np.ndarray) -> None:
    """Refuse a calibration whose quantiles would not hold the level in this noise."""
    ours, theirs = gamma / gamma[0], calibration.autocovariance / calibration.autocovariance[0]
    lengths = np.rint(np.geomspace(1, n, 32))
    ratios = sum_variances(ours, lengths) / sum_variances(theirs, lengths)
    worst = np.abs(np.log(ratios)).argmax()
    curve = _curve(calibration.n, tuple(theirs.tolist()), calibration.scales)
    clumps = Clumps(n, ours, calibration.scales)
    shortfall = _shifts(clumps, clumps(_KNOTS), curve)[2]
    if abs(math.log(ratios[worst])) > math.log(_MAX_VARIANCE_RATIO) or shortfall > _MAX_SHORTFALL:
        raise ValueError(
            "the calibration is for a very different noise: at equal variance, a sum of "
            f"{lengths[worst]:.0f} samples varies {ratios[worst]:.2g} times as much in this "
            f"series, which moves q by about {shortfall:+.2f}; leave it out, or calibrate for "
            "this noise"
        )
