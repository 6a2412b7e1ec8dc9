"""The levels within a window around an event, by the contrasts of ``control="fdr"``."""

from typing import NamedTuple

import numpy as np

from jusd.detection import least_squares
from jusd.detection.detector import Detector
from jusd.detection.smearing import smeared_jumps
from jusd.events import robust, scan
from jusd.noise.model import Variances, inflation_lengths
from jusd.support.arrays import partial_sums, runs

#: The critical value of a change within an event.
_Q = 2.0
#: A level is the open pore within this many standard errors, or this share of the deepest level.
_OPEN, _OPEN_SHARE = 3.0, 0.1
#: One that begins or ends an event needs this many, or any wiggle beside it would lengthen it.
_SHOULDER = 5.0
#: A level on the way between two others lasts at least this many rise times.
_TREAD = 1.5
#: A blockade this many rise times long, or samples, shows whether it has more noise than the pore.
_OWN_NOISE = 16
_LOG_LENGTHS = np.log(scan.lengths_for(1 << 62))


class Noise(NamedTuple):
    """The open pore's, as the scan measured it."""

    #: The standard deviation of a window's mean at each of the scan's lengths.
    deviations: np.ndarray

    def of_means(self, lengths: np.ndarray) -> np.ndarray:
        """Beyond the longest that was measured it stays level, as that of 1/f noise does."""
        return np.exp(
            np.interp(
                np.log(lengths), _LOG_LENGTHS[: self.deviations.size], np.log(self.deviations)
            )
        )

    def variances(self, n: int) -> Variances:
        """Those of white noise, raised at each length to what was measured."""
        sides = inflation_lengths(n)
        uneven, even = self.of_means(sides / 2) ** 2, 2 * self.of_means(sides) ** 2
        return Variances(np.arange(3.0), 1.0, np.maximum(uneven, even) * np.maximum(sides / 2, 1))


class Plain(NamedTuple):
    #: 0, the changes, and the window's length.
    edges: np.ndarray
    #: Of each segment: the blockade that it belongs to, or −1 for the open pore.
    owners: np.ndarray

    def joined(self) -> "Plain":
        """Without the changes within the open pore."""
        kept = np.concatenate(([True], (self.owners[1:] >= 0) | (self.owners[:-1] >= 0)))
        return Plain(np.append(self.edges[:-1][kept], self.edges[-1]), self.owners[kept])


class Segmenting:
    """For windows whose baseline is zero. ``rise`` is the filter's rise time, in samples."""

    def __init__(self, noise: Noise, rise: float, longest: int) -> None:
        self._noise, self._rise = noise, rise
        self._sigma, self._variances = float(noise.deviations[0]), noise.variances(longest)

    def segment(self, window: np.ndarray, blockades: np.ndarray, signs: np.ndarray) -> Plain:
        """``blockades`` are the significant spans, and every event overlaps one of them."""
        sums = partial_sums(window)
        excess = self._excess(window[blockades[0, 0] : blockades[-1, 1]])
        variances = self._variances._replace(inflation=self._variances.inflation * excess**2)
        edges = Detector(sums, (excess * self._sigma) ** 2, 0.0).edges(variances, _Q)
        edges = self._without_treads(sums, edges)
        lengths = edges[1:] - edges[:-1]
        levels = (sums[edges[1:]] - sums[edges[:-1]]) / lengths
        errors = self._noise.of_means(lengths)
        least = np.maximum(_OPEN * errors, _OPEN_SHARE * abs(levels).max())
        owners = np.full(levels.size, -1)
        for sign in set(signs.tolist()):
            own = np.flatnonzero(signs == sign)
            for first, last in runs(sign * levels > least).tolist():
                faint = sign * levels < _SHOULDER * errors
                first += bool(last - first > 1 and faint[first] and not faint[first + 1])
                last -= bool(last - first > 1 and faint[last - 1] and not faint[last - 2])
                shared = np.minimum(blockades[own, 1], edges[last])
                shared -= np.maximum(blockades[own, 0], edges[first])
                if shared.max() > 0:
                    owners[first:last] = own[shared.argmax()]
        # Only a blockade that was itself cut off may reach the window's end.
        loose = (owners[0] >= 0 and blockades[0, 0] > self._rise) or (
            owners[-1] >= 0 and blockades[-1, 1] < window.size - self._rise
        )
        if loose or owners.max() < 0:
            return _boxes(sums, blockades)
        return Plain(edges, owners)

    def _excess(self, inside: np.ndarray) -> float:
        """How many times the open pore's noise the blockade has."""
        lag = int(2 * self._rise) + 1
        if inside.size < _OWN_NOISE * max(self._rise, 1):
            return 1.0
        moves = (inside[lag:] - inside[:-lag]) / np.sqrt(2)
        return robust.deviation(moves, self._sigma) / self._sigma

    def _without_treads(self, sums: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """Each run of brief steps in one direction becomes one, at their centre of mass."""
        if edges.size < 4:
            return edges
        groups, jumps = smeared_jumps(sums, edges, _TREAD * self._rise)
        if len(groups) == jumps.size:
            return edges
        firsts, weights = groups[:, 0] - 1, np.abs(jumps) + 1e-300
        middles = np.add.reduceat(weights * edges[1:-1], firsts) / np.add.reduceat(weights, firsts)
        return np.concatenate(([0], np.rint(middles).astype(np.int64), edges[-1:]))


def _boxes(sums: np.ndarray, blockades: np.ndarray) -> Plain:
    """One level for each blockade. The scan proved it, though neither of its edges stands alone."""
    edges = np.unique(np.concatenate(([0, sums.size - 1], blockades.ravel())))
    owners = np.searchsorted(blockades[:, 0], edges[:-1], "right") - 1
    owners[edges[:-1] >= blockades[owners, 1]] = -1
    least_squares.relocate(sums, edges)
    return Plain(edges, owners)
