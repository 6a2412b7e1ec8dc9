"""The multiscale statistic: the largest standardised, penalised sum over all intervals.

An interval's sum is a difference of two partial sums. A pyramid holds the least and greatest
partial sum of every block of 4, 8, 16, … of them, so a pair of blocks bounds all the intervals
from one to the other. A pair is split only if its bound beats the best interval so far. On noise
nearly all pairs fail that test, and the work is linear in n.
"""

from typing import NamedTuple

import numpy as np

from jusd.multiscale.lengths import dyadic_lengths, penalties, sum_variances
from jusd.support.arrays import partial_sums
from jusd.support.jit import kernel

_LEAF = 4
#: An interval longer than ``_DIRECT`` has, on some level, its ends in blocks that are between
#: ``_NEAREST`` and ``2 * _NEAREST - 1`` apart. Shorter ones are computed one by one.
_NEAREST = 3
_DIRECT = _NEAREST * _LEAF - 1
_TILE = 512
_RUN = 64
_STACK = 256
_ONE = np.uint64(1)


class Plan(NamedTuple):
    """What all scans with one length, noise and set of scales share."""

    #: By length: 1 / sqrt(V(l)) and p(l). A length that is left out has 0 and infinity.
    weight: np.ndarray
    penalty: np.ndarray
    #: Where each level of the pyramid starts, and then its end.
    offsets: np.ndarray
    #: By level and distance in blocks: the most favourable values among such a pair's lengths.
    pair_weight: np.ndarray
    pair_penalty: np.ndarray


def scan_series(values: np.ndarray, gamma: np.ndarray, scales: str) -> float:
    """The statistic of one series."""
    plan = make_plan(values.size, gamma, scales)
    return scan(partial_sums(values), plan, *working_space(plan))


def working_space(plan: Plan) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The last three arguments of ``scan``. Each thread needs its own."""
    size = plan.offsets[-1]
    return np.empty(size), np.empty(size), np.empty((_STACK, 3), dtype=np.int64)


def make_plan(n: int, gamma: np.ndarray, scales: str) -> Plan:
    lengths = dyadic_lengths(n) if scales == "dyadic" else np.arange(1, n + 1)
    weight, penalty = np.zeros(n + 1), np.full(n + 1, np.inf)
    weight[lengths] = 1 / np.sqrt(sum_variances(gamma, lengths))
    penalty[lengths] = penalties(n, lengths)
    return plan_of(weight, penalty)


def plan_of(weight: np.ndarray, penalty: np.ndarray) -> Plan:
    weights, charges = [weight], [penalty]
    while len(weights) < _LEAF.bit_length() or weights[-1].size > 2 * _NEAREST:
        weights.append(_coarsen(weights[-1], np.maximum))
        charges.append(_coarsen(charges[-1], np.minimum))
    del weights[: _LEAF.bit_length() - 1], charges[: _LEAF.bit_length() - 1]
    offsets = np.cumsum([0] + [level.size for level in weights], dtype=np.int64)
    return Plan(weight, penalty, offsets, np.concatenate(weights), np.concatenate(charges))


def _coarsen(by_distance: np.ndarray, best: np.ufunc) -> np.ndarray:
    """Blocks ``d`` apart have halves that are ``2d − 1``, ``2d`` or ``2d + 1`` apart."""
    coarse, odd = by_distance[::2].copy(), by_distance[1::2]
    best(coarse[: odd.size], odd, out=coarse[: odd.size])
    best(coarse[1:], odd[: coarse.size - 1], out=coarse[1:])
    return coarse


@kernel(inline=True)
def _any_gap_above(later: np.ndarray, earlier: np.ndarray, limit: float) -> bool:
    # A count vectorises, where a running maximum or an early exit does not.
    count = 0
    for i in range(later.size):
        count += abs(later[i] - earlier[i]) > limit
    return count > 0


@kernel(inline=True)
def _any_pair_above(lows: np.ndarray, highs: np.ndarray, distance: int, limit: float) -> bool:
    """Whether a sum between two of these blocks, ``distance`` apart, might exceed ``limit``."""
    later_lows, later_highs = lows[distance:], highs[distance:]
    count = 0
    for i in range(later_lows.size):
        count += max(later_highs[i] - lows[i], highs[i] - later_lows[i]) > limit
    return count > 0


@kernel(inline=True)
def _halve(lows: np.ndarray, highs: np.ndarray, start: int, stop: int) -> None:
    """Write the level that follows the one from ``start`` to ``stop``."""
    for i in range((stop - start) >> 1):
        fine, coarse = np.uint64(start + 2 * i), np.uint64(stop + i)
        lows[coarse] = min(lows[fine], lows[fine + _ONE])
        highs[coarse] = max(highs[fine], highs[fine + _ONE])
    if (stop - start) & 1:
        coarse = np.uint64(stop + ((stop - start) >> 1))
        lows[coarse], highs[coarse] = lows[np.uint64(stop - 1)], highs[np.uint64(stop - 1)]


@kernel()
def _fill_pyramid(
    sums: np.ndarray, offsets: np.ndarray, lows: np.ndarray, highs: np.ndarray
) -> None:
    whole = sums.size // _LEAF
    for i in range(whole):
        at = np.uint64(_LEAF * i)
        a, b, c, d = sums[at], sums[at + _ONE], sums[at + np.uint64(2)], sums[at + np.uint64(3)]
        lows[np.uint64(i)], highs[np.uint64(i)] = (
            min(min(a, b), min(c, d)),
            max(max(a, b), max(c, d)),
        )
    if whole * _LEAF < sums.size:  # The last block has up to three points.
        a, b, c = sums[whole * _LEAF], sums[(whole * _LEAF + sums.size) >> 1], sums[-1]
        lows[whole], highs[whole] = min(min(a, b), c), max(max(a, b), c)
    for level in range(offsets.size - 2):
        _halve(lows, highs, offsets[level], offsets[level + 1])


@kernel()
def _scan_long(
    sums: np.ndarray, plan: Plan, lows: np.ndarray, highs: np.ndarray, stack: np.ndarray
) -> float:
    """The best interval between separated blocks. Top levels go first: they set a high bar."""
    best = -np.inf
    for level in range(plan.offsets.size - 2, -1, -1):
        first, end = plan.offsets[level], plan.offsets[level + 1]
        for distance in range(_NEAREST, min(2 * _NEAREST, end - first)):
            factor, charge = plan.pair_weight[first + distance], plan.pair_penalty[first + distance]
            if factor == 0:
                continue
            for start in range(first, end - distance, _RUN):
                stop = min(start + _RUN + distance, end)
                limit = (best + charge) / factor
                if not _any_pair_above(lows[start:stop], highs[start:stop], distance, limit):
                    continue
                for left in range(start - first, stop - distance - first):
                    if _bound(plan, lows, highs, level, left, left + distance) > best:
                        stack[0, 0], stack[0, 1], stack[0, 2] = level, left, left + distance
                        best = _descend(sums, plan, lows, highs, stack, best)
    return best


@kernel()
def _scan_short(sums: np.ndarray, plan: Plan, best: float) -> float:
    """Raise ``best`` by the short intervals, a tile at a time so that it stays in cache."""
    for start in range(0, sums.size, _TILE):
        for length in range(1, min(_DIRECT + 1, sums.size - start)):
            factor, charge = plan.weight[length], plan.penalty[length]
            earlier, later = sums[start:], sums[start + length : start + length + _TILE]
            if factor > 0 and _any_gap_above(later, earlier, (best + charge) / factor):
                for i in range(later.size):
                    best = max(best, abs(later[i] - earlier[i]) * factor - charge)
    return best


@kernel()
def scan(
    sums: np.ndarray, plan: Plan, lows: np.ndarray, highs: np.ndarray, stack: np.ndarray
) -> float:
    """The statistic of the series whose ``n + 1`` partial sums are given."""
    _fill_pyramid(sums, plan.offsets, lows, highs)
    return _scan_short(sums, plan, _scan_long(sums, plan, lows, highs, stack))


@kernel(inline=True)
def _bound(
    plan: Plan, lows: np.ndarray, highs: np.ndarray, level: int, left: int, right: int
) -> float:
    """No interval from block ``left`` to block ``right`` has a larger statistic than this."""
    first = plan.offsets[level]
    a, b, apart = np.uint64(first + left), np.uint64(first + right), np.uint64(first + right - left)
    widest = max(highs[b] - lows[a], highs[a] - lows[b])
    return widest * plan.pair_weight[apart] - plan.pair_penalty[apart]


@kernel()
def _descend(
    sums: np.ndarray,
    plan: Plan,
    lows: np.ndarray,
    highs: np.ndarray,
    stack: np.ndarray,
    best: float,
) -> float:
    """Search the pair of blocks on the stack, depth first and the most promising halves first."""
    offsets, weight, penalty = plan.offsets, plan.weight, plan.penalty
    size = 1
    while size:
        size -= 1
        level, left, right = stack[size, 0], stack[size, 1], stack[size, 2]
        if _bound(plan, lows, highs, level, left, right) <= best:
            continue
        if level == 0:
            for j in range(right * _LEAF, min((right + 1) * _LEAF, sums.size)):
                for i in range(left * _LEAF, (left + 1) * _LEAF):
                    best = max(best, abs(sums[j] - sums[i]) * weight[j - i] - penalty[j - i])
            continue
        leader, highest = size, best
        for b in range(2 * right, min(2 * right + 2, offsets[level] - offsets[level - 1])):
            for a in range(2 * left, 2 * left + 2):
                bound = _bound(plan, lows, highs, level - 1, a, b)
                if bound > best:
                    stack[size, 0], stack[size, 1], stack[size, 2] = level - 1, a, b
                    if bound > highest:
                        leader, highest = size, bound
                    size += 1
        if leader < size - 1:
            for end in range(1, 3):
                stack[leader, end], stack[size - 1, end] = stack[size - 1, end], stack[leader, end]
    return best
