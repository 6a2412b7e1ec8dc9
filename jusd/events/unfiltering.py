"""Undo the filter in the levels of events, as far as the noise allows."""

import numpy as np

from jusd.events.sublevels import Noise, Plain
from jusd.filters.bessel import Bessel
from jusd.filters.brief_events import RISE_TIME
from jusd.filters.deconvolution import deconvolve_with_origins
from jusd.filters.steps import Steps
from jusd.multiscale.band import Band
from jusd.noise.model import NoiseModel

#: Two steps of one direction become one if its residuals stay within this many standard errors.
_SUITS = 4.5
#: The lags of the noise that are whitened.
_MOST_LAGS = 16
#: A pulse of one rise time shows its depth from this many standard deviations.
_RESOLVED = 9.0


def unfiltered(
    values: np.ndarray, plain: Plain, noise: Noise, bessel: Bessel | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The times that bound the levels, the levels, and their owners."""
    edges, changes = plain.edges, plain.edges[1:-1]
    means = np.add.reduceat(values, edges[:-1]) / np.diff(edges)
    if bessel is None:
        return edges.astype(float), means, plain.owners
    band = Band(edges[:1], np.zeros((1, 2)), values.size)
    steps = Steps(edges, changes.astype(float), means, np.column_stack((changes, changes)), band)
    # The whitener is fitted to the samples; this model only steadies it.
    white = NoiseModel(noise.deviations[:1] ** 2).padded(min(bessel.m, _MOST_LAGS))
    lengths = np.arange(1.0, values.size + 1)
    widths = _SUITS * lengths * noise.of_means(lengths)
    steps, origins = deconvolve_with_origins(values, steps, bessel, white, widths)
    times = np.concatenate(([0.0], steps.positions, [values.size]))
    return *_resolvable(times, steps.levels, noise, RISE_TIME / bessel.cutoff), plain.owners[
        origins
    ]


def _resolvable(
    times: np.ndarray, levels: np.ndarray, noise: Noise, rise: float
) -> tuple[np.ndarray, np.ndarray]:
    """Widen each pulse whose width the data do not show, keeping its area.

    Below the rise time a pulse's shape changes with its width squared. So the least width that
    shows falls with the root of its height over the noise, and any briefer fit is deep by chance.
    """
    lengths, jumps = np.diff(times), np.diff(levels)
    widths = lengths[1:-1]
    heights = np.minimum(abs(jumps[1:]), abs(jumps[:-1])) * np.minimum(widths / rise, 1)
    scores = heights / noise.of_means(np.array([rise]))
    least = rise * np.sqrt(_RESOLVED / np.maximum(scores, _RESOLVED))
    room = np.minimum(lengths[2:], lengths[:-2]) / 3
    growth = np.clip((least - widths) / 2, 0, room) * (jumps[1:] * jumps[:-1] < 0)
    widened = levels.copy()
    widened[1:-1] += growth * (jumps[1:] - jumps[:-1]) / (widths + 2 * growth)
    return times + np.pad(growth, (2, 1)) - np.pad(growth, (1, 2)), widened
