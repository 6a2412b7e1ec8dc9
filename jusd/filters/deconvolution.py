"""Undo a filter's smear: turn each cluster of a plain fit's changes into the jumps behind it.

A plain fit covers one smeared jump with several steps in the same direction. Each such run becomes
one filtered step, whose time and level are fitted by generalised least squares. A run is split
again only while the residuals around it fail the multiscale test.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jusd.filters.bessel import Bessel
from jusd.filters.filtered_steps import Fitted, Fitter, response_of
from jusd.filters.steps import Steps
from jusd.filters.whitening import window_covariance
from jusd.multiscale.band import Band
from jusd.multiscale.segmenter import Segmenter
from jusd.noise import within
from jusd.noise.model import NoiseModel

#: A longer burst is cut at its widest gaps, which bounds the size of each least-squares problem.
_MAX_CHANGES = 16
#: A step below this share of the cluster's largest may be that one's overshoot.
_OVERSHOOT = 0.05


class _Cluster(NamedTuple):
    #: Its changes are ``first … last − 1`` of the plain fit.
    first: int
    last: int
    #: The samples that it is fitted to.
    start: int
    stop: int


def deconvolve(
    values: np.ndarray, plain: Steps, bessel: Bessel, noise: NoiseModel, widths: np.ndarray
) -> Steps:
    """``widths`` are the half-widths of the plain fit, in the data's units."""
    sigma = max(np.sqrt(noise.gamma[0]), widths[0] / 1e3)
    response = response_of(bessel)
    settled = within.inner_spans(plain.edges, response.settling)
    fitter = Fitter(response, window_covariance(values, settled, sigma, noise.correlation))
    clusters = list(_clusters(plain.edges, fitter))
    steady = _steady_levels(values, plain, clusters, fitter)
    positions, levels, bounds, level_errors = [], [steady[0]], [], [0.0]
    for cluster, before, after in zip(clusters, steady[:-1], steady[1:], strict=True):
        window = (values[cluster.start : cluster.stop] - before) / sigma
        seen = (plain.levels[cluster.first : cluster.last + 1] - before) / sigma
        seen[0], seen[-1] = 0.0, (after - before) / sigma
        changes = plain.edges[cluster.first + 1 : cluster.last + 1] - cluster.start
        runs, fitted = _fewest_steps(window, changes, seen, fitter, widths[: window.size] / sigma)

        # As many standard errors as the multiscale test allows a single sample.
        reach = widths[0] / sigma
        for run, time, error in zip(runs, fitted.times, fitted.time_errors, strict=True):
            position, error = cluster.start + time, min(reach * error, window.size)
            low, high = position - error, position + error
            if len(run) == 1:  # A faint jump's doubt is not Gaussian, but the plain fit knows it.
                earliest, latest = plain.intervals[cluster.first + run[0]] - fitter.delay
                low, high = min(low, earliest - 1), max(high, latest)
            positions.append(position)
            bounds.append((low, high))
        levels += [*(before + sigma * fitted.levels[1:-1]), after]
        level_errors += [*(reach * sigma * fitted.level_errors), 0.0]
    return _assemble(
        np.array(positions), np.array(levels), np.array(bounds), np.array(level_errors), widths
    )


def _clusters(edges: np.ndarray, fitter: Fitter) -> Iterator[_Cluster]:
    """Group the changes that lie too close together for the signal to settle between them."""
    gaps = np.diff(edges)
    cuts = {0, gaps.size - 1, *np.flatnonzero(gaps > 2 * fitter.settling).tolist()}
    pending = list(itertools.pairwise(sorted(cuts)))[::-1]
    while pending:
        first, last = pending.pop()
        if last - first > _MAX_CHANGES:
            quarter = (last - first) // 4
            cut = first + quarter + int(gaps[first + quarter : last - quarter].argmax())
            pending += [(cut, last), (first, cut)]
            continue
        # Neighbours meet at the middle of the segment between them, at the closest.
        earliest = edges[first] + gaps[first] // 2 if first else 0
        latest = edges[last] + (gaps[last] + 1) // 2 if last < gaps.size - 1 else edges[-1]
        margin = 2 * fitter.settling
        start, stop = max(edges[first + 1] - margin, earliest), min(edges[last] + margin, latest)
        yield _Cluster(first, last, int(start), int(stop))


def _steady_levels(
    values: np.ndarray, plain: Steps, clusters: list[_Cluster], fitter: Fitter
) -> list[float]:
    """The level before, between and after the clusters, from where the filter has settled."""
    levels = []
    for segment in [0, *(cluster.last for cluster in clusters)]:
        start, stop = plain.edges[segment : segment + 2]
        start += fitter.settling if start else 0
        stop -= int(fitter.delay) + 2 if stop < values.size else 0
        levels.append(values[start:stop].mean() if start < stop else plain.levels[segment])
    return levels


def _fewest_steps(
    window: np.ndarray, changes: np.ndarray, levels: np.ndarray, fitter: Fitter, widths: np.ndarray
) -> tuple[list[np.ndarray], Fitted]:
    """Which of the plain changes make up each filtered step, and those steps."""
    jumps = np.diff(levels)

    def attempt(runs: list[np.ndarray]) -> tuple[Fitted, bool]:
        weights = np.abs(jumps) + 1e-9
        middles = np.array([np.average(changes[run], weights=weights[run]) for run in runs])
        guess = np.append(levels[[run[0] for run in runs]], levels[-1])
        fitted = fitter.fit(window, middles - 0.5 - fitter.delay, guess)
        if len(runs) == changes.size and np.abs(jumps).min() > _OVERSHOOT * np.abs(jumps).max():
            return fitted, True  # There is nothing to split, or to merge.
        return fitted, Segmenter(fitted.residuals, "all").level_gap(widths) >= 0

    turns = (jumps[1:] * jumps[:-1] <= 0) | (np.diff(changes) > fitter.settling)
    runs = np.split(np.arange(changes.size), np.flatnonzero(turns) + 1)
    sizes = np.array([abs(jumps[run].sum()) for run in runs])
    if (minor := sizes < _OVERSHOOT * sizes.max()).any():
        major = [run for run, small in zip(runs, minor, strict=True) if not small]
        fitted, passed = attempt(major)
        if passed:
            return major, fitted

    fitted, passed = attempt(runs)
    simplest = runs, fitted
    while not passed and len(runs) < changes.size:
        worst = np.abs(fitted.residuals).argmax()
        distances = [np.abs(changes[run] - worst).min() if len(run) > 1 else np.inf for run in runs]
        k = int(np.argmin(distances))
        halves = np.split(runs[k], [np.diff(changes[runs[k]]).argmax() + 1])
        runs = [*runs[:k], *halves, *runs[k + 1 :]]
        fitted, passed = attempt(runs)
    return (runs, fitted) if passed else simplest


def _assemble(
    positions: np.ndarray,
    levels: np.ndarray,
    bounds: np.ndarray,
    level_errors: np.ndarray,
    widths: np.ndarray,
) -> Steps:
    """Put the jumps on distinct samples, and build their intervals and the band."""
    n, order = widths.size, np.arange(positions.size)
    rising = np.maximum.accumulate(np.maximum(np.ceil(positions) - order, 1))
    change_points = (np.minimum(rising, n - positions.size) + order).astype(np.int64)
    positions = np.clip(positions, change_points - 1 + 1e-6, change_points)
    intervals = np.clip(np.ceil(bounds), 1, n - 1).astype(np.int64)
    intervals[:, 0] = np.minimum(intervals[:, 0], change_points)
    intervals[:, 1] = np.maximum(intervals[:, 1], change_points)

    edges = np.concatenate(([0], change_points, [n]))
    lengths = np.diff(edges)
    margins = widths[lengths - 1] / lengths
    # A brief event may be far deeper than it was fitted, but cannot point the other way.
    around = np.pad(levels, 1, mode="edge")
    rise, fall = levels - around[:-2], levels - around[2:]
    room_down = np.where((rise > 0) & (fall > 0), np.minimum(rise, fall), np.inf)
    room_up = np.where((rise < 0) & (fall < 0), -np.maximum(rise, fall), np.inf)
    ranges = np.column_stack(
        (
            levels - np.maximum(margins, np.minimum(level_errors, room_down)),
            levels + np.maximum(margins, np.minimum(level_errors, room_up)),
        )
    )
    band = np.repeat(ranges, lengths, axis=0)
    for k, (low, high) in enumerate(intervals):
        doubtful = band[low:high]
        np.minimum(doubtful[:, 0], ranges[k : k + 2, 0].min(), out=doubtful[:, 0])
        np.maximum(doubtful[:, 1], ranges[k : k + 2, 1].max(), out=doubtful[:, 1])
    return Steps(edges, positions, levels, intervals, Band.from_samples(band))
