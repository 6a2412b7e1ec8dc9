"""The test itself, on values that are a step signal plus stationary noise."""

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


def find_steps(
    data: Corrected, settings: Settings, noise: NoiseModel, threshold: Threshold
) -> Found:
    """The steps that pass the test, as they were before any filter, in the standardised values."""
    values, series, bessel = data.standardised, _series(data, settings), settings.filter
    steps = _segment(values, series, settings, noise, threshold.q)
    shown = steps.edges
    if bessel is not None and steps.edges.size > 2:
        from jusd.filters.deconvolution import deconvolve

        widths = series.half_widths(noise, threshold.q, bessel)
        widths *= series.scale
        steps = deconvolve(values, steps, bessel, noise, widths)
        shown = _delayed(steps.edges, bessel)
    return Found(
        steps, Tested(values, series.scale, noise, settings.test_options, threshold, shown)
    )


def _series(data: Corrected, settings: Settings) -> Series:
    """The pilot's, unless other lengths are tested or a given noise is wider than the data."""
    sigma = 0.0 if settings.known is None else float(np.sqrt(settings.known[0]))
    if sigma <= data.series.scale and settings.scales == "all":
        return data.series
    return Series(data.standardised, max(data.series.scale, sigma), settings.scales)


def _segment(
    values: np.ndarray, series: Series, settings: Settings, noise: NoiseModel, q: float
) -> Steps:
    if settings.control == "fdr":
        solution = series.solve_by_contrasts(noise, q, settings.alpha, settings.filter is None)
    else:
        solution = series.segmenter.solve(series.half_widths(noise, q, settings.filter))
    edges, shifts, intervals, band = solution
    levels = _means(values, edges) + shifts * series.scale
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
    shifted = np.repeat(firsts, lengths)
    np.subtract(values, shifted, out=shifted)
    return firsts + np.add.reduceat(shifted, edges[:-1]) / lengths
