"""The method itself, on values that are a step signal plus stationary noise."""

from typing import NamedTuple

import numpy as np

from jusd.artefacts.interface import Corrected
from jusd.calibration.significance import Tested
from jusd.calibration.threshold import Threshold
from jusd.detection.series import Series
from jusd.filters.bessel import Bessel
from jusd.filters.steps import Steps
from jusd.inputs.settings import Settings
from jusd.noise.model import NoiseModel


class Found(NamedTuple):
    steps: Steps
    significance: Tested


class Analysis:
    """One series, centred and scaled for the kernels. Its results are in the data's units."""

    def __init__(self, data: Corrected, settings: Settings) -> None:
        self.values, self.settings = data.standardised, settings
        sigma = 0.0 if settings.known is None else float(np.sqrt(settings.known[0]))
        self.series = data.series
        if sigma > self.series.scale or settings.scales != "all":
            self.series = Series(self.values, max(self.series.scale, sigma), settings.scales)

    def find(self, noise: NoiseModel, threshold: Threshold) -> Found:
        """The steps that pass the test, as they were before any filter."""
        values, series, bessel = self.values, self.series, self.settings.filter
        steps = plain = self._segment(noise, threshold.q)
        shown = plain.edges
        if bessel is not None and plain.edges.size > 2:
            from jusd.filters.deconvolution import deconvolve

            widths = series.half_widths(noise, threshold.q, bessel)
            widths *= series.scale
            steps = deconvolve(values, plain, bessel, noise, widths)
            shown = _delayed(steps.edges, bessel)
        tested = Tested(values, series.scale, noise, self.settings.test_options, threshold, shown)
        return Found(steps, tested)

    def _segment(self, noise: NoiseModel, q: float) -> Steps:
        series, settings = self.series, self.settings
        if settings.control == "fdr":
            solution = series.solve_by_contrasts(noise, q, settings.alpha, settings.filter is None)
        else:
            solution = series.segmenter.solve(series.half_widths(noise, q, settings.filter))
        edges, shifts, intervals, band = solution
        levels = _means(self.values, edges) + shifts * series.scale
        band = band.rescaled(series.scale, series.centre)
        return Steps(edges, edges[1:-1].astype(float), levels, intervals, band)


def _delayed(edges: np.ndarray, bessel: Bessel) -> np.ndarray:
    """The edges where the filter shows them: at the middle of its rise, and still distinct."""
    delay = int(np.argmax(bessel.step_response(np.arange(bessel.reach)) >= 0.5)) - 1
    last = edges[-1] - np.arange(edges.size)[::-1]
    return np.append(0, np.minimum(edges + max(delay, 0), last)[1:])


def _means(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Each segment's mean. Taken about its first value, that of a constant stretch is exact."""
    firsts, lengths = values[edges[:-1]], np.diff(edges)
    return firsts + np.add.reduceat(values - np.repeat(firsts, lengths), edges[:-1]) / lengths
