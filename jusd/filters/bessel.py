"""The analogue Bessel low-pass filter of a recording amplifier."""

import numbers
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

MAX_POLES = 12
LEAST_CUTOFF = 0.002
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class Bessel:
    """An analogue Bessel filter that acted on the signal before it was sampled.

    ``cutoff`` is the -3 dB frequency as a fraction of the sampling rate: a 4-pole filter at
    1 kHz, sampled at 10 kHz, is ``Bessel(4, 0.1)``. All times are in samples.
    """

    poles: int
    cutoff: float

    def __post_init__(self) -> None:
        if isinstance(self.poles, bool) or not isinstance(self.poles, numbers.Integral):
            raise TypeError(f"poles must be a whole number, such as 4 or 8, not {self.poles!r}")
        if not 1 <= self.poles <= MAX_POLES:
            raise ValueError(f"poles must be from 1 to {MAX_POLES}, not {self.poles}")
        if isinstance(self.cutoff, bool) or not isinstance(self.cutoff, numbers.Real):
            raise TypeError(f"cutoff must be a number, such as 0.1, not {self.cutoff!r}")
        if not 0 < self.cutoff <= 0.5:
            raise ValueError(
                f"cutoff must be above 0 and at most 0.5, not {self.cutoff}: it is a fraction of "
                "the sampling rate, so 1 kHz sampled at 10 kHz is 0.1"
            )
        if self.cutoff < LEAST_CUTOFF:
            raise ValueError(
                f"cutoff = {self.cutoff} is below the limit of {LEAST_CUTOFF}; "
                "downsample the series, which loses nothing at so low a cutoff"
            )
        object.__setattr__(self, "poles", int(self.poles))
        object.__setattr__(self, "cutoff", float(self.cutoff))

    def step_response(self, times: ArrayLike) -> np.ndarray:
        """The output at ``times`` after the input steps from 0 to 1 at time 0."""
        rates, residues = self._modes
        elapsed = np.maximum(np.asarray(times, dtype=float), 0.0)
        return (np.expm1(elapsed[..., None] * rates) @ (residues / rates)).real

    def autocorrelation(self, m: int | None = None) -> np.ndarray:
        """The correlation of filtered white noise at lags 0 … ``m`` (by default ``self.m``)."""
        if m is not None and (not isinstance(m, numbers.Integral) or m < 0):
            raise ValueError(f"m must be the last lag wanted, a whole number from 0, not {m!r}")
        rates, residues = self._modes
        amplitudes = -residues * (residues / np.add.outer(rates, rates)).sum(axis=1)
        lags = np.arange((self.m if m is None else m) + 1)
        covariance = (np.exp(np.outer(lags, rates)) @ amplitudes).real
        return covariance / covariance[0]

    @cached_property
    def m(self) -> int:
        """The order that the filter suggests: the lag from which correlations stay below 0.001."""
        correlation = self.autocorrelation(int(5 / self.cutoff))
        return int(np.flatnonzero(np.abs(correlation) > _NEGLIGIBLE)[-1]) + 1

    @cached_property
    def reach(self) -> int:
        """The number of samples after which a step's response is complete, to about 1e-7."""
        return int(16 / -self._modes[0].real.max()) + self.m

    @cached_property
    def _modes(self) -> tuple[np.ndarray, np.ndarray]:
        """The impulse response is ``sum(residues * exp(rates * t))``."""
        from scipy import signal

        _, rates, gain = signal.bessel(
            self.poles, 2 * np.pi * self.cutoff, analog=True, norm="mag", output="zpk"
        )
        separations = np.subtract.outer(rates, rates) + np.eye(self.poles)
        return rates, gain / separations.prod(axis=1)


def shortfalls(bessel: Bessel, times: np.ndarray) -> Iterator[np.ndarray]:
    """One less the step response at ``times``, from 0 on, and at each later sample in reach."""
    rates, residues = bessel._modes
    modes = np.exp(np.outer(times, rates)) * (-residues / rates)
    for decay in np.exp(np.outer(np.arange(bessel.reach), rates)):
        yield (modes @ decay).real


def as_filter(given: object) -> Bessel | None:
    if given is not None and not isinstance(given, Bessel):
        raise TypeError(f'filter must be a jusd.Bessel(poles, cutoff) or "auto", not {given!r}')
    return given


def is_auto(given: object) -> bool:
    """Whether the filter is to be learned from the edges."""
    return isinstance(given, str) and given == "auto"
