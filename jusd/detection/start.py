"""Where the noise estimate starts: "many steps in fast noise", or "few steps in slow noise"?

Penalised least squares gives a ladder of segmentations, from fine to coarse. The one with the
shortest description wins, if that is clearly shorter than any description without steps.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jusd.detection import code_length, least_squares
from jusd.detection.sharpness import sharp_changes
from jusd.noise.shape import Shape
from jusd.noise.within import partial_sums

#: Every first, second, … sample is read too: smeared steps look sharp only on a coarser grid.
_STRIDES = (1, 2, 4, 8, 16, 32, 64)
#: A coarser grid needs this many samples, or chance would decide.
_LEAST_COARSE = 50
#: Each penalty is this many times the last. Finer rungs cost time and change little.
_RUNG = 1.6
#: Segments must average this many samples to leave some noise that can be measured.
_LEAST_MEAN_LENGTH = 1.8
#: Nats by which steps must win: odds of 20 to 1. A coarser grid is a further try, and has thrown
#: away the samples that would show slow noise to be smooth.
_CLEAR_GAIN, _CLEAR_COARSE_GAIN = 3.0, 6.0
#: A sharp step is a move of this many times the median, or less where steps raise the median.
_SHARP = (5.0, 3.5, 2.5)
_MOVE_LAG = 4


def read(values: np.ndarray, resolution: float) -> tuple[np.ndarray, int]:
    """The edges of the steps, if any, and the stride that showed them best.

    ``values`` are centred, and ``resolution`` is the least noise that can show in them.
    """
    best, best_gain, best_stride = np.array([0, values.size]), _CLEAR_GAIN, 1
    for stride in _STRIDES:
        coarse, floor = np.ascontiguousarray(values[::stride]), resolution**2
        rung = _best_rung(coarse, floor)
        gain = rung.without_steps.length - rung.with_steps.length
        needed = best_gain if stride == 1 else max(best_gain, _CLEAR_COARSE_GAIN)
        if best.size > 2 and rung.edges.size > best.size:
            # Gains on two grids do not compare, so the best so far is described on this one.
            rival = np.unique(-(-best // stride))
            length = code_length.as_steps(coarse, partial_sums(coarse), rival, floor).length
            if length - rung.with_steps.length > _CLEAR_COARSE_GAIN:
                needed = _CLEAR_COARSE_GAIN
        elif stride > 1 and best.size == 2:
            needed = _CLEAR_COARSE_GAIN
        if gain > needed:
            gain = min(gain, _gain_over_wandering(coarse, floor, rung))
        if gain > needed:
            best, best_gain, best_stride = (
                np.minimum(rung.edges * stride, values.size),
                gain,
                stride,
            )
        # Only correlated residuals can hide smeared steps.
        residuals = rung.with_steps if gain > _CLEAR_GAIN else rung.without_steps
        if residuals.inflation <= 1 or values.size < 2 * stride * _LEAST_COARSE:
            break
        if stride == 1 and _looks_gaussian(values, best, residuals.inflation):
            break
    if best_stride > 1:
        least_squares.relocate(partial_sums(values), best)
    return best, best_stride


def _looks_gaussian(values: np.ndarray, edges: np.ndarray, inflation: float) -> bool:
    lengths = edges[1:] - edges[:-1]
    residuals = values - np.repeat(np.add.reduceat(values, edges[:-1]) / lengths, lengths)
    moves = residuals[_MOVE_LAG:] - residuals[:-_MOVE_LAG]
    return Shape.of(residuals).is_gaussian(values.size / (1 + inflation / 4)) and Shape.of(
        moves
    ).is_gaussian(values.size / 2)


class _Rung(NamedTuple):
    edges: np.ndarray
    with_steps: code_length.CodeLength
    without_steps: code_length.CodeLength


def _best_rung(values: np.ndarray, floor: float) -> _Rung:
    """The coarsest come first: they mostly win, which spares working out the others in full."""
    sums, best = partial_sums(values), np.array([0, values.size])
    shortest = plain = code_length.as_steps(values, sums, best, floor)
    for edges in reversed(list(_ladder(values, sums, floor))):
        if (edges.size - 1) * _LEAST_MEAN_LENGTH <= values.size:
            reading = code_length.as_steps(values, sums, edges, floor, shortest.length)
            if reading.length < shortest.length:
                best, shortest = edges, reading
    return _Rung(best, shortest, plain)


def _gain_over_wandering(values: np.ndarray, floor: float, rung: _Rung) -> float:
    """A changing pace explains uneven noise too, so the steps get the same chance."""
    gain = code_length.as_wandering(values, floor) - rung.with_steps.length
    return gain + code_length.saved_by_two_noises(values, rung.edges)


def _ladder(values: np.ndarray, sums: np.ndarray, floor: float) -> Iterator[np.ndarray]:
    """From the noise level of the first differences upwards, until no change is left."""
    moves = np.square(values[1:] - values[:-1])
    moves.partition(moves.size // 2)
    penalty = max(moves[moves.size // 2], floor)
    # In smooth noise, least squares misplaces the steps that single moves give away.
    for least in _SHARP:
        if (changes := sharp_changes(sums, least * penalty**0.5)).size:
            yield np.concatenate(([0], changes, [values.size]))
    edges, count = least_squares.candidates(sums, penalty), values.size + 2
    while edges.size > 2:
        if edges.size < count:
            least_squares.relocate(sums, edges)
            count = edges.size
            yield edges
        penalty *= _RUNG
        edges = least_squares.thin(sums, edges, penalty)
