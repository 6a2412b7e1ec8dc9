"""A fitted step function, and the data's departure from it."""

from typing import NamedTuple

import numpy as np

from jusd.filters.bessel import Bessel, shortfalls
from jusd.multiscale.band import Band


class Steps(NamedTuple):
    #: 0, the change points, n.
    edges: np.ndarray
    positions: np.ndarray
    levels: np.ndarray
    intervals: np.ndarray
    band: Band

    def residuals(self, values: np.ndarray, bessel: Bessel | None) -> np.ndarray:
        """The data less the steps, as the filter, if there is one, passes them."""
        residuals = np.repeat(np.asarray(self.levels, dtype=float), np.diff(self.edges))
        np.subtract(values, residuals, out=residuals)
        if bessel is not None:
            jumps = np.diff(self.levels)
            lacking = shortfalls(bessel, self.edges[1:-1] - self.positions)
            for delay, shares in enumerate(lacking):
                samples = self.edges[1:-1] + delay
                inside = samples < values.size
                residuals[samples[inside]] += (jumps * shares)[inside]
        return residuals
