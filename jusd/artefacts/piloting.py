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
    series, joins = data.series, data.closed_joins
    if options.known is not None:
        noise = NoiseModel(data.kept.autocovariance(repair.usable(options.known, series.n)))
        edges = np.union1d(pilot.changes(data.standardised, noise), joins)
    else:
        pieces = Pieces(series.segmenter.values, series.segmenter.sums, joins)
        if joins.size > 2:
            pieces = Pieces.of(np.split(pieces.values, joins[1:-1]))
        least = max(series.segmenter.resolution, math.sqrt(data.least_variance) / series.scale)
        baseline, options = data.corrections.get("baseline"), per_reading(data, options)
        most = baseline.last_lag if isinstance(baseline, Baseline) and baseline.slow else None
        known = None if known is None else np.unique(data.kept.closed_edges(known))
        edges, noise = pilot.refine(pieces, least, options.m, options.guard, most, known)
        noise = floored(noise.scaled(series.scale), data)
    return Signal(data.kept.opened(edges), segments.means(data.values, edges), noise)


def per_reading(data: Corrected, options: NoiseOptions) -> NoiseOptions:
    """The options for a series that has one sample of each held reading."""
    held = data.corrections.get("held")
    if not isinstance(held, Held):
        return options
    bessel = options.filter
    bessel = bessel and replace(bessel, cutoff=min(bessel.cutoff * held.hold, 0.5))
    return options._replace(m=options.m and math.ceil(options.m / held.hold), filter=bessel)


def floored(noise: NoiseModel, data: Corrected) -> NoiseModel:
    """With what the values hide of it, and what the baseline took of its lowest frequencies."""
    noise, baseline = noise.at_least(data.least_variance), data.corrections.get("baseline")
    if not (isinstance(baseline, Baseline) and baseline.slow):
        return noise
    floor = min(baseline.short_range, 2 * np.maximum(noise.gamma, 0).sum() - noise.gamma[0])
    return replace(noise, gamma=uncertainty.with_long_run_floor(noise.gamma, floor))
