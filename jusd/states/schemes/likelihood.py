"""A scheme's likelihood, with its exact gradient in the rate matrix.

With rate matrix ``Q``, per sample, the chain moves by ``expm(Q)``. The likelihood is that of the
samples, so missed events need no dead time (Qin, Auerbach and Sachs, 2000).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from jusd.multiscale.lanes import COUNT
from jusd.states.schemes import kernels
from jusd.states.schemes.evidence import POWERS, Evidence
from jusd.states.schemes.kernels import FIRST

#: The forward probabilities are kept for this many entries at a time, which bounds the memory.
_PIECE = 1 << 22
#: No step is quite ruled out, so that the recursions always have somewhere to go.
_LEAST_CHANCE = 1e-13
#: Occupancies are means over about 1 / this many samples, so an absorbing scheme has them too.
_FORGETTING = 1e-10


class Slopes(NamedTuple):
    log_likelihood: float
    #: By each rate, with the diagonal of ``Q`` following it; and by each tilt.
    rates: np.ndarray
    tilts: np.ndarray


def generator(rates: np.ndarray) -> np.ndarray:
    return rates - np.diag(rates.sum(axis=1))


def transitions(rates: np.ndarray) -> np.ndarray:
    return np.maximum(expm(generator(rates)), _LEAST_CHANCE)


def occupancies(rates: np.ndarray) -> np.ndarray:
    times = _sojourns(generator(rates)).sum(axis=0)
    return times / times.sum()


def _sojourns(matrix: np.ndarray) -> np.ndarray:
    return np.linalg.inv(_FORGETTING * np.eye(len(matrix)) - matrix)


class Likelihood:
    """Of rates between states at the levels ``ranks``.

    A stretch may start at any level. Its state there has the odds of equilibrium, times
    ``exp(tilts)``.
    """

    def __init__(self, evidence: Evidence, ranks: np.ndarray) -> None:
        self.evidence, self.ranks = evidence, ranks
        steps, (n_levels, block) = evidence.steps, evidence.densities.shape[1:]
        self._width = (max(block - n_levels, 0) + 2) * ranks.size
        length = min(_PIECE // self._width, steps.size)
        self._pieces = [slice(at, at + length) for at in range(0, steps.size, length)]
        self._filtered = np.zeros((length + 1) * self._width + COUNT)
        self._totals = np.empty(length + 1)
        self._members = _in_lanes(ranks == np.arange(n_levels)[:, None])
        self._together = 1.0 * (ranks[:, None] == ranks)
        origins = np.where(self._together, n_levels - 1, ranks[:, None] - (ranks[:, None] > ranks))
        self._moves = origins == np.arange(n_levels)[:, None, None]
        self._weights = evidence.weights[:, ranks[:, None], ranks]
        uses = np.bincount(steps[steps >= 0], minlength=n_levels * POWERS).reshape(-1, POWERS)
        # A power's scale is also in each higher power, twice as often as in the one before.
        exponents = np.arange(POWERS)
        self._uses = uses @ np.tril(2.0 ** np.subtract.outer(exponents, exponents))
        self._constant = evidence.constant - np.count_nonzero(steps == FIRST) * np.log(n_levels)

    def __call__(self, rates: np.ndarray, tilts: np.ndarray) -> Slopes:
        size, n_levels, matrix = self.ranks.size, len(self._moves), generator(rates)
        chances, sojourns = np.maximum(expm(matrix), _LEAST_CHANCE), _sojourns(matrix)
        times = np.maximum(sojourns.sum(axis=0), _LEAST_CHANCE)
        odds = times * np.exp(tilts)
        initial = odds / (self._together @ odds)
        matrices = np.empty((n_levels * (POWERS + 1) + 1, size, size))
        powers = matrices[n_levels + 1 :].reshape(n_levels, POWERS, size, size)
        matrices[:n_levels], matrices[n_levels] = chances * self._moves, initial
        powers[:, 0], scales = chances * self._weights, np.ones_like(self._uses)
        kernels.square(powers, scales)
        value, slopes = self._swept(matrices)
        by_power = slopes[n_levels + 1 :].reshape(powers.shape)
        kernels.unsquare(powers, scales, by_power)
        by_chance = (slopes[:n_levels] * self._moves + by_power[:, 0] * self._weights).sum(axis=0)

        starts = slopes[n_levels].sum(axis=0) * initial
        by_tilt = starts - initial * (self._together @ starts)
        by_entry = _through_expm(matrix, by_chance) + times[:, None] * (
            sojourns @ (by_tilt / times)
        )
        value += self._constant + np.vdot(self._uses, np.log(scales))
        return Slopes(float(value), by_entry - by_entry.diagonal()[:, None], by_tilt)

    def _swept(self, matrices: np.ndarray) -> tuple[float, np.ndarray]:
        """Each piece but the last goes forward twice, the second time from a checkpoint."""
        filtered, totals, width, size = self._filtered, self._totals, self._width, self.ranks.size
        steps, densities = self.evidence[:2]
        padded, transposed = _in_lanes(matrices), _in_lanes(matrices.swapaxes(1, 2))

        def forward(rows: slice, start: np.ndarray) -> None:
            filtered[:width], totals[0] = start, start[-size:].sum()
            data = steps[rows], densities[rows], self._members, size
            kernels.forward(*data, padded, filtered, totals)

        value, checkpoints = 0.0, [np.ones(width)]
        for rows in self._pieces:
            forward(rows, checkpoints[-1])
            done = steps[rows].size
            value += np.log(totals[1 : done + 1]).sum()
            checkpoints.append(filtered[done * width :][:width].copy())
        slopes, ahead = np.zeros(padded.size), np.ones((2 * densities.shape[2] + 3) * COUNT)
        for rows, start in zip(self._pieces[::-1], checkpoints[-2::-1], strict=True):
            if rows is not self._pieces[-1]:
                forward(rows, start)
            data = steps[rows], densities[rows], self._members, size
            kernels.backward(*data, transposed, filtered, totals, ahead, slopes)
        return value, slopes.reshape(-1, size, COUNT)[..., :size].swapaxes(1, 2).copy()


def _in_lanes(rows: np.ndarray) -> np.ndarray:
    padded = np.zeros((*rows.shape[:-1], COUNT))
    padded[..., : rows.shape[-1]] = rows
    return padded.ravel()


def _through_expm(matrix: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The slopes by a matrix, from those by its exponential (Van Loan, 1978)."""
    size, scale = len(matrix), np.abs(slopes).max() + 1e-300
    block = np.zeros((2 * size, 2 * size))
    block[:size, :size] = block[size:, size:] = matrix.T
    block[:size, size:] = slopes / scale
    return expm(block)[:size, size:] * scale
