"""The pilot segmentation as a model of the signal. It needs no simulation."""

import math
from dataclasses import replace

import numpy as np

from jusd.artefacts import segments
from jusd.artefacts.baseline import Baseline
from jusd.artefacts.held import Held
from jusd.artefacts.interface import Corrected, Signal
from jusd.detection import pilot
from jusd.detection.options import NoiseOptions
from jusd.noise import repair, uncertainty
from jusd.noise.model import NoiseModel
from jusd.noise.pieces import Pieces


def piloted(data: Corrected, options: NoiseOptions, known: np.ndarray | None = None) -> Signal:
    """``known`` are edges to keep, at the recording's indices."""
    if options.known is None:
        edges, noise = _refined(data, per_reading(data, options), known)
    else:
        noise = NoiseModel(data.kept.autocovariance(repair.usable(options.known, data.values.size)))
        edges = np.union1d(pilot.changes(data.standardised, noise), data.closed_joins)
    return Signal(data.kept.opened(edges), segments.means(data.values, edges), noise)


def _refined(data: Corrected, options: NoiseOptions, known: np.ndarray | None) -> pilot.Pilot:
    """With closed edges, and the noise in the data's unit."""
    series, joins = data.series, data.closed_joins
    pieces = Pieces(series.segmenter.values, series.segmenter.sums, joins)
    if joins.size > 2:
        pieces = Pieces.of(np.split(pieces.values, joins[1:-1]))
    baseline = _slow_baseline(data)
    last_lag = None if baseline is None else baseline.last_lag
    estimator = pilot.NoiseEstimator.of(pieces, options.m, options.guard, last_lag)
    if known is None:
        least = max(series.segmenter.resolution, math.sqrt(data.least_variance) / series.scale)
        found = pilot.refine(pieces, least, estimator)
    else:
        found = pilot.beside(pieces, data.kept.closed_edges(known), estimator)
    return found._replace(noise=floored(found.noise.scaled(series.scale), data))


def per_reading(data: Corrected, options: NoiseOptions) -> NoiseOptions:
    """The options for a series that has one sample of each held reading."""
    held = data.corrections.get("held")
    if not isinstance(held, Held):
        return options
    if options.m is not None:
        options = options._replace(m=math.ceil(options.m / held.hold))
    if options.filter is not None:
        cutoff = min(options.filter.cutoff * held.hold, 0.5)
        options = options._replace(filter=replace(options.filter, cutoff=cutoff))
    return options


def floored(noise: NoiseModel, data: Corrected) -> NoiseModel:
    """With what the values hide of it, and what the baseline took of its lowest frequencies."""
    noise, baseline = noise.at_least(data.least_variance), _slow_baseline(data)
    if baseline is None:
        return noise
    # Taking off a baseline makes the later lags negative. Without those, this much would be left.
    most = 2 * np.maximum(noise.gamma, 0).sum() - noise.gamma[0]
    floor = min(baseline.short_range_variance, most)
    return replace(noise, gamma=uncertainty.with_long_run_floor(noise.gamma, floor))


def is_floored(noise: NoiseModel, data: Corrected) -> bool:
    """Whether ``floored`` may have raised it above what the residuals show."""
    return _slow_baseline(data) is not None or noise.gamma[0] <= data.least_variance * (1 + 1e-9)


def _slow_baseline(data: Corrected) -> Baseline | None:
    baseline = data.corrections.get("baseline")
    return baseline if isinstance(baseline, Baseline) and baseline.slow is not None else None
