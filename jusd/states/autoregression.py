"""Autoregressions by least squares, on windows that need not be adjacent."""

import numpy as np

#: The most predecessors that whiten a sample. More would cost time, and gain little.
MOST_ORDER = 10
#: The whitener's roots stay within this radius, so that the noise is stationary.
_LARGEST_ROOT = 0.9995


def autoregression(windows: np.ndarray) -> tuple[np.ndarray, float]:
    """The whitener whose order has the best BIC, and the variance that it leaves.

    Each column of ``windows`` is a centred sample, and then its predecessors.
    """
    size, count = windows.shape
    gram = windows @ windows.T / count
    gram += (1e-12 * gram[0, 0] + 1e-200) * np.eye(size)
    inverses = [np.linalg.inv(gram[:k, :k])[0] for k in range(1, min(size, count // 4 + 1) + 1)]
    best = min(inverses, key=lambda row: row.size * np.log(count) - count * np.log(row[0]))
    return stationary(best / best[0]), float(1 / best[0])


def stationary(whitener: np.ndarray) -> np.ndarray:
    radius = np.abs(np.roots(whitener)).max(initial=_LARGEST_ROOT)
    return whitener * (_LARGEST_ROOT / radius) ** np.arange(whitener.size)
