"""The Kalman filter and disturbance smoother for steps on a wandering baseline.

The state is a level, its slope, and some Ornstein–Uhlenbeck (AR(1)) processes. The slope is a
random walk, which makes the level a cubic smoothing spline. The level may also jump by any amount.
Each observation is the mean of a block of samples, for which the equations are exact at any length.

The recursions are those of Durbin and Koopman, *Time Series Analysis by State Space Methods*,
sections 4.3, 4.5 and 7.3.3, with correlated errors. A jump's score and information follow de Jong
and Penzer, *Diagnosing shocks in time series* (1998).
"""

import math
from typing import NamedTuple

import numpy as np

from jusd.multiscale.lanes import COUNT, aligned, counting, fetch, full, store, total, where
from jusd.support.jit import kernel

#: The order of the variances: the white noise, the first slope, the slope's moves in one sample,
#: and then each process.
WHITE, SLOPE, BEND, PROCESSES = range(4)
MOST_PROCESSES = COUNT - 2
#: A block's terms for each state at unit variance: its weight in the mean, what is left of it at
#: the end, the variance that it adds to the mean and to itself, and the covariance of those two.
_WEIGHT, _DECAY, _MEAN, _OWN, _CROSS, _TERMS = range(0, 6 * COUNT, COUNT)
#: After the smoother's sums for each state, ``seen`` and then ``expected``, come these four.
_WHITE_SEEN, _WHITE_EXPECTED, _SLOPE_SEEN, _SLOPE_EXPECTED = range(2 * COUNT, 2 * COUNT + 4)
#: So these are the places of each variance's ``seen``, and of its ``expected``.
_SEEN_AT = np.array([_WHITE_SEEN, _SLOPE_SEEN, *range(1, COUNT)])
_EXPECTED_AT = np.array([_WHITE_EXPECTED, _SLOPE_EXPECTED, *range(COUNT + 1, 2 * COUNT)])


class Blocks(NamedTuple):
    lengths: np.ndarray
    #: The sum of the samples' weights. It is zero in a gap.
    weights: np.ndarray
    #: Whether the block starts a trace, whose baseline is independent of the last one's.
    firsts: np.ndarray
    #: Where each block's terms start. Blocks of one length share them.
    places: np.ndarray
    terms: np.ndarray
    states: int

    @classmethod
    def of(
        cls,
        lengths: np.ndarray,
        weights: np.ndarray,
        firsts: np.ndarray,
        time_constants: np.ndarray,
    ) -> "Blocks":
        """The terms follow from integrating each state over a block of l samples."""
        distinct, kinds = np.unique(lengths, return_inverse=True)
        n_states, length = time_constants.size + 2, distinct[:, None]
        terms = aligned(distinct.size * _TERMS).reshape(-1, 5, COUNT)
        terms[:] = 0.0
        # The level and the slope of an integrated random walk.
        terms[:, :, 0] = length ** [0, 0, 3, 3, 3] * (1, 1, 1 / 20, 1 / 3, 1 / 8)
        terms[:, :, 1] = length ** [1, 0, 0, 1, 2] * (1 / 2, 1, 0, 1, 1 / 6)
        # Ornstein–Uhlenbeck processes, with x = l / τ.
        x = length / time_constants
        lost = -np.expm1(-x)
        # The closed form cancels to rounding for a block far shorter than the time constant.
        mean = np.where(x < 1e-3, x * (2 / 3 - x / 2), (2 * (x - lost) - lost**2) / x**2)
        for row, term in enumerate((lost / x, 1 - lost, mean, lost * (2 - lost), lost**2 / x)):
            terms[:, row, 2:n_states] = term
        return cls(lengths, weights, firsts, kinds * _TERMS, terms.ravel(), n_states)


class Smoothed(NamedTuple):
    #: The negative log-likelihood, less ½ log 2π for each observation.
    code_length: float
    #: For each variance, twice the log-likelihood's derivative is ``seen − expected``.
    seen: np.ndarray
    expected: np.ndarray
    #: The log-likelihood's slope and curvature in a further jump at each block's start.
    scores: np.ndarray
    information: np.ndarray
    #: Its slope in the state after each block, and in the block's own error.
    state_scores: np.ndarray
    error_scores: np.ndarray


def smooth(blocks: Blocks, means: np.ndarray, jumps: np.ndarray, variances: np.ndarray) -> Smoothed:
    """``jumps`` holds the prior variance of a jump at each block's start: zero, or very large."""
    size = means.size * COUNT
    room, rows = aligned(size + COUNT * (COUNT + 2)), np.empty((4, means.size))
    gains, matrix, sums = room[:size], room[size:], np.empty(2 * COUNT + 4)
    white, by_state = variances[WHITE], _by_state(variances)
    length = _filter(blocks, means, jumps, white, by_state, gains, rows, matrix)
    _smooth(blocks, gains, rows, matrix, sums)
    # One variance drives both the level and the slope.
    sums[1] += sums[0]
    sums[COUNT + 1] += sums[COUNT]
    seen, expected = sums[_SEEN_AT[: variances.size]], sums[_EXPECTED_AT[: variances.size]]
    return Smoothed(length, seen, expected, rows[2], rows[3], gains, rows[1])


def baseline(
    blocks: Blocks, smoothed: Smoothed, variances: np.ndarray, first_slow: int
) -> np.ndarray:
    """(blocks, 3): at each block's start, on average, and at its end.

    It is the level less its jumps, plus the processes from ``first_slow`` on.
    """
    counted, heights = np.arange(COUNT) >= first_slow + 2, np.empty((blocks.lengths.size, 3))
    counted[:2] = True
    scores = smoothed.state_scores, smoothed.error_scores
    _run_forwards(blocks, _by_state(variances) * np.tile(counted, 2), *scores, heights)
    return heights


def _by_state(variances: np.ndarray) -> np.ndarray:
    """For each state, the variance that drives it; and then for each, that of its first value."""
    both = np.zeros((2, COUNT))
    both[:, 2 : variances.size - 1] = variances[PROCESSES:]
    both[0, :2], both[1, 1] = variances[BEND], variances[SLOPE]
    return both.ravel()


@kernel(reorder=True)
def _filter(
    blocks: Blocks,
    means: np.ndarray,
    jumps: np.ndarray,
    white: float,
    variances: np.ndarray,
    gains: np.ndarray,
    rows: np.ndarray,
    covariance: np.ndarray,
) -> float:
    """Fill ``gains`` with the Kalman gains, and ``rows`` with 1 / F and the innovation over F.

    F is the innovation's variance. It returns ``½ Σ (innovation² / F + log F)``. Each state has a
    lane, and ``covariance`` a row of lanes for each. Indices are shown not to be negative, which
    spares the test for that.
    """
    terms, lane, driving = blocks.terms, counting(0.0), fetch(variances, 0)
    state, length_sum, product = full(0.0), 0.0, 1.0
    for k in range(means.size):
        at, length = max(blocks.places[k], 0), blocks.lengths[k]
        weight, decay = fetch(terms, at + _WEIGHT), fetch(terms, at + _DECAY)
        if blocks.firsts[k]:
            state = full(0.0)
            for i in range(blocks.states):
                store(covariance, i * COUNT, state)
                covariance[i * COUNT + i] = variances[COUNT + i]
        to_level = where(lane < 1, length, 0.0)
        store(covariance, 0, fetch(covariance, 0) + where(lane < 1, jumps[k], 0.0))
        # The states' covariances with the block's mean, and then the innovation.
        shared = full(0.0)
        for i in range(blocks.states):
            shared = shared + fetch(covariance, i * COUNT) * terms[at + _WEIGHT + i]
        error, precision = means[k] - total(weight * state), 0.0
        if blocks.weights[k] > 0:
            spread = total(weight * shared + fetch(terms, at + _MEAN) * driving)
            precision = 1 / (spread + white / blocks.weights[k])
            length_sum, product = length_sum + error * error * precision, product * precision
            if not 1e-100 < product < 1e100:  # A logarithm for every block would be slow.
                length_sum, product = length_sum - math.log(product), 1.0
        rows[0, k], rows[1, k] = precision, error * precision

        # On to the block's end.
        shared = decay * shared + to_level * shared[1] + fetch(terms, at + _CROSS) * driving
        gain = shared * precision
        store(gains, k * COUNT, gain)
        state = decay * state + to_level * state[1] + gain * error
        store(covariance, 0, fetch(covariance, 0) + fetch(covariance, COUNT) * length)
        added, unit = fetch(terms, at + _OWN) * driving, lane
        for i in range(blocks.states):
            row = decay * fetch(covariance, i * COUNT) + to_level * covariance[i * COUNT + 1]
            row = row * terms[at + _DECAY + i] - shared * gains[np.uint64(k * COUNT + i)]
            store(covariance, i * COUNT, row + where(unit * unit < 1, added, 0.0))
            unit = unit - 1.0
        coupling = where(lane < 2, variances[0] * length * length / 2, 0.0)
        store(covariance, 0, fetch(covariance, 0) + where(lane > 0, coupling, 0.0))
        store(covariance, COUNT, fetch(covariance, COUNT) + where(lane < 1, coupling, 0.0))
    return (length_sum - math.log(product)) / 2


@kernel(reorder=True)
def _smooth(
    blocks: Blocks, gains: np.ndarray, rows: np.ndarray, curvature: np.ndarray, sums: np.ndarray
) -> None:
    """``gains`` become the states' scores, and ``rows`` the errors' and the jumps'.

    ``score`` and ``curvature`` are Durbin and Koopman's r and N, and ``own`` and ``own_variance``
    their u and D. ``sums`` gets ``seen`` and ``expected`` by state, for the white noise, and for
    the first slope.
    """
    terms, lane, count, spare = blocks.terms, counting(0.0), blocks.lengths.size, COUNT * COUNT
    score = diagonal = seen = expected = full(0.0)
    white_seen = white_expected = slope_seen = slope_expected = 0.0
    for k in range(count - 1, -1, -1):
        at, length, gain = max(blocks.places[k], 0), blocks.lengths[k], fetch(gains, k * COUNT)
        weight, decay = fetch(terms, at + _WEIGHT), fetch(terms, at + _DECAY)
        if k == count - 1 or blocks.firsts[k + 1]:
            score = diagonal = full(0.0)
            for i in range(blocks.states):
                store(curvature, i * COUNT, score)
        pulled = full(0.0)
        for i in range(blocks.states):
            pulled = pulled + fetch(curvature, i * COUNT) * gains[np.uint64(k * COUNT + i)]
        own, own_variance = rows[1, k] - total(gain * score), rows[0, k] + total(gain * pulled)
        if blocks.weights[k] > 0:
            white_seen += own * own / blocks.weights[k]
            white_expected += own_variance / blocks.weights[k]
        mean, itself = fetch(terms, at + _MEAN), fetch(terms, at + _OWN)
        cross, coupling = fetch(terms, at + _CROSS) * 2.0, where(lane < 1, length * length, 0.0)
        seen = (
            seen + mean * (own * own) + (cross * own + itself * score + coupling * score[1]) * score
        )
        expected = (
            expected
            + mean * own_variance
            - cross * pulled
            + itself * diagonal
            + coupling * curvature[1]
        )
        store(gains, k * COUNT, score)

        # Back to the block's start.
        to_slope = where((lane > 0) & (lane < 2), length, 0.0)
        score = decay * score + to_slope * score[0] + weight * own
        pulled = decay * pulled + to_slope * pulled[0] - weight * (own_variance / 2)
        store(curvature, spare, pulled)
        unit = lane
        store(curvature, COUNT, fetch(curvature, COUNT) + fetch(curvature, 0) * length)
        for i in range(blocks.states):
            row = decay * fetch(curvature, i * COUNT) + to_slope * curvature[i * COUNT]
            row = row * terms[at + _DECAY + i] - pulled * terms[at + _WEIGHT + i]
            row = store(curvature, i * COUNT, row - weight * curvature[spare + i])
            diagonal, unit = where(unit < 0, diagonal, row), unit - 1.0
        diagonal = where(lane < blocks.states, diagonal, 0.0)
        rows[1, k], rows[2, k], rows[3, k] = own, score[0], diagonal[0]
        if blocks.firsts[k]:
            seen = seen + where(lane > 1, score * score, 0.0)
            expected = expected + where(lane > 1, diagonal, 0.0)
            slope_seen, slope_expected = slope_seen + score[1] ** 2, slope_expected + diagonal[1]
    store(sums, 0, seen)
    store(sums, COUNT, expected)
    sums[_WHITE_SEEN], sums[_WHITE_EXPECTED] = white_seen, white_expected
    sums[_SLOPE_SEEN], sums[_SLOPE_EXPECTED] = slope_seen, slope_expected


@kernel()
def _run_forwards(
    blocks: Blocks,
    variances: np.ndarray,
    scores: np.ndarray,
    errors: np.ndarray,
    heights: np.ndarray,
) -> None:
    """Run the model on its smoothed disturbances, leaving out the jumps."""
    terms, lane, driving, state = blocks.terms, counting(0.0), fetch(variances, 0), full(0.0)
    for k in range(errors.size):
        at, length = blocks.places[k], blocks.lengths[k]
        score, own = fetch(scores, k * COUNT), errors[k]
        weight, decay = fetch(terms, at + _WEIGHT), fetch(terms, at + _DECAY)
        cross = fetch(terms, at + _CROSS)
        if blocks.firsts[k]:
            to_slope = where((lane > 0) & (lane < 2), length, 0.0)
            state = fetch(variances, COUNT) * (decay * score + to_slope * score[0] + weight * own)
        heights[k, 0] = total(state) - state[1]
        heights[k, 1] = total(
            weight * state + driving * (fetch(terms, at + _MEAN) * own + cross * score)
        )
        coupled = where(lane < 1, score[1], where(lane < 2, score[0], 0.0)) * (length * length / 2)
        moves = driving * (cross * own + fetch(terms, at + _OWN) * score + coupled)
        state = decay * state + where(lane < 1, length * state[1], 0.0) + moves
        heights[k, 2] = total(state) - state[1]
