"""Tell Gaussian noise from steps that pass for it.

By Pearson's inequality the kurtosis less the squared skewness is 1 for two levels. It is 3 for
Gaussian noise, and at least 3 for skewed noise such as counts.
"""

import math
from typing import NamedTuple

import numpy as np

#: Pearson's measure must be below this, by this many standard errors. Its lower tail is thin, so
#: that happens by chance in about 0.5% of series.
_FLAT_MEASURE, _FLAT_SCORE = 2.8, 2.3


class Shape(NamedTuple):
    skewness: float
    kurtosis: float

    @classmethod
    def of_moments(cls, second: float, third: float, fourth: float) -> "Shape":
        return cls(third / second**1.5, fourth / second**2) if second > 1e-100 else cls(0.0, 3.0)

    @classmethod
    def of(cls, centred: np.ndarray) -> "Shape":
        squares, n = centred * centred, max(centred.size, 1)
        return cls.of_moments(squares.sum() / n, squares @ centred / n, squares @ squares / n)

    def is_gaussian(self, independent_samples: float) -> bool:
        """Whether it passes the test of Jarque and Bera (1987) at 5%."""
        return independent_samples / 6 * (self.skewness**2 + (self.kurtosis - 3) ** 2 / 4) < 6

    def keeps_to_levels(self, independent_samples: float) -> bool:
        """In k Gaussian samples, the log of Pearson's measure has a variance of 24 / (9 k)."""
        measure = max(self.kurtosis - self.skewness**2, 1.0)
        score = math.log(3 / measure) ** 2 * independent_samples
        return measure < _FLAT_MEASURE and score > _FLAT_SCORE**2 * 8 / 3


def independent_samples(centred: np.ndarray) -> float:
    """How many a correlated series is worth for its kurtosis: n / Σ ρ⁴, over all lags."""
    spectrum = np.fft.rfft(centred, 2 << centred.size.bit_length())
    products = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)
    squares = np.square(products / products[0])
    return float(centred.size / (squares @ squares))
