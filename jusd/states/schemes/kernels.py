"""The forward and backward recursions of a scheme, over the rows of an ``Evidence``.

Each state has the nodes of its level, as ``expanded`` orders them. So a step within a level does
not restart the latest jump, and the densities serve every scheme on these levels.
"""

from typing import NamedTuple

import numpy as np

from jusd.support.jit import kernel

#: A row is one sample, the first sample of a stretch, or else the number of a matrix in ``powers``.
SAMPLE, FIRST = -1, -2
#: Keeps the probabilities of hopeless nodes from going subnormal, which is very slow.
_TINY = 1e-120
_index = np.uint64


class Chain(NamedTuple):
    """What the recursions multiply by. The likelihood's slopes have the same form."""

    initial: np.ndarray
    transitions: np.ndarray
    powers: np.ndarray


@kernel(reorder=True)
def square(powers: np.ndarray, scales: np.ndarray) -> None:
    """Fill each ``powers[level, k]`` with the square of the one before, over ``scales``."""
    size = powers.shape[2]
    for level in range(powers.shape[0]):
        for k in range(1, powers.shape[1]):
            last, new, total = powers[level, k - 1], powers[level, k], 0.0
            for i in range(size):
                for j in range(size):
                    value = 0.0
                    for via in range(size):
                        value += last[i, via] * last[via, j]
                    new[i, j] = value
                    total += value
            scales[level, k] = total
            for i in range(size):
                for j in range(size):
                    new[i, j] /= total


@kernel(reorder=True)
def unsquare(powers: np.ndarray, scales: np.ndarray, slopes: np.ndarray) -> None:
    """Pass the slopes by each power down to the first, by the chain rule."""
    size = powers.shape[2]
    for level in range(powers.shape[0]):
        for k in range(powers.shape[1] - 1, 0, -1):
            root, slope = powers[level, k - 1], slopes[level, k]
            for i in range(size):
                for j in range(size):
                    value = 0.0
                    for via in range(size):
                        value += slope[i, via] * root[j, via] + root[via, i] * slope[via, j]
                    slopes[level, k - 1, i, j] += value / scales[level, k]


@kernel(reorder=True)
def forward(
    steps: np.ndarray,
    densities: np.ndarray,
    ranks: np.ndarray,
    chain: Chain,
    filtered: np.ndarray,
    totals: np.ndarray,
) -> None:
    """``filtered[t + 1, state]`` gets each node's joint probability with row t, and then their sum.

    That is given the earlier rows, which ``filtered[0]`` and ``totals[0]`` sum up.
    """
    initial, transitions, powers = chain
    size, others, mass = ranks.size, densities.shape[1] - 1, _index(densities.shape[2])
    block = densities.shape[2]
    settled, moving = _index(block - 1), max(block - 1 - others, 0)
    for t in range(steps.size):
        step, now, scale, total = steps[t], _index(t + 1), 1.0 / totals[t], 0.0
        for j in range(size):
            level, staying = ranks[j], 0.0
            for k in range(block - 1):
                filtered[now, j, k] = 0.0
            if step >= 0:
                for i in range(size):
                    staying += filtered[t, i, mass] * powers[_index(step), i, j]
                filtered[now, j, settled] = filtered[now, j, mass] = staying * scale
                total += staying * scale
                continue
            if step == FIRST:
                staying = initial[j] * totals[t]
            for i in range(size if step == SAMPLE else 0):
                chance = transitions[i, j]
                if ranks[i] != level:
                    entry = _index(ranks[i] - (ranks[i] > level))
                    filtered[now, j, entry] += filtered[t, i, mass] * chance
                    continue
                for k in range(moving):
                    filtered[now, j, _index(k + others)] += filtered[t, i, k] * chance
                for k in range(others + 1):
                    staying += filtered[t, i, _index(moving + k)] * chance
            filtered[now, j, settled], own = staying, 0.0
            for k in range(block):
                value = filtered[now, j, k] * scale * densities[t, _index(level), k] + _TINY
                filtered[now, j, k] = value
                own += value
            filtered[now, j, mass] = own
            total += own
        totals[now] = total


@kernel(reorder=True)
def backward(
    steps: np.ndarray,
    densities: np.ndarray,
    ranks: np.ndarray,
    chain: Chain,
    filtered: np.ndarray,
    totals: np.ndarray,
    ahead: np.ndarray,
    slopes: Chain,
) -> None:
    """Add the log-likelihood's derivatives by each entry of ``chain`` to ``slopes``.

    ``ahead[0]`` has each node's relative chance of the later rows, and ends with that of these
    rows too. ``ahead[1]`` is room for as much again.
    """
    _, transitions, powers = chain
    by_initial, by_transition, by_power = slopes
    size, others, mass = ranks.size, densities.shape[1] - 1, _index(densities.shape[2])
    block = densities.shape[2]
    settled, moving = _index(block - 1), max(block - 1 - others, 0)
    for back in range(steps.size):
        t = _index(steps.size - 1 - back)
        step, scale, before = steps[t], 1.0 / totals[t + _index(1)], 1.0 / totals[t]
        for j in range(size):
            if step >= 0:
                ahead[1, j, settled] = ahead[0, j, settled] * scale
                continue
            for k in range(block):
                ahead[1, j, k] = ahead[0, j, k] * scale * densities[t, _index(ranks[j]), k]
        for i in range(size):
            level, leaving, share = ranks[i], 0.0, filtered[t, i, mass] * before
            if step == FIRST:
                by_initial[i] += ahead[1, i, settled]
                leaving = 1.0
            for j in range(size if step >= 0 else 0):
                leaving += powers[_index(step), i, j] * ahead[1, j, settled]
                by_power[_index(step), i, j] += share * ahead[1, j, settled]
            for j in range(size if step == SAMPLE else 0):
                if ranks[j] != level:
                    future = ahead[1, j, _index(level - (level > ranks[j]))]
                    leaving += transitions[i, j] * future
                    by_transition[i, j] += share * future
            for k in range(block):
                ahead[0, i, k] = leaving
            for j in range(size if step == SAMPLE else 0):
                if ranks[j] == level:
                    chance, slope = transitions[i, j], 0.0
                    for k in range(block):
                        future = ahead[1, j, _index(k + others) if k < moving else settled]
                        ahead[0, i, k] += chance * future
                        slope += filtered[t, i, k] * future
                    by_transition[i, j] += slope * before
