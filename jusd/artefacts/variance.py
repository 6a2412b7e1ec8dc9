"""Uneven noise: a variance that depends on the level, or that changes between stretches.

The first is a generalised linear model of the segments' variances, with a Gamma law and a log link
(McCullagh and Nelder, 1989, chapter 8). The second is a segmentation of what that leaves.
"""

import math
from typing import NamedTuple

import numpy as np

from jusd.artefacts import segments
from jusd.artefacts.interface import CLEAR_GAIN, Correction, Finding, View
from jusd.artefacts.standardising import VarianceFunction
from jusd.detection import least_squares
from jusd.noise import within
from jusd.noise.shape import Shape

#: Standard deviations that differ by less than this ratio do no harm.
_LEAST_RATIO = 1.15
#: No stretch counts as quieter than this share of the noisiest, however silent it is.
_QUIETEST = 0.01
#: The independent samples that a segment needs to show its noise, and that make a block.
_LEAST_FREEDOM, _BLOCK = 4.0, 8
#: The log variance is linear in the level between this many knots, whichever has the best BIC.
_KNOTS = (2, 3, 5)
#: Flicker leaves residuals at least this skewed, when they are capped at this size.
_LEAN, _LEAN_CAP = 0.3, 4.0
#: No move counts as more than this many times the 95th percentile, so that outliers do not decide.
_CAP = 3.0
_MOST_BLOCKS = 1 << 13
#: The samples on which the order of the differences is chosen.
_SEEN = 1 << 14
#: The relative variance of a normal sample's distance from its mean.
_NORMAL_SPREAD = math.pi / 2 - 1
_SIGMA_PER_DISTANCE = math.sqrt(math.pi / 2)


class Flicker(Correction):
    """The larger noise is switching that is too fast to resolve. It is never corrected."""


class _Variances(NamedTuple):
    """Of the segments that show theirs. Each has a Gamma law of this shape."""

    levels: np.ndarray
    variances: np.ndarray
    shapes: np.ndarray


def estimate(view: View, previous: Correction | None) -> Correction | None:
    moves, order = _moves(view.values)
    floor = max(view.data.least_variance / view.sigma**2, _QUIETEST**2)
    inflation = min(max(view.noise.variance_inflation(2), 1.5), 3.0)
    spans = within.inner_spans(view.edges, view.noise.reach // 2 if order > 1 else 0)
    spans[:, 0] += order
    shown = spans[:, 1] - spans[:, 0] >= _LEAST_FREEDOM * inflation
    counts = (spans[:, 1] - spans[:, 0])[shown]
    capped, few = np.zeros(view.n + 1), moves[:: view.n // _SEEN + 1]
    np.minimum(moves, _CAP * np.quantile(few, 0.95), out=capped[:-1])
    sizes = np.add.reduceat(capped, spans[shown].ravel())[::2] / counts
    del capped
    gain, sigmas, edges = 0.0, np.ones(view.levels.size), view.edges
    if sizes.any():
        # The moves give the ratios, and the noise's estimate the unit.
        variances = np.maximum(sizes**2 / np.average(sizes**2, weights=counts), floor)
        shapes = counts / inflation / (4 * _NORMAL_SPREAD)
        gain, by_level = _by_level(_Variances(view.levels[shown], variances, shapes), view.levels)
        sigmas = _at_least_around(np.sqrt(by_level), shown)
    block = math.ceil(_BLOCK * inflation)
    more, changes, factors = alone = _by_stretch(moves, block, floor)
    if gain > 0:
        more, changes, factors = _by_stretch(moves / segments.spread(sigmas, edges), block, floor)
    if more > 0:
        edges = np.union1d(edges, changes)
        sigmas = sigmas[np.searchsorted(view.edges, edges[:-1], side="right") - 1]
        sigmas *= factors[np.searchsorted(changes, edges[:-1], side="right") - 1]
    if gain > 0 and alone[0] > 0:
        saved = _misfit(moves, edges, sigmas) - _misfit(moves, *alone[1:])
        if saved / inflation > math.log(view.n) * (alone[1].size - changes.size) + CLEAR_GAIN:
            gain, (more, edges, sigmas) = 0.0, alone
    if gain <= 0 and more <= 0:
        return None
    sigmas /= math.sqrt(np.average(sigmas**2, weights=np.diff(edges)))
    raised = np.maximum(sigmas, max(math.sqrt(floor), _QUIETEST * sigmas.max()))
    if raised.max() < _LEAST_RATIO * raised.min():
        return None
    mean = float(np.average(raised**2, weights=np.diff(edges)))
    least = mean * view.sigma**2 * bool((raised > sigmas).any())
    function = VarianceFunction(
        view.kept.opened(edges), raised / math.sqrt(mean), view.noise.reach // 2, least
    )
    # Only beside a pilot of standardised values do the residuals show the larger noise whole.
    if previous is not None and _is_flicker(view, function):
        return Flicker(gain=-math.inf, findings={})
    between, ratio = "levels" if gain > more else "stretches", raised.max() / raised.min()
    finding = Finding(
        f"the noise differs between {between}: its standard deviation is up to {ratio:.2g} times "
        "as large in some as in others",
        "some jumps may be false where it is large",
        'pass allow="uneven", and let the noise be estimated',
    )
    return Correction(gain=gain + max(more, 0.0), findings={"uneven": finding}, variance=function)


def _at_least_around(sigmas: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """A segment too brief to show its noise may be a peak of the noise around it."""
    at, brief = np.flatnonzero(shown), np.flatnonzero(~shown)
    after = np.searchsorted(at, brief)
    around = sigmas[at[np.clip([after - 1, after], 0, at.size - 1)]].min(axis=0)
    sigmas[brief] = np.maximum(sigmas[brief], around)
    return sigmas


def _is_flicker(view: View, variance: VarianceFunction) -> bool:
    """Whether the larger noise is larger than its moves say, and is shaped like missed events."""
    variance = variance.on(view.kept)
    scales = segments.spread(variance.scales, variance.edges)
    noisier = scales > _LEAST_RATIO * np.quantile(scales, 0.1)
    if noisier.all() or not noisier.any():
        return False
    residuals = np.clip(view.residuals / scales, -_LEAN_CAP, _LEAN_CAP)
    ratio = np.abs(residuals[noisier]).mean() / max(np.abs(residuals[~noisier]).mean(), 1e-300)
    inflation = max(view.noise.variance_inflation(3), 1.0)
    sides = segments.spread(segments.inwards(view.levels), view.edges) * noisier
    inward = (residuals * sides)[sides != 0]
    least = max(_LEAN, 4 * math.sqrt(6 * inflation / max(inward.size, 1)))
    leans = inward.size and Shape.of(inward - inward.mean()).skewness > least
    flat = Shape.of(residuals[noisier]).keeps_to_levels(np.count_nonzero(noisier) / inflation)
    return bool(ratio > 1 and (leans or flat))


def _moves(values: np.ndarray) -> tuple[np.ndarray, int]:
    """The sizes of the differences that end at each sample, and their order: 2 in smooth noise.

    They show the noise whether the pilot has too many changes or too few, as in a burst of flicker.
    """
    few = values[:_SEEN]
    first, second = (np.abs(np.diff(few, order)).mean() for order in (1, 2))
    order = 2 if second < first else 1
    moves = np.empty(values.size)
    for start in range(0, values.size - order, _SEEN):  # In parts that stay in the cache.
        part = np.diff(values[start : start + _SEEN + order], order)
        np.abs(part, out=moves[start + order :][: part.size])
    moves[:order] = moves[order]
    return moves, order


def _by_level(measured: _Variances, levels: np.ndarray) -> tuple[float, np.ndarray]:
    """The gain over one variance, and the variance at each of ``levels``."""
    seen, variances, shapes = measured
    mean = float(np.average(variances, weights=shapes))
    # Heavy tails and missed events scatter the variances more than their law says.
    order = np.argsort(seen)
    steps = np.diff(np.log(variances[order])) ** 2 / (
        1 / shapes[order][1:] + 1 / shapes[order][:-1]
    )
    dispersion = max(float(np.median(steps)) / 0.455, 1.0) if steps.size >= 2 * _KNOTS[-1] else 1.0
    shapes = shapes / dispersion
    best, penalty = (0.0, np.full(levels.size, mean)), max(math.log(shapes.sum()) / 2, CLEAR_GAIN)
    if _best_split(variances[order] / mean, shapes[order]) < penalty:
        return best

    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    def deviance(fitted: np.ndarray | float) -> float:
        return float(shapes @ (variances / fitted + np.log(fitted)))

    for count in (each for each in _KNOTS if each <= seen.size):
        knots = np.unique(np.quantile(seen, np.linspace(0, 1, count)))
        design = np.transpose([np.interp(seen, knots, hat) for hat in np.eye(knots.size)])
        heights = np.log(design.T @ (shapes * variances) / (design.T @ shapes))
        if knots.size < seen.size:
            # One more observation at each knot holds those that have no variance near them.
            model = GLM(
                np.append(variances, np.exp(heights)),
                np.vstack((design, np.eye(knots.size))),
                families.Gamma(families.links.Log()),
                var_weights=np.append(shapes, np.ones(knots.size)) / shapes.mean(),
            )
            # Reweighted least squares diverges where a few variances stray far.
            heights = model.fit(
                heights, method="lbfgs", max_start_irls=0, scale=1.0, disp=False
            ).params
        heights = np.clip(heights, math.log(variances.min()), math.log(variances.max()))
        gain = deviance(mean) - deviance(np.exp(design @ heights)) - (knots.size - 1) * penalty
        if gain > best[0]:
            best = gain, np.exp(np.interp(levels, knots, heights))
    return best


def _best_split(variances: np.ndarray, shapes: np.ndarray) -> float:
    """The most that two variances gain over one, of 1, if they differ enough to matter."""
    below = np.cumsum([shapes, shapes * variances], axis=1)
    sizes, totals = np.stack((below[:, :-1], below[:, -1:] - below[:, :-1]), axis=1)
    logs = np.log(np.maximum(totals / sizes, 1e-300))
    matters = np.abs(logs[0] - logs[1]) > 2 * math.log(_LEAST_RATIO)
    return float(np.max(-(sizes * logs).sum(axis=0), where=matters, initial=0.0))


def _by_stretch(
    moves: np.ndarray, block: int, floor: float
) -> tuple[float, np.ndarray, np.ndarray]:
    """The gain, the edges at which the noise still changes its size, and that size between them."""
    block *= moves.size // block // _MOST_BLOCKS + 1
    count, whole = moves.size // block, np.array([0, moves.size])
    if count < _BLOCK:
        return 0.0, whole, np.ones(1)
    blocks = moves[: count * block].reshape(count, block)
    # The largest moves in a block may be jumps or outliers.
    sizes = np.sort(blocks[:, : _BLOCK**2].astype(np.float32))[
        :, : min(block, _BLOCK**2) * 4 // 5
    ].mean(axis=1, dtype=float)
    if not sizes.any():
        return 0.0, whole, np.ones(1)
    sizes = np.maximum(sizes / math.sqrt(np.mean(sizes**2)), math.sqrt(floor))
    logs = np.log(sizes)
    spread = max(float(np.mean(np.diff(logs) ** 2)) / 2, _NORMAL_SPREAD / block)
    # Blocks are neither Gaussian nor independent, so each change pays twice.
    penalty = 2 * (math.log(count) + CLEAR_GAIN / 2)
    sums = within.partial_sums(logs)
    cuts = least_squares.penalised(sums, 2 * penalty * spread)
    if cuts.size == 2:
        return 0.0, whole, np.ones(1)
    saved = segments.squares(logs, cuts[[0, -1]]) - segments.squares(logs, cuts)
    changes = np.append(block * cuts[:-1], moves.size)
    factors = segments.means(sizes, cuts)
    units = factors * _unit(moves, segments.spread(factors, changes))
    for k in range(1, changes.size - 1):
        start = max(changes[k] - 2 * block, changes[k - 1] + 1)
        near = moves[start : min(changes[k] + 2 * block, changes[k + 1] - 1)]
        losses = _costs(near, units[k - 1]) - _costs(near, units[k])
        changes[k] = start + within.partial_sums(losses).argmin()
    return saved / spread / 2 - penalty * (cuts.size - 2), changes, factors


def _unit(moves: np.ndarray, sigmas: np.ndarray) -> float:
    every = slice(None, None, moves.size // _SEEN + 1)
    return float(np.mean(moves[every] / sigmas[every])) * _SIGMA_PER_DISTANCE


def _costs(moves: np.ndarray, sigmas: np.ndarray | float) -> np.ndarray:
    return np.minimum(moves / sigmas, 5.0) ** 2 / 2 + np.log(sigmas)


def _misfit(moves: np.ndarray, edges: np.ndarray, sigmas: np.ndarray) -> float:
    spread = segments.spread(sigmas, edges)
    return float(_costs(moves, spread * _unit(moves, spread)).sum())
