"""An approximation of the statistic's upper tail, used to compare noises and lengths.

The statistic passes a threshold ``q`` in clumps of overlapping intervals. Their expected number is

    Σ over lengths l of (n − l + 1) · 2 Φ(−u) · h²,    u = q + p(l),

where ``h`` is the chance that moving one end of an exceeding interval only lowers its sum. For a
random walk, Spitzer's identity gives ``h = exp(−2 Σ_k Φ(−u sqrt(V(k) / V(l)) / 2) / k)``; here it
is used with any noise's ``V``. With dyadic lengths both ends move together, so ``h`` enters once,
with ``2 V(k)``.

The formula is poor for the longest intervals, but those behave alike for all noises. So it is never
used alone: it only carries a simulated quantile over to a similar noise, or to a longer series.
"""

import functools

import numpy as np
from scipy.special import ndtr

from jusd.multiscale.lengths import dyadic_lengths, penalties, sum_variances

_POINTS_PER_E_FOLD = 6
#: Where V grows more slowly than a random walk's, clumps are larger than the identity says. This
#: empirical share shortens those steps; ``benchmarks.sharing`` checks the outcome.
_FLAT_DISCOUNT = 0.15


class Clumps:
    """Gives the log of the expected number of clumps above each of some thresholds."""

    def __init__(self, n: int, gamma: np.ndarray, scales: str) -> None:
        shifts, shift_counts = _representatives(n)
        dyadic = scales == "dyadic"
        lengths, counts = (dyadic_lengths(n), 1) if dyadic else (shifts, shift_counts)
        self._intervals = counts * (n - lengths + 1.0)
        self._penalties = penalties(n, lengths)

        variances = sum_variances(gamma, shifts)
        doubled = np.maximum(sum_variances(gamma, 2 * shifts), variances)
        flatness = np.maximum(1 - np.log2(doubled / variances), 0)
        steps = np.sqrt(variances * (2 if dyadic else 1)) / 2 * (1 - _FLAT_DISCOUNT * flatness)
        self._rows, columns = np.nonzero(shifts <= lengths[:, None])
        self._row_starts = np.flatnonzero(columns == 0)
        self._steps = steps[columns] / np.sqrt(sum_variances(gamma, lengths))[self._rows]
        self._weights = (2 if dyadic else 4) * (shift_counts / shifts)[columns]

    def __call__(self, thresholds: np.ndarray) -> np.ndarray:
        heights = thresholds[:, None] + self._penalties
        terms = self._weights * ndtr(-heights[:, self._rows] * self._steps)
        peaks = np.exp(-np.add.reduceat(terms, self._row_starts, axis=1))
        return np.log((2 * self._intervals * ndtr(-heights) * peaks).sum(axis=1))


@functools.lru_cache(maxsize=64)
def _representatives(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Lengths from 1 to ``n``, evenly spaced in their logarithm, and how many each stands for.

    The grid is the same for every ``n``, so that its error cancels when two lengths are compared.
    """
    grid = np.exp(np.arange(0, np.log(n + 1), 1 / _POINTS_PER_E_FOLD))
    edges = np.unique(np.append(np.rint(grid), n + 1))
    return np.rint(np.sqrt(edges[:-1] * (edges[1:] - 1))), np.diff(edges)
