"""The data as block means, and the processes that a baseline on those blocks may have.

Blocks bound the smoother's time. They are cut at every candidate step, join and long gap, so none
of those lies within one. All values are in standard deviations of the noise.
"""

import math
from typing import NamedTuple

import numpy as np

from jusd.artefacts.interface import View
from jusd.detection.smearing import smeared_jumps
from jusd.noise import kalman, within
from jusd.noise.kalman import BEND, SLOPE, WHITE
from jusd.support.arrays import partial_sums, upper_median

#: In samples. With a ratio of 4, their sum follows a power law with little ripple.
_TIME_CONSTANTS = 2.0 * 4 ** np.arange(kalman.MOST_PROCESSES)
#: A process up to this time constant is short-range noise, whatever the user's m.
_SHORT_RANGE_SAMPLES = 8
#: A block is never so long that there are fewer, in all or in the mean segment.
_LEAST_BLOCKS, _LEAST_BLOCKS_PER_SEGMENT = 256, 8
#: Nor so short that there are more, as far as the segments allow. This bounds time and memory.
_MOST_BLOCKS = 1 << 16
#: Between those limits a block has this length, or more while the Allan variance stays level.
_USUAL_BLOCK_SAMPLES = 16
#: A rise by less than this factor is level: four standard errors of a ratio of two medians.
_LEVEL_RATIO = 1.3
_LEAST_CONTRASTS, _MOST_CONTRASTS = 60, 8000
#: An Allan variance that rises this many times as fast as a random walk's is a filter's.
_FILTER_STEEPNESS = 1.2
#: A contrast of this many times the median size, or 3.4 standard deviations, may be a step.
_ABRUPT_MEDIANS = 5.0
_MOST_CONTRASTS_FOR_MEDIAN = 1 << 16


class _Scales(NamedTuple):
    """The lengths, in samples, that the Allan variance suggests."""

    block: int
    #: The least that spans a filter's rise.
    rise: int
    #: Whether slow noise already shows just beyond the rise.
    strong_slow_noise: bool


class Blocked:
    """The values as block means; or the residuals, where the levels recur.

    Steps may lie at ``candidates``, which are closed edges. The arrays have an entry for each
    block. A vector of variances has the order that ``noise.kalman`` gives.
    """

    def __init__(self, view: View, candidates: np.ndarray, doubts_small_jumps: bool) -> None:
        kept, joins = view.kept, view.data.joins
        self.n, self.long_run_variance = view.n, view.long_run_variance
        #: Whether the steps' code length has ``code_length.of_small_jumps``.
        self.doubts_small_jumps = doubts_small_jumps
        self.least_white = max(view.data.least_variance / view.sigma**2 / 4, 1e-6)

        sums = partial_sums(view.residuals) if view.levels_recur else view.sums
        scales = _scales(sums, candidates, view.lengths.size)
        self.block = scales.block
        #: The blocks' edges, at the recording's indices.
        self.cuts, candidates, smeared = _cuts(view, sums, candidates, scales)
        closed = kept.count_before(self.cuts)
        self.weights, totals = _weights_and_totals(view, sums, closed, smeared)
        self.means = totals / np.maximum(self.weights, 1e-300)
        self.cumulative_weights = partial_sums(self.weights)
        self.cumulative_totals = partial_sums(totals)

        self.starts_trace = np.isin(self.cuts[:-1], joins)
        #: Where several traces share their levels, each one's offset is part of its baseline.
        self.has_free_offsets = not (view.levels_recur and joins.size > 2)
        #: Whether a step may lie at the block's start.
        self.candidates = np.isin(self.cuts[:-1], kept.indices(candidates[1:-1]))
        self.candidates &= ~(self.starts_trace | np.isin(closed[:-1], view.data.closed_joins))

        self._choose_processes(view, scales)
        self.blocks = kalman.Blocks.of(
            np.diff(self.cuts) * 1.0, self.weights, self.starts_trace, self.time_constants
        )

    def _choose_processes(self, view: View, scales: _Scales) -> None:
        """Those that the blocks can resolve, and those that the short-range noise needs."""
        bessel, longest_trace = view.request.filter, int(np.diff(view.data.joins).max())
        #: Processes up to this time constant are short-range noise, and no part of the baseline.
        self.short_range_limit = max(
            _SHORT_RANGE_SAMPLES, scales.rise, view.request.m, bessel.m // 4 if bessel else 0
        )
        short = self.short_range_limit >= _TIME_CONSTANTS
        in_noise = short & (2 * max(scales.rise - 1, view.noise.m) >= _TIME_CONSTANTS)
        # A process far briefer than a block is white noise to it.
        in_noise &= scales.block <= 16 * _TIME_CONSTANTS
        used = in_noise | (scales.block <= 2 * _TIME_CONSTANTS)
        used &= 2 * longest_trace > _TIME_CONSTANTS
        self.time_constants, self.first_slow = _TIME_CONSTANTS[used], int(np.sum(short & used))
        self._in_noise = in_noise[used]
        # At these variances each part is just visible beside the white noise.
        drift = 16 / longest_trace**3, 1e3 / longest_trace**4
        self._visible = np.array([1 / 2, *drift, *(1 / 4 / self.time_constants)])

    @property
    def variance_keys(self) -> list[float]:
        """They match variances across two sets of blocks: a process's key is its time constant."""
        return [-1 - WHITE, -1 - SLOPE, -1 - BEND, *self.time_constants]

    def first_variances(self, *, slow: bool, drift: bool) -> np.ndarray:
        """A start for REML. The parts that the model lacks are zero, and stay so."""
        present = np.append([True, drift, drift], self._in_noise | slow)
        return self.long_run_variance * self._visible * present

    def steps_at(self, edges: np.ndarray) -> np.ndarray:
        """The candidates that stand for these changes: each the last at or before it."""
        at = np.flatnonzero(self.candidates)
        nearest = np.searchsorted(self.cuts[at], edges[1:-1], "right") - 1
        steps = np.zeros_like(self.candidates)
        steps[at[nearest[nearest >= 0]]] = True
        return steps


def _cuts(
    view: View, sums: np.ndarray, candidates: np.ndarray, scales: _Scales
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The blocks' edges; the revised candidates; and the start and stop of each smeared jump."""
    kept, smeared = view.kept, np.zeros((0, 2), dtype=int)
    cuts = [kept.indices(np.arange(0, view.n, scales.block)), view.data.joins]
    if not view.levels_recur:
        if scales.strong_slow_noise:
            # Against it a step shows only in the samples next to it, so they get short blocks.
            fine = max(scales.rise, 2)
            candidates = np.union1d(candidates, _abrupt_places(sums, 2 * fine))
            beside = np.add.outer(candidates[1:-1], fine * np.array([-3, -1, 1, 3]))
            cuts.append(kept.indices(np.clip(beside.ravel(), 0, view.n - 1)))
        groups = candidates[smeared_jumps(sums, candidates, 2 * scales.rise)[0]]
        smeared = groups[groups[:, 0] < groups[:, 1]]
        candidates = np.concatenate(([0], groups[:, 0], [view.n]))
        cuts.append(kept.indices(smeared.ravel()))
    cuts.append(kept.opened(candidates))
    if kept.at is not None:
        before_long_gaps = np.diff(kept.at, append=kept.n) > scales.block
        cuts.append(kept.at[before_long_gaps] + 1)
    return np.unique(np.concatenate(cuts)), candidates, smeared


def _weights_and_totals(
    view: View, sums: np.ndarray, closed_cuts: np.ndarray, smeared: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each block's Σ w and Σ w y, where w is a sample's precision.

    The samples of a smeared jump suit neither a step nor slow noise, so they count as a gap.
    """
    weights = np.diff(closed_cuts) * 1.0
    if view.scales is not None:
        precisions = view.scales**-2
        sums = partial_sums((view.residuals if view.levels_recur else view.values) * precisions)
        weights = np.diff(partial_sums(precisions)[closed_cuts])
    settled = np.searchsorted(smeared.ravel(), closed_cuts[:-1], "right") % 2 == 0
    return weights * settled, np.diff(sums[closed_cuts]) * settled


def _scales(sums: np.ndarray, edges: np.ndarray, n_segments: int) -> _Scales:
    """From the Allan variance times the length, which is level in white noise."""
    n = sums.size - 1
    longest = max(min(n / _LEAST_BLOCKS, n / n_segments / _LEAST_BLOCKS_PER_SEGMENT), 1)
    allan = _allan_variances(sums, edges, max(longest, 4 * _USUAL_BLOCK_SAMPLES))
    rise = _filter_rise(sums)

    block = _USUAL_BLOCK_SAMPLES
    while 2 * block in allan and allan[2 * block] < _LEVEL_RATIO * allan[_USUAL_BLOCK_SAMPLES]:
        block *= 2
    block = max(block, 1 << (n // _MOST_BLOCKS).bit_length())
    block = min(block, 1 << int(math.log2(longest)))
    # Filtered noise needs four rises to level off.
    strong = 16 * rise in allan and allan[16 * rise] > _LEVEL_RATIO * allan[4 * rise]
    return _Scales(max(block, rise), rise, bool(strong))


def _allan_variances(sums: np.ndarray, edges: np.ndarray, longest: float) -> dict[int, float]:
    """By dyadic length l: the median squared contrast of two sums within one segment, over l."""
    n, spans, allan = sums.size - 1, within.inner_spans(edges, 0), {}
    for length in (1 << power for power in range(int(longest).bit_length())):
        stride = max(length // 2, n // _MOST_CONTRASTS, 1)
        squares = within.block_contrasts(sums, spans, length, stride) ** 2
        if squares.size < _LEAST_CONTRASTS:
            break
        allan[length] = upper_median(squares) / length + 1e-300
    return allan


def _filter_rise(sums: np.ndarray) -> int:
    """Twice the length up to which the series is smoother than a random walk; 1 if it never is.

    In a random walk, the contrast of two sums of l samples has a variance of ``l (2 l² + 1) / 3``.
    The lower quartile of the squares is taken, which frequent steps hardly move.
    """
    whole, previous = np.array([[0, sums.size - 1]]), math.inf
    for length in (1 << power for power in range((sums.size // _LEAST_CONTRASTS).bit_length())):
        contrasts = within.block_contrasts(sums, whole, length, sums.size // _MOST_CONTRASTS + 1)
        quartile = np.partition(contrasts**2, contrasts.size // 4)[contrasts.size // 4]
        over_walk = quartile / (length * (2 * length**2 + 1))
        if length > 1 and over_walk <= _FILTER_STEEPNESS * previous:
            return length if length > 2 else 1
        previous = over_walk
    return 1


def _abrupt_places(sums: np.ndarray, width: int) -> np.ndarray:
    """Where the sums of ``width`` samples on either side differ most, and far more than usual."""
    from scipy.ndimage import maximum_filter1d

    contrasts = np.abs(sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width])
    usual = np.median(contrasts[:: contrasts.size // _MOST_CONTRASTS_FOR_MEDIAN + 1])
    high = np.flatnonzero(contrasts > _ABRUPT_MEDIANS * usual)
    # Only the high ones can outdo each other, so the stretches between them are closed up.
    places = np.cumsum(np.minimum(np.diff(high, prepend=0), width + 1))
    packed = np.zeros(places.max(initial=0) + 1)
    packed[places] = contrasts[high]
    return width + high[(packed == maximum_filter1d(packed, 2 * width + 1))[places]]
