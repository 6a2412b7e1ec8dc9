"""Scan the open pore for faint events, with windows of every length.

A window's contrast is its mean less that of the flanks on both sides, which cancels drift. Its
standard deviation is measured at each length, so it covers noise of any spectrum. So is
its kurtosis, on the side that has no events, since real slow noise has heavy tails.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from jusd.events import robust
from jusd.support.arrays import partial_sums
from jusd.support.jit import kernel

LONGEST = 1 << 14
#: A series has at least this many of its longest windows, or their noise could not be measured.
_LEAST_WINDOWS = 16
#: Each flank has this many times the window's length, and at least so many samples.
_FLANK, _LEAST_FLANK = 4, 64
#: Windows start this many times within their length.
_OVERLAP = 4
#: The noise at each length is measured on at most this many windows.
_MOST_MEASURED = 1 << 13
#: Weaker windows are not kept. In standard deviations.
LEAST_SCORE = 3.5
#: An event returns: its contrast with either flank alone may be only this much weaker.
_ONE_SIDED = 1.0
#: The noise is checked for bursts in tiles of this many windows, whose sizes are capped at this.
_TILE, _CAP = 1024, 5.0
#: A tile has more noise if it is this many standard errors above the rest.
_BURST = 3.0
#: The scores at which the expected number of false events is tabulated.
SCORES = np.arange(3.0, 37.5, 0.5)
#: That is done for each class of lengths. These are the first lengths of all but the first class.
CLASSES = 4 ** np.arange(1, 7)


class Scale(NamedTuple):
    length: int
    deviation: float
    #: Of a window's contrast with the next one's.
    correlation: float
    windows: int
    #: Of ``deviation``.
    freedom: float
    #: The excess kurtosis.
    kurtosis: float
    #: The factor by which the noise is larger in each tile.
    bursts: np.ndarray

    def burst_at(self, samples: np.ndarray) -> np.ndarray:
        tiles = samples // (_TILE * stride_of(self.length))
        return self.bursts[np.minimum(tiles, self.bursts.size - 1)]


class Scanned(NamedTuple):
    #: Disjoint windows.
    spans: np.ndarray
    #: Less what one flank alone does not bear out, and scaled down within bursts.
    contrasts: np.ndarray
    scales: list[Scale]


def lengths_for(n: int) -> list[int]:
    """1, 2, 3, 4, 6, 8, 12, …"""
    ladder = sorted(base << k for base in (2, 3) for k in range(LONGEST.bit_length()))
    return [1, *(length for length in ladder if length <= min(n // _LEAST_WINDOWS, LONGEST))]


def stride_of(length: int) -> int:
    return max(length // _OVERLAP, 1)


def flank_of(length: int, n: int) -> int:
    return max(_FLANK * length, min(_LEAST_FLANK, n // 8))


def class_of(lengths: np.ndarray) -> np.ndarray:
    return np.searchsorted(CLASSES, lengths, "right")


def scan(values: np.ndarray, sign: int, floor: float) -> Scanned:
    """``sign`` is that of the events, or 0; windows of both signs are returned."""
    sums = partial_sums(values)
    at, found = np.empty(values.size, dtype=np.int64), np.empty(values.size)
    scales, columns, space = [], [], np.empty(2 * _TILE)
    for length in lengths_for(values.size):
        stride, flank = stride_of(length), flank_of(length, values.size)
        deviation, correlation, freedom = _noise(sums, length, floor / math.sqrt(length))
        windows = (values.size - 3 * length) // stride + 1
        moments = np.zeros((2, 2, max(windows // _TILE, 1)))
        count = _peaks(sums, length, flank, stride, deviation, at, found, moments, space)
        kurtosis, bursts = _shape(moments, sign, windows, correlation)
        scales.append(Scale(length, deviation, correlation, windows, freedom, kurtosis, bursts))
        starts = at[:count]
        t = found[:count] / scales[-1].burst_at(starts)
        sizes = np.full((2, count), [[length], [flank]])
        columns.append(np.vstack((starts, sizes, t, t * deviation))[:, abs(t) >= LEAST_SCORE])
    table = np.hstack(columns)
    table = table[:, np.argsort(-np.abs(table[3]), kind="stable")]
    starts, lengths, flanks = np.ascontiguousarray(table[:3], dtype=np.int64)
    signs = np.sign(table[3]).astype(np.int8)
    kept = np.zeros(starts.size, dtype=np.bool_)
    _choose(starts, lengths, flanks, signs, np.zeros(values.size, dtype=np.int8), kept)
    chosen = np.column_stack((starts, starts + lengths))[kept]
    return Scanned(chosen, table[4, kept], scales)


def scores_of(contrasts: np.ndarray, lengths: np.ndarray, scales: list[Scale]) -> np.ndarray:
    """In normal deviates, with the contrast's sign."""
    scores = np.zeros(contrasts.size)
    nearest = np.searchsorted([each.length for each in scales], lengths, "right") - 1
    for k, scale in enumerate(scales):
        t = contrasts[nearest == k] / scale.deviation
        scores[nearest == k] = np.copysign(robust.normal_score(t, scale.freedom, scale.kurtosis), t)
    return scores


def expected_false(scales: list[Scale]) -> np.ndarray:
    """A bound on the number of windows of one sign that noise gives above each of ``SCORES``.

    It has a row for each class. Each window is a peak, and so follows an upcrossing at its length.
    The chance of one between two Gaussian values of known correlation is twice Owen's T.
    """
    from scipy.special import owens_t

    expected = np.zeros((CLASSES.size + 1, SCORES.size))
    for length, _, correlation, windows, *_ in scales:
        slope = math.sqrt((1 - correlation) / (1 + correlation))
        expected[class_of(np.array(length))] += 2 * windows * owens_t(SCORES, slope)
    return expected


def _noise(sums: np.ndarray, length: int, floor: float) -> tuple[float, float, float]:
    """The contrasts' standard deviation, their correlation, and the degrees of freedom."""
    n, stride = sums.size - 1, stride_of(length)
    flank = flank_of(length, n)
    room = n - 2 * flank - length - stride
    step = max(stride, room // _MOST_MEASURED) | 1  # Odd, so as not to keep time with a clock.
    here, after = np.empty((2, -(-room // step)))
    _fill(sums, flank, length, flank, step, here)
    _fill(sums, flank + stride, length, flank, step, after)
    deviation = robust.deviation(here, floor)
    moves = robust.deviation(after - here, floor / 4)
    correlation = float(np.clip(1 - (moves / deviation) ** 2 / 2, -0.5, 0.9999))
    independent = room / max(length / 1.5, stride / math.sqrt(1 - correlation**2), step)
    return deviation, correlation, max(independent / 2, 1.0)  # Clipping costs about half.


def _shape(
    moments: np.ndarray, sign: int, windows: int, correlation: float
) -> tuple[float, np.ndarray]:
    """The excess kurtosis and the bursts, from the side without events, or else the quieter one."""
    from scipy.ndimage import maximum_filter1d

    counts = np.full(moments.shape[2], _TILE)
    counts[-1] = windows - _TILE * (counts.size - 1)
    squares, fourths = 2 * (moments[int(sign < 0)] if sign else moments.min(axis=0))
    seen = np.interp(squares / counts, *_capped_squares())
    independent = math.sqrt(1 - correlation**2) / 1.5
    bursts = np.where(seen > 1 + _BURST * 1.1 / np.sqrt(counts * independent), seen, 1.0)
    variance = max((squares / bursts**2).sum() / windows, 1e-100)
    kurtosis = (fourths / bursts**4).sum() / windows / variance**2 - 3
    error = math.sqrt(2 * 24 / (windows * independent))
    # A burst may reach into the tiles beside it.
    return max(kurtosis - error, 0.0), maximum_filter1d(bursts, 3)


@functools.cache
def _capped_squares() -> tuple[np.ndarray, np.ndarray]:
    """The mean capped square of Gaussian noise, and its standard deviation."""
    from scipy.special import chdtr, chdtrc

    factors = np.geomspace(1, 30, 100)
    caps = (_CAP / factors) ** 2
    return factors**2 * chdtr(3, caps) + _CAP**2 * chdtrc(1, caps), factors


@kernel(inline=True)
def _window(sums: np.ndarray, start: int, length: int, flank: int) -> tuple[float, float]:
    """The contrast, and half the difference of the flanks. Near the ends both flanks shrink."""
    side = min(flank, min(start, sums.size - 1 - start - length))
    first, last = sums[start], sums[start + length]
    left, right = first - sums[start - side], sums[start + length + side] - last
    contrast = (last - first) / length - (left + right) / (2 * side)
    if side < flank:
        contrast *= math.sqrt((1 + length / (2 * flank)) / (1 + length / (2 * side)))
    return contrast, abs(left - right) / (2 * side)


@kernel(reorder=True)
def _fill(
    sums: np.ndarray, start: int, length: int, flank: int, stride: int, out: np.ndarray
) -> None:
    """The contrasts of successive windows."""
    if start < flank or start + out.size * stride + length + flank >= sums.size:
        for k in range(out.size):
            out[k] = _window(sums, start + k * stride, length, flank)[0]
        return
    before, first = sums[start - flank :], sums[start:]
    last, after = sums[start + length :], sums[start + length + flank :]
    outer = 1 / (2 * flank)
    inner = 1 / length + outer
    if stride == 1:  # Most windows, and the only ones that vectorise.
        for k in range(out.size):
            out[k] = (last[k] - first[k]) * inner - (after[k] - before[k]) * outer
        return
    for k in range(out.size):
        i = np.uint64(k * stride)
        out[k] = (last[i] - first[i]) * inner - (after[i] - before[i]) * outer


@kernel(reorder=True)
def _add_powers(found: np.ndarray, deviation: float, moments: np.ndarray) -> int:
    """Sum the capped powers, by side (down, up) and power (2, 4). Count the strong windows."""
    down2 = down4 = up2 = up4 = 0.0
    inverse, strong = 1 / deviation, 0
    for k in range(found.size):
        t = found[k] * inverse
        square = t * t
        strong += square >= LEAST_SCORE * LEAST_SCORE
        square = square if square < _CAP * _CAP else _CAP * _CAP
        up = square if t > 0 else 0.0
        down = square - up
        down2, down4, up2, up4 = down2 + down, down4 + down * down, up2 + up, up4 + up * up
    moments[0, 0], moments[0, 1], moments[1, 0], moments[1, 1] = down2, down4, up2, up4
    return strong


@kernel()
def _peaks(
    sums: np.ndarray,
    length: int,
    flank: int,
    stride: int,
    deviation: float,
    at: np.ndarray,
    found: np.ndarray,
    moments: np.ndarray,
    space: np.ndarray,
) -> int:
    """The best window of each run above ``LEAST_SCORE``, and each tile's ``moments``."""
    windows, tiles = (sums.size - 1 - 3 * length) // stride + 1, moments.shape[2]
    count, previous = 0, -2
    for tile in range(tiles):
        first = tile * _TILE
        part = space[: windows - first if tile == tiles - 1 else _TILE]
        _fill(sums, length + first * stride, length, flank, stride, part)
        if not _add_powers(part, deviation, moments[:, :, tile]):
            continue
        for k in range(part.size):
            if abs(part[k]) < LEAST_SCORE * deviation:
                continue
            start = length + (first + k) * stride
            contrast, uneven = _window(sums, start, length, flank)
            size = abs(contrast) / deviation - max(uneven / deviation - _ONE_SIDED, 0.0)
            if size < LEAST_SCORE:
                continue
            fresh = previous != first + k - 1 or found[count - 1] * contrast < 0
            count, previous = count + fresh, first + k
            if fresh or size > abs(found[count - 1]):
                at[count - 1], found[count - 1] = start, math.copysign(size, contrast)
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
