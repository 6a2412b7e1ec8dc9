"""Run the contrasts on one series, for any noise and critical value."""

import math

import numpy as np

from jusd.detection import elimination, least_squares, sharpness
from jusd.noise.model import Variances
from jusd.noise.robust import MEDIAN_OF_ABSOLUTE_NORMAL
from jusd.support.arrays import upper_median

#: Candidates lower the squared error by this many noise variances. Noise alone gives many.
CANDIDATE_PENALTY = 4.0
#: Noise is smooth above this correlation at lag 1. In rougher noise a sharp step stands out no more
#: than its segments do, and least squares places it about as well as anything.
SMOOTH_CORRELATION = 0.5
#: The spread of the moves from sample to sample is checked on this many of them.
_MOST_MOVES_SEEN = 1 << 14


class Detector:
    """For the series with these partial sums, in noise of about this variance.

    A change may lie at any index, or only at ``places``.
    """

    def __init__(
        self, sums: np.ndarray, variance: float, resolution: float, places: np.ndarray | None = None
    ) -> None:
        self.sums, self.n = sums, sums.size - 1
        penalty = CANDIDATE_PENALTY * max(variance, resolution**2)
        self._candidates = least_squares.candidates(sums, penalty, places)

    def edges(self, variances: Variances, q: float) -> np.ndarray:
        """0, the changes whose scores are all above ``q``, and n."""
        return self._eliminate(variances, q)[0]

    def statistic(self, variances: Variances) -> float:
        """The least ``q`` that would leave no change."""
        return self._eliminate(variances, math.inf)[1]

    def scores(self, edges: np.ndarray, variances: Variances) -> np.ndarray:
        """Each change's score against a search of the whole series."""
        return elimination.scores(self.sums, edges, variances, self.move_deviation(variances))

    def move_deviation(self, variances: Variances) -> float:
        """The standard deviation of the noise's move between samples, if it is smooth; else ∞.

        It is ``sqrt(4 V(1) − V(2))``. The data's own median move is a floor, since smooth noise
        leaves an estimate little to go on.
        """
        single, double = variances.head[1:3]
        if double <= 2 * (1 + SMOOTH_CORRELATION) * single or self.n < 2:
            return math.inf
        modelled = math.sqrt(max(4 * single - double, 1e-6 * single) * variances.inflation[0])
        step = self.n // _MOST_MOVES_SEEN + 1
        moves = np.abs(self.sums[2::step] - 2 * self.sums[1:-1:step] + self.sums[:-2:step])
        return max(modelled, upper_median(moves) / MEDIAN_OF_ABSOLUTE_NORMAL)

    def _eliminate(self, variances: Variances, q: float) -> tuple[np.ndarray, float]:
        edges, move = self._candidates, self.move_deviation(variances)
        if move < math.inf:
            sharp = sharpness.sharp_changes(self.sums, elimination.PINNED_SCORE * move)
            at = np.searchsorted(edges, sharp)
            new = edges[at] != sharp
            if new.any():
                edges = np.insert(edges, at[new], sharp[new])
        return elimination.eliminate(self.sums, edges, variances, move, q)
