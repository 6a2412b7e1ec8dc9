"""The method itself, on values that are a step signal plus stationary noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jusd.calibration.significance import Tested
from jusd.calibration.threshold import Threshold
from jusd.filters.steps import Steps
from jusd.noise.model import NoiseModel
from jusd.separation import noise_choice
from jusd.separation.series import Series
from jusd.settings import Settings


class Found(NamedTuple):
    steps: Steps
    #: The edges before a filter was allowed for.
    plain_edges: np.ndarray
    significance: Tested
    #: Warnings that the noise itself is in doubt.
    doubts: tuple[str, ...]


class Analysis:
    """One series, centred and scaled for the kernels. Its results are in the data's units."""

    def __init__(self, values: np.ndarray, settings: Settings, scale: float | None = None) -> None:
        self.values, self.settings = values, settings
        sigma = 0.0 if settings.known is None else float(np.sqrt(settings.known[0]))
        scale = scale or max(float(np.ptp(values)), sigma) or 1.0
        self.series = Series(values, scale, settings.scales)

    def noise(self) -> NoiseModel:
        series = self.series
        return noise_choice.noise_of([series.segmenter], series.scale, self.settings.noise_options)

    def find(self, noise: NoiseModel, threshold: Threshold) -> Found:
        values, series, bessel = self.values, self.series, self.settings.filter
        widths = series.half_widths(noise, threshold.q, bessel)
        edges, shifts, intervals, band = series.segmenter.solve(widths)
        levels = _means(values, edges) + shifts * series.scale
        band = band.rescaled(series.scale, series.centre)
        steps = Steps(edges, edges[1:-1].astype(float), levels, intervals, band)
        if bessel is not None and edges.size > 2:
            from jusd.filters.deconvolution import deconvolve

            steps = deconvolve(values, steps, bessel, noise, widths * series.scale)
        options = self.settings.test_options
        tested = Tested(values, series.scale, noise, options, threshold, steps.edges)
        return Found(steps, edges, tested, ())


def pooled_noise(traces: Sequence[np.ndarray], settings: Settings) -> NoiseModel:
    """The one noise that several series share."""
    scale = max(float(np.ptp(values)) for values in traces) or 1.0
    segmenters = [Series(values, scale, settings.scales).segmenter for values in traces]
    return noise_choice.noise_of(segmenters, scale, settings.noise_options)


def _means(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Each segment's mean. Taken about its first value, that of a constant stretch is exact."""
    firsts, lengths = values[edges[:-1]], np.diff(edges)
    return firsts + np.add.reduceat(values - np.repeat(firsts, lengths), edges[:-1]) / lengths
