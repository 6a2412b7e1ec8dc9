"""A scheme's likelihood, with its exact gradient in the rate matrix.

With rate matrix ``Q``, per sample, the chain moves by ``expm(Q)``. The likelihood is that of the
samples, so missed events need no dead time (Qin, Auerbach and Sachs, 2000).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from jusd.states.schemes import kernels
from jusd.states.schemes.evidence import POWERS, Evidence
from jusd.states.schemes.kernels import FIRST, Chain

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
    times = _sojourns(rates).sum(axis=0)
    return times / times.sum()


def _sojourns(rates: np.ndarray) -> np.ndarray:
    return np.linalg.inv(_FORGETTING * np.eye(len(rates)) - generator(rates))


class Likelihood:
    """Of rates between states at the levels ``ranks``.

    A stretch may start at any level. Its state there has the odds of equilibrium, times
    ``exp(tilts)``.
    """

    def __init__(self, evidence: Evidence, ranks: np.ndarray) -> None:
        self.evidence, self.ranks = evidence, ranks
        steps, (n_levels, block) = evidence.steps, evidence.densities.shape[1:]
        length = min(max(_PIECE // (ranks.size * (block + 1)), 1), steps.size)
        self._pieces = [slice(at, at + length) for at in range(0, steps.size, length)]
        self._filtered = np.empty((length + 1, ranks.size, block + 1))
        self._totals = np.empty(length + 1)
        self._weights = evidence.weights[:, ranks[:, None], ranks]
        self._together = 1.0 * (ranks[:, None] == ranks)
        uses = np.bincount(steps[steps >= 0], minlength=n_levels * POWERS).reshape(-1, POWERS)
        # A power's scale is also in each higher power, twice as often as in the one before.
        exponents = np.arange(POWERS)
        self._uses = uses @ np.tril(2.0 ** np.subtract.outer(exponents, exponents))
        self._constant = evidence.constant - np.count_nonzero(steps == FIRST) * np.log(n_levels)

    def __call__(self, rates: np.ndarray, tilts: np.ndarray) -> Slopes:
        size, sojourns = self.ranks.size, _sojourns(rates)
        times = np.maximum(sojourns.sum(axis=0), _LEAST_CHANCE)
        odds = times * np.exp(tilts)
        chances = transitions(rates)
        powers, scales = np.empty((len(self._uses), POWERS, size, size)), np.ones_like(self._uses)
        powers[:, 0] = chances * self._weights
        kernels.square(powers, scales)
        chain = Chain(odds / (self._together @ odds), chances, powers.reshape(-1, size, size))
        value, slopes = self._swept(chain)
        by_power = slopes.powers.reshape(powers.shape)
        kernels.unsquare(powers, scales, by_power)
        by_chance = slopes.transitions + (by_power[:, 0] * self._weights).sum(axis=0)

        starts = slopes.initial * chain.initial
        by_tilt = starts - chain.initial * (self._together @ starts)
        by_entry = _through_expm(generator(rates), by_chance)
        by_entry += np.outer(times, sojourns @ (by_tilt / times))
        value += self._constant + np.sum(self._uses * np.log(scales))
        return Slopes(float(value), by_entry - by_entry.diagonal()[:, None], by_tilt)

    def _swept(self, chain: Chain) -> tuple[float, Chain]:
        """Each piece but the last goes forward twice, the second time from a checkpoint."""
        filtered, totals, evidence = self._filtered, self._totals, self.evidence

        def forward(rows: slice, start: np.ndarray) -> int:
            filtered[0], totals[0] = start, start[:, -1].sum()
            steps = evidence.steps[rows]
            kernels.forward(steps, evidence.densities[rows], self.ranks, chain, filtered, totals)
            return steps.size

        value, checkpoints = 0.0, [np.ones_like(filtered[0])]
        for rows in self._pieces:
            done = forward(rows, checkpoints[-1])
            value += np.log(totals[1 : done + 1]).sum()
            checkpoints.append(filtered[done].copy())
        slopes = Chain(*(np.zeros(each.shape) for each in chain))
        ahead = np.ones((2, self.ranks.size, evidence.densities.shape[2]))
        for rows, start in zip(self._pieces[::-1], checkpoints[-2::-1], strict=True):
            if rows is not self._pieces[-1]:
                forward(rows, start)
            data = evidence.steps[rows], evidence.densities[rows], self.ranks
            kernels.backward(*data, chain, filtered, totals, ahead, slopes)
        return value, slopes


def _through_expm(matrix: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The slopes by a matrix, from those by its exponential (Van Loan, 1978)."""
    size, scale = len(matrix), np.abs(slopes).max() + 1e-300
    block = np.zeros((2 * size, 2 * size))
    block[:size, :size] = block[size:, size:] = matrix.T
    block[:size, size:] = slopes / scale
    return expm(block)[:size, size:] * scale
