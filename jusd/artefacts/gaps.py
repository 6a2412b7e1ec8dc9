"""Close up a series over the samples that are missing or set aside, and open the result out again.

Nothing is made up for a gap, so a level rests on real samples alone. The exception is a gap that is
brief beside a filter's rise: interpolation is accurate there, and keeps an edge's shape.
"""

import math
from typing import NamedTuple

import numpy as np

from jusd.filters.bessel import Bessel
from jusd.filters.brief_events import RISE_TIME
from jusd.filters.steps import Steps
from jusd.multiscale.band import Band

#: A filtered jump shows in the data within this many periods.
_SHOWING_PERIODS = 0.7
#: The samples on either side from which a gap is filled.
_SUPPORT = 3


def runs(flags: np.ndarray) -> np.ndarray:
    """The start and stop of each run of true values."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def fill_brief(values: np.ndarray, used: np.ndarray, bessel: Bessel) -> np.ndarray:
    """Interpolate ``values`` in place, and return which samples now have a value."""
    from scipy.interpolate import CubicSpline
    from scipy.ndimage import binary_dilation

    starts, stops = runs(~used).T
    brief = stops - starts <= RISE_TIME / bessel.cutoff
    brief &= (starts > 0) & (stops < values.size)
    filled = np.zeros(values.size, dtype=bool)
    filled[~used] = np.repeat(brief, stops - starts)
    if filled.any():
        support = np.flatnonzero(binary_dilation(filled, iterations=_SUPPORT) & used)
        values[filled] = CubicSpline(support, values[support])(np.flatnonzero(filled))
    return used | filled


class Kept(NamedTuple):
    """The samples ``at``, of ``n``, that make up the closed series."""

    at: np.ndarray
    n: int

    def closed(self, values: np.ndarray) -> np.ndarray:
        return values if self.at.size == self.n else values[self.at]

    def opened(self, edges: np.ndarray) -> np.ndarray:
        """Each gap goes to the segment before it."""
        return np.concatenate(([0], self.at[edges[1:-1]], [self.n]))

    def autocovariance(self, gamma: np.ndarray) -> np.ndarray:
        """That of the closed series, whose neighbours are sometimes further apart."""
        padded, at = np.append(gamma, 0.0), self.at
        apart = (at[lag:] - at[: max(at.size - lag, 0)] for lag in range(gamma.size))
        return np.array([padded[np.minimum(each, gamma.size)].sum() for each in apart]) / at.size

    def restore(self, steps: Steps, bessel: Bessel | None) -> Steps:
        """A change that may lie in a gap gets an interval that covers it."""
        at, edges = self.at, self.opened(steps.edges)
        low, high = steps.intervals.T
        if bessel is not None:
            # A jump that was hidden in a gap shows at once after it, and so seems to come earlier.
            lag, cuts = math.ceil(_SHOWING_PERIODS / bessel.cutoff), np.diff(at) > 1
            after = np.append(0, np.flatnonzero(cuts) + 1)
            high = np.maximum(high, after[np.searchsorted(after, high + lag, side="right") - 1])
            before = after[np.searchsorted(after, low, side="right") - 1]
            low = np.where((before > 0) & (low - before < lag), before, low)
        intervals = np.column_stack((at[low - 1] + 1, at[high]))
        positions = steps.positions + (edges - steps.edges)[1:-1]
        return Steps(edges, positions, steps.levels, intervals, self._band(steps.band))

    def _band(self, band: Band) -> Band:
        """Within a gap, the signal is taken to be that on one side or the other."""
        later, earlier = band.bounds[1:], band.bounds[:-1]
        hull = np.column_stack((np.minimum(earlier, later)[:, 0], np.maximum(earlier, later)[:, 1]))
        resumes, pauses = self.at[band.starts[1:]], self.at[band.starts[1:] - 1] + 1
        gap = pauses < resumes
        starts = np.concatenate(([0], resumes, pauses[gap]))
        order = starts.argsort()
        return Band(starts[order], np.concatenate((band.bounds, hull[gap]))[order], self.n)
