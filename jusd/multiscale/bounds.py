"""The levels that a set of intervals allows.

The interval ``[a, b)``, with sum ``S[b] − S[a]`` and half-width ``w(b − a)``, allows the levels
from ``(sum − w) / (b − a)`` to ``(sum + w) / (b − a)``. ``tighten`` intersects these ranges for all
``a`` in one range and ``b`` in another, without visiting most of them.

It works on blocks: stretches of 2^k samples that start at a multiple of 2^k. Across each block the
partial sums lie in a strip between two straight lines. Put the lines in place of the sums and let
``w`` be concave: the excess ``sum − w − level · (b − a)`` is then convex in ``(a, b)``, and
greatest at a corner of the pair of blocks. So four corners, plus how far ``w`` is from concave,
bound every interval between two blocks, at any level. A pair is split only if that bound is
positive.
"""

from typing import NamedTuple

import numpy as np

from jusd.support.jit import kernel

#: Intervals up to this length are cheaper to check one by one than through blocks.
DIRECT = 16
_BELOW, _ABOVE = 0, 2
_TILE = 512
#: Strips are kept in single precision, and must not shrink by its rounding.
_ROUND_UP = 1 + 2.0**-22


class Constraints(NamedTuple):
    """A series and the half-widths that its intervals must respect."""

    sums: np.ndarray
    #: By a block's middle index: how far its strip reaches below the sums at its start and at its
    #: end, then above them.
    strips: np.ndarray
    #: By length: the half-width, and the running total of its positive second differences.
    width: np.ndarray
    bend: np.ndarray
    #: The lengths that are checked one by one, and whether all longer ones count too.
    direct: np.ndarray
    all_lengths: bool
    #: Covers rounding, so that a bound is the same in whatever order intervals are visited.
    slack: float
    stack: np.ndarray


@kernel()
def fill_bend(width: np.ndarray, bend: np.ndarray) -> None:
    """Add up the positive second differences of the half-widths, which start at length 1."""
    total = 0.0
    for length in range(3, width.size):
        later, earlier = width[length] - width[length - 1], width[length - 1] - width[length - 2]
        total += max(later - earlier, 0.0)
        bend[length] = total


@kernel()
def fill_strips(sums: np.ndarray, strips: np.ndarray) -> None:
    """Enclose each block in the narrowest strip whose slope joins the means of its two halves.

    A chord's slope would not do: where the correlation is negative, a block's two end points are
    as noisy as the whole block.
    """
    size = 2
    while size < sums.size:
        half = size >> 1
        for start in range(0, sums.size - size, size):
            block = sums[start : start + size + 1]
            slope = _total_rise(block[half + 1 :], block) / (half * (half + 1))
            lowest, highest = _offsets_range(block, slope)
            offset = block[size] - block[0] - slope * size
            row = _middle(start, size)
            strips[row, _BELOW] = -lowest * _ROUND_UP
            strips[row, _BELOW + 1] = (offset - lowest) * _ROUND_UP
            strips[row, _ABOVE] = highest * _ROUND_UP
            strips[row, _ABOVE + 1] = (highest - offset) * _ROUND_UP
        size *= 2


@kernel(inline=True, reorder=True)
def _total_rise(later: np.ndarray, earlier: np.ndarray) -> float:
    total = 0.0
    for i in range(later.size):
        total += later[i] - earlier[i]
    return total


@kernel(inline=True, reorder=True)
def _offsets_range(block: np.ndarray, slope: float) -> tuple[float, float]:
    """The least and greatest height of the sums over a line through the first one."""
    lowest = highest = 0.0
    for i in range(1, block.size):
        offset = block[np.uint64(i)] - block[0] - slope * np.int32(i)
        lowest = offset if offset < lowest else lowest
        highest = offset if offset > highest else highest
    return lowest, highest


@kernel(inline=True)
def _middle(start: int, size: int) -> np.uint64:
    """Where a block's strip is kept. Row 0 holds zeros, for blocks with no inner point."""
    return np.uint64(start + (size >> 1) if size > 1 else 0)


@kernel(inline=True)
def largest_block(start: int, room: int) -> int:
    """The size of the largest block that begins, or ends, at ``start`` and fits in ``room``."""
    size = start & -start if start else 1 << 40
    while size > room:
        size >>= 1
    return size


#: The lowest and highest level allowed, and the starts of the intervals that set them (or −1).
Found = tuple[float, float, int, int]


@kernel(inline=True)
def _admit(limits: Constraints, a: int, b: int, found: Found) -> tuple[Found, float, float]:
    """Take in the interval ``[a, b)``. Also return its excess over the two bounds, at most 0."""
    low, high, low_start, high_start = found
    length = b - a
    total = limits.sums[np.uint64(b)] - limits.sums[np.uint64(a)]
    width = limits.width[np.uint64(length)]
    over, under = total - width - low * length, high * length - total - width
    if over > -limits.slack and (total - width) / length > low:
        low, low_start = (total - width) / length, a
    if under > -limits.slack and (total + width) / length < high:
        high, high_start = (total + width) / length, a
    return (low, high, low_start, high_start), min(over, 0.0), min(under, 0.0)


@kernel()
def tighten(
    limits: Constraints, a0: int, a1: int, b0: int, b1: int, low: float, high: float
) -> Found:
    """Narrow ``[low, high]`` by all intervals with ``a0 ≤ a ≤ a1`` and ``b0 ≤ b ≤ b1``.

    The result is exact if it is not empty. The search stops as soon as it is.
    """
    found = (low, high, np.int64(-1), np.int64(-1))
    if limits.all_lengths:
        found = _admit(limits, a0, b1, found)[0]
    found = _tighten_directly(limits, a0, a1, b0, b1, found)
    if not limits.all_lengths or b1 - a0 <= DIRECT:
        return found
    b = b0
    while True:
        b_size = largest_block(b, b1 - b)
        a = a0
        while found[0] <= found[1]:
            a_size = largest_block(a, a1 - a)
            found = _tighten_by_blocks(limits, a, a_size, b, b_size, found)
            a += a_size
            if a == a1:
                break
        b += b_size
        if b == b1:
            return found


@kernel(inline=True)
def _tighten_directly(
    limits: Constraints, a0: int, a1: int, b0: int, b1: int, found: Found
) -> Found:
    """The lengths in ``limits.direct``, from the longest, which sets the tightest bounds."""
    for length in limits.direct[::-1]:
        first, last = max(a0, b0 - length), min(a1, b1 - length)
        if first == last:
            found = _admit(limits, first, first + length, found)[0]
            continue
        reach = limits.width[length] - limits.slack
        while first <= last:
            stop = min(first + _TILE, last + 1)
            earlier, later = limits.sums[first:stop], limits.sums[first + length :]
            ceiling, floor = found[0] * length + reach, found[1] * length - reach
            hits = 0
            for i in range(earlier.size):  # Counting vectorises.
                total = later[i] - earlier[i]
                hits += (total > ceiling) | (total < floor)
            if hits:
                for a in range(first, stop):
                    found = _admit(limits, a, a + length, found)[0]
                    if found[0] > found[1]:
                        return found
            first = stop
    return found


@kernel(inline=True)
def _tighten_by_blocks(
    limits: Constraints, a: int, a_size: int, b: int, b_size: int, found: Found
) -> Found:
    """The intervals longer than ``DIRECT`` from one block to another, depth first."""
    stack, depth = limits.stack, 0
    while True:
        if b + b_size - a > DIRECT:
            unsettled = True
            if b > a + a_size:
                found, unsettled = _try_corners(limits, a, a_size, b, b_size, found)
                if found[0] > found[1]:
                    return found
            if unsettled:
                a_half = a_size >> 1 if a_size >= b_size else a_size
                b_half = b_size >> 1 if b_size >= a_size else b_size
                if b_half < b_size:
                    depth = _push(stack, depth, a, a_half, b, b_half)
                if a_half < a_size:
                    depth = _push(stack, depth, a + a_half, a_half, b + b_size - b_half, b_half)
                    if b_half < b_size:
                        depth = _push(stack, depth, a + a_half, a_half, b, b_half)
                a_size, b, b_size = a_half, b + b_size - b_half, b_half
                continue
        if depth == 0:
            return found
        depth -= 1
        row = np.uint64(depth)
        a, a_size, b, b_size = stack[row, 0], stack[row, 1], stack[row, 2], stack[row, 3]


@kernel(inline=True)
def _push(stack: np.ndarray, depth: int, a: int, a_size: int, b: int, b_size: int) -> int:
    row = np.uint64(depth)
    stack[row, 0], stack[row, 1], stack[row, 2], stack[row, 3] = a, a_size, b, b_size
    return depth + 1


@kernel(inline=True)
def _try_corners(
    limits: Constraints, a: int, a_size: int, b: int, b_size: int, found: Found
) -> tuple[Found, bool]:
    """Take in the corners of two separate blocks, and say if another interval might matter."""
    left, right, strips = _middle(a, a_size), _middle(b, b_size), limits.strips
    excess = -np.inf
    for i in range(2):
        for j in range(2):
            if (a_size or not i) and (b_size or not j):
                found, over, under = _admit(limits, a + i * a_size, b + j * b_size, found)
                over = over + strips[left, _BELOW + i] + strips[right, _ABOVE + j]
                under = under + strips[left, _ABOVE + i] + strips[right, _BELOW + j]
                excess = max(excess, max(over, under))
    if a_size <= 1 and b_size <= 1:
        return found, False
    shortest, longest = np.uint64(b - a - a_size), np.uint64(b + b_size - a)
    bend = (a_size + b_size) * 0.25 * (limits.bend[longest] - limits.bend[shortest])
    return found, excess + bend + limits.slack > 0
