"""Bring uneven noise to one size, and carry a fit back.

Each segment's residuals are divided by its own noise level, and each jump by the mean of the two
beside it. So a jump stays as easy to prove as it was, and one that the pilot imagined within a
level changes nothing.
"""

from typing import NamedTuple

import numpy as np

from jusd.artefacts import segments
from jusd.artefacts.gaps import Kept
from jusd.filters.steps import Steps
from jusd.multiscale.band import Band

#: A stretch this long, beyond its guards, is not just a misplaced change.
_LEAST_STRETCH_SAMPLES = 16


class VarianceFunction(NamedTuple):
    """A noise level for each stretch, as a multiple of their root mean square."""

    edges: np.ndarray
    scales: np.ndarray
    #: The samples on either side of a change over which it may be smeared.
    guard: int
    #: Of the standardised values. Zero unless a grid or a silent stretch would mislead an estimate.
    least_variance: float

    def on(self, kept: Kept) -> "VarianceFunction":
        """The same for the kept samples alone."""
        edges = kept.count_before(self.edges)
        return self._replace(edges=np.unique(edges), scales=self.scales[np.diff(edges) > 0])

    def standardise(self, values: np.ndarray) -> np.ndarray:
        """Residuals over their stretch's scale, plus each jump over the mean of its two scales."""
        edges, scales = self.edges, self.scales
        levels = segments.means(values, edges)
        jumps, between = np.diff(levels), (scales[1:] + scales[:-1]) / 2
        residuals = values - segments.spread(levels, edges)
        divisors = segments.spread(scales, edges)
        # A sample on its way to the next level is scaled like the jump, to keep the edge's shape.
        lengths = np.diff(edges)
        for offset in range(self.guard):
            for sign, at, room in (
                (1, edges[1:-1] - 1 - offset, lengths[:-1]),
                (-1, edges[1:-1] + offset, lengths[1:]),
            ):
                k = np.flatnonzero(2 * offset < room)
                k = k[sign * jumps[k] * residuals[at[k]] > 0]
                divisors[at[k]] = between[k]
        residuals /= divisors
        return residuals + segments.spread(np.append(0.0, np.cumsum(jumps / between)), edges)

    def restore(self, steps: Steps, standardised: np.ndarray, values: np.ndarray) -> Steps:
        """Steps that were fitted to ``standardised``, in the terms of ``values``."""
        edges = steps.edges
        scales = segments.means(segments.spread(self.scales, self.edges), edges)
        around = np.concatenate((scales[:1], scales, scales[-1:]))
        # A level differs from its segment's mean mainly by what a filter smeared across the jumps.
        across = (around[:-2] + 2 * scales + around[2:]) / 4
        shifts = (steps.levels - segments.means(standardised, edges)) * across
        levels = self._weighted_means(values, edges, scales) + shifts
        return steps._replace(levels=levels, band=self._restored_band(steps, levels, scales))

    @staticmethod
    def _restored_band(steps: Steps, levels: np.ndarray, scales: np.ndarray) -> Band:
        """Each bound keeps its distance from a level, in units of that level's noise."""
        starts = np.union1d(steps.band.starts, np.append(steps.edges[:-1], steps.intervals))
        bounds = steps.band.bounds[segments.containing(starts, steps.band.starts)]
        # Where a change may or may not have happened, the bounds reach to the levels beside it.
        own = segments.containing(starts, steps.edges)
        first = np.searchsorted(np.sort(steps.intervals[:, 1]), starts, side="right")
        last = np.searchsorted(np.sort(steps.intervals[:, 0]), starts, side="right")
        near, rows = np.column_stack((own, first, last)), np.arange(starts.size)
        for side, pick in enumerate((np.argmin, np.argmax)):
            k = near[rows, pick(steps.levels[near], axis=1)]
            bounds[:, side] = levels[k] + (bounds[:, side] - steps.levels[k]) * scales[k]
        np.minimum(bounds[:, 0], levels[own], out=bounds[:, 0])
        np.maximum(bounds[:, 1], levels[own], out=bounds[:, 1])
        return Band(starts, bounds, steps.band.n)

    def _weighted_means(
        self, values: np.ndarray, edges: np.ndarray, typical: np.ndarray
    ) -> np.ndarray:
        """Where a segment spans quiet and noisy stretches, the quiet ones tell its level best."""
        cuts = np.union1d(edges, self.edges)
        lengths, segment = np.diff(cuts), segments.containing(cuts[:-1], edges)
        own = self.scales[segments.containing(cuts[:-1], self.edges)]
        long = lengths >= _LEAST_STRETCH_SAMPLES + 2 * self.guard
        weights = lengths / np.where(long, own, typical[segment]) ** 2
        totals = np.bincount(segment, weights * segments.means(values, cuts))
        return totals / np.bincount(segment, weights)
