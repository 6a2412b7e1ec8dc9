"""The length, in nats, of a series' description under each way of reading it.

Frequent steps and slow noise can have the same autocovariance. Their likelihoods differ, because
steps are not Gaussian. Constants that all the readings share are left out.
"""

import math
from typing import NamedTuple

import numpy as np

from jusd.noise import autoregression

#: Changes that it takes to show a pattern.
_LEAST_PATTERN = 3
#: Degrees of freedom that a random walk's moves may have, each with that law's upper quartile.
_TAILS = ((1, 1.0), (4, 0.7407))
#: A changing pace is the mean size of this many moves before.
_PACE_MEMORY = 10


class Description(NamedTuple):
    length: float
    #: Whether the residuals' sums vary more than those of independent noise.
    smooth: bool


def as_steps(
    values: np.ndarray, sums: np.ndarray, edges: np.ndarray, floor: float, bar: float = math.inf
) -> Description:
    """The places of the changes, if any, the levels, and the residuals as autoregressive noise.

    A length above ``bar`` is not worked out in full.
    """
    n, count = values.size, edges.size - 2
    length, variance, long_run = autoregression.burg(values, sums, edges, floor)
    if count and length < bar:
        lengths = edges[1:] - edges[:-1]
        length += _places(lengths, n) + count / 2
        if length < bar:
            ends = sums[edges]
            length += _levels((ends[1:] - ends[:-1]) / lengths, lengths / max(variance, long_run))
    return Description(length, long_run > variance)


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
    size = math.log1p(precisions.sum() * np.square(jumps).sum() / jumps.size) / 2
    return min(afresh, within(_variance(np.abs(jumps)) / 2) + signs + size)


def _variance(values: np.ndarray) -> float:
    centred = values - values.sum() / values.size
    return float(np.square(centred).sum()) / values.size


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
