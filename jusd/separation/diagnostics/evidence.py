"""What the checks look at."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jusd.noise import within
from jusd.noise.model import NoiseModel
from jusd.separation.remedies.gaps import Kept
from jusd.separation.remedies.lines import Lines, find_lines
from jusd.support.jit import kernel

#: Fewer independent samples than this show nothing.
LEAST_SAMPLES = 30
#: Once about this many events are expected to be too brief to find, they must be allowed for.
_SOME_MISSED = 0.05


@dataclass(eq=False)
class Evidence:
    """A fit to clean values, in the data's unit."""

    values: np.ndarray
    residuals: np.ndarray
    edges: np.ndarray
    levels: np.ndarray
    #: The edges before a filter was allowed for.
    raw_edges: np.ndarray
    noise: NoiseModel
    #: The data's range.
    scale: float
    #: Where the values lie in the recording, if it has gaps.
    kept: Kept | None = None
    #: Whether the noise was raised to cover a grid or a silence, and is not the residuals' own.
    on_a_grid: bool = False

    @property
    def n(self) -> int:
        return self.values.size

    @property
    def sigma(self) -> float:
        return math.sqrt(self.noise.gamma[0])

    @cached_property
    def spans(self) -> np.ndarray:
        return within.inner_spans(self.edges, (self.noise.m + 1) // 2)

    def redundancy(self, power: int) -> float:
        """How many samples count as one for a moment of this order: Σ ρ^power over all lags."""
        return float(2 * (self.noise.correlation**power).sum() - 1)

    @cached_property
    def lines(self) -> Lines:
        """The residuals' spectral lines, with variances as shares of the noise's."""
        return find_lines(self.in_true_time(self.residuals), self.sigma)

    def in_true_time(self, centred: np.ndarray) -> np.ndarray:
        """With zeros in the gaps, since closing them up would break a sine's phase."""
        if self.kept is None:
            return centred
        opened = np.zeros(self.kept.n)
        opened[self.kept.at] = centred
        return opened

    def harm(self, to_jumps: str) -> str:
        """What a departure may have done. Without a jump, it can only have hidden some."""
        return to_jumps if self.levels.size > 1 else "jumps may have been missed"

    @cached_property
    def _sums(self) -> np.ndarray:
        count = self.levels.size
        sides = np.ones((count, 2), dtype=np.bool_)
        if (count - 1) ** 2 * (self.noise.m + 2) > _SOME_MISSED * self.n:
            rising = self.levels[1:] > self.levels[:-1]
            sides[1:, 0], sides[1:, 1] = ~rising, rising
            sides[:-1, 0] &= rising
            sides[:-1, 1] &= ~rising
        sums = np.empty((4, count))
        span_sums(self.residuals, self.spans, sides, 1 / self.sigma, sums)
        return sums

    @property
    def moments(self) -> np.ndarray:
        """Each span's number of residuals, and their standardised squares and fourth powers.

        Where changes are frequent, only those count that point away from the neighbouring levels.
        The others include the visits to those levels that were too brief to be found.
        """
        return self._sums[:3]

    @property
    def rises(self) -> np.ndarray:
        """The sum of each span's later half less that of its earlier half, standardised."""
        return self._sums[3]


@kernel(reorder=True)
def span_sums(
    residuals: np.ndarray, spans: np.ndarray, sides: np.ndarray, factor: float, sums: np.ndarray
) -> None:
    """``sides`` says whether a span's negative and its positive residuals enter the moments."""
    for k in range(spans.shape[0]):
        stretch, below, above = residuals[spans[k, 0] : spans[k, 1]], sides[k, 0], sides[k, 1]
        count = squares = fourths = rise = 0.0
        for i in range(stretch.size):
            counted = above if stretch[i] > 0 else below
            square = (stretch[i] * factor) ** 2 * counted
            count += counted
            squares += square
            fourths += square * square
        half = stretch.size // 2
        later = stretch[half:]
        for i in range(half):
            rise += later[i] - stretch[i]
        sums[0, k], sums[1, k], sums[2, k], sums[3, k] = count, squares, fourths, rise * factor
