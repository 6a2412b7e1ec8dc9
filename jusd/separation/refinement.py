"""The refined noise estimate: alternate between finding the jumps and measuring between them."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from jusd.multiscale.lengths import sum_variances
from jusd.multiscale.segmenter import Segmenter
from jusd.noise import differences, within
from jusd.noise.model import NoiseModel
from jusd.separation import order

#: The first pilot fit is generous, because the jumps inflate the estimate that it uses. The later
#: ones are nearly as strict as a fit at 5%, or they would remove the noise's own extremes.
_FIRST_Q, _LATER_Q = 0.0, 1.0
#: Up to this many changes, a pilot fit does not look harder for brief events.
_FEW_CHANGES = 10
_ROUNDS = 4
_ROUNDS_CHOOSING_ORDER = 8
_FIRST_ORDER = 8
MAX_CHOSEN_ORDER = 200
#: The rounds stop once no V(l) moves by more than this share.
_SETTLED = 0.01
#: Longer sums are measured at these multiples of m + 1, if the data hold ``_LEAST_BLOCKS`` of them.
_LONG_MULTIPLES = (2, 4, 8, 16)
_LEAST_BLOCKS = 100
_MEDIAN_OF_SQUARED_NORMAL = 0.454936


def paper_estimate(series: Sequence[np.ndarray], m: int) -> np.ndarray:
    """The bias-optimised estimate, averaged over the series by their numbers of differences."""
    weights = [values.size - 2 * (m + 1) for values in series]
    return np.average([differences.optimal(values, m) for values in series], 0, weights)


def refine(segmenters: Sequence[Segmenter], m: int | None, least_guard: int = 0) -> NoiseModel:
    """The noise that the series share. With ``m=None`` its order is chosen too.

    At least ``least_guard`` samples on either side of a change are left out of the estimate.
    """
    sizes = [segmenter.n for segmenter in segmenters]
    limit = min(sum(sizes) // 12, (min(sizes) - 3) // 2, max(sizes) // 6, MAX_CHOSEN_ORDER)
    first_order = min(_FIRST_ORDER, limit // 2) if m is None else m
    raw = paper_estimate([segmenter.values for segmenter in segmenters], first_order)
    pairs = sum(sizes) - 2 * (first_order + 1) * len(sizes)
    model = NoiseModel.estimated(raw, pairs, max(sizes))

    pilots = [np.array([0, size]) for size in sizes]
    for done in range(_ROUNDS_CHOOSING_ORDER if m is None else _ROUNDS):
        q = _LATER_Q if done else _FIRST_Q
        pilots = [
            _pilot(segmenter, model, q, edges.size - 2)
            for segmenter, edges in zip(segmenters, pilots, strict=True)
        ]
        # A change may be misplaced, or smeared by a filter, over about the noise's own reach.
        guard = max((model.m + 1) // 2, least_guard)
        previous = model
        for clearance in dict.fromkeys((guard, 0)):
            spans = [within.inner_spans(edges, clearance) for edges in pilots]
            measured = _measure(segmenters, spans, m, min(limit, max(64, 4 * model.m)))
            if measured is not None:
                model = measured
                break
        if done and _agree(model, previous):
            break
    return model


def _pilot(segmenter: Segmenter, model: NoiseModel, q: float, changes: int) -> np.ndarray:
    """The edges of a quick fit, given the number of changes in the last one.

    Where there are many events, some are too brief for a strict fit, and would pass for noise. So
    short intervals get a lower bar, at which pure noise adds about one event in a hundred.
    """
    n, ceilings = segmenter.n, None
    if changes > _FEW_CHANGES:
        bar = -NormalDist().inv_cdf((changes - _FEW_CHANGES) / (200 * n))
        ceilings = np.full(min(8 * (model.m + 1), n), bar)
    return segmenter.rough_edges(model.half_widths(n, q, segmenter.resolution, ceilings))


def _measure(
    segmenters: Sequence[Segmenter], spans: list[np.ndarray], m: int | None, limit: int
) -> NoiseModel | None:
    """The estimate from within the spans, or None if they are too short for one."""
    last_lag = within.far_lag(limit if m is None else m)
    parts = [
        within.lagged_products(segmenter.values, stretches, last_lag)
        for segmenter, stretches in zip(segmenters, spans, strict=True)
    ]
    lagged = within.Lagged(*np.sum(parts, axis=0))
    raw, pairs = within.autocovariance(lagged, order.choose(lagged, limit) if m is None else m)
    longest = max(segmenter.n for segmenter in segmenters)
    if pairs < max(raw.size, longest / 200):
        return None
    model = NoiseModel.estimated(raw, pairs, longest)
    if model.gamma[0] == 0:
        return model
    return replace(model, excess=_long_sum_excess(segmenters, spans, model))


def _long_sum_excess(
    segmenters: Sequence[Segmenter], spans: list[np.ndarray], model: NoiseModel
) -> np.ndarray:
    """The factor by which longer sums vary more than the model says, at the model's lengths.

    It counts only when it is three standard errors above 1, and then holds for all longer sums too.
    The median keeps a few overlooked steps from raising it.
    """
    lengths, factors = [float(model.m + 1)], [1.0]
    for multiple in _LONG_MULTIPLES:
        length = multiple * (model.m + 1)
        contrasts = np.concatenate(
            [
                within.block_contrasts(segmenter.sums, stretches, length)
                for segmenter, stretches in zip(segmenters, spans, strict=True)
            ]
        )
        blocks = contrasts.size / 2
        if blocks < _LEAST_BLOCKS:
            break
        single, double = sum_variances(model.gamma, np.array([length, 2 * length]))
        ratio = np.median(contrasts**2) / _MEDIAN_OF_SQUARED_NORMAL / (4 * single - double)
        error = np.hypot(np.sqrt(4 / blocks), np.interp(length, model.lengths, model.error))
        lengths.append(length)
        factors.append(max(factors[-1], ratio if ratio > 1 + 3 * error else 1.0))
    return np.interp(model.lengths, lengths, factors)


def _variances(model: NoiseModel, lengths: np.ndarray) -> np.ndarray:
    return sum_variances(model.gamma, lengths) * np.interp(lengths, model.lengths, model.excess)


def _agree(model: NoiseModel, other: NoiseModel) -> bool:
    ours, theirs = _variances(model, model.lengths), _variances(other, model.lengths)
    return model.m == other.m and bool(np.all(np.abs(ours - theirs) <= _SETTLED * theirs))
