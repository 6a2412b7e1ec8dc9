"""The dynamic program that places each change within its window, by least squares.

A segment runs from a start ``i`` in one window to an end ``j`` in the next. The best ``i`` for each
``j`` is found by branch and bound, so wide windows cost about ``log`` of their width per sample.

The segment's level is held by three kinds of interval. Those that end in the core depend on ``i``
alone, those that start in it on ``j`` alone, and both are known from the sweeps. The third kind
spans the core and rarely binds. It is ignored until the winning ``i`` is checked; a violated
interval then becomes a cut, and the search repeats.
"""

from typing import NamedTuple

import numpy as np

from jusd.multiscale import cuts, lanes
from jusd.multiscale.bounds import HIGH, LOW, POINT, Constraints
from jusd.multiscale.lanes import COUNT
from jusd.multiscale.starts import Ends, Starts, best_starts
from jusd.multiscale.strips import fill_strips, room_for_strips
from jusd.multiscale.windows import Windows
from jusd.support.jit import kernel

#: Up to this many starts, trying them all is quicker than enclosing them in strips.
_FEW_STARTS = 3 * COUNT
#: The most cuts that one check yields. Any that it drops are found by the next.
_MOST_CUTS = 64


class Space(NamedTuple):
    """Working space for the starts of one window, and the choices made for all."""

    costs: np.ndarray
    next_costs: np.ndarray
    sum_strips: np.ndarray
    cost_strips: np.ndarray
    allowed: np.ndarray
    trail: np.ndarray
    #: For each end of each window in turn: the best start, and how far its mean is clipped.
    choices: np.ndarray
    clips: np.ndarray


def make_space(windows: Windows) -> Space:
    sizes = windows.latest - windows.earliest + 1
    widest, ends = int(sizes.max()), int(sizes.sum()) - 1
    return Space(
        np.empty(widest),
        np.empty(widest),
        room_for_strips(widest),
        room_for_strips(widest),
        np.empty((widest + 1, 2)),
        np.empty((_MOST_CUTS, 3)),
        np.empty(ends, dtype=np.int32),
        np.empty(ends),
    )


@kernel()
def place_changes(
    limits: Constraints,
    windows: Windows,
    space: Space,
    tie: float,
    edges: np.ndarray,
    shifts: np.ndarray,
    settled: np.ndarray,
) -> None:
    """Fill ``edges``, and ``shifts`` with each level less its segment's mean.

    ``settled`` is cleared for each change whose best position depends on the next one's. A cost
    leaves out the sum of squares about a guess of the level, which all choices share. ``tie`` is
    charged per sample of delay, so that equal costs go to the earlier position whatever the
    rounding.
    """
    earliest, latest, from_left, from_right = windows
    sums, costs, next_costs = limits.sums, space.costs, space.next_costs
    left, right, stored = 0, from_right.shape[0] - 1, 0
    costs[0], centre = 0.0, 0.0
    for k in range(latest.size - 1):
        first, last, first_end, last_end = earliest[k], latest[k], earliest[k + 1], latest[k + 1]
        core, size, least = (last, first_end), last - first + 1, costs[0]
        # The nearer this guess is to the level, the tighter the search's bounds.
        a, b = (first + last) >> 1, (first_end + last_end) >> 1
        previous, centre = centre, (sums[b] - sums[a]) / (b - a)
        heads, allowed, top = sums[first : last + 1], space.allowed[: size + 1], -1
        for i in range(size):
            moved = (centre - previous) * (2 * (heads[i] - heads[0]) - (centre + previous) * i)
            costs[i] = costs[i] - least + moved + tie * i
            while from_right[right, POINT] < first + i:
                right -= 1
            allowed[size - i, 0] = from_right[right, LOW]
            allowed[size - i, 1] = from_right[right, HIGH]
        if size > _FEW_STARTS:
            top = fill_strips(heads, space.sum_strips)
            fill_strips(costs[:size], space.cost_strips)
        starts = Starts(heads, costs, space.sum_strips, space.cost_strips, top, allowed, centre)

        i, j, any_cuts = size - 1, first_end, False
        while j <= last_end:
            final = min(j + COUNT - 1, last_end)
            ends, left = _ends(sums, from_left, left, first, j, final)
            best, chosen, levels = best_starts(starts, ends, any_cuts, i)
            # One check of all these ends together nearly always passes.
            doubtful, extremes = limits.top < 0, (lanes.least(levels), lanes.largest(levels))
            if not doubtful:
                start = first + int(lanes.least(chosen))
                _, low, high, _ = cuts.across(limits, core, start, final, extremes, space.trail)
                doubtful = low > extremes[0] or high < extremes[1]
            for lane in range(final - j + 1):
                i, level = int(chosen[lane]), levels[lane]
                if doubtful:
                    any_cuts = True
                    if limits.top < 0:
                        cuts.cut_dyadic(limits, core, j, allowed)
                    else:
                        low, high = cuts.allowed_at(allowed, size - i, any_cuts)
                        known = max(low, ends.lows[lane]), min(high, ends.highs[lane])
                        cuts.cut_all_lengths(
                            limits, core, first + i, j, known, allowed, space.trail
                        )
                    low, high = cuts.allowed_at(allowed, size - i, any_cuts)
                    if level < low or level > high:
                        break
                if j > first_end and space.choices[stored - 1] != first + i:
                    settled[k] = False
                next_costs[j - first_end], space.choices[stored] = best[lane], first + i
                space.clips[stored] = level - (sums[j] - heads[i]) / (j - first - i)
                stored, j = stored + 1, j + 1
        costs, next_costs = next_costs, costs

    edges[-1] = latest[-1]
    for k in range(edges.size - 1, 0, -1):
        stored -= latest[k] - earliest[k] + 1
        row = stored + edges[k] - earliest[k]
        edges[k - 1], shifts[k - 1] = space.choices[row], space.clips[row]


@kernel(inline=True)
def _ends(
    sums: np.ndarray, from_left: np.ndarray, row: int, origin: int, first: int, last: int
) -> tuple[Ends, int]:
    """Spare lanes repeat ``last``. ``row`` is a row of the trail before ``first``, and stays so."""
    while row + 1 < from_left.shape[0] and from_left[row + 1, POINT] <= first:
        row += 1
    points = lanes.smaller(lanes.counting(first), last)
    lows, highs, later = lanes.full(from_left[row, LOW]), lanes.full(from_left[row, HIGH]), row + 1
    while later < from_left.shape[0] and from_left[later, POINT] <= last:
        reached = points >= from_left[later, POINT]
        lows = lanes.where(reached, from_left[later, LOW], lows)
        highs = lanes.where(reached, from_left[later, HIGH], highs)
        later += 1
    tails = lanes.where(points < last, lanes.load(sums, first), sums[last])
    return Ends(points - origin, tails, lows, highs), row
