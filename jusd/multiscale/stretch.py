"""Run the kernels on one stretch of partial sums, as if it were the whole series."""

from typing import NamedTuple

import numpy as np

from jusd.multiscale import bounds, lanes, placement, strips, windows
from jusd.multiscale.band import Band

#: Costs that differ by less than this many noise variances per sample of shift are tied.
_TIE = 1e-11
#: The trail starts with room for a short stretch's worst case, or else for this many rows and one
#: in so many samples. More would waste memory; less would have busy data swept twice.
_TRAIL_ROWS, _SAMPLES_PER_ROW = 1 << 17, 4


class Answer(NamedTuple):
    """The changes in a stretch. The first three arrays have its two ends as well."""

    earliest: np.ndarray
    latest: np.ndarray
    edges: np.ndarray
    #: Whether a change has the same best position wherever in its window the next one lies.
    settled: np.ndarray
    shifts: np.ndarray
    band: Band


class Stretch(NamedTuple):
    sums: np.ndarray
    widths: np.ndarray
    all_lengths: bool
    #: All the sums are multiples of this.
    grid: float

    @property
    def n(self) -> int:
        return self.sums.size - 1

    def part(self, start: int, stop: int) -> "Stretch":
        sums, widths = self.sums[start : stop + 1], self.widths[: stop - start]
        return Stretch(sums, widths, self.all_lengths, self.grid)

    def greedy_ends(self, most: int) -> tuple[np.ndarray, float]:
        """Where the first segments end if each is as long as can be, and the last one's room."""
        earliest, latest = np.empty((2, most + 1), dtype=np.int64)
        trail = np.empty((1 if most == 1 else self.n + 1, 3))
        count, _, _, gap = windows.sweep(self._limits(), earliest, latest, trail)
        return latest[1 : count + 1], gap

    def solve(self) -> Answer:
        limits = self._limits()
        found = self._windows(limits)
        edges, shifts = np.empty_like(found.latest), np.empty(found.latest.size - 1)
        settled, tie = np.ones(edges.size, dtype=bool), _TIE * self.widths[0] ** 2
        space = placement.make_space(found)
        placement.place_changes(limits, found, space, tie, edges, shifts, settled)
        room = min(space.choices.size + 1, len(found.from_left) + len(found.from_right))
        del limits, space
        starts, levels = np.empty(room, dtype=np.int64), np.empty((room, 2))
        count = windows.fill_band(found, starts, levels)
        band = Band(starts[:count].copy(), levels[:count].copy(), self.n)
        return Answer(found.earliest, found.latest, edges, settled, shifts, band)

    def _windows(self, limits: bounds.Constraints) -> windows.Windows:
        rows = min(2 * self.n + 2, _TRAIL_ROWS + self.n // _SAMPLES_PER_ROW)
        most = min(self.n, rows // 8 + _TRAIL_ROWS // 32)
        while True:
            (earliest, latest), trail = np.empty((2, most + 1), np.int64), np.empty((rows, 3))
            count, turn, used, _ = windows.sweep(limits, earliest, latest, trail)
            if latest[count] == self.n and used < rows:
                earliest, latest = earliest[: count + 1].copy(), latest[: count + 1].copy()
                trail.resize((used, 3), refcheck=False)  # Gives the rest back, without a copy.
                return windows.Windows(earliest, latest, trail[:turn], trail[turn:])
            # The second sweep may need as many rows as the first.
            factor = 2 * self.n / latest[count]
            most = min(max(most, int(factor * count)), self.n)
            rows = min(max(rows, int(factor * max(turn, used - turn)) + 2), 2 * self.n + 2)

    def _limits(self) -> bounds.Constraints:
        sums, widths = _writable(self.sums), _writable(self.widths)
        enclosed, top = strips.room_for_strips(sums.size if self.all_lengths else 0), -1
        if self.all_lengths:
            top = strips.fill_strips(sums, enclosed)
        bend = np.empty(self.n // lanes.COUNT + 2)
        slack = 32 * (self.grid + 2.0**-52 * bounds.fill_bend(widths, bend))
        uncleared = bounds.room_for_uncleared(top)
        return bounds.Constraints(sums, enclosed, top, widths, bend, slack, uncleared)


def _writable(array: np.ndarray) -> np.ndarray:
    """Another process may get a read-only array, for which the kernels would be compiled anew."""
    return np.asarray(array) if array.flags.writeable else np.array(array)
