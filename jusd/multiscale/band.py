"""Bounds on the signal, kept as the few places where they change."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Band(NamedTuple):
    #: The samples at which the bounds change, from 0, and the lower and upper bound from each.
    starts: np.ndarray
    bounds: np.ndarray
    n: int

    @classmethod
    def from_samples(cls, bounds: np.ndarray) -> "Band":
        """From one row of bounds for each sample."""
        moves = (bounds[1:, 0] != bounds[:-1, 0]) | (bounds[1:, 1] != bounds[:-1, 1])
        starts = np.append(0, np.flatnonzero(moves) + 1)
        return cls(starts, bounds[starts], len(bounds))

    @classmethod
    def of_steps(cls, edges: np.ndarray, ranges: np.ndarray, intervals: np.ndarray) -> "Band":
        """Each segment's range of levels, and in a change's interval the hull of the two."""
        starts = np.union1d(edges[:-1], intervals)
        bounds = ranges[np.searchsorted(edges, starts, side="right") - 1]
        first, stop = np.searchsorted(starts, intervals.T)
        change = np.repeat(np.arange(first.size), stop - first)
        piece = np.arange(change.size) + (stop - np.cumsum(stop - first))[change]
        for side in (change, change + 1):
            np.minimum.at(bounds[:, 0], piece, ranges[side, 0])
            np.maximum.at(bounds[:, 1], piece, ranges[side, 1])
        distinct = cls.from_samples(bounds)
        return cls(starts[distinct.starts], distinct.bounds, int(edges[-1]))

    @classmethod
    def joined(cls, bands: Sequence["Band"], cuts: Sequence[int]) -> "Band":
        """Each band from one cut to the next. The cuts run from 0 to ``n``."""
        starts: list[np.ndarray] = []
        bounds: list[np.ndarray] = []
        for band, (start, stop) in zip(bands, itertools.pairwise(cuts), strict=True):
            first, last = np.searchsorted(band.starts, (start, stop - 1), side="right") - 1
            first += bool(bounds) and np.array_equal(bounds[-1][-1], band.bounds[first])
            if first <= last:
                starts.append(np.maximum(band.starts[first : last + 1], start))
                bounds.append(band.bounds[first : last + 1])
        return cls(np.concatenate(starts), np.concatenate(bounds), cuts[-1])

    def at_samples(self) -> np.ndarray:
        return np.repeat(self.bounds, np.diff(self.starts, append=self.n), axis=0)

    def plus(self, other: "Band") -> "Band":
        starts = np.union1d(self.starts, other.starts)
        rows = (np.searchsorted(each.starts, starts, side="right") - 1 for each in (self, other))
        return Band(starts, self.bounds[next(rows)] + other.bounds[next(rows)], self.n)

    def rescaled(self, scale: float, centre: float) -> "Band":
        return self._replace(bounds=self.bounds * scale + centre)
