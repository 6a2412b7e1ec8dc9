"""The stages of one fit. ``fit`` runs them in a row; ``fit_many`` runs each for all traces."""

from typing import Any

import numpy as np

from jusd.analysis import Analysis, Found
from jusd.noise.model import NoiseModel
from jusd.results.segmentation import Segmentation
from jusd.separation import diagnostics
from jusd.settings import Settings
from jusd.trace import Trace


def accept(y: Any, settings: Settings) -> Trace:
    trace = Trace.from_input(y, settings.rate)
    settings.check_length(trace.values.size)
    return trace


def conclude(trace: Trace, analysis: Analysis, noise: NoiseModel, found: Found) -> Segmentation:
    """The result, with what its residuals say against the model."""
    settings, series, steps = analysis.settings, analysis.series, found.steps
    residuals = steps.residuals(trace.values, settings.filter)
    residuals /= series.scale
    standard = noise.scaled(1 / series.scale)
    evidence = diagnostics.Evidence(
        series.segmenter.values, residuals, steps.edges, steps.levels, found.plain_edges, standard
    )
    findings = diagnostics.findings(evidence, settings.noise_options, trace.labels.rate)
    return Segmentation(
        change_points=steps.edges[1:-1],
        positions=steps.positions,
        levels=steps.levels,
        intervals=steps.intervals,
        autocovariance=noise.gamma.copy(),
        alpha=settings.alpha,
        q=found.significance.threshold.q,
        noise=settings.noise,
        scales=settings.scales,
        filter=settings.filter,
        warnings=found.doubts + findings,
        _control=settings.control,
        _band=steps.band,
        _deviations=_deviations(residuals, steps.edges) * series.scale,
        _labels=trace.labels,
        _significance=found.significance,
        _values=trace.values,
    )


def _deviations(residuals: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Each segment's sample standard deviation; NaN for a single sample."""
    lengths = np.diff(edges)
    centred = residuals - np.repeat(np.add.reduceat(residuals, edges[:-1]) / lengths, lengths)
    squares = np.add.reduceat(np.square(centred, out=centred), edges[:-1])
    return np.sqrt(squares / np.where(lengths > 1, lengths - 1, np.nan))
