"""The critical value of a fit, and the null distribution behind it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jusd.calibration import cache, sharing
from jusd.calibration.null import Calibration, check_enough_replicates
from jusd.calibration.request import Request
from jusd.filters import brief_events
from jusd.filters.bessel import Bessel
from jusd.noise.model import NoiseModel

Obtain = Callable[[Request], Calibration]
#: In the false discovery rate, a real jump that is placed too far off is false too. A third
#: of alpha is kept for those, and for the error of the noise estimate.
_NOISE_SHARE = 2 / 3


class TestOptions(NamedTuple):
    """What the user said about the test."""

    control: str
    alpha: float
    scales: str
    filter: Bessel | None
    q: float | None
    calibration: Calibration | None
    #: Whether ``control="fdr"`` is there to be suggested.
    may_be_bolder: bool


class BothTests(NamedTuple):
    """The chance that pure noise fails either test, bounded by the sum of the two."""

    multiscale: Calibration | sharing.Shifted

    @property
    def largest(self) -> float:
        return self.multiscale.largest + 3  # The second test's level is negligible from here.

    def pvalue(self, statistic: float) -> float:
        return min(self.multiscale.pvalue(statistic) + brief_events.level(statistic), 1.0)

    def quantile(self, alpha: float) -> float:
        low, high = self.multiscale.quantile(alpha), self.largest
        while high - low > 1e-7:
            middle = (low + high) / 2
            low, high = (low, middle) if self.pvalue(middle) <= alpha else (middle, high)
        return high


class FalseShare(NamedTuple):
    """The contrasts' null distribution, of which noise alone may use only part of alpha."""

    contrasts: Calibration

    @property
    def largest(self) -> float:
        return self.contrasts.largest

    def pvalue(self, statistic: float) -> float:
        return min(self.contrasts.pvalue(statistic) / _NOISE_SHARE, 1.0)

    def quantile(self, alpha: float) -> float:
        return self.contrasts.quantile(alpha * _NOISE_SHARE)


Null = Calibration | sharing.Shifted | BothTests | FalseShare


class Threshold(NamedTuple):
    q: float
    #: None if the user gave ``q``, so that nothing had to be simulated.
    null: Null | None


def threshold(
    n: int,
    noise: NoiseModel,
    options: TestOptions,
    obtain: Obtain = cache.obtain,
    chosen: sharing.Borrowing | None = None,
) -> Threshold:
    """``chosen`` is what ``borrowing`` gave, if a worker has already worked that out."""
    if options.q is not None:
        return Threshold(options.q, None)
    null = null_distribution(n, noise, options, obtain, chosen)
    return Threshold(null.quantile(options.alpha), null)


def borrowing(n: int, noise: NoiseModel, options: TestOptions) -> sharing.Borrowing:
    """The shared simulation that serves this fit."""
    if options.control == "fdr":
        return sharing.Borrowing(sharing.choose_for_contrasts(n, noise.correlation), np.zeros(0))
    return sharing.choose(n, noise.correlation, options.scales)


def bold_q(alpha: float) -> float:
    """The contrasts' critical value for a long series in white noise: others are about as high."""
    null = cache.obtain(sharing.BOLD)
    return null.quantile(max(alpha * _NOISE_SHARE, 1 / null.n_sim))


def null_distribution(
    n: int,
    noise: NoiseModel,
    options: TestOptions,
    obtain: Obtain = cache.obtain,
    chosen: sharing.Borrowing | None = None,
) -> Null:
    """The user's calibration if it suits, or else a shared simulation."""
    null: Calibration | sharing.Shifted
    if options.control == "fdr":
        request = (chosen or borrowing(n, noise, options)).request
        if options.q is None and options.alpha * _NOISE_SHARE * (request.replicates + 1) < 1:
            raise ValueError(
                f'alpha = {options.alpha:g} is too small for control="fdr", which rests on '
                f"{request.replicates:,} simulations here; use a larger alpha"
            )
        return FalseShare(obtain(request))
    if options.calibration is not None:
        if noise.gamma[0] > 0:
            sharing.check_similar(options.calibration, n, noise.correlation)
        null = options.calibration
    else:
        request, shifts = chosen or borrowing(n, noise, options)
        if options.q is None:
            check_enough_replicates(options.alpha, request.replicates)
        null = sharing.Shifted(obtain(request), shifts)
    return null if options.filter is None else BothTests(null)
