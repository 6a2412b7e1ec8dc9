"""Project onto the autocovariances quickly at a low order, where it may fail.

The projection is ``γ_k + Σ_i mass_i cos(k w_i)``, with positive masses at the frequencies where
its spectrum touches zero. A grid finds these roughly, and Newton's method makes them exact.
"""

import numpy as np

_CELLS_PER_LAG = 64
_MAX_STEPS = 10
_TOLERANCE = 1e-14


def propose(unit: np.ndarray) -> np.ndarray | None:
    """A sequence that is the projection of ``unit`` (of norm 1) if it is valid, or None."""
    lags = np.arange(unit.size)
    counts = np.where(lags > 0, 2.0, 1.0)
    try:
        masses, frequencies = _on_grid(unit, lags, counts)
        # The spectrum is flat at 0 and π by symmetry, so a touch there stays there.
        free = (frequencies > 0) & (frequencies < np.pi)
        for _ in range(_MAX_STEPS):
            phases = np.outer(frequencies, lags)
            cosines, slopes = np.cos(phases), -lags * np.sin(phases[free])
            candidate = unit + masses @ cosines
            conditions = np.concatenate([cosines, slopes]) * counts
            residual = conditions @ candidate
            if (np.abs(residual) < _TOLERANCE * unit.size).all():
                return candidate if (masses >= 0).all() else None
            jacobian = conditions @ np.concatenate([cosines, masses[free, None] * slopes]).T
            curvatures = -cosines[free] @ (counts * lags**2 * candidate)
            jacobian[masses.size :, masses.size :] += np.diag(curvatures)
            step = np.linalg.solve(jacobian, residual)
            masses -= step[: masses.size]
            frequencies[free] -= step[masses.size :]
    except (RuntimeError, np.linalg.LinAlgError):  # nnls ran out of steps, or touches merged.
        pass
    return None


def _on_grid(
    unit: np.ndarray, lags: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    from scipy.optimize import nnls

    grid = np.linspace(0.0, np.pi, _CELLS_PER_LAG * unit.size + 1)
    roots = np.sqrt(counts)
    masses, _ = nnls(roots[:, None] * np.cos(np.outer(lags, grid)), -roots * unit)
    used = np.flatnonzero(masses)
    # A touch between two grid points shows as a mass on each.
    touch = np.cumsum(np.diff(used, prepend=-2) > 1) - 1
    totals = np.bincount(touch, masses[used]).astype(float)
    return totals, np.bincount(touch, masses[used] / totals[touch] * grid[used]).astype(float)
