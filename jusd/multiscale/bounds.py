"""The levels that a set of intervals allows.

The interval between the points ``a`` and ``b``, with sum ``S[b] − S[a]`` and half-width
``w(b − a)``, allows the levels from ``(sum − w) / (b − a)`` to ``(sum + w) / (b − a)``. ``extend``
intersects these ranges as ``b`` moves on, without visiting most of the intervals.

Across a block the partial sums lie in a strip between two lines. Put the lines in place of the
sums and let ``w`` be concave: the excess ``sum − w − level · (b − a)`` is then convex in both ends,
and greatest at a corner of a pair of blocks. So four corners, plus how far ``w`` is from concave,
bound every interval between two blocks. A pair is split only if that bound is positive. The
smallest blocks are worked out in full, for sixteen ends at once.

To move leftwards is to move rightwards in a mirror, where the point ``p`` is called ``~p``. That
keeps blocks whole. ``point ^ side`` converts either way.
"""

from typing import NamedTuple

import numpy as np

from jusd.multiscale import lanes
from jusd.multiscale.lanes import BITS, COUNT, Lanes
from jusd.multiscale.strips import HEIGHT, RADIUS, SLOPE, strip_row
from jusd.support.jit import kernel

RIGHTWARDS, LEFTWARDS = 0, -1
#: Columns of a trail, which has a row for each point at which a segment's bounds change.
POINT, LOW, HIGH = range(3)
#: Intervals up to this length reach no further back than the next block, and are all worked out.
_NEAR = 2 * COUNT - 1
#: A block that cannot be cleared is split by this many levels at once; one would test more blocks.
_STRIDE = 2

#: The lowest and highest level allowed; and the same by end, for sixteen of them.
Bounds = tuple[float, float]
Found = tuple[Lanes, Lanes]
#: Two points, the height of a strip's middle at each, and its radius.
Strip = tuple[int, int, float, float, float]


class Constraints(NamedTuple):
    """A series and the half-widths that its intervals must respect."""

    sums: np.ndarray
    #: With dyadic lengths there are no strips, and ``top`` is negative.
    strips: np.ndarray
    top: int
    #: From length 1.
    widths: np.ndarray
    #: Entry ``k`` adds up the widths' positive second differences at lengths below ``k × COUNT``.
    bend: np.ndarray
    #: Covers rounding, so that a bound is the same in whatever order intervals are visited.
    slack: float
    #: Working space. By level, the starts that the present block of ends has not cleared: the first
    #: and last of those that it tried, and the first that was too near to try.
    uncleared: np.ndarray


def room_for_uncleared(top: int) -> np.ndarray:
    return np.empty((max(top, 0) + _STRIDE + 1, 3), dtype=np.int64)


@kernel()
def fill_bend(widths: np.ndarray, bend: np.ndarray) -> float:
    """Fill ``Constraints.bend``, and return the largest magnitude among the widths."""
    bend[0], largest, k = 0.0, lanes.full(0.0), 0
    while k < bend.size - 1:
        length = k * COUNT
        middle, lengths = lanes.load(widths, length - 1), lanes.counting(length)
        turns = (lanes.load(widths, length) - middle) - (middle - lanes.load(widths, length - 2))
        turns = lanes.where((lengths > 1) & (lengths < widths.size), turns, 0.0)
        bend[k + 1] = bend[k] + lanes.total(lanes.larger(turns, 0.0))
        largest = lanes.larger(largest, lanes.larger(middle, 0.0 - middle))
        k += 1
    return lanes.largest(largest)


@kernel(inline=True)
def _sums_from(sums: np.ndarray, side: int, point: int) -> Lanes:
    """The partial sums at sixteen points, as they appear from this side."""
    loaded = lanes.load(sums, (point ^ side) + side * (COUNT - 1))
    return 0.0 - lanes.backwards(loaded) if side else loaded


@kernel(inline=True)
def _strip(limits: Constraints, side: int, level: int, first: int, last: int) -> Strip:
    """The part of a block's strip between two of its points."""
    row, sign = strip_row(limits.sums.size, level, first ^ side), 2 * side + 1
    slope, offset = limits.strips[row, SLOPE], (first ^ side) & ((COUNT << level) - 1)
    height = sign * (limits.strips[row, HEIGHT] + slope * offset)
    return first, last, height, height + slope * (last - first), limits.strips[row, RADIUS]


@kernel(inline=True)
def _excess(limits: Constraints, total: float, length: int, low: float, high: float) -> float:
    return max(total - low * length, high * length - total) - limits.widths[np.uint64(length - 1)]


@kernel(inline=True)
def _leeway(limits: Constraints, shortest: int, longest: int) -> float:
    """How far an excess may rise above its corners' because the widths are not concave."""
    bend = limits.bend[np.uint64((longest >> BITS) + 1)] - limits.bend[np.uint64(shortest >> BITS)]
    return bend * (longest - shortest) / 4 + limits.slack


@kernel(inline=True)
def _may_bind(limits: Constraints, starts: Strip, ends: Strip, low: float, high: float) -> bool:
    """Whether an interval from one stretch to the other might narrow the bounds."""
    (a, a_last, a_head, a_tail, a_radius), (b, b_last, b_head, b_tail, b_radius) = starts, ends
    longer = _excess(limits, b_head - a_head, b - a, low, high)
    longer = max(longer, _excess(limits, b_tail - a_head, b_last - a, low, high))
    shorter = _excess(limits, b_head - a_tail, b - a_last, low, high)
    shorter = max(shorter, _excess(limits, b_tail - a_tail, b_last - a_last, low, high))
    return max(longer, shorter) + a_radius + b_radius + _leeway(limits, b - a_last, b_last - a) > 0


@kernel(inline=True)
def _by_starts(
    limits: Constraints, side: int, a: int, a_last: int, ends: Strip, bounds: Bounds, found: Found
) -> Found:
    """Take in up to sixteen starts: first sift them against the ends' strip, then one by one."""
    (b, b_last, b_head, b_tail, b_radius), (low, high), (lows, highs) = ends, bounds, found
    heads, starts = _sums_from(limits.sums, side, a), lanes.counting(a)
    excess = lanes.full(-np.inf)
    for end, height in ((b, b_head), (b_last, b_tail)):
        totals, lengths = height - heads, end - starts
        widths = lanes.backwards(lanes.load(limits.widths, end - a - COUNT))
        beyond = lanes.larger(totals - low * lengths, high * lengths - totals) - widths
        excess = lanes.larger(excess, beyond)
    doubtful = lanes.marks(excess > -b_radius - _leeway(limits, b - a_last, b_last - a))
    doubtful &= (2 << (a_last - a)) - 1

    first = b & -COUNT
    tails, points = _sums_from(limits.sums, side, first), lanes.counting(first)
    while doubtful:
        start = a + lanes.lowest_bit(doubtful)
        totals = tails - (2 * side + 1) * limits.sums[np.uint64(start ^ side)]
        widths, shares = lanes.load(limits.widths, first - start - 1), 1.0 / (points - start)
        lows = lanes.larger(lows, (totals - widths) * shares)
        highs = lanes.smaller(highs, (totals + widths) * shares)
        doubtful &= doubtful - 1
    return lows, highs


@kernel(inline=True)
def _by_lengths(
    limits: Constraints, side: int, anchor: int, first: int, last: int, bounds: Bounds, found: Found
) -> Found:
    """Take in the near starts of the ends from ``first``, or those at a dyadic distance."""
    (low, high), (lows, highs), dyadic = bounds, found, limits.top < 0
    tails, steps = _sums_from(limits.sums, side, first), lanes.counting(0.0)

    # No near sum strays further than this from the middle level, which clears most lengths.
    middle, strays = (low + high) / 2, np.inf
    if not dyadic and first - _NEAR > anchor:
        lowest = highest = tails - middle * steps
        for back in (COUNT, 2 * COUNT):
            offsets = _sums_from(limits.sums, side, first - back) - middle * (steps - back)
            lowest, highest = lanes.smaller(lowest, offsets), lanes.larger(highest, offsets)
        strays = lanes.largest(highest) - lanes.least(lowest) + limits.slack

    longest, length = last - anchor if dyadic else min(last - anchor, _NEAR), 1
    while length <= longest:
        width = limits.widths[np.uint64(length - 1)]
        if not strays + (high - middle) * length < width:
            totals, widths = (
                tails - _sums_from(limits.sums, side, first - length),
                lanes.full(width),
            )
            if first - length < anchor:
                widths = lanes.where(steps >= anchor + length - first, widths, np.inf)
            lows = lanes.larger(lows, (totals - widths) * (1.0 / length))
            highs = lanes.smaller(highs, (totals + widths) * (1.0 / length))
        length += length if dyadic else 1
    return lows, highs


@kernel()
def extend(
    limits: Constraints,
    side: int,
    starts: tuple[int, int],
    ends: tuple[int, int],
    bounds: Bounds,
    trail: np.ndarray,
    rows: int,
) -> tuple[int, float, float, int]:
    """Narrow ``bounds`` by each end in turn, with the intervals to it from the earlier starts.

    The ranges are inclusive, and mirrored by ``side``. The starts either stop before the first
    end, or run on to the last one. Changes go to ``trail`` after its first ``rows`` rows; if it
    fills up, they are only counted. Returns the first end that leaves no level, or else the one
    after the last; the bounds there; and the number of rows.
    """
    (anchor, last_start), (b, last_end), (low, high) = starts, ends, bounds
    uncleared, adjoining, top = limits.uncleared, last_start >= b, 0
    while top + _STRIDE <= limits.top and COUNT << top <= last_end - b:
        top += _STRIDE
    level, row = top, np.uint64(top + _STRIDE)
    uncleared[row, 0], uncleared[row, 1], uncleared[row, 2] = anchor, anchor - 1, anchor
    while b <= last_end:
        size, row = COUNT << level, np.uint64(level + _STRIDE)
        first, b_last = b & -size, min(b | (size - 1), last_end)
        a, tried, untried = uncleared[row, 0], uncleared[row, 1], uncleared[row, 2]
        too_near = max(first - size if adjoining else last_start + 1, untried)
        earliest, latest, found = too_near, anchor - 1, (lanes.full(low), lanes.full(high))
        if limits.top >= 0 and a < too_near:
            end_strip, k = _strip(limits, side, level, b, b_last), limits.top
            while True:
                a = a if a <= tried else max(a, untried)
                if a >= too_near:
                    break
                while k > level and COUNT << k > (tried + 1 if a <= tried else b) - a:
                    k -= 1
                a_last = min(a | ((COUNT << k) - 1), tried if a <= tried else too_near - 1)
                if _may_bind(limits, _strip(limits, side, k, a, a_last), end_strip, low, high):
                    if k > level:
                        k = max(k - _STRIDE, level)
                        continue
                    earliest, latest = min(earliest, a), a_last
                    if not level:
                        found = _by_starts(limits, side, a, a_last, end_strip, (low, high), found)
                a = a_last + 1
                k = max(min(lanes.lowest_bit(a) - BITS, limits.top), level)
        if level and (adjoining or earliest <= latest):
            row, level = np.uint64(level), level - _STRIDE
            uncleared[row, 0], uncleared[row, 1], uncleared[row, 2] = earliest, latest, too_near
            continue

        if adjoining:
            found = _by_lengths(limits, side, anchor, first, b_last, (low, high), found)
        lows, highs = found
        if lanes.marks((lows > low) | (highs < high)):
            while b <= b_last:
                lower, higher = lows[b - first], highs[b - first]
                changed = (lower > low) | (higher < high)
                low, high = max(low, lower), min(high, higher)
                if low > high:
                    return b, low, high, rows
                row = np.uint64(min(rows, trail.shape[0] - 1))  # Writing always saves a branch.
                trail[row, POINT], trail[row, LOW], trail[row, HIGH] = b ^ side, low, high
                rows, b = rows + changed, b + 1
        b = b_last + 1
        level = min(lanes.lowest_bit(b) - BITS, top) & -_STRIDE
    return b, low, high, rows
