"""The fewest changes in one series that a set of half-widths allows."""

from typing import NamedTuple

import numpy as np

from jusd.multiscale.band import Band
from jusd.multiscale.pieces import in_pieces
from jusd.multiscale.stretch import Stretch


class Solution(NamedTuple):
    #: 0, the change points, n.
    edges: np.ndarray
    #: Each segment's level less its mean: zero unless a bound holds the level back.
    shifts: np.ndarray
    intervals: np.ndarray
    band: Band


class Segmenter:
    """Segments ``values``, which should be centred, for any half-widths.

    ``widths[l - 1]`` is the half-width for the length ``l``; ``widths[0]`` must be positive.
    """

    def __init__(self, values: np.ndarray, scales: str) -> None:
        self.values, self.n = values, values.size
        self._all_lengths = scales == "all"
        # On this grid every partial sum is exact, so a constant stretch stays exactly straight.
        self._grid = 2.0 ** (np.frexp(max(np.abs(values).sum(), 1e-100))[1] - 52)
        self.sums = np.zeros(self.n + 1)
        steps = self.sums[1:]
        np.rint(np.divide(values, self._grid, out=steps), out=steps)
        np.cumsum(steps, out=steps)
        steps *= self._grid

    @property
    def resolution(self) -> float:
        """The least noise level that stands clear of rounding."""
        return 1024 * self._grid

    def level_gap(self, widths: np.ndarray, start: int = 0, stop: int | None = None) -> float:
        """The room left for one level from ``start`` to ``stop``; negative if there is none.

        ``widths`` need only be as long as that stretch. Of a negative result only the sign counts.
        """
        stop = self.n if stop is None else stop
        return self._stretch(widths, start, stop).greedy_ends(1)[1]

    def solve(self, widths: np.ndarray) -> Solution:
        """The fewest feasible segments with the least squared error, its intervals and band."""
        found = in_pieces(self._stretch(widths, 0, self.n))
        intervals = np.column_stack((found.earliest, found.latest))[1:-1]
        return Solution(found.edges, found.shifts, intervals, found.band)

    def _stretch(self, widths: np.ndarray, start: int, stop: int) -> Stretch:
        if not 0 <= start < stop <= self.n or widths.size < stop - start:
            raise ValueError(
                f"{start}:{stop} is no stretch of {self.n} samples with {widths.size} half-widths"
            )
        if not widths[0] > 0:
            raise ValueError("no segment is feasible: the first half-width is not positive")
        widths = np.ascontiguousarray(widths[: stop - start], dtype=float)
        return Stretch(self.sums[start : stop + 1], widths, self._all_lengths, self._grid)
