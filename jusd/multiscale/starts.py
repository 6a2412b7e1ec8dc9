"""The best start of a segment for each of sixteen ends, by branch and bound on blocks of starts.

A cost is that of all that precedes the start, plus the segment's squared error less its error about
``centre``. It is concave in the start's position, prior cost and partial sum together. Over a block
it is therefore at least its least value at the corners of the block's strips, taken with the
loosest bounds on the level, which are those of the block's last start.
"""

from typing import NamedTuple

import numpy as np

from jusd.multiscale import lanes
from jusd.multiscale.cuts import allowed_at
from jusd.multiscale.lanes import BITS, COUNT, Lanes
from jusd.multiscale.strips import HEIGHT, RADIUS, SLOPE, strip_row
from jusd.support.jit import kernel


class Starts(NamedTuple):
    """One window: its partial sums and prior costs, their strips, and the bounds on the level."""

    sums: np.ndarray
    costs: np.ndarray
    sum_strips: np.ndarray
    cost_strips: np.ndarray
    #: The strips' top level; negative if there are none, and every start is tried.
    top: int
    allowed: np.ndarray
    centre: float


class Ends(NamedTuple):
    """Positions counted from the first start, partial sums, and the bounds on the level."""

    points: Lanes
    sums: Lanes
    lows: Lanes
    highs: Lanes


@kernel(inline=True)
def _fit(means: Lanes, lengths: Lanes, lows: Lanes, highs: Lanes, centre: float) -> Lanes:
    """The segments' costs, at the best levels within the bounds."""
    levels = lanes.smaller(lanes.larger(means, lows), highs)
    return lengths * (levels - centre) * (levels + centre - 2.0 * means)


@kernel(inline=True)
def _least_costs(
    starts: Starts, ends: Ends, any_cuts: bool, level: int, first: int, last: int
) -> Lanes:
    """No start of this block costs less."""
    low, high = allowed_at(starts.allowed, starts.sums.size - last, any_cuts)
    lows, highs = lanes.larger(ends.lows, low), lanes.smaller(ends.highs, high)
    sums, costs, centre = starts.sum_strips, starts.cost_strips, starts.centre
    row, least = strip_row(starts.sums.size, level, first), lanes.full(np.inf)
    for offset in (0, last - first):
        lengths = ends.points - (first + offset)
        totals, shares = ends.sums - (sums[row, HEIGHT] + sums[row, SLOPE] * offset), 1.0 / lengths
        more = _fit((totals + sums[row, RADIUS]) * shares, lengths, lows, highs, centre)
        less = _fit((totals - sums[row, RADIUS]) * shares, lengths, lows, highs, centre)
        prior = costs[row, HEIGHT] + costs[row, SLOPE] * offset - costs[row, RADIUS]
        least = lanes.smaller(least, lanes.smaller(more, less) + prior)
    return lanes.where(lows <= highs, least, np.inf)


@kernel()
def best_starts(
    starts: Starts, ends: Ends, any_cuts: bool, guess: int
) -> tuple[Lanes, Lanes, Lanes]:
    """The least costs, the starts that have them, and the levels. ``guess`` sets the first bar."""
    best, chosen, levels = lanes.full(np.inf), lanes.full(0.0), lanes.full(0.0)
    size, level = starts.sums.size, starts.top
    i, stop, untried = (guess, guess + 1, 0) if level >= 0 else (0, size, size)
    while i < stop or untried < size:
        if i < stop:
            low, high = allowed_at(starts.allowed, size - i, any_cuts)
            lows, highs = lanes.larger(ends.lows, low), lanes.smaller(ends.highs, high)
            lengths = ends.points - i
            means = (ends.sums - starts.sums[np.uint64(i)]) / lengths
            costs = _fit(means, lengths, lows, highs, starts.centre) + starts.costs[np.uint64(i)]
            better = (costs < best) & (lows <= highs)
            if lanes.marks(better):
                best, chosen = lanes.where(better, costs, best), lanes.where(better, i, chosen)
                levels = lanes.where(
                    better, lanes.smaller(lanes.larger(means, lows), highs), levels
                )
            i += 1
            continue
        beyond = min(untried + (COUNT << level), size)
        if lanes.marks(_least_costs(starts, ends, any_cuts, level, untried, beyond - 1) < best):
            if level:
                level -= 1
                continue
            i, stop = untried, beyond
        untried, level = beyond, lanes.lowest_bit(beyond) - BITS
    return best, chosen, levels
