"""The method itself, on values that are a step signal plus stationary noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jusd.calibration.significance import Tested
from jusd.calibration.threshold import Threshold, bold_q
from jusd.detection import noise_choice
from jusd.detection.series import Series
from jusd.diagnostics import hidden_steps
from jusd.filters.bessel import Bessel
from jusd.filters.steps import Steps
from jusd.noise.model import NoiseModel
from jusd.settings import Settings

#: Steps left in the noise are looked for at this false share, whatever the fit's alpha.
_BOLD_ALPHA = 0.2


class Found(NamedTuple):
    steps: Steps
    #: The edges before a filter was allowed for.
    plain_edges: np.ndarray
    significance: Tested
    #: Warnings that the noise itself is in doubt.
    doubts: tuple[str, ...]


class Analysis:
    """One series, centred and scaled for the kernels. Its results are in the data's units."""

    def __init__(self, values: np.ndarray, settings: Settings) -> None:
        self.values, self.settings = values, settings
        sigma = 0.0 if settings.known is None else float(np.sqrt(settings.known[0]))
        scale = max(float(np.ptp(values)), sigma) or 1.0
        self.series = Series(values, scale, settings.scales)

    def noise(self) -> NoiseModel:
        series = self.series
        return noise_choice.noise_of([series.segmenter], series.scale, self.settings.noise_options)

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
        return Found(steps, plain.edges, tested, noise.doubts or self._hidden(noise, plain.edges))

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

    def _hidden(self, noise: NoiseModel, edges: np.ndarray) -> tuple[str, ...]:
        series, settings = self.series, self.settings

        def bolder_count() -> int:
            return series.significant(noise, bold_q(_BOLD_ALPHA)).size - 2

        found = hidden_steps.warning(
            series.segmenter.values,
            series.segmenter.sums,
            edges,
            noise.scaled(1 / series.scale),
            bolder_count if settings.control == "fwer" else None,
        )
        return (found,) if found else ()


def pooled_noise(traces: Sequence[np.ndarray], settings: Settings) -> NoiseModel:
    """The one noise that several series share."""
    scale = max(float(np.ptp(values)) for values in traces) or 1.0
    segmenters = [Series(values, scale, settings.scales).segmenter for values in traces]
    return noise_choice.noise_of(segmenters, scale, settings.noise_options)


def _delayed(edges: np.ndarray, bessel: Bessel) -> np.ndarray:
    """The edges where the filter shows them: at the middle of its rise, and still distinct."""
    delay = int(np.argmax(bessel.step_response(np.arange(bessel.reach)) >= 0.5)) - 1
    last = edges[-1] - np.arange(edges.size)[::-1]
    return np.append(0, np.minimum(edges + max(delay, 0), last)[1:])


def _means(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Each segment's mean. Taken about its first value, that of a constant stretch is exact."""
    firsts, lengths = values[edges[:-1]], np.diff(edges)
    return firsts + np.add.reduceat(values - np.repeat(firsts, lengths), edges[:-1]) / lengths
