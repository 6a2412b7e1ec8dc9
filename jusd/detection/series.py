"""A series in the form that the kernels take."""

import numpy as np

from jusd.detection.detector import Detector
from jusd.detection.solution import complete
from jusd.filters import brief_events
from jusd.filters.bessel import Bessel
from jusd.multiscale import level
from jusd.multiscale.lengths import sum_variances
from jusd.multiscale.segmenter import Segmenter, Solution
from jusd.noise.model import NoiseModel, Variances

#: A filter's response is not trusted below this share of the data's range, however faint the noise.
FILTER_ACCURACY = 1e-4


class Series:
    """``(values − centre) / scale``, whose sums keep their digits. The default is the range."""

    def __init__(self, values: np.ndarray, scale: float = 0.0, scales: str = "all") -> None:
        # Taking off a data value first is exact for whole numbers, however large their offset.
        shifted, scale = values - values[0], scale or float(np.ptp(values)) or 1.0
        mean = shifted.mean()
        shifted -= mean
        shifted /= scale
        self.n, self.scale, self.centre = values.size, scale, values[0] + mean
        self.segmenter, self._scales = Segmenter(shifted, scales), scales

    def half_widths(
        self, noise: NoiseModel, q: float, bessel: Bessel | None, longest: int = 0
    ) -> np.ndarray:
        """In the series' own unit, for noise in the data's."""
        standard = noise.scaled(1 / self.scale)
        if bessel is None:
            return standard.half_widths(self.n, q, self.segmenter.resolution, None, longest)
        ceilings = brief_events.ceilings(self.n, q, bessel)
        return standard.half_widths(self.n, q, FILTER_ACCURACY, ceilings, longest)

    def least_statistic(self, noise: NoiseModel, q: float) -> float:
        """The statistic about the best single level, with the noise's margin for this ``q``."""
        standard, lengths = noise.scaled(1 / self.scale), np.arange(1.0, self.n + 1)
        variances = sum_variances(standard.gamma, lengths)
        variances *= np.interp(lengths, noise.lengths, noise.inflation(q))
        return level.least_statistic(self.segmenter.sums, np.sqrt(variances), self._scales)

    def contrasts(self, noise: NoiseModel, q: float) -> tuple[Detector, Variances]:
        """What the contrasts need, for noise in the data's unit."""
        standard, least = noise.scaled(1 / self.scale), self.segmenter.resolution
        detector = Detector(self.segmenter.sums, standard.gamma[0], least)
        return detector, standard.contrast_variances(self.n, q, least)

    def significant(self, noise: NoiseModel, q: float) -> np.ndarray:
        """0, the changes whose contrasts pass ``q``, and n."""
        detector, variances = self.contrasts(noise, q)
        return detector.edges(variances, q)

    def solve_by_contrasts(
        self, noise: NoiseModel, q: float, alpha: float, sharp: bool
    ) -> Solution:
        variance = max(noise.gamma[0] / self.scale**2, self.segmenter.resolution**2)
        edges = self.significant(noise, q)
        return complete(self.segmenter.sums, edges, variance * noise.correlation, alpha, sharp)
