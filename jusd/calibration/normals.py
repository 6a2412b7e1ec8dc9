"""Partial sums of moving-average Gaussian noise, drawn fast.

The bits come from xoshiro256++ (Blackman and Vigna) and become normal by the ziggurat method
(Marsaglia and Tsang). Compiled into one loop they are several times faster than numpy's
generator, and a seed's stream does not change with numpy's version.
"""

import math

import numpy as np

from jusd.support.jit import kernel

_LAYERS = 1024
#: Where the base layer ends and the tail begins, such that all layers have the same area.
_TAIL = 4.038849846109505
_TILE = 1024
_U = np.uint64

State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]


def _layer_edges() -> np.ndarray:
    """The half-widths of the layers under exp(−x²/2), from the base to the tip."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    while len(edges) < _LAYERS:
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


_EDGES = _layer_edges()


@kernel(inline=True)
def _next_bits(state: State) -> tuple[np.uint64, State]:
    a, b, c, d = state
    total = a + d
    bits = ((total << _U(23)) | (total >> _U(41))) + a
    c ^= a
    d ^= b
    return bits, (a ^ d, b ^ c, c ^ (b << _U(17)), (d << _U(45)) | (d >> _U(19)))


@kernel(inline=True)
def _uniform(state: State) -> tuple[float, State]:
    """A number in (0, 1]."""
    bits, state = _next_bits(state)
    return (np.int64(bits >> _U(11)) + 1) * 2.0**-53, state


@kernel()
def _beyond_rectangle(x: float, layer: int, state: State) -> tuple[float, State]:
    """Settle a point outside its layer's sure part: a draw from the tail, ``x``, or NaN."""
    while layer == 0:
        first, state = _uniform(state)
        second, state = _uniform(state)
        excess = -math.log(first) / _TAIL
        if -2 * math.log(second) > excess * excess:
            return math.copysign(_TAIL + excess, x), state
    share, state = _uniform(state)
    bottom, top = math.exp(-(_EDGES[layer] ** 2) / 2), math.exp(-(_EDGES[layer + 1] ** 2) / 2)
    return (x if bottom + share * (top - bottom) < math.exp(-x * x / 2) else math.nan), state


@kernel()
def _continue_walk(walk: np.ndarray, position: float, state: State) -> State:
    """Fill ``walk`` with a standard normal random walk that goes on from ``position``."""
    for i in range(walk.size):
        while True:
            bits, state = _next_bits(state)
            layer = bits & _U(_LAYERS - 1)
            x = (np.int64(bits) >> 11) * 2.0**-52 * _EDGES[layer]
            if abs(x) < _EDGES[layer + _U(1)]:
                break
            x, state = _beyond_rectangle(x, np.int64(layer), state)
            if not math.isnan(x):
                break
        position += x
        walk[i] = position
    return state


@kernel()
def _convolve(walk: np.ndarray, theta: np.ndarray, out: np.ndarray) -> None:
    """Apply the weights, four to a pass over ``out``; their number is a multiple of four."""
    for i in range(out.size):
        out[i] = 0.0
    for k in range(0, theta.size, 4):
        a, b, c, d = theta[k], theta[k + 1], theta[k + 2], theta[k + 3]
        shifted = walk[k:]
        for i in range(out.size):
            out[i] += a * shifted[i] + b * shifted[i + 1] + c * shifted[i + 2] + d * shifted[i + 3]


@kernel()
def draw_sums(seed: np.ndarray, theta: np.ndarray, walk: np.ndarray, sums: np.ndarray) -> None:
    """Fill ``sums`` with the noise's partial sums, up to a constant, from four 64-bit words.

    Filtering commutes with summing, so this filters a random walk, a cache-sized tile at a time.
    ``theta`` and ``walk`` come from ``prepare``.
    """
    overlap = theta.size
    state = _continue_walk(walk[:overlap], 0.0, (seed[0], seed[1], seed[2], seed[3]))
    for start in range(0, sums.size, _TILE):
        tile = sums[start : start + _TILE]
        state = _continue_walk(walk[overlap : overlap + tile.size], walk[overlap - 1], state)
        _convolve(walk, theta, tile)
        for i in range(overlap):
            walk[i] = walk[tile.size + i]


def prepare(theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The moving-average weights as ``draw_sums`` takes them, and its working space."""
    padded = np.concatenate((theta, np.zeros(-theta.size % 4)))
    return padded, np.empty(_TILE + padded.size)
