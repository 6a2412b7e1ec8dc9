"""Where the noise estimate starts: "many steps in fast noise", or "few steps in slow noise"?

Penalised least squares gives a ladder of segmentations, from fine to coarse. The one with the
shortest code length wins, if that is clearly shorter than those of an autoregression and of a
random walk. The constants are empirical; ``benchmarks.busy`` checks them.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jusd.detection import code_length, least_squares
from jusd.detection.sharpness import sharp_changes
from jusd.noise.shape import Shape
from jusd.support.arrays import partial_sums, upper_median

#: Every second, fourth, … sample is read too: smeared steps look sharp only on a coarser grid.
_COARSE_STRIDES = (2, 4, 8, 16, 32, 64)
#: A coarser grid needs this many samples, or chance would decide.
_LEAST_COARSE_SAMPLES = 50
#: Each rung's penalty is this many times the last. At 2, fewer smeared steps are found.
_PENALTY_RATIO = 1.6
#: Segments must average this many samples to leave some noise that can be measured.
_LEAST_MEAN_LENGTH = 1.8
#: Steps must win by odds of 20 to 1. A coarser grid is a further try, and has thrown away the
#: samples that would show slow noise to be smooth, so it needs twice as much.
_NEEDED_GAIN_NATS, _NEEDED_COARSE_GAIN_NATS = 3.0, 6.0
#: A sharp step is a move of this many times the median, or less where steps raise the median.
_SHARP_MEDIANS = (5.0, 3.5, 2.5)
#: Most of a smeared step shows in the differences at this lag.
_MOVE_LAG = 4


class _Reading(NamedTuple):
    """The best rung of the ladder, on the grid ``values``."""

    values: np.ndarray
    floor: float
    edges: np.ndarray
    with_steps: code_length.CodeLength
    without_steps: code_length.CodeLength

    def gain(self, needed: float) -> float:
        """Over the better rival. The random walk is worked out only if the gain is ``needed``."""
        gain = self.without_steps.length - self.with_steps.length
        if gain <= needed:
            return gain
        over_walk = code_length.as_wandering(self.values, self.floor) - self.with_steps.length
        # A changing pace explains uneven noise too, so the steps get the same chance.
        return min(gain, over_walk + code_length.saved_by_two_noises(self.values, self.edges))

    def inflation(self, steps_win: bool) -> float:
        """That of the residuals of the model that wins on this grid."""
        return (self.with_steps if steps_win else self.without_steps).inflation

    def gain_over(self, edges: np.ndarray) -> float:
        rival = code_length.as_steps(self.values, partial_sums(self.values), edges, self.floor)
        return rival.length - self.with_steps.length


def read(values: np.ndarray, resolution: float, m: int | None) -> tuple[np.ndarray, int]:
    """The edges of the steps, if any, and the stride that showed them best.

    ``values`` are centred, and ``resolution`` is the least noise that can show in them. ``m`` is
    the noise's order, if that was given.
    """
    reading = _best_rung(values, resolution**2)
    gain = reading.gain(_NEEDED_GAIN_NATS)
    best, best_gain, best_stride = np.array([0, values.size]), 0.0, 1
    if gain > _NEEDED_GAIN_NATS:
        best, best_gain = reading.edges, gain
    # Noise that ends at lag m has an inflation of at most m + 1.
    inflation = reading.inflation(steps_win=gain > _NEEDED_GAIN_NATS)
    if m is not None and 1 < inflation <= m + 1 and _leaves_gaussian_noise(values, best, inflation):
        return best, 1

    for stride in _COARSE_STRIDES:
        # Only correlated residuals can hide smeared steps.
        if inflation <= 1 or values.size < stride * _LEAST_COARSE_SAMPLES:
            break
        reading = _best_rung(np.ascontiguousarray(values[::stride]), resolution**2)
        needed = max(best_gain, _NEEDED_COARSE_GAIN_NATS)
        # A few sharp moves gain more on a fine grid than all the smeared steps do on a coarse one.
        # So further steps need only beat the best so far on their own grid.
        if reading.edges.size > best.size > 2:
            on_this_grid = np.unique(-(-best // stride))
            if reading.gain_over(on_this_grid) > _NEEDED_COARSE_GAIN_NATS:
                needed = _NEEDED_COARSE_GAIN_NATS
        gain = reading.gain(needed)
        inflation = reading.inflation(steps_win=gain > _NEEDED_COARSE_GAIN_NATS)
        if gain > needed:
            best = np.minimum(reading.edges * stride, values.size)
            best_gain, best_stride = gain, stride
    if best_stride > 1:
        least_squares.relocate(partial_sums(values), best)
    return best, best_stride


def _leaves_gaussian_noise(values: np.ndarray, edges: np.ndarray, inflation: float) -> bool:
    """Steps win only by not being Gaussian, so then no coarser grid can show more of them.

    Recurring levels show in the residuals, and others in their differences. For a fourth moment,
    about ``1 + inflation / 4`` samples of an autoregression count as one, and 2 differences.
    """
    lengths = edges[1:] - edges[:-1]
    residuals = values - np.repeat(np.add.reduceat(values, edges[:-1]) / lengths, lengths)
    if not Shape.of(residuals).is_gaussian(values.size / (1 + inflation / 4)):
        return False
    return Shape.of(residuals[_MOVE_LAG:] - residuals[:-_MOVE_LAG]).is_gaussian(values.size / 2)


def _best_rung(values: np.ndarray, floor: float) -> _Reading:
    """The coarsest come first. They mostly win, which spares working out the others in full."""
    sums, best = partial_sums(values), np.array([0, values.size])
    shortest = without_steps = code_length.as_steps(values, sums, best, floor)
    for edges in reversed(list(_ladder(values, sums, floor))):
        if (edges.size - 1) * _LEAST_MEAN_LENGTH <= values.size:
            rung = code_length.as_steps(values, sums, edges, floor, shortest.length)
            if rung.length < shortest.length:
                best, shortest = edges, rung
    return _Reading(values, floor, best, shortest, without_steps)


def _ladder(values: np.ndarray, sums: np.ndarray, floor: float) -> Iterator[np.ndarray]:
    """From a penalty of the median squared move upwards, until no change is left."""
    penalty = max(upper_median(np.square(values[1:] - values[:-1])), floor)
    # In smooth noise, least squares misplaces the steps that single moves give away.
    for medians in _SHARP_MEDIANS:
        if (changes := sharp_changes(sums, medians * math.sqrt(penalty))).size:
            yield np.concatenate(([0], changes, [values.size]))
    edges, last_size = least_squares.candidates(sums, penalty), math.inf
    while edges.size > 2:
        if edges.size < last_size:
            least_squares.relocate(sums, edges)
            last_size = edges.size
            yield edges
        penalty *= _PENALTY_RATIO
        edges = least_squares.thin(sums, edges, penalty)
