"""How many changes the data need, and the window in which each must lie.

Extending each segment as far as it stays feasible uses the fewest segments. From the left that
gives each change's latest position, and from the right its earliest. The stretch between two
windows, the core, belongs to one segment in every solution.
"""

import numpy as np

from jusd.multiscale.bounds import Constraints, largest_block, tighten
from jusd.support.jit import kernel

_FIRST_STEP = 64


def empty_trail(n: int) -> np.ndarray:
    """Room for the edges that the first sweep passes, each with its bounds, for the second to use.

    ``trail[0, 0]`` counts the rows after it. Once they run out, the second sweep works longer.
    """
    trail = np.empty((n // 16 + 64, 3))
    trail[0] = 0
    return trail


@kernel()
def _extend(
    limits: Constraints,
    anchor: int,
    edge: int,
    end: int,
    low: float,
    high: float,
    record: np.ndarray,
    trail: np.ndarray,
) -> int:
    """Move a segment's ``edge`` towards ``end``, away from ``anchor``, while it stays feasible.

    ``[low, high]`` are its bounds at the start. Steps double until one fails, then halve. Unless
    ``record`` is empty, its row ``t`` gets the bounds that hold once sample ``t`` is taken in; a
    step then also fails if it changes the bounds, so that each change is found to the sample.
    Unless ``trail`` is empty, every step is added to it.
    """
    rightwards = end > edge
    step = 1 if record.size or edge != anchor else _FIRST_STEP
    while edge != end:
        size = largest_block(edge, min(step, abs(end - edge)))
        shared = size == 1  # A wider step repeats the old edge, to stay a whole block.
        if rightwards:
            first = edge
            found = tighten(limits, anchor, edge + size - 1, edge + shared, edge + size, low, high)
        else:
            first = edge - size
            found = tighten(limits, first, edge - shared, first + 1, anchor, low, high)
        if found[0] > found[1]:
            if size == 1:
                break
            end = edge + size - 1 if rightwards else first + 1
            step = size // 2
        elif record.size and size > 1 and (found[0] != low or found[1] != high):
            step = size // 2
        else:
            if not record.size or (found[0] == low and found[1] == high):
                step = max(step, 2 * size)
            low, high = found[0], found[1]
            if record.size:
                _fill(record, first, first + size, low, high)
            edge = edge + size if rightwards else first
            if trail.size and trail[0, 0] < trail.shape[0] - 1:
                trail[0, 0] += 1
                row = int(trail[0, 0])
                trail[row, 0], trail[row, 1], trail[row, 2] = edge, low, high
    return edge


@kernel(inline=True)
def _fill(record: np.ndarray, start: int, stop: int, low: float, high: float) -> None:
    for t in range(start, stop):
        record[t, 0], record[t, 1] = low, high


@kernel()
def sweep_right(limits: Constraints, latest: np.ndarray, trail: np.ndarray) -> int:
    """Write 0, each change's latest position and ``n`` into ``latest``; return their number."""
    n = limits.sums.size - 1
    latest[0], count = 0, 1
    while latest[count - 1] < n:
        start = latest[count - 1]
        latest[count] = _extend(limits, start, start, n, -np.inf, np.inf, trail[:0], trail)
        count += 1
    return count


@kernel()
def sweep_left(
    limits: Constraints,
    latest: np.ndarray,
    trail: np.ndarray,
    earliest: np.ndarray,
    from_left: np.ndarray,
    from_right: np.ndarray,
) -> None:
    """Fill ``earliest`` to match ``latest``, and the running bounds unless they are empty.

    At ``t`` in a window, ``from_left`` gets the bounds of the core before it extended to include
    ``t``, and ``from_right`` those of the core after it. A core's own bounds go to ``from_left``
    throughout, and to ``from_right`` at its first sample.
    """
    earliest[0], earliest[-1] = 0, latest[-1]
    row, no_trail = int(trail[0, 0]), trail[:0]
    for k in range(latest.size - 2, -1, -1):
        start, stop = latest[k], earliest[k + 1]
        while row and trail[row, 0] > stop:
            row -= 1
        known, low, high = start, -np.inf, np.inf
        if row and trail[row, 0] > start:
            known, low, high = int(trail[row, 0]), trail[row, 1], trail[row, 2]
        if known < stop:
            low, high, _, _ = tighten(
                limits, start, stop - 1, max(known, start + 1), stop, low, high
            )
        if k > 0:
            least = latest[k - 1] + 1
            earliest[k] = _extend(limits, stop, start, least, low, high, from_right, no_trail)
        if from_left.size:
            _fill(from_left, start, stop, low, high)
            _fill(from_right, start, start + 1, low, high)
            _extend(limits, start, stop, latest[k + 1], low, high, from_left, no_trail)


@kernel()
def widen_to_band(
    earliest: np.ndarray, latest: np.ndarray, from_left: np.ndarray, from_right: np.ndarray
) -> None:
    """Turn ``from_left`` into the band: in a window the signal may belong to either side."""
    for k in range(1, latest.size - 1):
        for t in range(earliest[k], latest[k]):
            from_left[t, 0] = min(from_left[t, 0], from_right[t, 0])
            from_left[t, 1] = max(from_left[t, 1], from_right[t, 1])


@kernel()
def split_windows(
    sums: np.ndarray, earliest: np.ndarray, latest: np.ndarray, edges: np.ndarray
) -> None:
    """A quick stand-in for the dynamic program: split best between the neighbouring cores."""
    edges[0], edges[-1] = 0, latest[-1]
    for k in range(1, edges.size - 1):
        start, stop = edges[k - 1], earliest[k + 1]
        mean = (sums[stop] - sums[start]) / (stop - start)
        best = -1.0
        for t in range(earliest[k], latest[k] + 1):
            gain = (sums[t] - sums[start] - mean * (t - start)) ** 2 / ((t - start) * (stop - t))
            if gain > best * (1 + 1e-9):  # Rounding must not break a tie.
                best, edges[k] = gain, t
