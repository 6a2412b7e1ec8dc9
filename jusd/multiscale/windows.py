"""How many changes the data need, and the window in which each must lie.

Extending each segment as far as it stays feasible uses the fewest segments. From the left that
gives each change's latest position, and from the right its earliest. The stretch between two
windows, the core, belongs to one segment in every solution.
"""

from typing import NamedTuple

import numpy as np

from jusd.multiscale.bounds import (
    HIGH,
    LEFTWARDS,
    LOW,
    POINT,
    RIGHTWARDS,
    Constraints,
    extend,
)
from jusd.support.jit import kernel


class Windows(NamedTuple):
    #: 0, each change's first and last possible position, n.
    earliest: np.ndarray
    latest: np.ndarray
    #: The two sweeps' trails. At a point of a window, the first has the bounds of the core before
    #: it, extended to that point, and the second those of the core after it. Their rows run in
    #: the direction of the sweep, and each holds until the next.
    from_left: np.ndarray
    from_right: np.ndarray


@kernel()
def sweep(
    limits: Constraints, earliest: np.ndarray, latest: np.ndarray, trail: np.ndarray
) -> tuple[int, int, int, float]:
    """Find the windows, or stop early if ``latest`` or ``trail`` is too short for them.

    Returns the number of segments, the rows of the trail after each sweep, and the room for the
    level where the last segment ended: negative if a change ended it.
    """
    n, count, rows, gap = limits.sums.size - 1, 0, 0, 0.0
    earliest[0] = latest[0] = 0
    while latest[count] < n and count < latest.size - 1 and rows < trail.shape[0]:
        start = latest[count]
        beyond, low, high, rows = extend(
            limits, RIGHTWARDS, (start, n), (start + 1, n), (-np.inf, np.inf), trail, rows
        )
        count, gap = count + 1, high - low
        latest[count] = beyond - 1

    turn, k, row = rows, count - 1, rows - 1
    earliest[count] = n
    while latest[count] == n and k >= 0 and rows < trail.shape[0]:
        start, stop = latest[k], earliest[k + 1]
        while trail[row, POINT] > stop:
            row -= 1
        low, high = trail[row, LOW], trail[row, HIGH]
        trail[rows, POINT], trail[rows, LOW], trail[rows, HIGH] = start, low, high
        least = latest[k - 1] + 1 if k else 0
        beyond, low, high, rows = extend(
            limits, LEFTWARDS, (~stop, ~least), (~start + 1, ~least), (low, high), trail, rows + 1
        )
        earliest[k] = ~beyond + 1
        k -= 1
    return count, turn, rows, gap


@kernel()
def fill_band(windows: Windows, starts: np.ndarray, bounds: np.ndarray) -> int:
    """Write the samples at which the band changes, with its bounds; return their number.

    In a window the signal may belong to either side, so the band is the hull of both.
    """
    earliest, latest, from_left, from_right = windows
    count, left, right = 0, 0, from_right.shape[0] - 1
    for k in range(latest.size - 1):
        for t in range(earliest[k], latest[k] + 1):
            while from_right[right, POINT] < t:
                right -= 1
            low, high = from_right[right, LOW], from_right[right, HIGH]
            if t < latest[k]:
                while from_left[left + 1, POINT] <= t + 1:
                    left += 1
                low, high = min(low, from_left[left, LOW]), max(high, from_left[left, HIGH])
            if count == 0 or low != bounds[count - 1, 0] or high != bounds[count - 1, 1]:
                starts[count], bounds[count, 0], bounds[count, 1] = t, low, high
                count += 1
    return count
