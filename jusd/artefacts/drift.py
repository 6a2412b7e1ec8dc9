"""Fit drift: a penalised cubic spline, together with a free level for each segment.

Only the slopes within segments speak for drift, so true steps leave it alone. The stiffness is the
one with the highest restricted likelihood. The data enter as the means of blocks, which are long
enough for correlated noise to be nearly independent between them.
"""

import math
from typing import NamedTuple

import numpy as np

#: The spline has sqrt(n) times this many pieces, within these limits. It bounds how fast a
#: baseline can be followed; the penalty decides how fast it is.
_PIECES_PER_ROOT, _LEAST_PIECES, _MOST_PIECES = 1 / 3, 3, 200
_BLOCKS_PER_PIECE = 8
_DEGREE = 3
#: The flexibilities tried, as multiples of that at which the smoothest bend is half fitted.
_FLEXIBILITIES = np.append(0.0, np.geomspace(0.1, 1e13, 57))
#: With fewer comparisons between blocks than this, nothing is fitted.
_LEAST_FREEDOM = 4
_TINY = 1e-12


class Drift(NamedTuple):
    #: The spline at the blocks' edges.
    times: np.ndarray
    heights: np.ndarray
    #: The noise's long-run variance, as the blocks show it.
    variance: float
    #: What the curve costs to describe, as twice a negative log-likelihood.
    complexity: float
    #: Its effective number of parameters.
    parameters: float
    #: Each jump's squared size over its variance at unit noise: with the curve free to take it up,
    #: and without a curve.
    jump_gains: np.ndarray
    plain_gains: np.ndarray

    def curve(self) -> np.ndarray:
        """At each sample, with a mean of zero."""
        curve = np.interp(np.arange(self.times[-1]), self.times, self.heights)
        curve -= curve.mean()
        return curve


class DriftFitter:
    """For one series. After the first pass over it, a fit's time does not grow with its length."""

    def __init__(self, values: np.ndarray, weights: np.ndarray | None = None) -> None:
        n = self._n = values.size
        pieces = min(max(int(_PIECES_PER_ROOT * math.sqrt(n)), _LEAST_PIECES), _MOST_PIECES)
        self._knots = np.arange(-_DEGREE, pieces + _DEGREE + 1) * (n / pieces)
        self._knots[-_DEGREE - 1] = n
        self._blocks = np.unique(np.linspace(0, n, pieces * _BLOCKS_PER_PIECE + 1).astype(np.int64))
        weights = np.ones(n) if weights is None else weights
        self._totals = np.zeros((3, n + 1))
        for row, terms in enumerate((1.0, np.arange(n), values - values.mean())):
            np.cumsum(weights * terms, out=self._totals[row, 1:])
        # The unknowns are the slope, and the coefficients' second differences.
        order = np.arange(pieces + _DEGREE)
        self._ramps = np.maximum(order[:, None] - order[:-1], 0.0)

    def fit(self, edges: np.ndarray | None = None) -> Drift:
        from scipy import sparse
        from scipy.interpolate import BSpline

        edges = np.array([0, self._n]) if edges is None else edges
        cuts = np.union1d(self._blocks, edges)
        weights, moments, sums = np.diff(self._totals[:, cuts])
        weights = np.maximum(weights, _TINY)
        centres, means = np.clip(moments / weights, cuts[:-1], cuts[1:]), sums / weights
        segment = np.searchsorted(edges, cuts[:-1], side="right") - 1
        sizes = np.bincount(segment, weights)
        levels = np.bincount(segment, sums) / sizes
        within = means - levels[segment]
        squares = weights @ within**2
        freedom = int(np.count_nonzero(weights > _TINY)) - sizes.size - 1
        jump_variances = 1 / sizes[1:] + 1 / sizes[:-1]
        plain = np.diff(levels) ** 2 / jump_variances
        if freedom < _LEAST_FREEDOM or squares <= 0:
            return Drift(np.array([0.0, self._n]), np.zeros(2), 0.0, 0.0, 0.0, plain, plain)

        basis = BSpline.design_matrix(centres, self._knots, _DEGREE)
        shares = (weights / sizes[segment], (segment, np.arange(segment.size)))
        averages = sparse.csr_array(shares) @ basis
        normal = basis.T @ (basis * weights[:, None]) - averages.T @ (averages * sizes[:, None])
        root, complexity, parameters = _most_likely(
            self._ramps.T @ (normal @ self._ramps),
            target := self._ramps.T @ (basis.T @ (weights * within)),
            squares,
            freedom,
        )
        scores, root = root.T @ target, self._ramps @ root
        coefficients = root @ scores
        variance = max(squares - scores @ scores, _TINY * squares) / freedom
        contrasts = averages[1:] - averages[:-1]
        jumps = np.diff(levels) - contrasts @ coefficients
        jump_variances += (contrasts * (contrasts @ (root @ root.T))).sum(axis=1)
        times = np.linspace(0, self._n, _BLOCKS_PER_PIECE * self._blocks.size)
        heights = BSpline(self._knots, coefficients, _DEGREE)(times)
        return Drift(
            times, heights, variance, complexity, parameters, jumps**2 / jump_variances, plain
        )


def _most_likely(
    normal: np.ndarray, target: np.ndarray, squares: float, freedom: int
) -> tuple[np.ndarray, float, float]:
    """A square root of the unknowns' covariance at the best stiffness, and ``Drift``'s two costs.

    The first unknown, the slope, is not penalised, and is eliminated first.
    """
    pivot = max(normal[0, 0], _TINY)
    coupling = normal[0, 1:] / pivot
    strengths, bends = np.linalg.eigh(normal[1:, 1:] - pivot * np.outer(coupling, coupling))
    strengths = np.maximum(strengths, 0.0)
    bends = np.vstack((-coupling @ bends, bends))
    evidence = (target @ bends) ** 2

    priors = _FLEXIBILITIES[:, None] / max(strengths[-1], _TINY)
    posteriors = priors / (1 + priors * strengths)
    left = np.maximum(squares - target[0] ** 2 / pivot - posteriors @ evidence, _TINY * squares)
    volumes = np.log1p(priors * strengths).sum(axis=1)
    best = int((freedom * np.log(left) + volumes).argmin())

    root = np.column_stack((np.zeros(target.size), bends * np.sqrt(posteriors[best])))
    root[0, 0] = pivot**-0.5
    variance = left[best] / freedom
    roughness = (posteriors[best] / (1 + priors[best] * strengths)) @ evidence / variance
    slope = 1 + math.log1p(target[0] ** 2 / pivot / variance)
    return root, float(volumes[best] + roughness + slope), float(1 + posteriors[best] @ strengths)
