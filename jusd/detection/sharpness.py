"""Steps that happen between one sample and the next.

Smooth noise moves little in one sample, so there a sharp step stands out however brief its dwells.
"""

import numpy as np

from jusd.support.jit import kernel


def sharp_changes(sums: np.ndarray, least: float) -> np.ndarray:
    """The changes whose ``sharpness`` is above ``least``."""
    sharp = np.zeros(sums.size, dtype=np.bool_)
    _mark(sums, least, sharp)
    return np.flatnonzero(sharp)


@kernel()
def _mark(sums: np.ndarray, least: float, sharp: np.ndarray) -> None:
    for at in range(1, sums.size - 1):
        if abs(_move(sums, at)) > least:
            sharp[at] = sharpness(sums, at) > least


@kernel()
def sharpness(sums: np.ndarray, at: int) -> float:
    """The move into sample ``at``, less any neighbouring move the same way, as on a slope."""
    move = _move(sums, at)
    sign, beside = np.sign(move), 0.0
    if at > 1:
        beside = max(beside, sign * _move(sums, at - 1))
    if at < sums.size - 2:
        beside = max(beside, sign * _move(sums, at + 1))
    return abs(move) - beside


@kernel(inline=True)
def _move(sums: np.ndarray, at: int) -> float:
    before, middle, after = sums[np.uint64(at - 1)], sums[np.uint64(at)], sums[np.uint64(at + 1)]
    return (after - middle) - (middle - before)
