"""Uneven noise: a variance that depends on the level, or that changes between stretches.

The noise's size is read from the moves, which are the absolute differences of the values. They show
it whether the pilot has too many changes or too few, as in a burst of flicker. The model is

    σ(t) = f(the level at t) × g(t),

with ``f`` from ``variance_by_level``, and ``g`` a step function from ``variance_by_time``.
``benchmarks.spoiled`` checks the constants.
"""

import math
from typing import NamedTuple

import numpy as np

from jusd.artefacts import segments, variance_by_level, variance_by_time
from jusd.artefacts.interface import CLEAR_GAIN_NATS, Correction, Finding, View
from jusd.artefacts.standardising import VarianceFunction
from jusd.artefacts.variance_by_level import HARMLESS_RATIO
from jusd.noise import within
from jusd.noise.robust import RELATIVE_VARIANCE_OF_SIZE
from jusd.noise.shape import Shape

#: No stretch counts as quieter than this share of the noisiest, however silent it is.
_QUIETEST_SHARE = 0.01
#: The independent moves that a segment needs to show its noise, and that make a block.
_LEAST_INDEPENDENT_MOVES, _BLOCK_INDEPENDENT_MOVES = 4, 8
#: Neighbouring moves share a sample, and differencing whitens smooth noise. So the number of moves
#: that count as one lies in this range.
_MOVE_INFLATION_RANGE = (1.5, 3.0)
#: This many samples stay in the cache, and are enough to choose the order of the differences.
_TILE_SAMPLES = 1 << 14
#: Flicker leaves residuals at least this skewed, once they are capped at so many deviations.
_FLICKER_SKEWNESS, _FLICKER_CAP_SIGMAS = 0.3, 4.0


class Flicker(Correction):
    """The larger noise is switching that is too fast to resolve. It is never corrected."""


class _Model(NamedTuple):
    """The noise's standard deviation between each two edges, in any unit."""

    edges: np.ndarray
    sigmas: np.ndarray
    #: In nats, of ``f`` and of ``g``.
    level_gain: float
    time_gain: float


def estimate(view: View, previous: Correction | None) -> Correction | None:
    least_share = max(math.sqrt(view.data.least_variance) / view.sigma, _QUIETEST_SHARE)
    model = _best_model(view, least_share**2)
    if model is None:
        return None
    lengths = np.diff(model.edges)
    sigmas = model.sigmas / math.sqrt(np.average(model.sigmas**2, weights=lengths))
    raised = np.maximum(sigmas, max(least_share, _QUIETEST_SHARE * sigmas.max()))
    if (ratio := raised.max() / raised.min()) < HARMLESS_RATIO:
        return None
    mean_variance = float(np.average(raised**2, weights=lengths))
    function = VarianceFunction(
        edges=view.kept.opened(model.edges),
        scales=raised / math.sqrt(mean_variance),
        guard=view.noise.reach // 2,
        least_variance=mean_variance * view.sigma**2 if (raised > sigmas).any() else 0.0,
    )
    # Only beside a pilot of standardised values do the residuals show the larger noise whole.
    if previous is not None and _is_flicker(view, function):
        return Flicker(gain=-math.inf, findings={})
    between = "levels" if model.level_gain > model.time_gain else "stretches"
    finding = Finding(
        f"the noise differs between {between}: its standard deviation is up to {ratio:.2g} times "
        "as large in some as in others",
        "some jumps may be false where it is large",
        'pass allow="uneven", and let the noise be estimated',
    )
    gain = model.level_gain + model.time_gain
    return Correction(gain=gain, findings={"uneven": finding}, variance=function)


def _best_model(view: View, floor: float) -> _Model | None:
    """``f`` and then ``g`` of what it leaves; or ``g`` alone; or None if the noise is even.

    ``floor`` is the least variance, as a share of the mean.
    """
    moves, order = _moves(view.data.values)
    low, high = _MOVE_INFLATION_RANGE
    inflation = min(max(view.noise.variance_inflation(2), low), high)
    block = math.ceil(_BLOCK_INDEPENDENT_MOVES * inflation)
    level_gain, by_level = _by_level(view, moves, order, inflation, floor)
    alone = variance_by_time.fit(moves, block, floor)
    if level_gain <= 0:
        return _with_stretches(view, by_level, 0.0, alone) if alone.gain > 0 else None

    further = variance_by_time.fit(moves / segments.spread(by_level, view.edges), block, floor)
    both = _with_stretches(view, by_level, level_gain, further)
    if alone.gain <= 0:
        return both
    # The pilot cuts a noisy stretch into false levels, which then explain some of its noise.
    saved = variance_by_time.deviance(moves, both.edges, both.sigmas)
    saved -= variance_by_time.deviance(moves, alone.edges, alone.sigmas)
    further_changes = alone.edges.size - further.edges.size
    if saved / inflation > math.log(view.n) * further_changes + CLEAR_GAIN_NATS:
        return _Model(alone.edges, alone.sigmas, 0.0, alone.gain)
    return both


def _with_stretches(
    view: View, by_level: np.ndarray, level_gain: float, stretches: variance_by_time.Stretches
) -> _Model:
    """The product of ``f`` and ``g``. Without a gain, ``g`` is 1."""
    if stretches.gain <= 0:
        return _Model(view.edges, by_level, level_gain, 0.0)
    edges = np.union1d(view.edges, stretches.edges)
    sigmas = by_level[segments.containing(edges[:-1], view.edges)]
    sigmas *= stretches.sigmas[segments.containing(edges[:-1], stretches.edges)]
    return _Model(edges, sigmas, level_gain, stretches.gain)


def _moves(values: np.ndarray) -> tuple[np.ndarray, int]:
    """The sizes of the differences that end at each sample, and their order: 2 in smooth noise."""
    first = np.diff(values[:_TILE_SAMPLES])
    order = 2 if np.abs(np.diff(first)).mean() < np.abs(first).mean() else 1
    moves = np.empty(values.size)
    for start in range(0, values.size - order, _TILE_SAMPLES):
        tile = np.diff(values[start : start + _TILE_SAMPLES + order], order)
        np.abs(tile, out=moves[start + order :][: tile.size])
    moves[:order] = moves[order]
    return moves, order


def _by_level(
    view: View, moves: np.ndarray, order: int, inflation: float, floor: float
) -> tuple[float, np.ndarray]:
    """The gain of ``f``, and its value in each segment.

    A segment's variance is its mean move, squared. Of ``k`` independent moves, that has a relative
    variance of ``4 (π/2 − 1) / k``, whose inverse is the shape of its Gamma law.
    """
    # In smooth noise a jump may be smeared. In any noise it enters the first moves.
    spans = within.inner_spans(view.edges, view.noise.reach // 2 if order > 1 else 0)
    spans[:, 0] += order
    counts = spans[:, 1] - spans[:, 0]
    measured = counts >= _LEAST_INDEPENDENT_MOVES * inflation
    counts, bounds = counts[measured], spans[measured].ravel()
    squares = (np.add.reduceat(moves, bounds[bounds < view.n])[::2] / counts) ** 2
    if not squares.any():
        return 0.0, np.ones(view.levels.size)
    observed = variance_by_level.Observed(
        levels=view.levels[measured],
        variances=np.maximum(squares / (squares @ counts / counts.sum()), floor),
        shapes=counts / inflation / (4 * RELATIVE_VARIANCE_OF_SIZE),
    )
    gain, variances = variance_by_level.fit(observed, view.levels)
    return gain, _at_least_as_around(np.sqrt(variances), measured) if gain > 0 else variances**0.5


def _at_least_as_around(sigmas: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """A segment too brief to show its noise may be a peak of the noise around it."""
    at, brief = np.flatnonzero(measured), np.flatnonzero(~measured)
    after = np.searchsorted(at, brief)
    around = sigmas[at[np.clip([after - 1, after], 0, at.size - 1)]].min(axis=0)
    sigmas[brief] = np.maximum(sigmas[brief], around)
    return sigmas


def _is_flicker(view: View, variance: VarianceFunction) -> bool:
    """Whether the larger noise is larger than its moves say, and is shaped like missed events.

    Those are skewed towards the neighbouring levels, or keep to two levels of their own. The
    skewness of ``k`` independent normal values has a standard error of ``sqrt(6 / k)``.
    """
    variance = variance.on(view.kept)
    scales = segments.spread(variance.scales, variance.edges)
    noisier = scales > HARMLESS_RATIO * np.quantile(scales, 0.1)
    if noisier.all() or not noisier.any():
        return False
    residuals = np.clip(view.residuals / scales, -_FLICKER_CAP_SIGMAS, _FLICKER_CAP_SIGMAS)
    if np.abs(residuals[noisier]).mean() <= np.abs(residuals[~noisier]).mean():
        return False
    inflation = max(view.noise.variance_inflation(3), 1.0)
    if Shape.of(residuals[noisier]).keeps_to_levels(np.count_nonzero(noisier) / inflation):
        return True
    sides = segments.spread(segments.inwards(view.levels), view.edges)
    inward = (residuals * sides)[noisier & (sides != 0)]
    if not inward.size:
        return False
    least = max(_FLICKER_SKEWNESS, 4 * math.sqrt(6 * inflation / inward.size))
    return Shape.of(inward - inward.mean()).skewness > least
