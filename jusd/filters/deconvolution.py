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
    return deconvolve_with_origins(values, plain, bessel, noise, widths)[0]


def deconvolve_with_origins(
    values: np.ndarray, plain: Steps, bessel: Bessel, noise: NoiseModel, widths: np.ndarray
) -> tuple[Steps, np.ndarray]:
    """Also, for each level, the segment of the plain fit that it comes from."""
    sigma = float(max(np.sqrt(noise.gamma[0]), widths[0] / 1e3))
    response = response_of(bessel)
    settled = within.inner_spans(plain.edges, response.settling)
    fitter = Fitter(response, window_covariance(values, settled, sigma, noise.correlation))
    clusters = list(_clusters(plain.edges, fitter))
    steady = _steady_levels(values, plain, clusters, fitter)
    edges, intervals = plain.edges.tolist(), plain.intervals.tolist()
    # As many standard errors as the multiscale test allows a single sample.
    reach = float(widths[0] / sigma)
    positions, levels, bounds, level_errors = [], [steady[0]], [], [0.0]
    origins = [0]
    for cluster, before, after in zip(clusters, steady[:-1], steady[1:], strict=True):
        first, last, start, stop = cluster
        window = (values[start:stop] - before) / sigma
        seen = [
            (level - before) / sigma for level in (before, *plain.levels[first + 1 : last], after)
        ]
        changes = [edge - start for edge in edges[first + 1 : last + 1]]
        runs, fitted = _fewest_steps(window, changes, seen, fitter, widths[: window.size] / sigma)

        for run, time, error in zip(runs, fitted.times, fitted.time_errors, strict=True):
            position, error = start + time, min(reach * error, window.size)
            low, high = position - error, position + error
            if len(run) == 1:  # A faint jump's doubt is not Gaussian, but the plain fit knows it.
                earliest, latest = intervals[first + run[0]]
                low, high = min(low, earliest - fitter.delay - 1), max(high, latest - fitter.delay)
            positions.append(position)
            bounds.append((low, high))
        levels += [*(before + sigma * level for level in fitted.levels[1:-1]), after]
        level_errors += [*(reach * sigma * error for error in fitted.level_errors), 0.0]
        origins += [*(first + run.stop for run in runs[:-1]), last]
    steps = _assemble(
        np.array(positions), np.array(levels), np.array(bounds), np.array(level_errors), widths
    )
    return steps, np.array(origins)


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
        levels.append(float(values[start:stop].mean() if start < stop else plain.levels[segment]))
    return levels


def _fewest_steps(
    window: np.ndarray, changes: list[int], levels: list[float], fitter: Fitter, widths: np.ndarray
) -> tuple[list[range], Fitted]:
    """Which of the plain changes make up each filtered step, and those steps."""
    jumps = [after - before for before, after in itertools.pairwise(levels)]
    weights = [abs(jump) + 1e-9 for jump in jumps]

    def attempt(runs: list[range]) -> tuple[Fitted, bool]:
        middles = [
            sum(changes[k] * weights[k] for k in run) / sum(weights[k] for k in run) for run in runs
        ]
        times = [middle - 0.5 - fitter.delay for middle in middles]
        fitted = fitter.fit(window, times, [*(levels[run[0]] for run in runs), levels[-1]])
        if len(runs) == len(changes) and min(weights) > _OVERSHOOT * max(weights):
            return fitted, True  # There is nothing to split, or to merge.
        return fitted, Segmenter(fitted.residuals, "all").level_gap(widths) >= 0

    def gap_before(k: int) -> int:
        return changes[k] - changes[k - 1]

    inner = range(1, len(changes))
    turns = [k for k in inner if jumps[k] * jumps[k - 1] <= 0 or gap_before(k) > fitter.settling]
    runs = [range(*ends) for ends in itertools.pairwise([0, *turns, len(changes)])]
    sizes = [abs(levels[run.stop] - levels[run.start]) for run in runs]
    major = [run for run, size in zip(runs, sizes, strict=True) if size >= _OVERSHOOT * max(sizes)]
    if major != runs:
        fitted, passed = attempt(major)
        if passed:
            return major, fitted

    fitted, passed = attempt(runs)
    simplest = runs, fitted
    while not passed and len(runs) < len(changes):
        worst = int(np.abs(fitted.residuals).argmax())
        _, i = min(
            (abs(changes[k] - worst), i) for i, run in enumerate(runs) if run[1:] for k in run
        )
        cut = max(runs[i][1:], key=gap_before)
        runs = [*runs[:i], range(runs[i].start, cut), range(cut, runs[i].stop), *runs[i + 1 :]]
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
    return Steps(edges, positions, levels, intervals, Band.of_steps(edges, ranges, intervals))
