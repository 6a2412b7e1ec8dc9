"""The dynamic program that places each change within its window, by least squares.

A segment runs from a start ``i`` in one window to an end ``j`` in the next. For each ``j`` the best
``i`` is found by branch and bound on a binary tree of the starts, so wide windows cost about
``log`` of their width per sample, not the width.

The segment's level is held by three kinds of interval. Those that end in the core depend on ``i``
alone, those that start in it on ``j`` alone, and both are known from the sweeps. The third kind
spans the core and rarely binds. It is ignored until the winning ``i`` is checked; a violated
interval then becomes a cut, valid for all earlier starts and later ends, and the search repeats.
"""

import numpy as np

from jusd.multiscale.bounds import Constraints, tighten
from jusd.support.jit import kernel

#: Columns of the tree. Row ``i`` describes start ``i``: the least cost of all that precedes it, and
#: its level's bounds. It also describes the node whose middle is ``i``: how far cost and sums
#: stray from their chords across the node, and the tightest cuts in its right half.
COLUMNS = 8
_COST, _LOW, _HIGH, _COST_SAG, _BELOW, _ABOVE, _CUT_LOW, _CUT_HIGH = range(COLUMNS)


@kernel()
def place_changes(
    limits: Constraints,
    earliest: np.ndarray,
    latest: np.ndarray,
    from_left: np.ndarray,
    from_right: np.ndarray,
    tie: float,
    tree: np.ndarray,
    nodes: np.ndarray,
    costs: np.ndarray,
    choices: np.ndarray,
    clips: np.ndarray,
) -> None:
    """For each end of each window in turn, store the best start and how far its mean is clipped.

    A cost leaves out the sum of squares about a guess of the level, which all choices share.
    ``tie`` is charged per sample of delay, so that equal costs go to the earlier position whatever
    the rounding. ``tree``, ``nodes`` and ``costs`` are working space.
    """
    sums = limits.sums
    costs[0], stored = 0.0, 0
    centre = 0.0
    for k in range(latest.size - 1):
        first, last, first_end = earliest[k], latest[k], earliest[k + 1]
        # The nearer this guess is to the level, the tighter the search's bounds.
        left, right = (first + last) >> 1, (first_end + latest[k + 1]) >> 1
        previous, centre = centre, (sums[right] - sums[left]) / (right - left)
        starts, heads = tree[: last - first + 1], sums[first : last + 1]
        for i in range(heads.size):
            moved = (centre - previous) * (2 * (heads[i] - heads[0]) - (centre + previous) * i)
            starts[i, _COST] = costs[i] - costs[0] + moved + tie * i
            starts[i, _LOW], starts[i, _HIGH] = from_right[first + i, 0], from_right[first + i, 1]
        _build_tree(starts, heads, nodes)

        i = heads.size - 1
        checked = (last + 1, first_end, 0.0, 0.0)
        for j in range(first_end, latest[k + 1] + 1):
            if not limits.all_lengths:
                _cut_by_direct_lengths(limits, starts, first, j)
            while True:
                i, cost, level, low, high = _best_start(
                    starts, heads, sums[j], j - first, from_left[j - 1], centre, i, nodes
                )
                if not limits.all_lengths or first + i == last or j == first_end:
                    break
                checked = _check_spans(limits, first + i, last, j, level, checked)
                if not checked[2] <= level <= checked[3]:
                    found = tighten(limits, first + i, last, first_end, j, low, high)
                    _cut(starts, found[2] - first, found[0], np.inf)
                    _cut(starts, found[3] - first, -np.inf, found[1])
                    checked = (first + i, j, found[0], found[1])
                if checked[2] <= level <= checked[3]:
                    break
            costs[j - first_end] = cost
            choices[stored] = first + i
            clips[stored] = level - (sums[j] - heads[i]) / (j - first - i)
            stored += 1


@kernel(inline=True)
def _check_spans(
    limits: Constraints, start: int, last: int, end: int, level: float, checked: tuple
) -> tuple:
    """Carry the last check of spanning intervals forward to ``end``, if it covers ``start``.

    ``checked`` is a start, an end, and levels that no spanning interval between them excludes.
    """
    known_start, known_end, low, high = checked
    if start < known_start or not low <= level <= high:
        return known_start, known_end, np.inf, -np.inf
    low, high, _, _ = tighten(limits, known_start, last, min(known_end + 1, end), end, low, high)
    return known_start, end, low, high


@kernel(inline=True)
def _cut_by_direct_lengths(limits: Constraints, starts: np.ndarray, first: int, end: int) -> None:
    """With dyadic lengths so few intervals end here that all can be made cuts at once."""
    for length in limits.direct:
        if first <= end - length < first + starts.shape[0]:
            total, width = limits.sums[end] - limits.sums[end - length], limits.width[length]
            _cut(starts, end - length - first, (total - width) / length, (total + width) / length)


@kernel()
def _cut(starts: np.ndarray, position: int, low: float, high: float) -> None:
    """Confine the level to ``[low, high]`` for all starts up to ``position``, if there are any."""
    if position < 0 or (low <= starts[position, _LOW] and high >= starts[position, _HIGH]):
        return
    starts[position, _LOW] = max(starts[position, _LOW], low)
    starts[position, _HIGH] = min(starts[position, _HIGH], high)
    left, right = 0, starts.shape[0] - 1
    while left < right:
        middle = (left + right) >> 1
        if position <= middle:
            right = middle
        else:
            starts[middle, _CUT_LOW] = max(starts[middle, _CUT_LOW], low)
            starts[middle, _CUT_HIGH] = min(starts[middle, _CUT_HIGH], high)
            left = middle + 1


@kernel()
def _build_tree(starts: np.ndarray, heads: np.ndarray, nodes: np.ndarray) -> None:
    """Measure each node's distances from its chords, and clear its cuts."""
    nodes[0, 0], nodes[0, 1], depth = 0, heads.size - 1, 1
    while depth:
        depth -= 1
        left, right = int(nodes[depth, 0]), int(nodes[depth, 1])
        if left == right:
            continue
        cost_slope = (starts[right, _COST] - starts[left, _COST]) / (right - left)
        sum_slope = (heads[right] - heads[left]) / (right - left)
        cost_sag = below = above = 0.0
        for i in range(left + 1, right):
            chord = starts[left, _COST] + cost_slope * (i - left)
            cost_sag = max(cost_sag, chord - starts[i, _COST])
            offset = heads[i] - heads[left] - sum_slope * (i - left)
            below, above = max(below, -offset), max(above, offset)
        middle = (left + right) >> 1
        node = starts[middle]
        node[_COST_SAG], node[_BELOW], node[_ABOVE] = cost_sag, below, above
        node[_CUT_LOW], node[_CUT_HIGH] = -np.inf, np.inf
        nodes[depth, 1], nodes[depth + 1, 0], nodes[depth + 1, 1] = middle, middle + 1, right
        depth += 2


@kernel(inline=True)
def _segment_cost(
    total: float, length: int, low: float, high: float, centre: float
) -> tuple[float, float]:
    """The best level in ``[low, high]``, and its squared error less that of ``centre``."""
    mean = total / length
    level = min(max(mean, low), high)
    return length * (level - centre) * (level + centre - 2 * mean), level


@kernel(inline=True)
def _best_start(
    starts: np.ndarray,
    heads: np.ndarray,
    tail: float,
    end: int,
    end_bounds: np.ndarray,
    centre: float,
    guess: int,
    nodes: np.ndarray,
) -> tuple[int, float, float, float, float]:
    """The start of least cost for one end, with that cost, its level and the level's bounds.

    The cost is concave in a start's position, prior cost and partial sum together. Over a node it
    is therefore at least its least value at the corners of the box that encloses them, taken with
    the loosest bounds, which are those of the node's last start. The side of ``guess`` goes first.
    """
    best = (heads.size - 1, np.inf, 0.0, 0.0, 0.0)
    left, right, cut_low, cut_high = 0, heads.size - 1, end_bounds[0], end_bounds[1]
    depth = 0
    while True:
        a, b, middle = np.uint64(left), np.uint64(right), np.uint64((left + right) >> 1)
        low, high = max(cut_low, starts[b, _LOW]), min(cut_high, starts[b, _HIGH])
        promising = low <= high
        if promising and left == right:
            cost, level = _segment_cost(tail - heads[a], end - left, low, high, centre)
            if starts[a, _COST] + cost < best[1]:
                best = (left, starts[a, _COST] + cost, level, low, high)
            promising = False
        elif promising and best[1] < np.inf:
            least = np.inf
            for corner in (a, b):
                total, length = tail - heads[corner], end - np.int64(corner)
                more = _segment_cost(total + starts[middle, _BELOW], length, low, high, centre)[0]
                less = _segment_cost(total - starts[middle, _ABOVE], length, low, high, centre)[0]
                least = min(least, starts[corner, _COST] + min(more, less))
            promising = least - starts[middle, _COST_SAG] < best[1]

        row = np.uint64(depth)
        if promising:
            split = (left + right) >> 1
            left_low = max(cut_low, starts[middle, _CUT_LOW])
            left_high = min(cut_high, starts[middle, _CUT_HIGH])
            if guess <= split:
                nodes[row, 0], nodes[row, 1] = split + 1, right
                nodes[row, 2], nodes[row, 3] = cut_low, cut_high
                right, cut_low, cut_high = split, left_low, left_high
            else:
                nodes[row, 0], nodes[row, 1] = left, split
                nodes[row, 2], nodes[row, 3] = left_low, left_high
                left = split + 1
            depth += 1
        elif depth:
            depth -= 1
            row = np.uint64(depth)
            left, right = int(nodes[row, 0]), int(nodes[row, 1])
            cut_low, cut_high = nodes[row, 2], nodes[row, 3]
        else:
            return best


@kernel()
def trace_back(
    earliest: np.ndarray,
    latest: np.ndarray,
    choices: np.ndarray,
    clips: np.ndarray,
    edges: np.ndarray,
    shifts: np.ndarray,
) -> None:
    """Follow the stored choices from the last sample back to the first."""
    edges[-1], stored = latest[-1], choices.size
    for k in range(edges.size - 1, 0, -1):
        stored -= latest[k] - earliest[k] + 1
        row = stored + edges[k] - earliest[k]
        edges[k - 1], shifts[k - 1] = choices[row], clips[row]
