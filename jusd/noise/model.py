"""The noise as a fit sees it: an autocovariance, and what is added for not knowing it exactly."""

import functools
import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from jusd.multiscale.lengths import TILE, penalties, sum_variances
from jusd.noise import quick_repair, uncertainty
from jusd.support.checks import MAX_ORDER

#: The relative error of V at which the margin reaches three quarters of its full size.
_MARGIN_ONSET_ERROR = 0.8
#: A shock lasts about this many times the variance inflation, up to this many samples.
_REACH_PER_INFLATION, _LONGEST_REACH_SAMPLES = 1.4, 25


class Variances(NamedTuple):
    """V(l), the variance of a sum: ``head[l]``, then a straight line of this slope."""

    head: np.ndarray
    slope: float
    #: The factor on a contrast's variance, by ``8 log(l r / (l + r)) + 8``; the last holds on.
    inflation: np.ndarray


def inflation_lengths(n: int) -> np.ndarray:
    """For each entry of ``Variances.inflation``, the side of an even contrast that it serves."""
    return 2 * np.exp((np.arange(int(8 * math.log(n)) + 8) - 7.5) / 8)


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """An autocovariance, with two corrections to V(l) that are interpolated between ``lengths``."""

    gamma: np.ndarray
    lengths: np.ndarray = field(default_factory=lambda: np.ones(1))
    #: The standard error of V(l), as a share of it.
    error: np.ndarray = field(default_factory=lambda: np.zeros(1))
    #: How many times V(l) the sums were seen to vary, where that is clearly more than once.
    excess: np.ndarray = field(default_factory=lambda: np.ones(1))
    #: Whether the estimate's pilot fit, at a false discovery rate of 5% or more, found nothing.
    featureless: bool = False

    @classmethod
    def estimated(cls, raw: np.ndarray, pairs: float, n: int) -> "NoiseModel":
        """Repair an estimate that rests on ``pairs`` pairs per lag, and work out its error."""
        gamma = quick_repair.approach(raw)
        if gamma[0] <= 0:
            return cls(np.zeros(raw.size))
        lengths, estimate = _lengths(n), gamma / gamma[0]
        errors = uncertainty.standard_errors(estimate, pairs, np.append(lengths, np.inf))
        errors, long_run_error = errors[:-1], errors[-1]
        correlation = uncertainty.with_long_run_floor(estimate, long_run_error)
        if correlation is not estimate:
            errors = uncertainty.standard_errors(correlation, pairs, lengths)
        relative_errors = errors * lengths / sum_variances(correlation, lengths)
        return cls(correlation * gamma[0], lengths, relative_errors, np.ones(lengths.size))

    @property
    def m(self) -> int:
        return self.gamma.size - 1

    @functools.cached_property
    def correlation(self) -> np.ndarray:
        """Data without noise count as having the faintest white noise."""
        return self.gamma / self.gamma[0] if self.gamma[0] > 0 else np.ones(1)

    def variance_inflation(self, power: int) -> float:
        """How many samples count as one for a moment of this order: Σ ρ^power over all lags."""
        return float(2 * (self.correlation**power).sum() - 1)

    @property
    def long_run_variance(self) -> float:
        """Or the variance, if that is larger: what the error of a level follows."""
        return float(self.gamma[0] * max(self.variance_inflation(1), 1.0) * self.excess[-1])

    @functools.cached_property
    def reach(self) -> int:
        """The number of samples over which one shock to the noise, or a smeared jump, shows."""
        return min(
            max(math.ceil(_REACH_PER_INFLATION * self.variance_inflation(1)), 2),
            _LONGEST_REACH_SAMPLES,
        )

    def at_least(self, variance: float) -> "NoiseModel":
        """Scaled up, if it is fainter."""
        if self.gamma[0] >= variance:
            return self
        return replace(self, gamma=variance * self.correlation).padded(self.m)

    def scaled(self, factor: float) -> "NoiseModel":
        """The same noise in data that were multiplied by ``factor``."""
        return replace(self, gamma=self.gamma * factor * factor)

    def padded(self, m: int) -> "NoiseModel":
        """The same noise, with zeros up to lag ``m``."""
        return replace(self, gamma=np.pad(self.gamma, (0, m - self.m))) if m > self.m else self

    def stretched(self, hold: float) -> "NoiseModel":
        """This noise, with each sample held for ``hold`` samples."""
        lags = np.arange(min(math.ceil(hold * self.gamma.size), MAX_ORDER + 1)) / hold
        gamma = np.interp(lags, np.arange(self.m + 2), np.append(self.gamma, 0.0))
        return replace(self, gamma=gamma, lengths=self.lengths * hold)

    def inflation(self, q: float) -> np.ndarray:
        """The factor on V at each of ``lengths``: ``excess × (1 + x + x² / 2)``.

        The margin is ``x = q e tanh(e / 0.8)``, for a relative error e. It is empirical, and
        ``benchmarks.level`` checks it.

        A small error in V costs little, because too high and too low nearly cancel: the margin
        starts as the error's square, like Student's correction. A large one decides the outcome
        alone, and the margin becomes ``q`` standard errors; ``q`` is close to the normal quantile
        of the same level.
        """
        margin = max(q, 0.0) * self.error * np.tanh(self.error / _MARGIN_ONSET_ERROR)
        return self.excess * (1 + margin + margin**2 / 2)

    def contrast_variances(self, n: int, q: float, least_sigma: float) -> Variances:
        """V(l) and its inflation, as the contrasts of a series of ``n`` samples take them."""
        variance = max(self.gamma[0], least_sigma**2)
        head = variance * sum_variances(self.correlation, np.arange(self.m + 3))
        inflation = np.interp(inflation_lengths(n), self.lengths, self.inflation(q))
        return Variances(head, head[-1] - head[-2], inflation)

    def half_widths(
        self,
        n: int,
        q: float,
        least_sigma: float,
        ceilings: np.ndarray | None = None,
        longest: int = 0,
    ) -> np.ndarray:
        """w(l) = (q + p(l)) sqrt(V(l) × inflation), for l = 1 … n, or up to ``longest``.

        ``ceilings`` caps ``q + p(l)`` at the first few lengths.
        """
        widths, inflation = np.empty(longest or n), self.inflation(q)
        for start in range(0, widths.size, TILE):
            lengths = np.arange(start + 1.0, min(start + TILE, widths.size) + 1)
            variances = sum_variances(self.correlation, lengths)
            if lengths[0] < self.lengths[-1]:
                variances *= np.interp(lengths, self.lengths, inflation)
            else:
                variances *= inflation[-1]
            heights = penalties(n, lengths)
            heights += q
            if ceilings is not None:
                caps = ceilings[start : start + lengths.size]
                heights[: caps.size] = np.minimum(heights[: caps.size], caps)
            np.multiply(np.sqrt(variances, out=variances), heights, out=widths[start:][:TILE])
        widths *= max(np.sqrt(self.gamma[0]), least_sigma)
        return widths


@functools.lru_cache(maxsize=64)
def _lengths(n: int) -> np.ndarray:
    """Three to each doubling, which is close enough to interpolate between.

    Far beyond the highest order, the relative error of V(l) no longer changes.
    """
    n = min(n, TILE)
    lengths = np.unique(np.rint(max(n, 2) ** np.linspace(0, 1, 3 * n.bit_length())))
    lengths.setflags(write=False)
    return lengths
