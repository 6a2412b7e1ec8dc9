"""Bring an estimate close to the nearest autocovariance, in a time that suits every fit.

``repair.project`` is exact, but takes seconds at a high order. An estimate's own error is far
larger than what Hildreth's method leaves after some sweeps over a grid of frequencies.
"""

import functools

import numpy as np

from jusd.support.jit import kernel

#: Frequencies for each lag. Between them the spectrum can dip by about 1% of its ripple.
_GRID_POINTS_PER_LAG = 8
_SWEEPS = 40


def approach(gamma: np.ndarray) -> np.ndarray:
    """Nearly the nearest sequence whose spectrum is not negative on the grid."""
    near, cosines = gamma.copy(), _cosines(gamma.size)
    _sweep(near, cosines, np.zeros(len(cosines)))
    return near


@functools.lru_cache(maxsize=4)
def _cosines(size: int) -> np.ndarray:
    cells = _GRID_POINTS_PER_LAG * size
    turns = np.outer(np.arange(cells + 1), np.arange(size)) % (2 * cells)
    return np.cos(np.pi / cells * np.arange(2 * cells))[turns]


@kernel(reorder=True)
def _sweep(gamma: np.ndarray, cosines: np.ndarray, masses: np.ndarray) -> None:
    """At each frequency, add the cosine that lifts the spectrum to zero, or take it back."""
    for sweep in range(_SWEEPS + 1):
        lowest = 0.0
        for j in range(masses.size):
            wave, spectrum = cosines[j], -gamma[0]
            for k in range(gamma.size):
                spectrum += 2 * gamma[k] * wave[k]
            lowest = min(lowest, spectrum)
            if sweep < _SWEEPS and (spectrum < 0 or masses[j] > 0):
                step = max(-spectrum / (2 * gamma.size - 1), -masses[j])
                masses[j] += step
                for k in range(gamma.size):
                    gamma[k] += step * wave[k]
        if lowest == 0 and sweep == 0:  # It was valid.
            return
    gamma[0] -= lowest  # The last sweep only measured what is still lacking.
