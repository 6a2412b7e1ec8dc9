"""Fit a given number of filtered steps to a short window, by generalised least squares."""

import functools
from typing import NamedTuple

import numpy as np
from scipy.optimize import leastsq

from jusd.filters.bessel import Bessel
from jusd.filters.whitening import Whitener

_TABLE_POINTS = 8192
#: A briefer event shows only its area, so its depth and duration cannot be told apart.
_LEAST_DURATION = 1.0
#: Whitening trusts the high frequencies, and so the filter's description, the less the larger its
#: ridge. A lone jump's time gains from that trust. A brief event's depth gains nothing, and would
#: follow every error in the filter's shape.
_RIDGES = (0.003, 0.1)


class Response(NamedTuple):
    """A filter's step response on a fine grid, from which it is quick to interpolate."""

    times: np.ndarray
    values: np.ndarray
    slopes: np.ndarray
    #: Samples until it is half complete, and until it stays within 0.1% of its end.
    delay: float
    settling: int


@functools.lru_cache(maxsize=16)
def response_of(bessel: Bessel) -> Response:
    times = np.linspace(0, bessel.reach, _TABLE_POINTS)
    values = bessel.step_response(times)
    delay, settling = times[np.argmax(values >= 0.5)], times[np.abs(values - 1) > 1e-3][-1]
    return Response(times, values, np.gradient(values, times), float(delay), int(settling) + 1)


class Fitted(NamedTuple):
    times: np.ndarray
    levels: np.ndarray
    residuals: np.ndarray
    time_errors: np.ndarray
    #: Of the inner levels; the first and the last are given.
    level_errors: np.ndarray
    #: The sum of the whitened residuals' squares.
    cost: float


class Fitter:
    """For one filter, and noise whose successive samples have the matrix ``covariance``."""

    def __init__(self, response: Response, covariance: np.ndarray) -> None:
        self._whiteners = [Whitener(covariance, ridge) for ridge in _RIDGES]
        self._grid, self._response, self._slope, self.delay, self.settling = response

    def fit(self, window: np.ndarray, times: np.ndarray, levels: np.ndarray) -> Fitted:
        """Improve the guessed ``times`` and inner ``levels``."""
        fitted = self._descend(window, times, levels)
        rise, fall = np.diff(levels)[[0, -1]]
        if times.size != 2 or rise * fall >= 0:
            return fitted
        # A brief event has a second, false optimum that is longer and shallower.
        peak = int((np.sign(rise) * window).argmax())
        around = peak - self.delay + np.array([-0.4, 0.4]) * self.delay
        narrow = self._descend(window, around, np.array([levels[0], window[peak], levels[2]]))
        return narrow if narrow.cost < fitted.cost else fitted

    def _descend(self, window: np.ndarray, times: np.ndarray, levels: np.ndarray) -> Fitted:
        """The nearest optimum, or the guess itself if the search goes astray."""
        count, samples = times.size, np.arange(window.size)[:, None]
        whiten = self._whiteners[count > 1]

        # The unknowns are the first time, the square root of each duration's excess over the
        # least, which keeps the steps in order, and the inner levels.
        def unpack(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            durations = _LEAST_DURATION + x[1:count] ** 2
            inner = x[count:]
            return np.append(x[0], durations).cumsum(), np.concatenate(
                (levels[:1], inner, levels[-1:])
            )

        def residuals(x: np.ndarray) -> np.ndarray:
            at, heights = unpack(x)
            risen = np.interp(samples - at, self._grid, self._response)
            return window - heights[0] - risen @ (heights[1:] - heights[:-1])

        def sensitivities(x: np.ndarray) -> np.ndarray:
            """Of the whitened residuals, to the times and the inner levels."""
            at, heights = unpack(x)
            risen = np.interp(samples - at, self._grid, self._response)
            slopes = np.interp(samples - at, self._grid, self._slope, left=0.0)
            columns = (slopes * (heights[1:] - heights[:-1]), risen[:, 1:] - risen[:, :-1])
            return whiten(np.concatenate(columns, axis=1))

        def jacobian(x: np.ndarray) -> np.ndarray:
            columns = sensitivities(x)
            columns[:, :count] = columns[:, count - 1 :: -1].cumsum(axis=1)[:, ::-1]
            columns[:, 1:count] *= 2 * x[1:count]
            return columns

        excess = np.maximum(np.diff(times) - _LEAST_DURATION, 0.25)
        x = np.concatenate((times[:1], np.sqrt(excess), levels[1:-1]))
        if window.size >= x.size:
            found = leastsq(
                lambda x: whiten(residuals(x)), x, Dfun=jacobian, full_output=True, ftol=1e-5
            )[0]
            at = unpack(found)[0]
            if np.isfinite(found).all() and at[0] > -self.settling and at[-1] < window.size - 1:
                x = found
        columns = sensitivities(x)
        information = columns.T @ columns
        information += np.diag(1e-12 * information.diagonal() + 1e-6)  # Keeps it invertible.
        errors = np.sqrt(np.abs(np.linalg.inv(information).diagonal()))
        left = residuals(x)
        return Fitted(*unpack(x), left, errors[:count], errors[count:], np.sum(whiten(left) ** 2))
