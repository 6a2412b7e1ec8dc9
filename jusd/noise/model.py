"""The noise as a fit sees it: an autocovariance, and what is added for not knowing it exactly."""

from dataclasses import dataclass, field, replace

import numpy as np

from jusd.multiscale.lengths import TILE, penalties, sum_variances
from jusd.noise import repair, uncertainty

#: The relative error of V at which the margin reaches three quarters of its full size.
_MARGIN_ONSET = 0.8


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """An autocovariance, with two corrections to V(l) that are interpolated between ``lengths``."""

    gamma: np.ndarray
    lengths: np.ndarray = field(default_factory=lambda: np.ones(1))
    #: The standard error of V(l), as a share of it.
    error: np.ndarray = field(default_factory=lambda: np.zeros(1))
    #: How many times V(l) the sums were seen to vary, where that is clearly more than once.
    excess: np.ndarray = field(default_factory=lambda: np.ones(1))

    @classmethod
    def estimated(cls, raw: np.ndarray, pairs: float, n: int) -> "NoiseModel":
        """Repair an estimate that rests on ``pairs`` pairs per lag, and work out its error."""
        gamma = repair.project(raw)
        if gamma[0] <= 0:
            return cls(np.zeros(raw.size))
        unit = uncertainty.with_long_run_floor(gamma / gamma[0], pairs)
        lengths = np.unique(np.rint(max(n, 2) ** np.linspace(0, 1, 3 * n.bit_length())))
        error = uncertainty.standard_errors(unit, pairs, lengths) * lengths
        error /= sum_variances(unit, lengths)
        return cls(unit * gamma[0], lengths, error, np.ones(lengths.size))

    @property
    def m(self) -> int:
        return self.gamma.size - 1

    @property
    def correlation(self) -> np.ndarray:
        """Data without noise count as having the faintest white noise."""
        return self.gamma / self.gamma[0] if self.gamma[0] > 0 else np.ones(1)

    def scaled(self, factor: float) -> "NoiseModel":
        """The same noise in data that were multiplied by ``factor``."""
        return replace(self, gamma=self.gamma * factor * factor)

    def inflation(self, q: float) -> np.ndarray:
        """The factor on V at each of ``lengths``.

        A small error in V costs little, because too high and too low nearly cancel: the margin
        starts as the error's square, like Student's correction. A large one decides the outcome
        alone, and the margin becomes ``q`` standard errors; ``q`` is close to the normal quantile
        of the same level.
        """
        margin = max(q, 0.0) * self.error * np.tanh(self.error / _MARGIN_ONSET)
        return self.excess * (1 + margin + margin**2 / 2)

    def half_widths(
        self, n: int, q: float, least_sigma: float, ceilings: np.ndarray | None = None
    ) -> np.ndarray:
        """w(l) = (q + p(l)) sqrt(V(l) × inflation), for l = 1 … n.

        ``ceilings`` caps ``q + p(l)`` at the first few lengths.
        """
        widths, inflation = np.empty(n), self.inflation(q)
        for start in range(0, n, TILE):
            lengths = np.arange(start + 1.0, min(start + TILE, n) + 1)
            variances = sum_variances(self.correlation, lengths)
            if self.lengths.size > 1:
                variances *= np.interp(lengths, self.lengths, inflation)
            heights = q + penalties(n, lengths)
            if ceilings is not None:
                caps = ceilings[start : start + TILE]
                heights[: caps.size] = np.minimum(heights[: caps.size], caps)
            widths[start : start + TILE] = np.sqrt(variances) * heights
        widths *= max(np.sqrt(self.gamma[0]), least_sigma)
        return widths
