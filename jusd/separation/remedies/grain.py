"""Noise that mostly repeats its last value: sparse counts, coarse rounding, a silent stretch.

Its variance says little about the size of its moves, which an estimate would take for steps.
"""

from typing import NamedTuple

import numpy as np

#: Values are on a grid if at least this share of them repeat the one before, and stand still if
#: this share do.
_SOME_TIES, _MOSTLY_TIES = 0.05, 0.5
#: Moves are noise, not clean steps, if at least this many, and this share, last a single sample.
_LEAST_FLICKERS, _FLICKER_SHARE = 2, 0.2


class Grain(NamedTuple):
    #: The grid's spacing, or about zero.
    step: float = 0.0
    #: The variance of the noise where it moves, if it mostly does not; else zero.
    moving_variance: float = 0.0
    #: Whether the values could be counts.
    counts: bool = False


def grain_of(values: np.ndarray) -> Grain:
    moves = np.diff(values)
    at = np.flatnonzero(moves)
    ties = 1 - at.size / max(moves.size, 1)
    flickers = np.count_nonzero(np.diff(at) == 1)
    if ties < _SOME_TIES or flickers < max(_LEAST_FLICKERS, _FLICKER_SHARE * at.size):
        return Grain()
    sizes = np.abs(moves[at])
    # Half of the differences of normal noise are within about one standard deviation.
    moving = float(np.median(sizes)) ** 2 * (ties > _MOSTLY_TIES)
    return Grain(float(sizes.min()), moving, bool(values.min() == 0))
