"""Fit a given number of filtered steps to a short window, by generalised least squares."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import leastsq
from scipy.signal import lfilter

from jusd.noise.bessel import Bessel

_TABLE_POINTS = 8192
#: A briefer event shows only its area, so its depth and duration cannot be told apart.
_LEAST_DURATION = 1.0


class Fitted(NamedTuple):
    times: np.ndarray
    levels: np.ndarray
    residuals: np.ndarray
    time_errors: np.ndarray
    #: Of the inner levels; the first and the last are given.
    level_errors: np.ndarray


class Fitter:
    """For one filter, and noise of variance 1 that the taps ``whitener`` make white."""

    def __init__(self, bessel: Bessel, whitener: np.ndarray) -> None:
        self._whitener = whitener
        self._grid = np.linspace(0, bessel.reach, _TABLE_POINTS)
        self._response = bessel.step_response(self._grid)
        self._slope = np.gradient(self._response, self._grid)
        #: Samples until a step's response is half complete, and until it stays within 0.1%.
        self.delay = float(self._grid[np.argmax(self._response >= 0.5)])
        self.settling = int(self._grid[np.abs(self._response - 1) > 1e-3][-1]) + 1

    def fit(self, window: np.ndarray, times: np.ndarray, levels: np.ndarray) -> Fitted:
        """Improve the guessed ``times`` and inner ``levels``; keep them if that goes astray."""
        count, samples = times.size, np.arange(window.size)[:, None]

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
            return self._whiten(np.concatenate(columns, axis=1))

        def jacobian(x: np.ndarray) -> np.ndarray:
            columns = sensitivities(x)
            columns[:, :count] = columns[:, count - 1 :: -1].cumsum(axis=1)[:, ::-1]
            columns[:, 1:count] *= 2 * x[1:count]
            return columns

        excess = np.maximum(np.diff(times) - _LEAST_DURATION, 0.25)
        x = np.concatenate((times[:1], np.sqrt(excess), levels[1:-1]))
        if window.size >= x.size:
            found = leastsq(
                lambda x: self._whiten(residuals(x)), x, Dfun=jacobian, full_output=True, ftol=1e-5
            )[0]
            at = unpack(found)[0]
            if np.isfinite(found).all() and at[0] > -self.settling and at[-1] < window.size - 1:
                x = found
        columns = sensitivities(x)
        information = columns.T @ columns
        information += np.diag(1e-12 * information.diagonal() + 1e-6)  # Keeps it invertible.
        errors = np.sqrt(np.abs(np.linalg.inv(information).diagonal()))
        return Fitted(*unpack(x), residuals(x), errors[:count], errors[count:])

    def _whiten(self, columns: np.ndarray) -> np.ndarray:
        # A denominator of two terms selects scipy's compiled loop.
        return lfilter(self._whitener, (1.0, 0.0), columns, axis=0)
