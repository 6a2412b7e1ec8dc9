"""The slow part of the noise: a sum of AR(1) processes whose time constants lie on a ladder.

Such a sum can follow any spectrum between a flat one and a random walk's, 1/f among them.
"""

from typing import NamedTuple

import numpy as np


class SlowNoise(NamedTuple):
    #: In samples.
    time_constants: np.ndarray
    variances: np.ndarray

    def spectrum(self, frequencies: np.ndarray) -> np.ndarray:
        """Σ 2 σ² τ / (1 + (2π f τ)²), at these cycles per sample. White noise's is its variance."""
        phases = 2 * np.pi * np.multiply.outer(frequencies, self.time_constants)
        return 2 * self.time_constants / (1 + phases**2) @ self.variances

    def mean_variances(self, lengths: np.ndarray) -> np.ndarray:
        """Of the mean of l samples: Σ 2 σ² (x − 1 + exp(−x)) / x², with x = l / τ."""
        x = np.divide.outer(lengths, self.time_constants)
        return np.where(x < 1e-4, 1 - x / 3, 2 * (x + np.expm1(-x)) / x**2) @ self.variances

    def variance_within(self, block: int) -> float:
        """About what is left of it in blocks this long: ⅔ Σ σ² (1 − exp(−block / τ))."""
        return float(self.variances @ -np.expm1(-block / self.time_constants)) * 2 / 3

    def deviation(self, n: int) -> float:
        """Its standard deviation about its own mean, in ``n`` samples."""
        return float(np.sqrt(self.variances.sum() - self.mean_variances(np.array(float(n)))))
