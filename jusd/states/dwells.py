"""Dwells: the runs of a path, and the distribution of their lengths. All times are in samples."""

from typing import NamedTuple

import numpy as np

_MOST_COMPONENTS = 4
_ROUNDS, _TOLERANCE = 500, 1e-4


class Dwells(NamedTuple):
    states: np.ndarray
    #: 0, the start of each later dwell, and the path's length.
    edges: np.ndarray

    @classmethod
    def of(cls, path: np.ndarray) -> "Dwells":
        starts = np.flatnonzero(np.diff(path, prepend=-1))
        return cls(path[starts], np.append(starts, path.size))

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.edges)

    def resolved(self, shortest: float) -> "Dwells":
        """Each shorter dwell joins the one before it or, at the start, the one after."""
        kept = np.flatnonzero(self.lengths >= shortest)
        if not kept.size:
            commonest = np.bincount(self.states, self.lengths).argmax()
            return Dwells(np.array([commonest]), self.edges[[0, -1]])
        kept = kept[np.diff(self.states[kept], prepend=-1) != 0]
        return Dwells(
            self.states[kept], np.concatenate(([0], self.edges[kept[1:]], self.edges[-1:]))
        )

    def cut_off(self, gaps: np.ndarray) -> np.ndarray:
        """Which touch an end of the trace, or one of ``gaps``: rows of start and stop."""
        begun = np.searchsorted(gaps[:, 0], self.edges[1:], side="right")
        cut = begun > np.searchsorted(gaps[:, 1], self.edges[:-1], side="left")
        cut[[0, -1]] = True
        return cut


class Mixture(NamedTuple):
    """Exponential distributions of the dwells that are at least ``shortest`` samples long."""

    constants: np.ndarray
    shares: np.ndarray
    shortest: int
    log_likelihood: float

    def survival(self, lengths: np.ndarray) -> np.ndarray:
        """Each component's share of the dwells that are at least so long, in columns."""
        return self.shares * np.exp(-np.divide.outer(lengths - self.shortest, self.constants))


def exponential_mixture(
    lengths: np.ndarray, shortest: int, most: int = _MOST_COMPONENTS
) -> Mixture:
    """The most likely mixture, with as many components as the BIC favours."""
    excesses, counts = np.unique(lengths[lengths >= shortest] - shortest, return_counts=True)
    best = _fitted(excesses, counts, np.array([1.0]), shortest)
    for size in range(2, most + 1):
        means = np.geomspace(max(best.constants[0] / 4, 0.5), 2 * best.constants[-1] + 1, size)
        larger = _fitted(excesses, counts, means, shortest)
        if larger.log_likelihood - best.log_likelihood <= np.log(counts.sum() + 1):
            break
        best = larger
    return best


def _fitted(excesses: np.ndarray, counts: np.ndarray, means: np.ndarray, shortest: int) -> Mixture:
    """Lengths are whole samples, so each exponential is a geometric distribution."""
    shares, likelihood = np.full(means.size, 1 / means.size), -np.inf
    for _ in range(_ROUNDS):
        logs = np.log(shares / (1 + means)) - np.outer(excesses, np.log1p(1 / means))
        totals = np.logaddexp.reduce(logs, axis=1)
        weights = np.exp(logs - totals[:, None]) * counts[:, None] + 1e-200
        shares = weights.sum(axis=0) / counts.sum()
        means = np.maximum(excesses @ weights / weights.sum(axis=0), 1e-3)
        previous, likelihood = likelihood, float(totals @ counts)
        if likelihood - previous < _TOLERANCE:
            break
    ranked = np.argsort(means)
    return Mixture(1 / np.log1p(1 / means[ranked]), shares[ranked], shortest, likelihood)
