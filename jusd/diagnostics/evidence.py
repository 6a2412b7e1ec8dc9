"""What the checks look at."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jusd.artefacts import segments
from jusd.artefacts.gaps import Kept
from jusd.artefacts.lines import Lines, find_lines
from jusd.artefacts.pilot import Pilot, penalised_edges
from jusd.multiscale.lengths import sum_variances
from jusd.noise import within
from jusd.noise.model import NoiseModel
from jusd.support.jit import kernel

#: Fewer independent samples than this show nothing.
LEAST_SAMPLES = 30
#: Once about this many events are expected to be too brief to find, they must be allowed for.
_SOME_MISSED = 0.05
#: A contrast's variance is at least this share of the noise's, whatever the rounding.
_LEAST_VARIANCE = 1e-6
#: The variance of a normal residual's cube, and the z-score from which their sum shows a skew.
_CUBE_VARIANCE, _SKEW_SCORE = 6.0, 3.0
#: Samples are averaged in blocks only while this many remain, in all and in a mean segment.
_LEAST_BLOCKS, _BLOCKS_PER_SEGMENT = 1 << 15, 256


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

    @property
    def power(self) -> float:
        """The variance that a level's error follows, as a share of the range's square."""
        return Pilot(self.edges, self.noise.scaled(1 / self.scale)).power

    @cached_property
    def spans(self) -> np.ndarray:
        return within.inner_spans(self.edges, (self.noise.m + 1) // 2)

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

    @cached_property
    def bold_edges(self) -> np.ndarray:
        """Those of penalised least squares, which needs less proof than the fit."""
        return penalised_edges((self.values - self.values[0]) / self.scale, self.power)

    @cached_property
    def in_blocks(self) -> tuple["Evidence", int]:
        """The same on means of blocks, and their length: slow shapes show there at less cost."""
        block = min(self.n // _LEAST_BLOCKS, self.n // (_BLOCKS_PER_SEGMENT * self.levels.size))
        if block < 2 or self.kept is not None:
            return self, 1
        count = self.n // block
        residuals = self.residuals[: count * block].reshape(count, block).mean(axis=1)
        # Each change moves to a block's edge, so that no block lies between two levels.
        edges, first = np.unique(self.edges[::-1] // block, return_index=True)
        levels = self.levels[self.levels.size - first[:-1]]
        noise = NoiseModel(np.array([self.power * self.scale**2 / block]))
        values = residuals + segments.spread(levels, edges)
        return Evidence(values, residuals, edges, levels, edges, noise, self.scale), block

    @cached_property
    def bolder(self) -> "Evidence | None":
        """The same for ``bold_edges``, if they hold steps that the fit could not prove."""
        edges = self.bold_edges
        if edges.size <= self.edges.size:
            return None
        levels = segments.means(self.values, edges)
        residuals = self.values - segments.spread(levels, edges)
        return replace(self, residuals=residuals, edges=edges, levels=levels)

    def confirmed(self, check: Callable[["Evidence"], str | None]) -> str | None:
        """What ``check`` says, unless steps that are too faint to prove account for it."""
        message = check(self)
        return message if message and (self.bolder is None or check(self.bolder)) else None

    def harm(self, to_jumps: str) -> str:
        """What a departure may have done. Without a jump, it can only have hidden some."""
        return to_jumps if self.levels.size > 1 else "jumps may have been missed"

    @cached_property
    def _outward(self) -> np.ndarray:
        """Whether each segment's negative and positive residuals point away from its neighbours."""
        sides = np.ones((self.levels.size, 2), dtype=np.bool_)
        rising = self.levels[1:] > self.levels[:-1]
        sides[1:, 0], sides[1:, 1] = ~rising, rising
        sides[:-1, 0] &= rising
        sides[:-1, 1] &= ~rising
        return sides

    @cached_property
    def _sums(self) -> np.ndarray:
        busy = (self.levels.size - 1) ** 2 * (self.noise.m + 2) > _SOME_MISSED * self.n
        sums = np.empty((5, self.levels.size))
        span_sums(self.residuals, self.spans, self._outward | (not busy), 1 / self.sigma, sums)
        return sums

    @cached_property
    def holds_steps(self) -> bool:
        """Whether the residuals are skewed towards the neighbouring levels, as by missed visits."""
        inward = self._outward[:, 0] * 1.0 - self._outward[:, 1]
        count = np.abs(inward) @ (self.spans[:, 1] - self.spans[:, 0])
        error = math.sqrt(_CUBE_VARIANCE * count * max(self.noise.redundancy(3), 1.0))
        return bool(inward @ self._sums[4] > _SKEW_SCORE * error)

    @property
    def moments(self) -> np.ndarray:
        """Each span's number of residuals, and their standardised squares and fourth powers.

        Where changes are frequent, only those count that point away from the neighbouring levels.
        The others include the visits to those levels that were too brief to be found.
        """
        return self._sums[:3]

    @cached_property
    def slopes(self) -> np.ndarray:
        """Each span's later half less its earlier half, as a z-score; zero if it is too short."""
        halves = (self.spans[:, 1] - self.spans[:, 0]) // 2
        return self._sums[3] * (halves > self.noise.m + 1) / self.contrast_errors(halves)

    def contrast_errors(self, lengths: np.ndarray) -> np.ndarray:
        """The standard error of the difference between two neighbouring sums, at unit noise."""
        single, double = sum_variances(self.noise.correlation, np.array([lengths, 2 * lengths]))
        return np.sqrt(np.maximum(4 * single - double, _LEAST_VARIANCE))


@kernel(reorder=True)
def span_sums(
    residuals: np.ndarray, spans: np.ndarray, sides: np.ndarray, factor: float, sums: np.ndarray
) -> None:
    """``sides`` says whether a span's negative and its positive residuals enter ``moments``.

    The last two rows of ``sums`` are the rise, and the sum of all the cubes.
    """
    for k in range(spans.shape[0]):
        stretch, below, above = residuals[spans[k, 0] : spans[k, 1]], sides[k, 0], sides[k, 1]
        count = squares = fourths = rise = cubes = 0.0
        for i in range(stretch.size):
            counted = above if stretch[i] > 0 else below
            square = (stretch[i] * factor) ** 2 * counted
            cubes += (stretch[i] * factor) ** 3
            count += counted
            squares += square
            fourths += square * square
        half = stretch.size // 2
        later = stretch[half:]
        for i in range(half):
            rise += later[i] - stretch[i]
        sums[0, k], sums[1, k], sums[2, k], sums[3, k] = count, squares, fourths, rise * factor
        sums[4, k] = cubes
