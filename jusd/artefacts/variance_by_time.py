"""The noise's size as a step function of time.

The log of each block's mean move has about one variance whatever the noise's size, so penalised
least squares finds its changes. Each is then placed to the sample by the moves' likelihood.
"""

import math
from typing import NamedTuple

import numpy as np

from jusd.artefacts import segments
from jusd.artefacts.interface import CLEAR_GAIN_NATS
from jusd.detection import least_squares
from jusd.noise.robust import RELATIVE_VARIANCE_OF_SIZE, SIGMA_PER_MEAN_SIZE
from jusd.support.arrays import partial_sums

_LEAST_BLOCKS, _MOST_BLOCKS = 8, 1 << 13
#: A block is judged by this many of its moves at most, which bounds the time of sorting.
_MOST_MOVES_PER_BLOCK = 64
#: The larger moves in a block may be jumps or outliers.
_KEPT_SHARE = 4 / 5
#: For the same reason, no move counts as more than this in the likelihood.
_MOVE_CAP_SIGMAS = 5.0
_MOST_MOVES_FOR_UNIT = 1 << 14


class Stretches(NamedTuple):
    #: In nats, over a single size. It can be negative.
    gain: float
    edges: np.ndarray
    #: The noise's size between each two edges, in units of about its root mean square.
    sigmas: np.ndarray


def fit(moves: np.ndarray, least_block: int, floor: float) -> Stretches:
    """``floor`` is the least variance, as a share of the mean."""
    block = least_block * (moves.size // least_block // _MOST_BLOCKS + 1)
    count, even = moves.size // block, Stretches(0.0, np.array([0, moves.size]), np.ones(1))
    if count < _LEAST_BLOCKS:
        return even
    blocks = moves[: count * block].reshape(count, block)[:, :_MOST_MOVES_PER_BLOCK]
    kept = np.sort(blocks.astype(np.float32))[:, : int(_KEPT_SHARE * blocks.shape[1])]
    sizes = kept.mean(axis=1, dtype=float)
    if not sizes.any():
        return even
    sizes = np.maximum(sizes / math.sqrt(sizes @ sizes / count), math.sqrt(floor))
    logs = np.log(sizes)
    differences = logs[1:] - logs[:-1]
    variance = max(
        differences @ differences / differences.size / 2, RELATIVE_VARIANCE_OF_SIZE / block
    )
    # Blocks are neither Gaussian nor independent, so each change pays twice Schwarz's penalty.
    penalty = 2 * math.log(count) + CLEAR_GAIN_NATS
    cuts = least_squares.penalised(partial_sums(logs), 2 * penalty * variance)
    if cuts.size == 2:
        return even
    saved = segments.squares(logs, cuts[[0, -1]]) - segments.squares(logs, cuts)
    edges, sigmas = np.append(block * cuts[:-1], moves.size), segments.means(sizes, cuts)
    _place(moves, edges, sigmas, 2 * block)
    return Stretches(saved / variance / 2 - penalty * (cuts.size - 2), edges, sigmas)


def deviance(moves: np.ndarray, edges: np.ndarray, sigmas: np.ndarray) -> float:
    """The moves' negative log-likelihood, for standard deviations in these proportions."""
    at_each = segments.spread(sigmas, edges)
    return float(_costs(moves, at_each * _unit(moves, at_each)).sum())


def _place(moves: np.ndarray, edges: np.ndarray, sigmas: np.ndarray, reach: int) -> None:
    """Move each change to its likeliest sample within ``reach``."""
    sigmas = sigmas * _unit(moves, segments.spread(sigmas, edges))
    for k in range(1, edges.size - 1):
        start = max(edges[k] - reach, edges[k - 1] + 1)
        near = moves[start : min(edges[k] + reach, edges[k + 1] - 1)]
        if_earlier = _costs(near, sigmas[k - 1]) - _costs(near, sigmas[k])
        edges[k] = start + partial_sums(if_earlier).argmin()


def _unit(moves: np.ndarray, sigmas: np.ndarray) -> float:
    """The factor that makes ``sigmas`` the standard deviations of the differences."""
    every = slice(None, None, moves.size // _MOST_MOVES_FOR_UNIT + 1)
    return float(np.mean(moves[every] / sigmas[every])) * SIGMA_PER_MEAN_SIZE


def _costs(moves: np.ndarray, sigmas: np.ndarray | float) -> np.ndarray:
    return np.minimum(moves / sigmas, _MOVE_CAP_SIGMAS) ** 2 / 2 + np.log(sigmas)
