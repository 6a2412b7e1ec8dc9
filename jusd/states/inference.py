"""What a model makes of the samples: their likelihood, and the hidden states' probabilities."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from jusd.filters.bessel import Bessel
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
    #: For each node, its expected samples.
    weights: np.ndarray
    #: Those again, their squared errors, and their windows' sum, counting heavy tails less.
    trusted: np.ndarray
    squares: np.ndarray
    window_sums: np.ndarray
    #: The sum of the windows' outer products, each over its variance.
    gram: np.ndarray
    decoded: Decoding | None


def expectations(model: Model, samples: Samples, decode: bool = False) -> Expectations:
    sweep, windows = _Sweep(model, samples), samples.windows(model.order)
    means, precisions = model.node_means, 1 / model.node_variances
    visits, sums = np.zeros((2, means.size)), np.zeros((model.order + 3, means.size))
    gram = np.zeros((model.order + 1,) * 2)
    decoder = _Decoder(model, samples) if decode else None
    for rows, probabilities in sweep:
        if decoder is not None:
            decoder.read(rows, probabilities)
        white, readings = samples.white[rows], sweep.readings[rows] - sweep.carried[rows]
        visits += np.array([samples.counted[rows], white], dtype=float) @ probabilities
        if model.heavy:
            squares = np.subtract.outer(readings, means) ** 2 * precisions
            probabilities *= (kernels.FREEDOM + 1) / (kernels.FREEDOM + squares)
        terms = np.empty((len(sums), white.size))
        terms[0], terms[1], terms[2:] = 1.0, readings**2, windows[:, rows]
        terms[2] -= sweep.carried[rows]
        terms[:, np.flatnonzero(~white)] = 0.0
        sums += terms @ probabilities
        terms[2:] *= np.sqrt(probabilities @ precisions)
        gram += terms[2:] @ terms[2:].T
    trusted, window_sums = sums[0], sums[2:].T
    squares = sums[1] - 2 * means * (window_sums @ model.whitener) + trusted * means**2
    return Expectations(
        sweep.log_likelihood,
        _counts(model, visits[0]),
        visits[1],
        trusted,
        np.maximum(squares, 0.0),
        window_sums,
        gram,
        decoder.result() if decoder else None,
    )


def transition_counts(model: Model, samples: Samples) -> np.ndarray:
    visits = (samples.counted[rows] @ chances for rows, chances in _Sweep(model, samples))
    return _counts(model, sum(visits, np.zeros(1)))


def _counts(model: Model, visits: np.ndarray) -> np.ndarray:
    states, ages, origins = model.nodes
    counts = np.zeros_like(model.transitions)
    np.add.at(counts, (np.where(ages == 0, origins, states), states), visits)
    return counts


def decoding(model: Model, samples: Samples) -> Decoding:
    decoder = _Decoder(model, samples)
    for rows, probabilities in _Sweep(model, samples):
        decoder.read(rows, probabilities)
    return decoder.result()


def retimed(path: np.ndarray, model: Model, bessel: Bessel | None) -> np.ndarray:
    """Move each change to where the signal passes half of the jump, less the filter's delay."""
    delay = model.half_rise + 0.5
    if bessel is not None:
        times = np.linspace(0, bessel.m, 1000)
        delay -= times[np.argmax(bessel.step_response(times) >= 0.5)]
    return path[np.clip(np.arange(path.size) - round(delay), 0, path.size - 1)]


class _Decoder:
    def __init__(self, model: Model, samples: Samples) -> None:
        self.model, self.samples = model, samples
        self.path, self.heights = np.empty(samples.size, dtype=np.int64), np.empty(samples.size)

    def read(self, rows: slice, probabilities: np.ndarray) -> None:
        model = self.model
        states = probabilities.reshape(len(probabilities) * model.n_states, -1)
        states = (states @ np.ones(states.shape[1])).reshape(-1, model.n_states)
        self.path[rows] = (states @ model.membership).argmax(axis=1)
        self.heights[rows] = states @ model.levels

    def result(self) -> Decoding:
        """The signal is the expected level, with the shape of the model's jumps."""
        model, signal = self.model, self.heights
        taps = np.diff(model.whitened_step(model.memory + 1), prepend=0.0)
        for trace in self.samples.split(signal):
            trace[:] = trace[0] + lfilter(taps, model.whitener, trace - trace[0])
        return Decoding(self.path, signal)


class _Sweep:
    """Yields stretches of samples, each with its nodes' probabilities, in a reused array."""

    def __init__(self, model: Model, samples: Samples) -> None:
        self.model, self.samples = model, samples
        self.readings = samples.readings(model.whitener)
        self.log_likelihood = 0.0
        #: At each sample so far, what jumps before the latest are expected to add to the reading.
        self.carried = np.zeros(samples.size)

    def __iter__(self) -> Iterator[tuple[slice, np.ndarray]]:
        model, samples, n_nodes = self.model, self.samples, self.model.nodes.states.size
        length = min(max(_PIECE // n_nodes, _SHORTEST_PIECE), samples.size)
        room = (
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
            data = self.readings[rows], samples.kinds[rows], samples.firsts[rows], model.emissions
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

            rows, smoothed = slice(start, start + done), filtered[1 : done + 1]
            scores = np.log(totals[1 : done + 1]) + piece.peaks[:done]
            self.log_likelihood += float(scores @ samples.white[rows])
            touched = np.flatnonzero(piece.touched[:done])
            self.carried[start + touched] = np.einsum(
                "tn,tn->t", smoothed[touched], piece.carried[touched]
            )
            yield rows, smoothed
            start += done
