"""Code lengths, in nats: minimum description length (Rissanen, 1978) chooses between models.

Frequent steps and slow noise can have the same autocovariance. Their likelihoods differ, because
steps are not Gaussian. Constants that all the models share are left out. Where there are two codes
for one thing, the shorter counts. ``benchmarks.busy`` and ``benchmarks.faint`` check the constants.
"""

import math
from typing import NamedTuple

import numpy as np

from jusd.noise import autoregression
from jusd.noise.robust import MEDIAN_OF_SQUARED_NORMAL
from jusd.support.arrays import upper_median

#: It takes this many changes to show a pattern of sizes or of dwells.
_LEAST_PATTERN_CHANGES = 3
#: This share of the jumps may break a pattern of sizes.
_ODD_JUMP_SHARE = 0.1
#: For each step, all segmentations together are this much likelier than the best.
_RIVAL_SEGMENTATIONS_NATS = 1.2
_MOST_RIVAL_PLACES = 8
#: Below this share of the long-run deviation, a jump's prior density falls with this power of it.
_SMALL_JUMP_SHARE, _SMALL_JUMP_POWER = 0.3, 5
#: The degrees of freedom that a random walk's moves may have, each with that law's upper quartile.
_STUDENT_LAWS = ((1, 1.0), (4, 0.7407))
#: A changing pace is the mean size of this many moves before.
_PACE_MOVES = 10


class CodeLength(NamedTuple):
    length: float
    #: The residuals' long-run variance over their variance.
    inflation: float


def as_steps(
    values: np.ndarray, sums: np.ndarray, edges: np.ndarray, floor: float, bar: float = math.inf
) -> CodeLength:
    """The residuals as an autoregression, the places of the changes, and the levels.

    Each level also costs the half nat that it took from the residuals. ``floor`` is the least
    variance. A length above ``bar`` is not worked out in full.
    """
    length, variance, long_run = autoregression.burg(values, sums, edges, floor)
    if edges.size > 2 and length < bar:
        lengths = edges[1:] - edges[:-1]
        length += _of_places(lengths, values.size) + (edges.size - 2) / 2
        if length < bar:
            ends = sums[edges]
            length += _of_levels(
                (ends[1:] - ends[:-1]) / lengths, lengths / max(variance, long_run)
            )
    return CodeLength(length, long_run / variance)


def _of_places(lengths: np.ndarray, n: int) -> float:
    """Of K changes: anywhere, at ``log K + log C(n − 1, K)``; or after dwells of about one length.

    The second code is the dwells' normal entropy, and log n for the first change, the mean and the
    spread. Rounding adds 1/12 to the dwells' variance.
    """
    count = lengths.size - 1
    anywhere = math.lgamma(n) - math.lgamma(count + 1) - math.lgamma(n - count) + math.log(count)
    if count < _LEAST_PATTERN_CHANGES:
        return anywhere
    entropy = math.log(2 * math.pi * math.e * (_variance(lengths[1:-1]) + 1 / 12)) / 2
    return min(anywhere, (count - 1) * entropy + 3 * math.log(n))


def _of_levels(levels: np.ndarray, precisions: np.ndarray) -> float:
    """Levels are drawn afresh, or they follow each other by jumps of about one size.

    Under a normal prior of variance v, a level costs ``½ log(1 + precision · v)``. The best known
    is free, as the mean is in the other models. The second code adds that one size, and the signs.
    """

    def under_prior(variance: float) -> float:
        costs = np.log1p(precisions * variance)
        return float(costs.sum() - costs.max()) / 2

    jumps, afresh = levels[1:] - levels[:-1], under_prior(_variance(levels))
    if jumps.size < _LEAST_PATTERN_CHANGES:
        return afresh
    turns = np.count_nonzero(jumps[1:] * jumps[:-1] < 0)
    signs = math.lgamma(jumps.size + 1) - math.lgamma(turns + 1) - math.lgamma(jumps.size - turns)
    size = math.log1p(precisions.sum() * (jumps @ jumps) / jumps.size) / 2
    return min(afresh, under_prior(_variance(np.abs(jumps)) / 2) + signs + size)


def of_jumps(
    lengths: np.ndarray, jumps: np.ndarray, variances: np.ndarray, long_run_variance: float
) -> float:
    """What steps add to a restricted likelihood's code length. ``variances`` are the jumps'.

    It is the code of their places and sizes, less a credit: the likelihood should be summed over
    all segmentations, of which this is only the best. A jump Δ could lie about
    ``2 × long-run variance / Δ²`` samples away.
    """
    if not jumps.size:
        return 0.0
    rival_places = np.minimum(2 * long_run_variance / (jumps**2 + 1e-300), _MOST_RIVAL_PLACES)
    credit = jumps.size * _RIVAL_SEGMENTATIONS_NATS + np.log1p(rival_places).sum()
    places = _of_places(lengths, int(lengths.sum()))
    return float(places + _of_sizes(jumps, variances, long_run_variance) - credit)


def _of_sizes(jumps: np.ndarray, variances: np.ndarray, long_run_variance: float) -> float:
    """A jump is about as large as the noise or as the other jumps; or nearly all have one size.

    In the second code, a jump reverses the last with the observed frequency. That frequency and
    the size cost ``log(K (1 + size / its error))``.
    """
    sizes, count = np.abs(jumps), jumps.size
    like_noise = _normal_density(sizes, long_run_variance + variances)
    like_others = _normal_density(sizes, long_run_variance + sizes @ sizes / count)
    any_size = (like_noise + like_others) / 2 + 1e-300
    length = -np.log(any_size).sum()
    if count < _LEAST_PATTERN_CHANGES:
        return length

    usual, error = upper_median(sizes), upper_median(variances)
    spread = max(upper_median((sizes - usual) ** 2) / MEDIAN_OF_SQUARED_NORMAL - error, 0.0)
    reverses = jumps[1:] * jumps[:-1] < 0
    share = (np.count_nonzero(reverses) + 0.5) / count
    signs = np.concatenate(([0.5], np.where(reverses, share, 1 - share)))
    one_size = signs * _normal_density(sizes - usual, variances + spread)
    mixture = _ODD_JUMP_SHARE * any_size + (1 - _ODD_JUMP_SHARE) * one_size
    return min(length, math.log(count * (1 + usual / math.sqrt(error))) - np.log(mixture).sum())


def of_small_jumps(jumps: np.ndarray, variances: np.ndarray, long_run_variance: float) -> float:
    """A prior against jumps far smaller than the noise, which are likelier a baseline's moves."""
    shortfalls = _SMALL_JUMP_SHARE * long_run_variance**0.5 / (np.abs(jumps) + np.sqrt(variances))
    return _SMALL_JUMP_POWER * float(np.log(np.maximum(shortfalls, 1.0)).sum())


def saved_by_two_noises(values: np.ndarray, edges: np.ndarray) -> float:
    """What steps save if the higher levels have a noise of another size, as open channels do.

    It is the best ``Σ count / 2 · log(pooled variance / own variance)`` of the moves within the
    segments below and above some level, less log n.
    """
    starts, lengths = edges[:-1], edges[1:] - edges[:-1]
    squares = np.zeros(values.size)
    squares[1:] = np.square(values[1:] - values[:-1])
    squares[starts] = 0.0
    rising = np.argsort(np.add.reduceat(values, starts) / lengths)
    counts = (lengths[rising] - 1).cumsum()
    totals = np.add.reduceat(squares, starts)[rising].cumsum()
    # (2, splits): below and above each.
    counts, totals = (np.array([each, each[-1] - each]) for each in (counts, totals))
    usable = ((counts >= autoregression.SAMPLES_PER_ORDER) & (totals > 0)).all(axis=0)
    counts, totals = counts[:, usable], totals[:, usable]
    pooled = totals.sum(axis=0) / counts.sum(axis=0)
    savings = (counts * np.log(pooled * counts / totals)).sum(axis=0) / 2
    return max(float(savings.max(initial=0.0)) - math.log(values.size), 0.0)


def as_wandering(values: np.ndarray, floor: float) -> float:
    """A random walk with a trend and heavy tails, at a steady or a changing pace.

    Its moves are an AR(1) series with Student's innovations. The first value costs half the log of
    the values' variance, and the parameters log n.
    """
    moves = values[1:] - values[:-1]
    moves -= upper_median(moves)
    # Signs as the instrument keep a few large moves from deciding the coefficient.
    coefficient = (np.sign(moves[:-1]) * moves[1:]).sum() / (np.abs(moves[:-1]).sum() + floor)
    moves[1:] -= coefficient * moves[:-1]
    sizes = np.abs(moves) + math.sqrt(floor)
    opening = np.full(_PACE_MOVES, sizes[:_PACE_MOVES].mean())
    pace = np.convolve(np.concatenate((opening, sizes[:-1])), np.ones(_PACE_MOVES), "valid")
    shortest = min(_as_student(sizes), _as_student(sizes / pace) + float(np.log(pace).sum()))
    return shortest + math.log(_variance(values) + floor) / 2 + math.log(values.size)


def _as_student(sizes: np.ndarray) -> float:
    """The negative log-likelihood of errors of these sizes, with the scale from their median."""
    lengths, median, squares = [], upper_median(sizes), sizes * sizes
    for freedom, quartile in _STUDENT_LAWS:
        spread = freedom * (median / quartile) ** 2
        # The last terms leave out ½ log(2π e), as ``as_steps`` does.
        each = math.lgamma(freedom / 2) - math.lgamma((freedom + 1) / 2) + math.log(spread / 2) / 2
        tails = (freedom + 1) / 2 * float(np.log1p(squares / spread).sum())
        lengths.append(sizes.size * (each - 0.5) + tails)
    return min(lengths)


def _normal_density(values: np.ndarray, variances: np.ndarray | float) -> np.ndarray:
    """Times sqrt(2π)."""
    return np.exp(-(values**2) / (2 * variances)) / np.sqrt(variances)


def _variance(values: np.ndarray) -> float:
    """``np.var``, without the overhead that dominates on a short array."""
    centred = values - np.add.reduce(values) / values.size
    return float(centred @ centred) / values.size
