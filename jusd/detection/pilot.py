"""The pilot segmentation and the refined noise estimate: each is found from the other, in turn.

The pilot is the fit by contrasts at a fixed critical value, so it needs no simulation. Its
constants are empirical; ``benchmarks.level`` and ``benchmarks.busy`` check them.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jusd.detection import start
from jusd.detection.detector import Detector
from jusd.detection.screening import likely_places
from jusd.multiscale.lengths import sum_variances
from jusd.noise import repair
from jusd.noise.measuring import measure
from jusd.noise.model import NoiseModel
from jusd.noise.pieces import Pieces
from jusd.support.arrays import partial_sums

MAX_CHOSEN_ORDER = 200
#: A chosen order needs this many samples for each lag, in all and in the longest piece.
_SAMPLES_PER_LAG, _PIECE_SAMPLES_PER_LAG = 12, 6
#: A round looks at the orders up to this, or up to so many times the last round's.
_FIRST_ORDER_LIMIT, _ORDER_GROWTH = 64, 4
#: The start reads this many samples at most, which measure the noise to about 1%. Of a longer
#: series it first reads a quarter as many, which are enough unless the steps are brief.
_EXCERPT_SAMPLES = 1 << 16
#: Segments this short on average have nothing more to show in the rest of a long series.
_BRIEF_SEGMENT_SAMPLES = 32
#: The pilot is about as strict as a fit at 5%, or it would remove the noise's own extremes. Among
#: more than a few changes, the steps that it misses matter more, and it is as strict as at 20%.
_STRICT_Q, _LIBERAL_Q, _FEW_CHANGES = 2.0, 1.5, 10
_MOST_ROUNDS = 4
#: A filter's correlation falls to this at about half of its rise time.
_STRONG_CORRELATION = 0.2
#: The rounds stop once no V(l) moves by more than this share.
_SETTLED_SHARE = 0.1


class Pilot(NamedTuple):
    #: 0, the changes, the joins, and the length.
    edges: np.ndarray
    noise: NoiseModel


class NoiseEstimator(NamedTuple):
    """Measures the noise between changes."""

    #: The order, or None to choose it up to ``highest_order``.
    m: int | None
    highest_order: int
    #: At least this many samples on either side of a change are left out.
    least_guard: int

    @classmethod
    def of(
        cls, pieces: Pieces, m: int | None, least_guard: int = 0, last_lag: int | None = None
    ) -> "NoiseEstimator":
        highest = min(
            pieces.values.size // _SAMPLES_PER_LAG,
            int(np.diff(pieces.joins).max()) // _PIECE_SAMPLES_PER_LAG,
            MAX_CHOSEN_ORDER,
            last_lag or MAX_CHOSEN_ORDER,
        )
        return cls(m, highest, least_guard)

    def __call__(
        self, pieces: Pieces, edges: np.ndarray, guard: int, last_order: int
    ) -> NoiseModel:
        return measure(pieces, edges, guard, self.limit(last_order), fixed=self.m is not None)

    def limit(self, last_order: int) -> int:
        """The highest order of the round after one that found ``last_order``."""
        if self.m is not None:
            return self.m
        return min(self.highest_order, max(_FIRST_ORDER_LIMIT, _ORDER_GROWTH * last_order))

    def guard(self, noise: NoiseModel) -> int:
        """A change may be misplaced, or smeared, for as long as the correlation stays strong."""
        weak = np.append(noise.correlation[1:], 0.0) < _STRONG_CORRELATION
        return max(int(weak.argmax()), self.least_guard)


def refine(pieces: Pieces, resolution: float, estimator: NoiseEstimator) -> Pilot:
    """The pilot with the pieces' shared noise. No noise below ``resolution`` can show in them."""
    excerpt, first_edges, stride = _start(pieces, resolution, estimator.m)
    is_busy = first_edges.size * _BRIEF_SEGMENT_SAMPLES > excerpt.values.size
    data = excerpt if is_busy else pieces
    edges, guard = first_edges, max(stride // 2, estimator.least_guard)
    noise = estimator(excerpt, edges, guard, 0)

    detector = _detector(data.values, data.sums, noise, resolution)
    for _ in range(_MOST_ROUNDS):
        if edges.size - 2 > _FEW_CHANGES:
            found = detector.edges(noise.contrast_variances(detector.n, 0, resolution), _LIBERAL_Q)
        else:
            variances = noise.contrast_variances(detector.n, _STRICT_Q, resolution)
            found = detector.edges(variances, _STRICT_Q)
        # The start sees steps that are too brief for any test.
        if data is excerpt and stride == 1:
            found = np.union1d(found, first_edges)
        next_guard = estimator.guard(noise) if found.size > 2 else guard
        same_limit = estimator.limit(noise.m) == estimator.limit(0)
        if same_limit and next_guard == guard and np.array_equal(found, edges):
            break
        previous, edges, guard = noise, found, next_guard
        noise = estimator(data, edges, guard, noise.m)
        if _agree(noise, previous):
            break
    noise = replace(noise, gamma=repair.lifted(noise.gamma), featureless=edges.size == 2)
    if edges[-1] < pieces.values.size:
        edges = changes(pieces.values, noise.at_least(resolution**2))
    return Pilot(np.union1d(edges, pieces.joins), noise)


def beside(pieces: Pieces, edges: np.ndarray, estimator: NoiseEstimator) -> Pilot:
    """The noise between edges that are given. A first estimate sets the guard of the second."""
    noise = estimator(pieces, edges, estimator.least_guard, 0)
    noise = estimator(pieces, edges, estimator.guard(noise), noise.m)
    return Pilot(edges, replace(noise, gamma=repair.lifted(noise.gamma)))


def changes(values: np.ndarray, noise: NoiseModel) -> np.ndarray:
    """The pilot's edges in a noise that is given."""
    sigma = math.sqrt(noise.gamma[0])
    standard, unit_noise = (values - values.mean()) / sigma, noise.scaled(1 / sigma)
    detector = _detector(standard, partial_sums(standard), unit_noise, 0.0)
    return detector.edges(unit_noise.contrast_variances(values.size, 0.0, 0.0), _LIBERAL_Q)


def _start(pieces: Pieces, resolution: float, m: int | None) -> tuple[Pieces, np.ndarray, int]:
    """The excerpt that was read, the edges in it, and the stride that showed them."""
    if pieces.values.size > _EXCERPT_SAMPLES:
        excerpt = pieces.excerpt(_EXCERPT_SAMPLES // 4)
        edges, stride = start.read(excerpt.values, resolution, m)
        if edges.size * _BRIEF_SEGMENT_SAMPLES <= excerpt.values.size:
            return excerpt, edges, stride
    excerpt = pieces.excerpt(_EXCERPT_SAMPLES)
    return excerpt, *start.read(excerpt.values, resolution, m)


def _detector(
    values: np.ndarray, sums: np.ndarray, noise: NoiseModel, resolution: float
) -> Detector:
    places = None
    if values.size > _EXCERPT_SAMPLES:
        places = likely_places(values, sums, noise.at_least(resolution**2))
    return Detector(sums, noise.gamma[0], resolution, places)


def _agree(noise: NoiseModel, other: NoiseModel) -> bool:
    # While hidden steps come to light one by one, V(l) falls slowly, but the chosen order moves.
    if noise.m != other.m:
        return False
    ours, theirs = (
        sum_variances(each.gamma, noise.lengths)
        * np.interp(noise.lengths, each.lengths, each.excess)
        for each in (noise, other)
    )
    return bool((np.abs(ours - theirs) <= _SETTLED_SHARE * theirs).all())
