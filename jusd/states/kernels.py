"""The forward and backward recursions. Rows are samples, and columns the nodes of ``expanded``.

A node that stays in its state moves ``others`` columns on, so no list of edges is needed.
Indices are unsigned, which spares the test for negative ones.
"""

import math
from typing import NamedTuple

import numpy as np

from jusd.multiscale.lanes import COUNT, counting, load, store, where
from jusd.support.jit import kernel

#: A sample's kind is twice its trace's number, plus this if it has too few predecessors to whiten.
RAW = 1
#: The lanes of a node's sums: its samples, those again and their squared errors with heavy tails
#: counting less, and then the window, which ends with the sample itself in the last lane.
WEIGHT, TRUSTED, SQUARES = range(3)
#: A node that is less probable than this adds nothing to the sums.
_NEGLIGIBLE = 1e-9
#: No node's log density lies further below the best one's. It is near the end of single precision.
_DEEPEST = -80.0
_LEAST = math.exp(_DEEPEST)
#: Keeps the probabilities of hopeless nodes from going subnormal, which is very slow.
_TINY = 1e-200
#: An unsettled jump is carried into the next only if its state is at least this probable.
CARRYING = 0.02
#: The degrees of freedom of Student's noise, for heavy tails.
FREEDOM = 4
_index = np.uint64


class Piece(NamedTuple):
    """A stretch of samples, and each node's density at each."""

    readings: np.ndarray
    kinds: np.ndarray
    #: Whether a trace starts at each sample.
    firsts: np.ndarray
    #: For each kind, three rows: the nodes' means, 1 / (2 variance), and log density at the mean.
    emissions: np.ndarray
    heavy: bool
    #: Over the row's best one, whose logarithm is in ``peaks``.
    densities: np.ndarray
    peaks: np.ndarray
    #: What earlier jumps add to each node's mean. It is zero but in the rows that are ``touched``.
    carried: np.ndarray
    touched: np.ndarray


@kernel(inline=True)
def _softened(loss: float) -> float:
    """Student's counterpart of the Gaussian's half square."""
    return (FREEDOM + 1) / 2 * math.log1p(2 / FREEDOM * loss)


@kernel(reorder=True)
def log_densities(piece: Piece, row: np.ndarray) -> None:
    """Fill ``peaks``, and ``densities`` with their logarithms. ``row`` is room for one row."""
    readings, kinds, _, emissions, heavy, relative, peaks, _, _ = piece
    for t in range(readings.size):
        kind, reading, best = _index(kinds[t]), readings[t], -1e300
        for node in range(row.size):
            error = reading - emissions[kind, 0, node]
            row[node] = error * error * emissions[kind, 1, node]
        for node in range(row.size if heavy else 0):
            row[node] = _softened(row[node])
        for node in range(row.size):
            row[node] = emissions[kind, 2, node] - row[node]
            best = row[node] if row[node] > best else best
        for node in range(row.size):
            relative[t, node] = max(row[node] - best, _DEEPEST)
        peaks[t] = best


@kernel()
def _carry(t: int, node: int, n_states: int, piece: Piece) -> None:
    """Add what is left of ``node``'s jump to each jump that leaves its state at sample ``t``."""
    readings, kinds, firsts, emissions, heavy, densities, peaks, carried, touched = piece
    others, block = n_states - 1, densities.shape[1] // n_states
    state = node // block
    settled = state * block + block - 1
    for age in range(min((settled - 1 - node) // others, readings.size - t)):
        row, old = t + age, node + (age + 1) * others
        if firsts[row]:
            return
        white = _index(kinds[row] // 2 * 2)
        left = emissions[white, 0, old] + carried[row, old] - emissions[white, 0, settled]
        touched[row] = True
        for k in range(others):
            target = k + (k >= state)
            new = target * block + age * others + state - (state > target)
            carried[row, new] = left
            if kinds[row] == white:
                error = readings[row] - left - emissions[white, 0, new]
                loss = error * error * emissions[white, 1, new]
                value = emissions[white, 2, new] - (_softened(loss) if heavy else loss)
                if value > peaks[row]:
                    shrinkage, peaks[row] = math.exp(peaks[row] - value), value
                    for each in range(densities.shape[1]):
                        densities[row, each] = max(densities[row, each] * shrinkage, _LEAST)
                densities[row, new] = math.exp(max(value - peaks[row], _DEEPEST))


@kernel(reorder=True)
def forward(
    piece: Piece,
    transitions: np.ndarray,
    masses: np.ndarray,
    filtered: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Row ``t + 1`` of ``filtered`` becomes sample t's joint probability with each node.

    That is given the earlier samples, which row 0 sums up. ``totals`` gets each row's sum.
    ``masses`` is room for two rows of sums by state.
    """
    n_states, densities, firsts = transitions.shape[0], piece.densities, piece.firsts
    others, block = n_states - 1, densities.shape[1] // n_states
    for state in range(n_states):
        masses[0, state] = filtered[0, state * block : (state + 1) * block].sum()
    totals[0] = masses[0].sum()
    for t in range(densities.shape[0]):
        now, before, after = _index(t + 1), _index(t & 1), _index(~t & 1)
        scale, total = 1.0 / totals[t], 0.0
        for state in range(n_states if block > n_states else 0):
            mass, settled = masses[before, state], _index(state * block + block - 1)
            if mass * scale > CARRYING and 2 * filtered[t, settled] < mass:
                likeliest = settled
                for k in range(block - 1):
                    if filtered[t, _index(state * block + k)] > filtered[t, likeliest]:
                        likeliest = _index(state * block + k)
                _carry(t, np.int64(likeliest), n_states, piece)
        for state in range(n_states):
            base, settled = state * block, _index(state * block + block - 1)
            stay, mass = transitions[state, state] * scale, 0.0
            if firsts[t]:
                filtered[now, base : base + block] = 0.0
                arriving = 1.0 / n_states
            else:
                arriving = filtered[t, settled]
                for k in range(others):
                    origin, node = _index(k + (k >= state)), _index(base + k)
                    entering = masses[before, origin] * transitions[origin, state] * scale
                    filtered[now, node] = value = entering * densities[t, node]
                    mass += value
                    arriving += filtered[t, _index(base + block - 2 - k)]
                for k in range(block - 1 - others):
                    node = _index(base + others + k)
                    value = filtered[t, _index(base + k)] * stay * densities[t, node] + _TINY
                    filtered[now, node] = value
                    mass += value
                arriving *= stay
            filtered[now, settled] = value = arriving * densities[t, settled] + _TINY
            masses[after, state] = mass + value
            total += mass + value
        totals[now] = total


@kernel(reorder=True)
def backward(
    densities: np.ndarray,
    firsts: np.ndarray,
    transitions: np.ndarray,
    totals: np.ndarray,
    ahead: np.ndarray,
    filtered: np.ndarray,
) -> None:
    """Turn ``filtered``, from row 1 on, into the probabilities given all of the samples.

    ``ahead`` is room for two rows of nodes.
    """
    n_states, last = transitions.shape[0], densities.shape[0] - 1
    others, block = n_states - 1, densities.shape[1] // n_states
    for step in range(last + 1):
        t, row = _index(last - step), _index(last - step + 1)
        now, later, scale = _index(step & 1), _index(~step & 1), 1.0 / totals[row]
        if step == 0 or firsts[row]:
            for k in range(densities.shape[1]):
                ahead[now, k] = scale * densities[t, k]
                filtered[row, k] *= scale
            continue
        # Nodes go downwards like the rows, or the processor fails to fetch them ahead.
        for state in range(n_states - 1, -1, -1):
            top, stay, leave = (state + 1) * block - 1, transitions[state, state] * scale, 0.0
            for k in range(others):
                target = k + (k >= state)
                entry = _index(target * block + state - (state > target))
                leave += transitions[state, _index(target)] * ahead[later, entry]
            leave *= scale
            for k in range(block):
                node, following = _index(top - k), _index(min(top - k + others, top))
                future = stay * ahead[later, following] + leave
                ahead[now, node] = future * densities[t, node]
                filtered[row, node] *= future


@kernel()
def accumulate(
    piece: Piece, probabilities: np.ndarray, padded: np.ndarray, sums: np.ndarray, gram: np.ndarray
) -> None:
    """Add to each trace's and node's ``sums``, and to ``gram``, the windows' weighted products.

    Sample t's window is ``padded[t : t + COUNT]``.
    """
    readings, kinds, _, emissions, heavy, _, _, carried, touched = piece
    lane, nodes = counting(0.0), probabilities.shape[1]
    for t in range(probabilities.shape[0]):
        kind, left, precision = _index(kinds[t]), 0.0, 0.0
        white = kinds[t] % 2 != RAW
        for node in range(nodes if touched[t] and white else 0):
            left += probabilities[t, node] * carried[t, node]
        window = load(padded, t) - where(lane > COUNT - 2, left, 0.0)
        for node in range(nodes):
            chance = probabilities[t, node]
            if chance > _NEGLIGIBLE:
                error = (
                    readings[t] - emissions[kind, 0, node] - (carried[t, node] if white else 0.0)
                )
                loss = error * error * emissions[kind, 1, node]
                trusted = chance * (FREEDOM + 1) / (FREEDOM + 2 * loss) if heavy else chance
                terms = where(lane > SQUARES, window, where(lane > TRUSTED, error * error, 1.0))
                at = (kinds[t] * nodes + node) * COUNT
                store(sums, at, load(sums, at) + where(lane > WEIGHT, terms * trusted, chance))
                precision += 2 * trusted * emissions[kind, 1, node]
        if white:
            store(gram, COUNT * COUNT, window * precision)
            for row in range(SQUARES + 1, COUNT):
                store(
                    gram, row * COUNT, load(gram, row * COUNT) + window * gram[COUNT * COUNT + row]
                )
