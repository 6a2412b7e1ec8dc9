"""Code lengths, in nats: minimum description length (Rissanen, 1978) chooses between models.

Frequent steps and slow noise can have the same autocovariance. Their likelihoods differ, because
steps are not Gaussian. Constants that all the models share are left out.
"""

import math
from typing import NamedTuple

import numpy as np

from jusd.noise import autoregression
from jusd.noise.measuring import MEDIAN_OF_SQUARED_NORMAL

#: Changes that it takes to show a pattern.
_LEAST_PATTERN = 3
#: The share of the jumps that may break a pattern of sizes.
_ODD = 0.1
#: The nats for each step by which all segmentations together are likelier than the best, and the
#: most further places that a faint step is credited with.
_NEAR_RIVALS, _PLACES = 1.2, 8
#: Below this share of the noise, a jump's prior density falls with this power of its size: so small
#: a move is likelier the baseline's.
_SMALL, _SMALL_POWER = 0.3, 5
#: Degrees of freedom that a random walk's moves may have, each with that law's upper quartile.
_TAILS = ((1, 1.0), (4, 0.7407))
#: A changing pace is the mean size of this many moves before.
_PACE_MEMORY = 10


class CodeLength(NamedTuple):
    length: float
    #: The residuals' long-run variance over their variance.
    inflation: float


def as_steps(
    values: np.ndarray, sums: np.ndarray, edges: np.ndarray, floor: float, bar: float = math.inf
) -> CodeLength:
    """The places of the changes, if any, the levels, and the residuals as autoregressive noise.

    A length above ``bar`` is not worked out in full.
    """
    count = edges.size - 2
    length, variance, long_run = autoregression.burg(values, sums, edges, floor)
    if count and length < bar:
        lengths, ends = edges[1:] - edges[:-1], sums[edges]
        length += _places(lengths, values.size) + count / 2
        if length < bar:
            length += _levels((ends[1:] - ends[:-1]) / lengths, lengths / max(variance, long_run))
    return CodeLength(length, long_run / variance)


def of_jumps(
    lengths: np.ndarray, jumps: np.ndarray, errors: np.ndarray, long_run_variance: float, small
) -> float:
    """What steps add to a restricted likelihood's code length. ``errors`` are the jumps' variances.

    A jump is about as large as the noise or as the other jumps, or nearly all have one size.
    """
    count, sizes = jumps.size, np.abs(jumps)
    if not count:
        return 0.0

    def density(values: np.ndarray, variances: np.ndarray) -> np.ndarray:
        return np.exp(-(values**2) / (2 * variances)) / np.sqrt(variances)

    spreads = long_run_variance + errors, long_run_variance + np.mean(sizes**2)
    any_size = (density(sizes, spreads[0]) + density(sizes, spreads[1])) / 2 + 1e-300
    length = -np.log(any_size).sum()
    if count >= _LEAST_PATTERN:
        usual, error = _median(sizes), _median(errors)
        spread = max(_median((sizes - usual) ** 2) / MEDIAN_OF_SQUARED_NORMAL - error, 0.0)
        turns = jumps[1:] * jumps[:-1] < 0
        share = (turns.sum() + 0.5) / count
        signs = np.append(0.5, np.where(turns, share, 1 - share))
        alike = _ODD * any_size + (1 - _ODD) * signs * density(sizes - usual, errors + spread)
        length = min(length, math.log(count * (1 + usual / error**0.5)) - np.log(alike).sum())
    # The likelihood is summed over places and segmentations, of which these are only the best.
    rivals = _NEAR_RIVALS + np.log1p(
        np.minimum(2 * long_run_variance / (sizes**2 + 1e-300), _PLACES)
    )
    smallness = np.log(np.maximum(_SMALL * long_run_variance**0.5 / (sizes + errors**0.5), 1.0))
    length += small * _SMALL_POWER * smallness.sum()
    return float(length + _places(lengths, int(lengths.sum())) - rivals.sum())


def _places(lengths: np.ndarray, n: int) -> float:
    """Changes come at any time, or after dwells of about one length."""
    count = lengths.size - 1
    anywhere = math.lgamma(n) - math.lgamma(count + 1) - math.lgamma(n - count) + math.log(count)
    if count < _LEAST_PATTERN:
        return anywhere
    spread = _variance(lengths[1:-1]) + 1 / 12
    return min(
        anywhere, (count - 1) / 2 * math.log(2 * math.pi * math.e * spread) + 3 * math.log(n)
    )


def _levels(levels: np.ndarray, precisions: np.ndarray) -> float:
    """Levels are drawn afresh, or they follow each other by jumps of about one size."""

    def within(spread: float) -> float:
        each = np.log1p(precisions * spread)
        return float(each.sum() - each.max()) / 2

    jumps = levels[1:] - levels[:-1]
    afresh = within(_variance(levels))
    if jumps.size < _LEAST_PATTERN:
        return afresh
    turns = np.count_nonzero(jumps[1:] * jumps[:-1] < 0)
    signs = math.lgamma(jumps.size + 1) - math.lgamma(turns + 1) - math.lgamma(jumps.size - turns)
    size = math.log1p(precisions.sum() * (jumps @ jumps) / jumps.size) / 2
    return min(afresh, within(_variance(np.abs(jumps)) / 2) + signs + size)


def _variance(values: np.ndarray) -> float:
    centred = values - np.add.reduce(values) / values.size
    return float(centred @ centred) / values.size


def saved_by_two_noises(values: np.ndarray, edges: np.ndarray) -> float:
    """What steps save if the higher levels have a noise of another size, as open channels do."""
    lengths, squares = np.diff(edges), np.square(np.diff(values, prepend=values[0]))
    squares[edges[:-1]] = 0.0
    rising = np.argsort(np.add.reduceat(values, edges[:-1]) / lengths)
    counts = np.cumsum(lengths[rising] - 1)
    totals = np.cumsum(np.add.reduceat(squares, edges[:-1])[rising])
    counts, totals = (np.array([each, each[-1] - each]) for each in (counts, totals))
    usable = (counts >= autoregression.SAMPLES_PER_ORDER).all(0) & (totals > 0).all(0)
    counts, totals = counts[:, usable], totals[:, usable]
    savings = (counts * np.log(totals.sum(0) / counts.sum(0) * counts / totals)).sum(0) / 2
    return max(float(savings.max(initial=0.0)) - math.log(values.size), 0.0)


def as_wandering(values: np.ndarray, floor: float) -> float:
    """A random walk with a trend and heavy tails, at a steady or a changing pace."""
    moves = values[1:] - values[:-1]
    moves -= _median(moves)
    signs = np.sign(moves[:-1])  # They keep a few large moves from deciding how much carries over.
    carry = (signs * moves[1:]).sum() / (np.abs(moves[:-1]).sum() + floor)
    surprises = np.abs(np.append(moves[0], moves[1:] - carry * moves[:-1])) + math.sqrt(floor)
    opening = np.full(_PACE_MEMORY, surprises[:_PACE_MEMORY].mean())
    recent = np.convolve(np.append(opening, surprises[:-1]), np.ones(_PACE_MEMORY), "valid")
    shortest = min(
        _student(surprises, pace, *tails) for pace in (np.ones(1), recent) for tails in _TAILS
    )
    return shortest + math.log(_variance(values) + floor) / 2 + math.log(values.size)


def _student(sizes: np.ndarray, pace: np.ndarray, freedom: int, quartile: float) -> float:
    """Errors of these sizes under Student's law, with a scale in proportion to ``pace``."""
    relative = sizes / pace
    scale = _median(relative) / quartile
    each = math.lgamma(freedom / 2) - math.lgamma((freedom + 1) / 2) - 0.5
    each += math.log(freedom * scale**2 / 2) / 2 + np.log(pace).sum() / pace.size
    tails = np.log1p(relative**2 / (freedom * scale**2)).sum()
    return float(sizes.size * each + (freedom + 1) / 2 * tails)


def _median(values: np.ndarray) -> float:
    return np.partition(values, values.size // 2)[values.size // 2]
