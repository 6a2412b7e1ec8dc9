"""Merge the segments of a fit that are too small or too brief to matter."""

import heapq
import math
from dataclasses import dataclass, replace

import numpy as np

from jusd.multiscale.band import Band
from jusd.multiscale.lengths import sum_variances
from jusd.results.fits.deviations import deviations, used_counts
from jusd.results.fits.segmentation import Segmentation, Surviving


def prune(fit: Segmentation, min_jump: float, min_length: int) -> Segmentation:
    used = fit._allowances.used(fit.n)
    counts = used_counts(fit._edges, used)
    weights = np.maximum(counts, 1)
    firsts, levels = _Merger(fit, weights, min_jump, min_length).run()
    if firsts.size == fit.levels.size:
        return fit
    kept = firsts[1:] - 1
    edges = np.append(fit._edges[firsts], fit.n)
    earlier = fit._pruned or (0.0, 1)
    pruned = replace(
        fit,
        change_points=fit.change_points[kept],
        positions=fit.positions[kept],
        levels=levels,
        intervals=fit.intervals[kept],
        _band=_widened(fit._band, edges, levels),
        _deviations=_pooled(fit, counts, firsts, levels),
        _significance=Surviving(fit._significance, kept),
        _pruned=(max(min_jump, earlier[0]), max(min_length, earlier[1])),
    )
    if fit._values is None:
        return pruned
    return replace(pruned, _deviations=deviations(pruned.residuals, edges, used))


@dataclass(eq=False)
class _Run:
    """Segments that have become one."""

    first: int
    length: int
    weight: float
    level: float
    #: The weight and level without the brief segments that it took in.
    own_weight: float
    own_level: float
    before: "_Run | None" = None
    after: "_Run | None" = None
    #: Whether the jump into it is what a brief event left behind.
    leftover: bool = False
    merged: bool = False


class _Merger:
    """Removes the offending jump whose loss adds the least squared error, until none is left."""

    def __init__(
        self, fit: Segmentation, weights: np.ndarray, min_jump: float, min_length: int
    ) -> None:
        self._fit, self._min_jump, self._min_length = fit, min_jump, min_length
        rows = zip(np.diff(fit._edges).tolist(), weights.tolist(), fit.levels.tolist(), strict=True)
        self._runs = [_Run(k, size, w, level, w, level) for k, (size, w, level) in enumerate(rows)]
        for left, right in zip(self._runs, self._runs[1:], strict=False):
            left.after, right.before = right, left

    def run(self) -> tuple[np.ndarray, np.ndarray]:
        """The first old segment of each new one, and its level."""
        costs = ((self._cost(run), run.first) for run in self._runs)
        queue = [(cost, first) for cost, first in costs if cost is not None]
        heapq.heapify(queue)
        while queue:
            cost, first = heapq.heappop(queue)
            right = self._runs[first]
            if right.merged or right.before is None or cost != self._cost(right):
                continue  # An entry from before a neighbour changed.
            left = right.before
            self._merge(left, right)
            for run in (left, left.after):
                if run is not None and (renewed := self._cost(run)) is not None:
                    heapq.heappush(queue, (renewed, run.first))
        runs = [run for run in self._runs if not run.merged]
        return np.array([run.first for run in runs]), np.array([run.level for run in runs])

    def _cost(self, right: _Run) -> float | None:
        """Of removing the jump into ``right``; None if that jump may stay."""
        left = right.before
        if left is None:
            return None
        jump = right.level - left.level
        if right.leftover and not self._differ(left, right):
            return 0.0
        if abs(jump) < self._min_jump or min(left.length, right.length) < self._min_length:
            return jump**2 / (1 / left.weight + 1 / right.weight)
        return None

    def _differ(self, left: _Run, right: _Run) -> bool:
        """Whether two levels are further apart than noise would put them anywhere in the series."""
        weights = np.array([left.own_weight, right.own_weight], dtype=float)
        variance = np.sum(sum_variances(self._fit.autocovariance, weights) / weights**2)
        return (right.own_level - left.own_level) ** 2 > 2 * math.log(self._fit.n) * variance

    def _merge(self, left: _Run, right: _Run) -> None:
        left_brief, right_brief = left.length < self._min_length, right.length < self._min_length
        if left_brief and not right_brief:
            left.own_weight, left.own_level, left.leftover = right.own_weight, right.own_level, True
        elif right_brief and not left_brief:
            if right.after is not None:
                right.after.leftover = True
        else:
            left.own_weight += right.own_weight
            left.own_level += (
                (right.own_level - left.own_level) * right.own_weight / left.own_weight
            )
        left.length += right.length
        left.weight += right.weight
        left.level += (right.level - left.level) * right.weight / left.weight
        left.after, right.merged = right.after, True
        if left.after is not None:
            left.after.before = left


def _widened(band: Band, edges: np.ndarray, levels: np.ndarray) -> Band:
    """The band still bounds the signal, and is widened to hold the merged levels too."""
    starts = np.union1d(band.starts, edges[:-1])
    low, high = band.bounds[np.searchsorted(band.starts, starts, side="right") - 1].T
    level = levels[np.searchsorted(edges, starts, side="right") - 1]
    return Band(starts, np.column_stack((np.minimum(low, level), np.maximum(high, level))), band.n)


def _pooled(
    fit: Segmentation, counts: np.ndarray, firsts: np.ndarray, levels: np.ndarray
) -> np.ndarray:
    """The merged segments' deviations from their parts', for a fit that does not hold its data."""
    shifts = fit.levels - np.repeat(levels, np.diff(firsts, append=counts.size))
    squares = np.nan_to_num(fit._deviations) ** 2 * np.maximum(counts - 1, 0) + counts * shifts**2
    totals = np.add.reduceat(counts, firsts)
    return np.sqrt(np.add.reduceat(squares, firsts) / np.where(totals > 1, totals - 1, np.nan))
