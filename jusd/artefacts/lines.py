"""Find the narrow lines in a spectrum."""

import math
from typing import NamedTuple

import numpy as np
from scipy.fft import prev_fast_len, rfft

#: With fewer cycles than this, a sine cannot be told from drift or from a few steps.
LEAST_CYCLES = 4
#: The level around a line is the median of a block of bins. Few follow a steep spectrum, and many
#: give a steady level. Between these limits a block is this share of the spectrum.
_LEAST_BLOCK, _MOST_BLOCK, _BLOCK_SHARE = 16, 128, 1 / 32
#: The chance that noise alone passes for a line, and the allowance for the error of its level.
_FALSE_ALARM, _LEVEL_MARGIN = 0.005, 1.3
#: A line is this many times as strong as the bins on either side, just beyond its own width.
_PROMINENCE = 8.0
#: Half a line's width in bins: that of the taper, plus a share of its frequency for wander.
_TAPER_WIDTH, _WANDER = 3, 0.01
_FLANK = 4
_SCREEN_SAMPLES = 1 << 16
#: The strongest line's harmonics, up to this one, need only stand this many times above the level.
_LAST_HARMONIC, _HARMONIC_BAR = 9, 7.0
#: Each line costs time, and those beyond the strongest few dozen are negligible.
_MOST_LINES, _MOST_CANDIDATES = 40, 400


class Lines(NamedTuple):
    """Strongest first, and then the faint harmonics."""

    #: In cycles per sample.
    frequencies: np.ndarray
    variances: np.ndarray
    #: What each adds to Whittle's log-likelihood, less the cost of finding its frequency.
    gains: np.ndarray


NO_LINES = Lines(*np.zeros((3, 0)))


def may_have_lines(values: np.ndarray) -> bool:
    """A screen in bounded time. Block means show the slow lines, and an excerpt the fast ones."""
    block = values.size // _SCREEN_SAMPLES
    if block < 3:
        return True
    sums = np.einsum("ij->i", values[: values.size // block * block].reshape(-1, block))
    excerpt = values[(values.size - _SCREEN_SAMPLES) // 2 :][:_SCREEN_SAMPLES]
    return any(find_lines(each).frequencies.size for each in (sums, excerpt))


def find_lines(values: np.ndarray) -> Lines:
    """The peaks of the periodogram that stand far above the level around them."""
    power, n = _periodogram(values)
    found: list[int] = []
    if power.size >= 2 * _LEAST_BLOCK:
        bar = _LEVEL_MARGIN * math.log(power.size / _FALSE_ALARM)
        level = _level_around(power).astype(float) + 1e-12 * float(power.max()) + 1e-300
        peaks = np.flatnonzero(power > bar * level)
        peaks = peaks[peaks >= LEAST_CYCLES]
        for k in peaks[np.argsort(-power[peaks])][:_MOST_CANDIDATES].tolist():
            if len(found) < _MOST_LINES and _stands_alone(power, k):
                found.append(k)
    if not found:
        return NO_LINES
    frequencies, variances = _measured(power, np.array(found), n)
    # A harmonic's place is known, so it needs less proof.
    harmonics = frequencies[0] * np.arange(2, _LAST_HARMONIC + 1)
    harmonics = harmonics[harmonics * n < power.size - 1]
    bins = np.rint(harmonics * n).astype(np.int64)
    new = np.abs(bins[:, None] - np.array(found)).min(axis=1) > _TAPER_WIDTH
    new &= power[bins] > _HARMONIC_BAR * level[bins]
    new &= new.cumsum() <= _MOST_LINES - len(found)
    return Lines(
        np.append(frequencies, harmonics[new]),
        np.append(variances, _measured(power, bins[new], n)[1]),
        np.append(power[found] / level[found] - math.log(power.size), np.zeros(new.sum())),
    )


def _measured(power: np.ndarray, bins: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    above = np.where(bins + 1 < power.size, bins + 1, bins - 1)
    left, middle, right = np.sqrt(power[np.array([bins - 1, bins, above])].astype(float))
    offsets = 2 * (right - left) / (left + 2 * middle + right)  # Exact for a sine under this taper.
    return (bins + offsets) / n, 2 * (left**2 + middle**2 + right**2) / n


def _periodogram(values: np.ndarray) -> tuple[np.ndarray, int]:
    """The power, whose mean is the variance, and the number of samples used.

    It has a Hann taper, since a filtered spectrum spans decades.
    """
    n = prev_fast_len(values.size, real=True)
    spectrum = rfft(values[:n].astype(np.float32), overwrite_x=True)
    spectrum[0] = 0
    tapered = 2 * spectrum
    tapered[1:] -= spectrum[:-1]
    tapered[:-1] -= spectrum[1:]
    tapered[-1] -= spectrum[-1 if n % 2 or n < 2 else -2].conjugate()
    return (tapered.real**2 + tapered.imag**2) / (6 * n), n


def _level_around(power: np.ndarray) -> np.ndarray:
    """At each bin, the highest of the levels in its own block and the two beside it."""
    block = min(max(int(power.size * _BLOCK_SHARE), _LEAST_BLOCK), _MOST_BLOCK)
    blocks = power[: power.size // block * block].reshape(-1, block)
    medians = np.partition(blocks, block // 2, axis=1)[:, block // 2] / math.log(2)
    padded = np.concatenate((medians[:1], medians, medians[-1:], medians[-1:]))
    highest = np.maximum(padded[1:-1], np.maximum(padded[:-2], padded[2:]))
    return highest.repeat(block)[: power.size]


def _stands_alone(power: np.ndarray, k: int) -> bool:
    width = _TAPER_WIDTH + min(int(_WANDER * k), _MOST_BLOCK // 2)
    first = max(k - width + 1, 0)
    if first + power[first : k + width].argmax() != k:
        return False
    flanks = power[max(first - _FLANK, 1) : first], power[k + width : k + width + _FLANK]
    return all(power[k] > _PROMINENCE * flank.mean() for flank in flanks if flank.size)
