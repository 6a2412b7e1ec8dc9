"""The spectrum of a fit's residuals, beside that of its noise model."""

from typing import NamedTuple

import numpy as np
from scipy.fft import rfft

from jusd.results.fits.segmentation import Segmentation

#: The fewest ordinates of the periodogram in a band.
_LEAST_ORDINATES = 3


class Spectrum(NamedTuple):
    """Means over bands of frequency. White noise's is its variance at every frequency."""

    #: In cycles per sample.
    frequencies: np.ndarray
    seen: np.ndarray
    short_range: np.ndarray
    slow: np.ndarray


def noise_of(fit: Segmentation) -> tuple[np.ndarray, np.ndarray]:
    """The residuals that were used, with noise of one size, and the edges among them."""
    residuals, edges, allowances = fit.residuals, fit._edges, fit._allowances
    if allowances.noise_scales is not None:
        residuals /= allowances.noise_scales
    if (used := allowances.used(fit.n)) is not None:
        residuals, edges = residuals[used], np.append(0, np.cumsum(used))[edges]
    return residuals, edges


def spectrum(fit: Segmentation, bands: int) -> Spectrum:
    """In about so many bands of equal ratio. Slow noise in ``baseline`` is put back."""
    residuals, allowances = noise_of(fit)[0], fit._allowances
    if allowances.slow_baseline is not None:
        used = allowances.used(fit.n)
        residuals += allowances.slow_baseline[slice(None) if used is None else used]
    n = residuals.size
    # The Hann taper keeps the low frequencies from leaking into a filter's stop band.
    taper = np.sin(np.pi * (np.arange(n) + 0.5) / n) ** 2
    power = np.abs(rfft((residuals - residuals.mean()) * taper)) ** 2 / (taper @ taper)
    edges = 1 + np.unique(
        np.geomspace(1, power.size, bands + 1).astype(int) // _LEAST_ORDINATES * _LEAST_ORDINATES
    )
    edges = np.append(edges[edges < power.size - 1], power.size)
    frequencies = (edges[:-1] + edges[1:] - 1) / 2 / n
    gamma = fit.autocovariance
    waves = np.cos(2 * np.pi * np.outer(frequencies, np.arange(gamma.size)))
    return Spectrum(
        frequencies,
        np.add.reduceat(power, edges[:-1]) / np.diff(edges),
        np.maximum(2 * waves @ gamma - gamma[0], 0.0),
        0 * frequencies if allowances.slow is None else allowances.slow.spectrum(frequencies),
    )
