"""Project onto the autocovariances by an interior-point method, which works at any order.

The projection is ``γ + z`` for the ``z`` with a positive semidefinite Toeplitz matrix that makes
its norm least. The unknown here is the spectrum at m + 1 Chebyshev frequencies. There the norm is
Euclidean, and the Toeplitz matrix splits into an even and an odd half, each of the form
``basis @ diag(spectrum of z) @ basis.T``. The steps are Mehrotra's. The bases carry the
Nesterov-Todd scaling, in which both that matrix and its multiplier equal ``diag(scaled)``.
"""

import numpy as np

_DUALITY_GAP = 1e-17
_MAX_STEPS = 80
_SHARE_OF_LONGEST_STEP = 0.95


def solve(unit: np.ndarray) -> np.ndarray:
    """The nearest autocovariance to a sequence of norm 1, valid up to rounding."""
    size = unit.size
    frequencies = np.pi * (np.arange(size) + 0.5) / size
    cosines = np.cos(np.outer(frequencies, np.arange(size)))
    spectrum = 2 * cosines @ unit - unit[0] + 1.0

    # For an odd size the last sine row is zero: a harmless constraint that lets the halves stack.
    phases = np.outer(np.arange(size - 1, -1, -2) / 2, frequencies)
    bases = np.stack([np.cos(phases), np.sin(phases)])
    lengths = np.linalg.norm(bases, axis=2, keepdims=True)
    bases /= np.where(lengths > 0, lengths, 1.0)
    scaled = np.ones(bases.shape[:2])

    for _ in range(_MAX_STEPS):
        if np.mean(scaled**2) < _DUALITY_GAP:
            break
        try:
            spectrum, bases, scaled = _step(spectrum, bases, scaled)
        except np.linalg.LinAlgError:  # Rounding has caught up with the gap.
            break
    return spectrum @ cosines / size


def _step(
    spectrum: np.ndarray, bases: np.ndarray, scaled: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    from scipy.linalg import cho_factor, cho_solve

    identity = np.eye(scaled.shape[1])
    point = scaled[:, :, None] * identity
    system = cho_factor(np.eye(spectrum.size) + ((_flip(bases) @ bases) ** 2).sum(axis=0))

    def direction(target: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        move = cho_solve(system, (target @ bases * bases).sum(axis=(0, 1)) - spectrum)
        matrix = (bases * move) @ _flip(bases)
        multiplier = target - point - matrix
        relative = np.stack([matrix, multiplier]) / np.sqrt(scaled[:, :, None] * scaled[:, None])
        shrinkage = -np.linalg.eigvalsh(relative).min()
        return move, matrix, multiplier, 1 / max(1.0, shrinkage / _SHARE_OF_LONGEST_STEP)

    _, matrix, multiplier, length = direction(np.zeros_like(point))
    centre = (1 - length) ** 2 * np.mean(scaled**2) * identity
    cross = matrix @ multiplier
    move, matrix, multiplier, length = direction(
        (2 * centre - cross - _flip(cross)) / (scaled[:, :, None] + scaled[:, None])
    )

    root = np.linalg.cholesky(point + length * multiplier)
    squares, vectors = np.linalg.eigh(_flip(root) @ (point + length * matrix) @ root)
    if squares.min() <= 0:
        raise np.linalg.LinAlgError("the step left the cone")
    rescaled = _flip(root @ vectors) @ bases / squares[:, :, None] ** 0.25
    return spectrum + length * move, rescaled, np.sqrt(squares)


def _flip(halves: np.ndarray) -> np.ndarray:
    return halves.swapaxes(1, 2)
