"""The nearest banded Toeplitz covariance matrix, by alternating projections.

This is Algorithm 1 of Tecuapetla-Gómez and Munk (2017), with the lags beyond m held at zero.
"""

import numpy as np


def bandwidth(matrix: np.ndarray) -> int:
    """The last diagonal that is not all zero."""
    rows, columns = np.nonzero(matrix)
    return int(np.abs(rows - columns).max(initial=0))


def alternate(
    matrix: np.ndarray, m: int, tolerance: float, max_iterations: int
) -> tuple[np.ndarray, float]:
    """Return a valid matrix, and the last relative distance between the two projections.

    The distance is at most ``tolerance`` if the iteration converged to the nearest matrix.
    """
    size = len(matrix)
    # Every lag beyond m goes to one extra bin, whose value is held at zero.
    lags = np.minimum(np.abs(np.arange(size)[:, None] - np.arange(size)), m + 1)
    counts = np.bincount(lags.ravel())[: m + 1]

    def onto_band(square: np.ndarray) -> np.ndarray:
        means = np.bincount(lags.ravel(), square.ravel())[: m + 1] / counts
        return np.append(means, 0.0)[lags]

    # The part outside the band's subspace is equally far from every candidate.
    scale = np.abs(matrix).max() or 1.0
    start = onto_band(matrix / scale)
    norm = np.linalg.norm(start) or 1.0

    corrected = previous = start
    streak = 0
    for _ in range(max_iterations):
        semidefinite = _onto_semidefinite(corrected)
        dykstra_correction = semidefinite - corrected
        banded = onto_band(semidefinite)
        distance = float(np.linalg.norm(banded - semidefinite) / norm)
        if distance <= tolerance:
            break
        # The plain iteration is gradient ascent on the dual problem. Nesterov's momentum, dropped
        # whenever it points the wrong way, reaches the same limit in far fewer steps.
        plain = banded - dykstra_correction
        streak = streak + 1 if np.vdot(banded - semidefinite, plain - previous) > 0 else 0
        corrected, previous = plain + streak / (streak + 3) * (plain - previous), plain

    # The band's projection leaves eigenvalues as low as minus the distance.
    banded -= min(0.0, np.linalg.eigvalsh(banded)[0]) * np.eye(size)
    return banded * scale, distance


def _onto_semidefinite(symmetric: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(symmetric)
    negative = vectors[:, values < 0]
    return symmetric - (negative * values[values < 0]) @ negative.T
