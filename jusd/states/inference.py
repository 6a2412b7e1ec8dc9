"""The forward–backward algorithm: the samples' likelihood, and the hidden states' probabilities.

The names follow Rabiner, *A tutorial on hidden Markov models* (1989).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from jusd.multiscale.lanes import COUNT
from jusd.states import kernels
from jusd.states.model import Model
from jusd.states.samples import Samples

#: A long run goes in pieces of this many entries, which bounds the memory and lets Ctrl-C in.
_PIECE, _SHORTEST_PIECE = 1 << 17, 4096
#: This share at the end of each piece only informs the samples before it, and is done again.
_LOOKAHEAD = 1 / 16


class Decoding(NamedTuple):
    #: Each sample's most probable level. It changes where the model's memory of a jump begins.
    path: np.ndarray
    #: The expected value of each sample without its noise.
    signal: np.ndarray


class Expectations(NamedTuple):
    """All that the next model needs. Windows run from a sample back through its predecessors."""

    log_likelihood: float
    #: (states, states): the expected number of each transition, and of staying.
    counts: np.ndarray
    #: (traces, nodes): the expected samples that were whitened.
    weights: np.ndarray
    #: Those again, their squared errors, and their windows' sum, counting heavy tails less.
    trusted: np.ndarray
    squares: np.ndarray
    window_sums: np.ndarray
    #: The sum of the windows' outer products, each over its variance.
    gram: np.ndarray
    decoded: Decoding | None


def expectations(model: Model, samples: Samples, decode: bool = False) -> Expectations:
    sweep, n_nodes = Sweep(model, samples), model.nodes.states.size
    sums, gram = np.zeros((samples.n_traces, 2, n_nodes, COUNT)), np.zeros((COUNT + 1, COUNT))
    decoder, firsts = _Decoder(model, samples) if decode else None, np.zeros(n_nodes)
    for rows, piece, chances in sweep:
        if decoder is not None:
            decoder.read(rows, chances)
        padded = samples.padded[rows.start :]
        kernels.accumulate(piece, chances, padded, sums.ravel(), gram.ravel())
        firsts += chances[np.flatnonzero(samples.firsts[rows])].sum(axis=0)
    counts = _counts(model, np.maximum(sums[..., kernels.WEIGHT].sum(axis=(0, 1)) - firsts, 0.0))
    white, window = sums[:, 0], slice(COUNT - 1, COUNT - 2 - model.order, -1)
    return Expectations(
        sweep.log_likelihood,
        counts,
        white[..., kernels.WEIGHT],
        white[..., kernels.TRUSTED],
        white[..., kernels.SQUARES],
        white[..., window],
        gram[window, window],
        decoder.result() if decoder else None,
    )


def transition_counts(model: Model, samples: Samples) -> np.ndarray:
    visits = (~samples.firsts[rows] @ chances for rows, _, chances in Sweep(model, samples))
    return _counts(model, sum(visits, np.zeros(1)))


def _counts(model: Model, visits: np.ndarray) -> np.ndarray:
    states, ages, origins = model.nodes
    counts = np.zeros_like(model.transitions)
    np.add.at(counts, (np.where(ages == 0, origins, states), states), visits)
    return counts


def decoding(model: Model, samples: Samples) -> Decoding:
    decoder = _Decoder(model, samples)
    for rows, _, chances in Sweep(model, samples):
        decoder.read(rows, chances)
    return decoder.result()


def level_probabilities(model: Model, samples: Samples) -> np.ndarray:
    """(samples, levels)."""
    membership = model.membership[model.nodes.states]
    return np.concatenate([chances @ membership for _, _, chances in Sweep(model, samples)])


class _Decoder:
    def __init__(self, model: Model, samples: Samples) -> None:
        self.model, self.samples = model, samples
        self.membership = model.membership[model.nodes.states]
        self.path, self.heights = np.empty(samples.size, dtype=np.int64), np.empty(samples.size)

    def read(self, rows: slice, probabilities: np.ndarray) -> None:
        chances, own = probabilities @ self.membership, self.model.own_levels
        self.path[rows] = chances.argmax(axis=1)
        if len(own) == 1:
            self.heights[rows] = chances @ own[0]
        else:
            self.heights[rows] = np.einsum("tl,tl->t", chances, own[self.samples.traces[rows]])

    def result(self) -> Decoding:
        """The signal is the expected level, with the shape of the model's jumps."""
        model, firsts = self.model, self.samples.firsts
        taps = np.diff(model.whitened_step(model.memory + 1), prepend=0.0)
        # Each stretch starts at rest, so the step between two is taken out before the filter.
        breaks = np.cumsum(np.diff(self.heights, prepend=0.0) * firsts)
        return Decoding(self.path, breaks + lfilter(taps, model.whitener, self.heights - breaks))


class Sweep:
    """Yields stretches of samples, each with its nodes' probabilities, in a reused array."""

    def __init__(self, model: Model, samples: Samples) -> None:
        self.model, self.samples = model, samples
        #: Of the whitened samples so far.
        self.log_likelihood = 0.0

    def __iter__(self) -> Iterator[tuple[slice, kernels.Piece, np.ndarray]]:
        model, samples, n_nodes = self.model, self.samples, self.model.nodes.states.size
        readings = samples.readings(model.whitener)
        emissions = model.emissions(samples.n_traces, samples.added(model.whitener))
        length = min(max(_PIECE // n_nodes, _SHORTEST_PIECE), samples.size)
        room: tuple[np.ndarray, ...] = (
            np.empty((length, n_nodes), dtype=np.float32),
            np.empty(length),
            np.zeros((length, n_nodes), dtype=np.float32),
            np.zeros(length, dtype=bool),
        )
        filtered, totals = np.empty((length + 1, n_nodes)), np.empty(length + 1)
        masses, ahead = np.empty((2, model.n_states)), np.empty((2, n_nodes))
        filtered[0], start, pending = 1.0, 0, [each[:0] for each in room]
        while start < samples.size:
            rows = slice(start, min(start + length, samples.size))
            size = rows.stop - start
            data = readings[rows], samples.kinds[rows], samples.firsts[rows], emissions
            piece = kernels.Piece(*data, model.heavy, *(each[:size] for each in room))
            kernels.log_densities(piece, ahead[0])
            np.exp(piece.densities, out=piece.densities)
            piece.carried[piece.touched], piece.touched[:] = 0.0, False
            for each, kept in zip(room, pending, strict=True):
                each[: len(kept)] = kept
            kernels.forward(piece, model.transitions, masses, filtered, totals)
            done = size if rows.stop == samples.size else int(length * (1 - _LOOKAHEAD))
            filtered[0], pending = filtered[done], [a[done:][: model.memory].copy() for a in room]
            kernels.backward(
                piece.densities, piece.firsts, model.transitions, totals, ahead, filtered
            )

            rows = slice(start, start + done)
            scores = np.log(totals[1 : done + 1]) + piece.peaks[:done]
            self.log_likelihood += float(scores @ samples.white[rows])
            yield rows, piece, filtered[1 : done + 1]
            start += done
