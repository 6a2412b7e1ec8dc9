"""Test whether a sequence is an autocovariance, and find the nearest one that is.

Lags 0 … m are an autocovariance exactly when ``S(w) = γ_0 + 2 Σ γ_k cos(k w)`` is never negative.
"""

import math

import numpy as np

from jusd.multiscale.lengths import sum_variances
from jusd.noise import interior_point, touch_points

#: A spectrum is known to this share of the sum of its absolute coefficients, times sqrt(m + 1).
_ROUNDING = 1e-15
_GRID_POINTS_PER_LAG = 64
#: Up to this order the quick method nearly always succeeds; beyond it, it mostly wastes time.
_MAX_QUICK_ORDER = 24


def norm(gamma: np.ndarray) -> float:
    """``sqrt(γ_0² + 2 Σ γ_k²)``: the norm in which ``project`` is nearest."""
    return math.hypot(*gamma, *gamma[1:])


def lowest_spectrum(gamma: np.ndarray) -> float:
    """The minimum over ``w`` of ``γ_0 + 2 Σ γ_k cos(k w)``."""
    coefficients = _cosine_coefficients(gamma)
    cells = _GRID_POINTS_PER_LAG << (gamma.size - 1).bit_length()
    spacing = np.pi / cells
    on_grid = np.fft.rfft(coefficients, 2 * cells).real
    walled = np.concatenate([[np.inf], on_grid, [np.inf]])
    dips = np.flatnonzero((on_grid < walled[:-2]) & (on_grid <= walled[2:]))
    # There are at most m + 1 true dips; any others are rounding on a flat stretch.
    dips = dips[np.argsort(on_grid[dips], kind="stable")[: gamma.size]]

    # Newton's method from both sides of each dip, which may hide two minima.
    frequencies = spacing * np.concatenate([dips - 1, dips + 1])
    lags = np.arange(gamma.size)
    lowest = on_grid.min()
    for _ in range(30):
        phases = np.outer(frequencies, lags)
        cosines = np.cos(phases)
        lowest = min(lowest, (cosines @ coefficients).min())
        descent = np.sin(phases) @ (lags * coefficients)
        curvature = -cosines @ (lags**2 * coefficients)
        bounded = np.maximum(curvature, np.abs(descent) / spacing)
        steps = np.divide(descent, bounded, out=np.zeros_like(descent), where=bounded > 0)
        moving = steps * descent > 0.1 * _rounding(gamma)
        if not moving.any():
            break
        frequencies = (frequencies + steps)[moving]
    return float(lowest)


def project(gamma: np.ndarray) -> np.ndarray:
    """The sequence with a non-negative spectrum that is nearest to ``gamma`` in ``norm``."""
    dip = -lowest_spectrum(gamma)
    if dip <= _rounding(gamma):
        return gamma.copy()
    scale = norm(gamma)
    unit = gamma / scale
    if _projects_to_zero(unit):
        return np.zeros_like(gamma)
    # Raising γ_0 alone moves less when the dip is within the solver's own error.
    candidates = _lifted(*_solve(unit)), _lifted(unit, -dip / scale)
    return min(candidates, key=lambda candidate: norm(candidate - unit)) * scale


def usable(gamma: np.ndarray, n: int) -> np.ndarray:
    """``gamma`` itself, unless it gives some sum no positive variance: then the nearest valid."""
    lengths = np.append(np.arange(1, min(gamma.size, n) + 1), n)
    if np.all(sum_variances(gamma, lengths) > 0):
        return gamma
    repaired = project(gamma)
    repaired[0] *= 1 + 1e-12  # Rounding must not leave the long-run variance below zero.
    return repaired


def lifted(gamma: np.ndarray) -> np.ndarray:
    """``gamma`` with enough white noise added to make it valid, if it might not be."""
    coefficients = _cosine_coefficients(gamma)
    cells = _GRID_POINTS_PER_LAG << (gamma.size - 1).bit_length()
    # Between grid points the spectrum sags by no more than its curvature allows.
    sag = np.abs(coefficients) @ np.arange(gamma.size) ** 2 * (np.pi / cells) ** 2 / 8
    lowest = np.fft.rfft(coefficients, 2 * cells).real.min() - sag
    return _lifted(gamma, lowest) if lowest < 0 else gamma


def _lifted(gamma: np.ndarray, lowest: float) -> np.ndarray:
    """Raise γ_0 until a spectrum whose minimum is ``lowest`` stands clear of rounding."""
    lifted = gamma.copy()
    lifted[0] += max(0.0, 2 * _rounding(gamma) - lowest)
    return lifted


def _solve(unit: np.ndarray) -> tuple[np.ndarray, float]:
    """The projection, to about 1e-7 at worst, and the minimum of its spectrum."""
    if unit.size <= _MAX_QUICK_ORDER + 1:
        candidate = touch_points.propose(unit)
        # A candidate meets every condition of optimality but validity.
        if candidate is not None and (lowest := lowest_spectrum(candidate)) > -1e-12:
            return candidate, lowest
    nearest = interior_point.solve(unit)
    return nearest, lowest_spectrum(nearest)


def _cosine_coefficients(gamma: np.ndarray) -> np.ndarray:
    return np.concatenate([gamma[:1], 2 * gamma[1:]])


def _rounding(gamma: np.ndarray) -> float:
    return _ROUNDING * math.sqrt(gamma.size) * float(np.abs(_cosine_coefficients(gamma)).sum())


def _projects_to_zero(unit: np.ndarray) -> bool:
    if unit[0] > 0:
        return False
    from scipy.linalg import toeplitz

    return bool(np.linalg.eigvalsh(toeplitz(unit))[-1] <= _ROUNDING * unit.size)
