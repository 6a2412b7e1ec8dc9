"""Fit hum: sines whose amplitudes and phases wander slowly.

Each line has a complex envelope, which is constant over short blocks and a sum of a few cosines
over the whole series. Working by blocks makes all the lines together one matrix product.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.fft import dct, idct

from jusd.artefacts import segments

#: The envelope is constant over at most this many samples, and has at least this many blocks.
_LONGEST_BLOCK_SAMPLES, _LEAST_BLOCKS = 64, 1024
#: An envelope's bandwidth is at most this share of its line's frequency, or it would follow steps.
_WIDEST_BAND_SHARE = 0.1
#: It also has at most one term for this many blocks.
_BLOCKS_PER_TERM = 8
#: The noise beside a line is measured on at least this many terms beyond those.
_NOISE_TERMS = 32
#: A further term must explain this many times the noise's share. Akaike's rule would be 2.
_TERM_PENALTY = 3.0
#: Conjugate gradients stop at this share of the first error, or after this many steps.
_CG_TOLERANCE, _MOST_CG_STEPS = 1e-3, 12
#: Segments much shorter than a period take up nearly all of a line. This bounds the correction.
_LEAST_RETAINED_SHARE = 0.01


class Sines(NamedTuple):
    #: In cycles per sample.
    frequencies: np.ndarray
    #: The number of cosines in each line's envelope: 1 for a steady sine.
    terms: np.ndarray

    @classmethod
    def at(cls, frequencies: np.ndarray, residuals: np.ndarray) -> "Sines":
        """Let each line wander as much as it does in ``residuals``, which hold hum and noise.

        The number of terms maximises their power less a penalty for each. The noise's power is the
        median of the later terms over log 2, as for an exponential law.
        """
        if not frequencies.size:
            return cls(frequencies, np.zeros(0, dtype=np.int64))
        power = np.abs(_Carriers(frequencies, residuals.size).analyse(residuals)) ** 2
        terms = []
        for frequency, each in zip(frequencies, power.T, strict=True):
            most = min(
                2 * residuals.size * frequency * _WIDEST_BAND_SHARE, each.size / _BLOCKS_PER_TERM
            )
            most = max(int(most), 1)
            noise = np.median(each[most // 2 : most + max(most, _NOISE_TERMS)]) / math.log(2)
            terms.append(1 + np.cumsum(each[:most] - _TERM_PENALTY * noise).argmax())
        return cls(frequencies, np.array(terms))

    def fit(
        self, values: np.ndarray, edges: np.ndarray | None = None, weights: np.ndarray | None = None
    ) -> np.ndarray:
        """The hum in ``values``, by least squares together with a level for each segment.

        The levels are projected out, and conjugate gradients solve the normal equations. The
        preconditioner is the share of each line that the projection leaves.
        """
        from scipy.sparse.linalg import LinearOperator, cg

        n = values.size
        if not self.frequencies.size:
            return np.zeros(n)
        bounds = np.array([0, n]) if edges is None else edges
        carriers = _Carriers(self.frequencies, n)
        orders = np.arange(carriers.blocks)[:, None]
        free = orders < self.terms
        # Cosines are flat at both ends. What they leave of a ramp and a parabola frees the slopes.
        tails = np.array([(orders % 2 == odd) & ~free & (self.terms > 1) for odd in (0, 1)])
        tails = tails / np.maximum(orders, 1.0) ** 2
        tails /= np.maximum(np.linalg.norm(tails, axis=1, keepdims=True), np.finfo(float).tiny)
        count = np.count_nonzero(free)

        def synthesise(unknowns: np.ndarray) -> np.ndarray:
            amplitudes = np.ascontiguousarray(unknowns).view(complex)
            coefficients = np.einsum("pkl,pl->kl", tails, amplitudes[count:].reshape(2, -1))
            coefficients[free] = amplitudes[:count]
            return carriers.synthesise(coefficients)

        def analyse(series: np.ndarray) -> np.ndarray:
            within = segments.centred(series, bounds, weights)
            if weights is not None:
                within *= weights
            coefficients = carriers.analyse(within)
            slopes = np.einsum("pkl,kl->pl", tails, coefficients)
            return np.append(coefficients[free], slopes).view(float)

        target = analyse(values)
        shape = (target.size, target.size)
        by_line = self._retained(bounds)
        retained = np.concatenate((by_line[np.nonzero(free)[1]], by_line, by_line)).repeat(2)
        normal = LinearOperator(shape, lambda x: analyse(synthesise(x)), dtype=float)
        guess = LinearOperator(shape, lambda x: x / retained, dtype=float)
        return synthesise(
            cg(normal, target, rtol=_CG_TOLERANCE, maxiter=_MOST_CG_STEPS, M=guess)[0]
        )

    def _retained(self, edges: np.ndarray) -> np.ndarray:
        """The share of each line that the segments' means leave: 1 − Σ l sinc²(l f) / n."""
        lengths, counts = np.unique(np.diff(edges), return_counts=True)
        taken = (lengths * counts) @ np.sinc(np.outer(lengths, self.frequencies)) ** 2 / edges[-1]
        return np.maximum(1 - taken, _LEAST_RETAINED_SHARE)


class _Carriers:
    """The lines' sines. ``analyse`` and ``synthesise`` are each other's transpose."""

    def __init__(self, frequencies: np.ndarray, n: int) -> None:
        self._n, self._block = n, min(max(n // _LEAST_BLOCKS, 1), _LONGEST_BLOCK_SAMPLES)
        self.blocks = -(-n // self._block)
        turns = -2j * np.pi * frequencies
        within = np.exp(np.outer(np.arange(self._block), turns)) * math.sqrt(2 / self._block)
        self._within = within.view(float)
        self._between = np.exp(np.outer(np.arange(self.blocks) * self._block, turns))

    def analyse(self, values: np.ndarray) -> np.ndarray:
        """For each line, a column of its envelope's cosine coefficients."""
        whole = self._n // self._block
        sums = np.empty((self.blocks, self._within.shape[1]))
        sums[:whole] = values[: whole * self._block].reshape(whole, -1) @ self._within
        rest = values[whole * self._block :]
        sums[whole:] = rest @ self._within[: rest.size]
        return dct(sums.view(complex) * self._between, axis=0, norm="ortho")

    def synthesise(self, coefficients: np.ndarray) -> np.ndarray:
        envelopes = idct(coefficients, axis=0, norm="ortho") * self._between.conj()
        return (np.ascontiguousarray(envelopes).view(float) @ self._within.T).ravel()[: self._n]
