"""Scan the open pore for faint events, with windows of every length.

A window's contrast is its mean less that of the flanks on both sides, which cancels drift. Its
standard deviation is measured at each length, so it covers noise of any spectrum.
"""

import math
from typing import NamedTuple

import numpy as np

from jusd.events import robust
from jusd.support.jit import kernel

LONGEST = 1 << 14
#: A series has at least this many of its longest windows, or their noise could not be measured.
_LEAST_WINDOWS = 16
#: Each flank has this many times the window's length, and at least so many samples.
_FLANK, _LEAST_FLANK = 4, 64
#: Windows start this many times within their length.
_OVERLAP = 4
#: The noise at each length is measured on at most this many windows.
_MOST_MEASURED = 1 << 14
#: Weaker windows are not kept. In standard deviations.
LEAST_SCORE = 3.5
#: An event returns: its contrast with either flank alone may be only this much weaker.
_ONE_SIDED = 1.0
#: The noise is checked for bursts in tiles of this many windows, with squares capped at this size.
_TILE, _CAP = 1024, 3.0
#: A tile has more noise if it is this many standard errors above the rest.
_BURST = 3.0
#: The scores at which the expected number of false events is tabulated.
SCORES = np.arange(3.0, 37.5, 0.5)


class Scale(NamedTuple):
    length: int
    deviation: float
    #: Of a window's contrast with the next one's.
    correlation: float
    windows: int
    #: The factor by which the noise is larger in each tile.
    bursts: np.ndarray

    def burst_at(self, samples: np.ndarray) -> np.ndarray:
        tiles = samples // (_TILE * stride_of(self.length))
        return self.bursts[np.minimum(tiles, self.bursts.size - 1)]


class Scanned(NamedTuple):
    #: Disjoint windows.
    spans: np.ndarray
    #: In normal deviates, with the contrast's sign.
    scores: np.ndarray
    scales: list[Scale]


def lengths_for(n: int) -> list[int]:
    """1, 2, 3, 4, 6, 8, 12, …"""
    ladder = sorted(base << k for base in (2, 3) for k in range(LONGEST.bit_length()))
    return [1, *(length for length in ladder if length <= min(n // _LEAST_WINDOWS, LONGEST))]


def stride_of(length: int) -> int:
    return max(length // _OVERLAP, 1)


def flank_of(length: int, n: int) -> int:
    return max(_FLANK * length, min(_LEAST_FLANK, n // 8))


def scan(values: np.ndarray, sign: int, floor: float) -> Scanned:
    """``sign`` is that of the events, or 0; windows of both signs are returned."""
    sums = np.empty(values.size + 1)
    sums[0] = 0.0
    np.cumsum(values, out=sums[1:])
    at, found = np.empty(values.size, dtype=np.int64), np.empty(values.size)
    scales, columns = [], []
    for length in lengths_for(values.size):
        stride, flank = stride_of(length), flank_of(length, values.size)
        deviation, correlation, freedom = _noise(sums, length, floor / math.sqrt(length))
        windows = (values.size - 3 * length) // stride + 1
        squares = np.zeros(max(windows // _TILE, 1))
        count = _peaks(sums, length, flank, stride, deviation, sign, at, found, squares)
        bursts = _bursts(squares, windows, correlation)
        scales.append(Scale(length, deviation, correlation, windows, bursts))
        starts = at[:count]
        t = found[:count] / scales[-1].burst_at(starts)
        scores = robust.normal_score(t, freedom)
        sizes = np.full((2, count), [[length], [flank]])
        columns.append(np.vstack((starts, sizes, t, scores))[:, scores >= LEAST_SCORE])
    table = np.hstack(columns)
    table = table[:, np.argsort(-np.abs(table[3]), kind="stable")]
    starts, lengths, flanks = np.ascontiguousarray(table[:3], dtype=np.int64)
    signs = np.sign(table[3]).astype(np.int8)
    kept = np.zeros(starts.size, dtype=np.bool_)
    _choose(starts, lengths, flanks, signs, np.zeros(values.size, dtype=np.int8), kept)
    chosen = np.column_stack((starts, starts + lengths))[kept]
    return Scanned(chosen, (signs * table[4])[kept], scales)


def expected_false(scales: list[Scale]) -> np.ndarray:
    """A bound on the number of windows of one sign that noise gives above each of ``SCORES``.

    Each is a peak, and so follows an upcrossing at its length. The chance of one between two
    Gaussian values of known correlation is twice Owen's T function.
    """
    from scipy.special import owens_t

    windows, correlation = np.array([(each.windows, each.correlation) for each in scales]).T
    return 2 * owens_t(SCORES[:, None], np.sqrt((1 - correlation) / (1 + correlation))) @ windows


def contrasts(sums: np.ndarray, starts: np.ndarray, length: int, flank: int) -> np.ndarray:
    inside = sums[starts + length] - sums[starts]
    around = sums[starts + length + flank] - sums[starts - flank] - inside
    return inside / length - around / (2 * flank)


def _noise(sums: np.ndarray, length: int, floor: float) -> tuple[float, float, float]:
    """The contrasts' standard deviation, its degrees of freedom last, and their correlation."""
    n, stride = sums.size - 1, stride_of(length)
    flank = flank_of(length, n)
    room = n - 2 * flank - length - stride
    step = max(stride, room // _MOST_MEASURED) | 1  # Odd, so as not to keep time with a clock.
    starts = np.arange(flank, flank + room, step)
    here = contrasts(sums, starts, length, flank)
    deviation = robust.deviation(here, floor)
    moves = robust.deviation(contrasts(sums, starts + stride, length, flank) - here, floor / 4)
    correlation = float(np.clip(1 - (moves / deviation) ** 2 / 2, -0.5, 0.9999))
    independent = room / max(length / 1.5, stride / math.sqrt(1 - correlation**2), step)
    return deviation, correlation, max(independent / 2, 1.0)  # Clipping costs about half.


def _bursts(squares: np.ndarray, windows: int, correlation: float) -> np.ndarray:
    """From each tile's sum of capped squares. A burst may reach into the tiles beside it."""
    from scipy.ndimage import maximum_filter1d
    from scipy.special import chdtr, chdtrc

    counts = np.full(squares.size, _TILE)
    counts[-1] = windows - _TILE * (squares.size - 1)
    factors = np.geomspace(1, 30, 100)
    caps = (_CAP / factors) ** 2
    means = factors**2 * chdtr(3, caps) + _CAP**2 * chdtrc(1, caps)
    seen = np.interp(squares / counts, means, factors)
    error = 1.1 / np.sqrt(counts * math.sqrt(1 - correlation**2) / 1.5)
    return maximum_filter1d(np.where(seen > 1 + _BURST * error, seen, 1.0), 3)


@kernel()
def _peaks(
    sums: np.ndarray,
    length: int,
    flank: int,
    stride: int,
    deviation: float,
    sign: int,
    at: np.ndarray,
    found: np.ndarray,
    squares: np.ndarray,
) -> int:
    """The best window of each run above ``LEAST_SCORE``, and each tile's capped squares.

    Those are taken on the side that has no events, and doubled. Near the ends both flanks shrink.
    """
    n, count, running = sums.size - 1, 0, 0.0
    windows = (n - 3 * length) // stride + 1
    inner, outer = 1 / (length * deviation), 1 / (2 * flank * deviation)
    lowest, highest = -_CAP if sign >= 0 else 0.0, _CAP if sign <= 0 else 0.0
    for tile in range(squares.size):
        total = 0.0
        for k in range(tile * _TILE, windows if tile == squares.size - 1 else (tile + 1) * _TILE):
            start = length + k * stride
            side = min(flank, min(start, n - start - length))
            first, last = sums[np.uint64(start)], sums[np.uint64(start + length)]
            left = first - sums[np.uint64(start - side)]
            right = sums[np.uint64(start + length + side)] - last
            weight = outer
            t = (last - first) * inner - (left + right) * outer
            if side < flank:
                weight = 1 / (2 * side * deviation)
                t = (last - first) * inner - (left + right) * weight
                t *= math.sqrt((1 + length / (2 * flank)) / (1 + length / (2 * side)))
            capped = min(max(t, lowest), highest)
            total += capped * capped
            if abs(t) < LEAST_SCORE:
                running = 0.0
                continue
            size = abs(t) - max(abs(left - right) * weight - _ONE_SIDED, 0.0)
            if size < LEAST_SCORE:
                running = 0.0
                continue
            if running * t <= 0:
                count += 1
                running = 0.0
            if size > abs(running):
                running = math.copysign(size, t)
                at[count - 1], found[count - 1] = start, running
        squares[tile] = 2 * total if sign else total
    return count


@kernel()
def _choose(
    starts: np.ndarray,
    lengths: np.ndarray,
    flanks: np.ndarray,
    signs: np.ndarray,
    taken: np.ndarray,
    kept: np.ndarray,
) -> None:
    """Keep each window, strongest first, unless one already kept accounts for it.

    That is one that overlaps it, or one of the other sign in its flanks.
    """
    for k in range(starts.size):
        start, stop, free = starts[k], starts[k] + lengths[k], True
        for i in range(max(start - flanks[k], 0), min(stop + flanks[k], taken.size)):
            if taken[i] and (start <= i < stop or taken[i] != signs[k]):
                free = False
                break
        kept[k] = free
        for i in range(start, stop if free else start):
            taken[i] = signs[k]
