"""Fit a given number of filtered steps to a short window, by generalised least squares."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from jusd.filters.bessel import Bessel
from jusd.filters.descent import LEAST_DURATION, LEAST_EXCESS, Problem, descend
from jusd.noise.autoregression import whiteners

_TABLE_POINTS = 8192
#: Whitening trusts the high frequencies, and so the filter's description, the less the larger its
#: ridge. A lone jump's time gains from that trust. A brief event's depth gains nothing, and would
#: follow every error in the filter's shape.
_RIDGES = (0.003, 0.1)
#: A brief event's second guess reaches this share of the filter's delay either side of its peak.
_NARROW = 0.4


class Response(NamedTuple):
    """A filter's step response on a fine grid, from which it is quick to interpolate."""

    values: np.ndarray
    slopes: np.ndarray
    #: Points to a sample.
    density: float
    #: Samples until it is half complete, and until it stays within 0.1% of its end.
    delay: float
    settling: int


@functools.lru_cache(maxsize=16)
def response_of(bessel: Bessel) -> Response:
    times = np.linspace(0, bessel.reach, _TABLE_POINTS)
    values = bessel.step_response(times)
    delay, settling = times[np.argmax(values >= 0.5)], times[np.abs(values - 1) > 1e-3][-1]
    slopes, density = np.gradient(values, times), float(1 / times[1])
    return Response(np.array(values), slopes, density, float(delay), int(settling) + 1)


class Fitted(NamedTuple):
    times: list[float]
    levels: list[float]
    residuals: np.ndarray
    time_errors: list[float]
    #: Of the inner levels; the first and the last are given.
    level_errors: list[float]
    #: The sum of the whitened residuals' squares.
    cost: float


class Fitter:
    """For one filter, and noise whose successive samples have the matrix ``covariance``."""

    def __init__(self, response: Response, covariance: np.ndarray) -> None:
        self._whiteners = [whiteners(covariance, ridge) for ridge in _RIDGES]
        self._response, self.delay, self.settling = response, response.delay, response.settling

    def fit(self, window: np.ndarray, times: list[float], levels: list[float]) -> Fitted:
        """Improve the guessed ``times`` and inner ``levels``."""
        fitted = self._descend(window, times, levels)
        rise, fall = levels[1] - levels[0], levels[-1] - levels[-2]
        if len(times) != 2 or rise * fall >= 0:
            return fitted
        # A brief event has a second, false optimum that is longer and shallower.
        peak = int(window.argmax() if rise > 0 else window.argmin())
        around = [peak - self.delay * (1 + _NARROW), peak - self.delay * (1 - _NARROW)]
        narrow = self._descend(window, around, [levels[0], window[peak], levels[2]])
        return narrow if narrow.cost < fitted.cost else fitted

    def _descend(self, window: np.ndarray, times: list[float], levels: list[float]) -> Fitted:
        """The nearest optimum, or the guess itself if the search goes astray."""
        durations = (
            max(b - a, LEAST_DURATION + LEAST_EXCESS) for a, b in itertools.pairwise(times)
        )
        guess = [*itertools.accumulate(durations, initial=times[0]), *levels]
        fitted = self._run(window, guess, search=window.size >= 2 * len(times) - 1)
        inside = fitted.times[0] > -self.settling and fitted.times[-1] < window.size - 1
        return fitted if inside else self._run(window, guess, search=False)

    def _run(self, window: np.ndarray, guess: list[float], search: bool) -> Fitted:
        count, unknowns = len(guess) // 2, len(guess) - 2
        values, slopes, density, _, _ = self._response
        problem = Problem(window, values, slopes, density, self._whiteners[count > 1])
        found, errors = np.array(guess, dtype=float), np.empty(unknowns)
        by_sample = np.empty((unknowns + 2, window.size))
        by_unknown = np.empty((2 * unknowns + 6, unknowns + 2))
        cost = descend(problem, found, search, errors, by_sample, by_unknown)
        best, doubts = found.tolist(), errors.tolist()
        return Fitted(
            best[:count], best[count:], by_sample[-1], doubts[:count], doubts[count:], cost
        )
