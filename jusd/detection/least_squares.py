"""Penalised least squares among given changes, and the best place for each.

Both work on partial sums and on edges: 0, the changes, n. Thinning again and again, at a rising
penalty, gives a whole ladder of segmentations in linear time.
"""

import numpy as np

from jusd.support.jit import kernel

#: One thinning joins at most this many segments into one, which keeps its time linear.
MAX_JOINED = 8
#: Samples whose every gap is a candidate at once. It bounds the working space.
_TILE = 1 << 15
#: Every place is tried this near to a change or an end, every second one up to twice as far, ….
_DENSE = 16


def thin(sums: np.ndarray, edges: np.ndarray, penalty: float) -> np.ndarray:
    """The subset of ``edges`` with the least squared error plus ``penalty`` for each change."""
    kept = np.empty(edges.size, dtype=np.int64)
    return kept[_thin(sums, edges, penalty, np.empty((3, edges.size)), kept) :]


def candidates(sums: np.ndarray, penalty: float) -> np.ndarray:
    """Edges close to the penalised fit's, for a penalty so low that noise gets many."""
    n, parts = sums.size - 1, [np.zeros(1, dtype=np.int64)]
    for start in range(0, n, _TILE):
        everywhere = np.arange(start, min(start + _TILE, n) + 1, dtype=np.int64)
        parts.append(thin(sums, everywhere, penalty)[1:].copy())
    return thin(sums, np.concatenate(parts), penalty)


def penalised(sums: np.ndarray, penalty: float, edges: np.ndarray | None = None) -> np.ndarray:
    """The penalised fit, nearly: thinned at a rising penalty, from ``edges`` if they are given."""
    edges = candidates(sums, penalty / 8) if edges is None else edges.copy()
    for share in (4, 2, 1, 1):
        relocate(sums, edges)
        edges = thin(sums, edges, penalty / share)
    return edges


@kernel()
def _thin(
    sums: np.ndarray, edges: np.ndarray, penalty: float, space: np.ndarray, kept: np.ndarray
) -> int:
    """Write the subset at the end of ``kept``, and return where it starts."""
    costs, means, lengths = space[0], space[1], space[2]
    costs[0] = 0.0
    for j in range(1, edges.size):
        length = float(edges[j] - edges[j - 1])
        mean = (sums[edges[j]] - sums[edges[j - 1]]) / length
        means[j - 1], lengths[j - 1] = mean, length
        best, start, total, squares = costs[j - 1], j - 1, 0.0, 0.0
        for i in range(j - 2, max(j - MAX_JOINED, 0) - 1, -1):
            # About the last segment's mean, a large level costs no digits.
            row = np.uint64(i)
            offset = means[row] - mean
            total += lengths[row] * offset
            squares += lengths[row] * offset * offset
            length += lengths[row]
            cost = costs[row] + squares - total * total / length
            start = i if cost < best else start
            best = min(cost, best)
        costs[j], kept[j] = best + penalty, start
    j, first = edges.size - 1, edges.size
    while j:
        first -= 1
        previous = kept[j]
        kept[first], j = edges[j], previous
    kept[first - 1] = edges[0]
    return first - 1


@kernel()
def relocate(sums: np.ndarray, edges: np.ndarray) -> None:
    """Move each change in turn to the best split between its neighbours."""
    for k in range(1, edges.size - 1):
        edges[k] = best_split(sums, edges[k - 1], edges[k], edges[k + 1])


@kernel()
def best_split(sums: np.ndarray, start: int, at: int, stop: int) -> int:
    """Move the change ``at`` to where, within ``(start, stop)``, it lowers the squared error most.

    Places are tried ever more thinly with their distance, and again from each better one. That
    finds a real step exactly, in a time that grows with the logarithm of the length.
    """
    first, length = sums[start], stop - start
    mean = (sums[stop] - first) / length
    best, split, centre = -1.0, at - start, -1
    while centre < 0 or abs(split - centre) >= _DENSE // 2:
        centre = split
        for way in (-1, 1):
            distance, room = 0, centre if way < 0 else length - centre
            while distance < room:
                t = centre + way * distance
                excess = sums[np.uint64(start + t)] - first - mean * t
                weight = float(t) * (length - t)
                if excess * excess > best * weight:  # The factor keeps rounding from breaking ties.
                    best, split = excess * excess / weight * (1 + 1e-9), t
                distance += 1 + min(distance, room - distance) // _DENSE
    return start + split
