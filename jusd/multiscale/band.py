"""Bounds on the signal, kept as the few places where they change."""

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

    def at_samples(self) -> np.ndarray:
        return np.repeat(self.bounds, np.diff(self.starts, append=self.n), axis=0)

    def rescaled(self, scale: float, centre: float) -> "Band":
        return self._replace(bounds=self.bounds * scale + centre)
