"""What the moves from sample to sample show of noise that would mislead an estimate.

Sparse counts and coarse rounding mostly repeat their last value, and a quiet stretch hardly moves.
An estimate that settles on such stillness takes the rest of the noise for steps.
"""

from typing import NamedTuple

import numpy as np

#: Values are on a grid if at least this share of them repeat the one before, and stand still if
#: this share do.
_SOME_TIES, _MOSTLY_TIES = 0.05, 0.5
#: Moves are noise, not clean steps, if at least this many, and this share, last a single sample.
_LEAST_FLICKERS, _FLICKER_SHARE = 2, 0.2
#: The noisiest stretch is this quantile of the median moves in blocks of this many samples.
_NOISIEST, _BLOCK = 0.99, 32
#: In even noise that is about this many standard deviations of a move, so it is not overstated.
_BY_CHANCE = 1.1


class Grain(NamedTuple):
    #: The grid's spacing, or about zero.
    step: float = 0.0
    #: A cautious standard deviation of the moves where they are largest.
    largest_moves: float = 0.0
    #: Whether the values could be counts.
    counts: bool = False


def grain_of(values: np.ndarray, scale: float) -> Grain:
    """In units of ``scale``."""
    moves = np.abs(np.diff(values))
    blocks = moves[: moves.size // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    largest = np.quantile(np.median(blocks, axis=1), _NOISIEST) / _BY_CHANCE if blocks.size else 0.0
    at = np.flatnonzero(moves)
    ties = 1 - at.size / max(moves.size, 1)
    flickers = np.count_nonzero(np.diff(at) == 1)
    if ties < _SOME_TIES or flickers < max(_LEAST_FLICKERS, _FLICKER_SHARE * at.size):
        return Grain(0.0, float(largest / scale))
    if ties > _MOSTLY_TIES:
        largest = max(largest, np.median(moves[at]))
    return Grain(float(moves[at].min() / scale), float(largest / scale), bool(values.min() == 0))
