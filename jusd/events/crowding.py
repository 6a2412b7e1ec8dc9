"""Check that the open pore, once the events are out, is noise.

Faint events that take much of the time are their own noise, and none of them stands out. But they
hold the current at two levels, so its moves are mostly small and sometimes large,
while its values avoid the middle. Neither is so in Gaussian noise.
"""

import numpy as np

_BLOCKS = (4, 8, 16, 32, 64, 128, 256, 1024)
#: The local mean and spread are those of this many block means.
_GROUP = 64
_MOST_GROUPS, _LEAST_GROUPS = 256, 6
#: Pearson's kurtosis less the squared skewness is 3 in Gaussian noise and 1 for any two levels. In
#: a group of a random walk it is about 2.15, and in a sine or a ramp lower still.
_TWO_LEVELS = 2.1
#: Those move smoothly, though. Steps give the moves at least this kurtosis; in noise its
#: median over groups is 2.8.
_JUMPY = 3.0


def has_steps(values: np.ndarray) -> bool:
    for block in _BLOCKS:
        count = values.size // (block * _GROUP)
        if count < _LEAST_GROUPS:
            break
        groups = values[: count * block * _GROUP].reshape(count, _GROUP, block)
        means = groups[:: count // _MOST_GROUPS + 1].mean(axis=2)
        skewness, kurtosis = _shape(means)
        if (
            np.median(kurtosis - skewness**2)
            < _TWO_LEVELS
            < _JUMPY
            < np.median(_shape(np.diff(means))[1])
        ):
            return True
    return False


def _shape(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    centred = rows - rows.mean(axis=1, keepdims=True)
    scaled = centred / np.maximum(centred.std(axis=1, keepdims=True), 1e-300)
    squares = scaled * scaled
    return (squares * scaled).mean(axis=1), (squares * squares).mean(axis=1)
