"""Even out noise whose size differs between levels, or between stretches.

Each segment's residuals are divided by its own noise level, and each jump by the mean of the two
beside it. So a jump stays as easy to prove as it was, and one that the pilot imagined within a
level changes nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from jusd.artefacts import segments
from jusd.artefacts.grain import Grain
from jusd.artefacts.pilot import LEAST_VARIANCE, Pilot, penalised_edges
from jusd.filters.steps import Steps
from jusd.multiscale.band import Band
from jusd.noise import within

#: Standard errors by which the noise must differ if the user named this fault, and if not.
_NAMED_SCORE, _UNNAMED_SCORE = 2.5, 4.0
#: ... and the ratio by which it must. Below the first it does no harm.
_NAMED_RATIO, _UNNAMED_RATIO = 1.1, 1.15
#: No stretch counts as quieter than this share of the noisiest, however silent it is.
_QUIETEST = 0.01
#: A grid matters to noise below this many of its steps; to counts, with their tail, up to this.
_COARSE, _COARSE_COUNTS = 0.6, 3.3
#: A segment with fewer independent samples than this says nothing about its noise.
_LEAST_FREEDOM = 2.0
#: The relative variance of a normal sample's distance from its mean.
_NORMAL_SPREAD = math.pi / 2 - 1
#: Distances are capped at this many times their mean, so that a brief event is no noisy stretch,
#: and such a stretch must gain this many times what a step must.
_CAP, _STRETCH_PRICE = 3.0, 2.0
#: Rounds of the fit of variance against level, whose weights follow from the fit itself.
_REWEIGHTINGS = 5
_SIGMA_PER_DISTANCE = math.sqrt(math.pi / 2)


class Evening(NamedTuple):
    """A noise level for each stretch, as a multiple of their root mean square."""

    edges: np.ndarray
    scales: np.ndarray
    #: The samples on either side of a change over which it may be smeared.
    guard: int
    #: Of the evened values, if a grid or a silent stretch would mislead an estimate; else zero.
    least_variance: float

    def on(self, at: np.ndarray) -> "Evening":
        """The same for only the samples ``at``."""
        edges = np.searchsorted(at, self.edges)
        return self._replace(edges=np.unique(edges), scales=self.scales[np.diff(edges) > 0])

    def apply(self, values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        edges, scales = self.edges, self.scales
        levels = segments.means(values, edges, weights)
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

    def restore(self, steps: Steps, evened: np.ndarray, values: np.ndarray) -> Steps:
        """Steps that were fitted to ``evened``, in the terms of ``values``."""
        edges = steps.edges
        scales = segments.means(segments.spread(self.scales, self.edges), edges)
        around = np.concatenate((scales[:1], scales, scales[-1:]))
        # A level differs from its segment's mean mainly by what a filter smeared across the jumps.
        across = (around[:-2] + 2 * scales + around[2:]) / 4
        shifts = (steps.levels - segments.means(evened, edges)) * across
        levels = segments.means(values, edges) + shifts

        starts = np.union1d(steps.band.starts, np.append(edges[:-1], steps.intervals))
        bounds = steps.band.bounds[np.searchsorted(steps.band.starts, starts, side="right") - 1]
        # Where a change may or may not have happened, the bounds reach to the levels beside it.
        own = np.searchsorted(edges, starts, side="right") - 1
        first = np.searchsorted(np.sort(steps.intervals[:, 1]), starts, side="right")
        last = np.searchsorted(np.sort(steps.intervals[:, 0]), starts, side="right")
        near, rows = np.column_stack((own, first, last)), np.arange(starts.size)
        for side, pick in enumerate((np.argmin, np.argmax)):
            k = near[rows, pick(steps.levels[near], axis=1)]
            bounds[:, side] = levels[k] + (bounds[:, side] - steps.levels[k]) * scales[k]
        np.minimum(bounds[:, 0], levels[own], out=bounds[:, 0])
        np.maximum(bounds[:, 1], levels[own], out=bounds[:, 1])
        return steps._replace(levels=levels, band=Band(starts, bounds, steps.band.n))


def find_evening(values: np.ndarray, pilot: Pilot, grain: Grain, named: bool) -> Evening | None:
    """None if the noise is even, as far as the data show."""
    guard = pilot.reach // 2
    levels = segments.means(values, pilot.edges)
    distances = np.abs(values - segments.spread(levels, pilot.edges))
    measured = _Measured.of(distances, pilot)
    if not measured.sigmas.any():
        return None
    by_level, uneven = _by_level(levels, measured, _NAMED_SCORE if named else _UNNAMED_SCORE)
    distances /= segments.spread(by_level, pilot.edges)
    # Beside a change, and in a brief segment, they say more of the signal than of the noise.
    spans = within.inner_spans(pilot.edges, guard)[measured.freedom > 0].ravel()
    cuts = np.concatenate(([0], spans, [values.size]))
    distances[segments.spread(np.arange(cuts.size - 1) % 2 == 0, cuts)] = 1 / _SIGMA_PER_DISTANCE
    changes, factors = _by_stretch(distances, pilot)
    edges = np.union1d(pilot.edges, changes)
    sigmas = by_level[np.searchsorted(pilot.edges, edges[:-1], side="right") - 1]
    sigmas *= factors[np.searchsorted(changes, edges[:-1], side="right") - 1]

    least_ratio = _NAMED_RATIO if named else _UNNAMED_RATIO
    uneven = (uneven or changes.size > 2) and sigmas.max() > least_ratio * sigmas.min()
    if not uneven:
        edges, sigmas = edges[[0, -1]], np.sqrt([np.average(sigmas**2, weights=np.diff(edges))])
    coarse = sigmas.min() < grain.step * (_COARSE_COUNTS if grain.counts or named else _COARSE)
    if not (uneven or coarse):
        return None
    # One step of the grid, added to the noise, also covers the long tail of small counts.
    raised = np.maximum(np.hypot(sigmas, grain.step * coarse), _QUIETEST * sigmas.max())
    variance = float(np.average(raised**2, weights=np.diff(edges)))
    least = variance if coarse or (raised > sigmas).any() else 0.0
    return Evening(edges, raised / math.sqrt(variance), guard, least)


class _Measured(NamedTuple):
    """Each segment's standard deviation, and the inverse of that figure's relative variance."""

    sigmas: np.ndarray
    freedom: np.ndarray

    @classmethod
    def of(cls, distances: np.ndarray, pilot: Pilot) -> "_Measured":
        """From mean distances, which a brief event that the pilot missed moves little."""
        spans = within.inner_spans(pilot.edges, pilot.reach // 2)
        counts = spans[:, 1] - spans[:, 0]
        left = 1 - pilot.redundancy(1) / np.diff(pilot.edges)  # What the level does not take up.
        freedom = counts * left / pilot.redundancy(2)
        useful = freedom >= _LEAST_FREEDOM
        totals = np.diff(np.append(0.0, np.cumsum(distances))[spans])[:, 0]
        means = totals / np.maximum(counts, 1)
        sigmas = np.where(
            useful, _SIGMA_PER_DISTANCE * means / np.sqrt(np.where(useful, left, 1.0)), 0.0
        )
        # Heavy tails make each figure less sure.
        squares = np.diff(np.append(0.0, np.cumsum(distances**2))[spans])[:, 0]
        noisy = useful & (means > 0)
        spread = np.sum(squares[noisy] / means[noisy] ** 2) / max(counts[noisy].sum(), 1) - 1
        return cls(sigmas, useful * freedom / max(spread, _NORMAL_SPREAD))


def _by_level(levels: np.ndarray, measured: _Measured, needed: float) -> tuple[np.ndarray, bool]:
    """Standard deviations, from a variance linear in the level if its slope scores enough."""
    variances, freedom = measured.sigmas**2, measured.freedom
    seen = levels[freedom > 0]
    levels = np.clip(levels, seen.min(), seen.max())
    mean = max(float(np.average(variances, weights=freedom)), LEAST_VARIANCE)
    fitted = np.full(levels.size, mean)
    if seen.min() == seen.max():
        return np.sqrt(fitted), False
    for done in range(_REWEIGHTINGS):
        weights = freedom / (4 * fitted**2)
        centred = levels - np.average(levels, weights=weights)
        information = weights @ centred**2
        slope = weights @ (centred * variances) / information
        if not done and abs(slope) * math.sqrt(information) < needed:
            return np.sqrt(fitted), False
        line = np.average(variances, weights=weights) + slope * centred
        fitted = np.maximum(line, max(variances[freedom > 0].min(), _QUIETEST**2 * mean))
    return np.sqrt(fitted), True


def _by_stretch(distances: np.ndarray, pilot: Pilot) -> tuple[np.ndarray, np.ndarray]:
    """The edges at which standardised noise still changes its size, and that size between them."""
    capped = np.minimum(distances, _CAP * distances[distances > 0].mean())
    power = max(_STRETCH_PRICE * pilot.redundancy(2) * capped.var(), LEAST_VARIANCE)
    changes = penalised_edges(capped, power)
    if changes.size == 2:
        return changes, np.ones(1)
    return changes, segments.means(distances, changes) * _SIGMA_PER_DISTANCE
