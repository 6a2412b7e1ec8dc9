"""The pilot segmentation and the refined noise estimate: each is found from the other, in turn."""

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
from jusd.noise.within import partial_sums

MAX_CHOSEN_ORDER = 200
#: A chosen order needs this many samples for each lag, in all and in the longest piece.
_SAMPLES_PER_LAG, _PIECE_PER_LAG = 12, 6
#: A round looks at the orders up to this, or up to four times the last round's.
_FIRST_REACH = 64
#: The start reads this many samples at most. They measure the noise to about 1%. Of a longer
#: series it first reads half as many, which are enough unless the steps are brief.
_EXCERPT = 1 << 16
#: Segments this short on average have nothing more to show in the rest of a long series.
_BRIEF = 32
#: A pilot fit is about as strict as one at 5%, or it would remove the noise's own extremes. Among
#: more than ``_FEW_CHANGES``, the steps that it misses matter more, and it is as strict as at 20%.
_STRICT_Q, _BUSY_Q, _FEW_CHANGES = 2.0, 1.5, 10
_ROUNDS = 4
#: A filter's correlation falls to this at about half of its rise time.
_STRONG = 0.2
#: The rounds stop once no V(l) moves by more than this share.
_SETTLED = 0.1


class Pilot(NamedTuple):
    #: 0, the changes, the joins, and the length.
    edges: np.ndarray
    noise: NoiseModel


def changes(values: np.ndarray, noise: NoiseModel) -> np.ndarray:
    """The pilot's edges in a noise that is given."""
    sigma = math.sqrt(noise.gamma[0])
    standard, unit = (values - values.mean()) / sigma, noise.scaled(1 / sigma)
    detector = _detector(standard, partial_sums(standard), unit, 0.0)
    return detector.edges(unit.contrast_variances(values.size, 0.0, 0.0), _BUSY_Q)


def _detector(
    values: np.ndarray, sums: np.ndarray, noise: NoiseModel, resolution: float
) -> Detector:
    places = None
    if values.size > _EXCERPT:
        places = likely_places(values, sums, noise.at_least(resolution**2))
    return Detector(sums, noise.gamma[0], resolution, places)


def refine(
    pieces: Pieces,
    resolution: float,
    m: int | None,
    least_guard: int = 0,
    last_lag: int | None = None,
    known: np.ndarray | None = None,
) -> Pilot:
    """With the pieces' shared noise. With ``m=None`` its order is chosen, up to ``last_lag``.

    At least ``least_guard`` samples on either side of a change are left out of the estimate.
    The ``known`` edges, if any, are kept as they are.
    """
    longest = int(np.diff(pieces.joins).max())
    most = min(pieces.values.size // _SAMPLES_PER_LAG, longest // _PIECE_PER_LAG, MAX_CHOSEN_ORDER)
    most = min(most, last_lag or most)

    def between(data: Pieces, edges: np.ndarray, guard: int, last_order: int) -> NoiseModel:
        limit = min(most, max(_FIRST_REACH, 4 * last_order)) if m is None else m
        return measure(data, edges, guard, limit, fixed=m is not None)

    if known is not None:
        noise = between(pieces, known, least_guard, 0)
        noise = between(pieces, known, max(_reach(noise), least_guard), noise.m)
        return Pilot(known, replace(noise, gamma=repair.lifted(noise.gamma)))

    whole = pieces
    for size in (_EXCERPT,) if whole.values.size <= _EXCERPT else (_EXCERPT // 4, _EXCERPT):
        excerpt = whole.excerpt(size)
        first, stride = start.read(excerpt.values, resolution)
        if first.size * _BRIEF <= excerpt.values.size:
            break
    else:
        pieces = excerpt
    edges, guard = first, max(stride // 2, least_guard)
    noise = between(excerpt, edges, guard, 0)

    detector = _detector(pieces.values, pieces.sums, noise, resolution)
    for _ in range(_ROUNDS):
        q, margin = (_BUSY_Q, 0.0) if edges.size - 2 > _FEW_CHANGES else (_STRICT_Q, _STRICT_Q)
        pilot = detector.edges(noise.contrast_variances(detector.n, margin, resolution), q)
        # The start sees steps that are too brief for any test.
        if pieces is excerpt and stride == 1:
            pilot = np.union1d(pilot, first)
        # A change may be misplaced, or smeared by a filter, over about the noise's own reach.
        clearance = max(_reach(noise), least_guard) if pilot.size > 2 else guard
        same = clearance == guard and np.array_equal(pilot, edges)
        if same and (m is not None or 4 * noise.m <= _FIRST_REACH or most <= _FIRST_REACH):
            break
        previous, edges, guard = noise, pilot, clearance
        noise = between(pieces, edges, guard, noise.m)
        if _agree(noise, previous):
            break
    noise = replace(noise, gamma=repair.lifted(noise.gamma), featureless=edges.size == 2)
    if edges[-1] < whole.values.size:
        edges = changes(whole.values, noise.at_least(resolution**2))
    return Pilot(np.union1d(edges, whole.joins), noise)


def _reach(noise: NoiseModel) -> int:
    """The number of lags for which the correlation stays strong."""
    return int(np.argmax(np.append(noise.correlation[1:], 0.0) < _STRONG))


def _variances(model: NoiseModel, lengths: np.ndarray) -> np.ndarray:
    return sum_variances(model.gamma, lengths) * np.interp(lengths, model.lengths, model.excess)


def _agree(model: NoiseModel, other: NoiseModel) -> bool:
    ours, theirs = _variances(model, model.lengths), _variances(other, model.lengths)
    return bool(np.all(np.abs(ours - theirs) <= _SETTLED * theirs))
