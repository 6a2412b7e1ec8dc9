"""Run the kernels on one series: the fewest changes that a set of half-widths allows."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from jusd.multiscale import bounds, placement, windows
from jusd.multiscale.band import Band
from jusd.multiscale.lengths import dyadic_lengths

_STACK = 256
_NO_RECORD = np.empty((0, 2))
#: Costs that differ by less than this many noise variances per sample of shift are tied.
_TIE = 1e-11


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
        if not 0 <= start < stop <= self.n or widths.size < stop - start:
            raise ValueError(
                f"{start}:{stop} is no stretch of {self.n} samples with {widths.size} half-widths"
            )
        limits = self._constraints(widths[: stop - start])
        start, stop = int(start), int(stop)
        low, high, _, _ = bounds.tighten(limits, start, stop - 1, start + 1, stop, -np.inf, np.inf)
        return high - low

    def rough_edges(self, widths: np.ndarray) -> np.ndarray:
        """The right number of changes, each placed on its own: 0, the changes, n."""
        limits = self._constraints(widths)
        latest, trail = self._sweep_right(limits)
        if latest.size == 2:
            return latest
        earliest, edges = np.empty_like(latest), np.empty_like(latest)
        windows.sweep_left(limits, latest, trail, earliest, _NO_RECORD, _NO_RECORD)
        windows.split_windows(self.sums, earliest, latest, edges)
        return edges

    def solve(self, widths: np.ndarray) -> Solution:
        """The fewest feasible segments with the least squared error, its intervals and band."""
        limits = self._constraints(widths)
        latest, trail = self._sweep_right(limits)
        earliest, edges = np.empty_like(latest), np.empty_like(latest)
        from_left, from_right = np.empty((self.n, 2)), np.empty((self.n, 2))
        windows.sweep_left(limits, latest, trail, earliest, from_left, from_right)

        sizes = latest - earliest + 1
        choices, clips = np.empty(sizes[1:].sum(), dtype=np.int32), np.empty(sizes[1:].sum())
        tree, costs = np.empty((sizes.max(), placement.COLUMNS)), np.empty(sizes.max())
        tie, nodes = _TIE * widths[0] ** 2, np.empty((_STACK, 4))
        placement.place_changes(
            limits, earliest, latest, from_left, from_right, tie, tree, nodes, costs, choices, clips
        )
        shifts = np.empty(edges.size - 1)
        placement.trace_back(earliest, latest, choices, clips, edges, shifts)

        windows.widen_to_band(earliest, latest, from_left, from_right)
        return Solution(
            edges, shifts, np.column_stack((earliest, latest))[1:-1], Band.from_samples(from_left)
        )

    def _sweep_right(self, limits: bounds.Constraints) -> tuple[np.ndarray, np.ndarray]:
        latest, trail = np.empty(self.n + 1, dtype=np.int64), windows.empty_trail(self.n)
        return latest[: windows.sweep_right(limits, latest, trail)].copy(), trail

    @cached_property
    def _strips(self) -> np.ndarray:
        strips = np.zeros((self.n + 1 if self._all_lengths else 1, 4), dtype=np.float32)
        if self._all_lengths:
            bounds.fill_strips(self.sums, strips)
        return strips

    def _constraints(self, widths: np.ndarray) -> bounds.Constraints:
        if not widths[0] > 0:
            raise ValueError("no segment is feasible: the first half-width is not positive")
        width, bend = np.concatenate(([0.0], widths)), np.zeros(widths.size + 1)
        if self._all_lengths:
            direct = np.arange(1, min(bounds.DIRECT, widths.size) + 1, dtype=np.int64)
            bounds.fill_bend(width, bend)
        else:
            direct = dyadic_lengths(widths.size)
        slack = 16 * (self._grid + np.finfo(float).eps * max(widths.max(), -widths.min()))
        stack = np.empty((_STACK, 4), dtype=np.int64)
        return bounds.Constraints(
            self.sums, self._strips, width, bend, direct, self._all_lengths, slack, stack
        )
