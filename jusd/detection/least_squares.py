"""Penalised least squares among given changes, and the best place for each.

Both work on partial sums and on edges: 0, the changes, n. Thinning again and again, at a rising
penalty, gives a whole ladder of segmentations in linear time.
"""

import numpy as np

from jusd.multiscale.lanes import COUNT, counting, largest, load, lowest_bit, marks, where
from jusd.support import workers
from jusd.support.jit import kernel

#: One thinning joins at most this many segments into one, which keeps its time linear.
MAX_JOINED = 8
#: This many places are thinned at once, which bounds the working space.
_TILE_PLACES = 1 << 15
#: A place must be better by this factor, so that rounding breaks no ties.
_TIE_FACTOR = 1 + 1e-9


def thin(sums: np.ndarray, edges: np.ndarray, penalty: float) -> np.ndarray:
    """The subset of ``edges`` with the least squared error plus ``penalty`` for each change."""
    kept = np.empty(edges.size, dtype=np.int64)
    return kept[_thin(sums, edges, penalty, np.empty((3, edges.size)), kept) :]


def candidates(sums: np.ndarray, penalty: float, places: np.ndarray | None = None) -> np.ndarray:
    """Edges close to the penalised fit's, for a penalty so low that noise gets many.

    They are chosen from ``places``, which run from 0 to n; by default from every index.
    """
    count = sums.size if places is None else places.size

    def within(start: int) -> np.ndarray:
        stop = min(start + _TILE_PLACES + 1, count)
        tile = np.arange(start, stop, dtype=np.int64) if places is None else places[start:stop]
        kept = thin(sums, tile, penalty)
        return (kept[1:] if start else kept).copy()  # The first is the last of the tile before.

    tiles = workers.run_here(within, range(0, count - 1, _TILE_PLACES))
    return thin(sums, np.concatenate(tiles), penalty)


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
    """Write the subset at the end of ``kept``, and return where it starts.

    This is optimal partitioning (Jackson et al., 2005), pruned as in PELT (Killick et al., 2012).
    ``costs[j]`` is the least cost up to edge j, less the squares within the given segments.
    """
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
            if cost > best + penalty:  # No earlier start can win, as in PELT.
                break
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
    """Where, within ``(start, stop)``, the change ``at`` would lower the squared error most.

    After t of l samples, it lowers it by ``l (their sum − t × mean)² / (t (l − t))``.
    """
    first, length = sums[start], float(stop - start)
    mean, before = (sums[stop] - first) / length, float(at - start)
    best = (sums[at] - first - mean * before) ** 2 / (before * (length - before)) * _TIE_FACTOR
    for place in range(start + 1, stop, COUNT):
        lengths = counting(float(place - start))
        excess, weights = load(sums, place) - first - lengths * mean, lengths * (length - lengths)
        better = (excess * excess > weights * best) & (weights > 0.0)
        if marks(better):
            gains = where(better, excess * excess / weights, 0.0)
            best = largest(gains) * _TIE_FACTOR
            at = place + lowest_bit(marks(better & (gains * _TIE_FACTOR * _TIE_FACTOR >= best)))
    return at
