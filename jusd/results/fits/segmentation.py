"""The result of a fit."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jusd.calibration.significance import Significance
from jusd.filters.bessel import Bessel
from jusd.filters.steps import Steps
from jusd.multiscale.band import Band
from jusd.results.fits.allowances import Allowances
from jusd.results.labels import Labels
from jusd.support import checks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Surviving(NamedTuple):
    """The p-values of the jumps that pruning kept. Like the fit's, they wait to be asked for."""

    whole: Any
    kept: np.ndarray

    @property
    def pvalue(self) -> float:
        return self.whole.pvalue

    @property
    def pvalues(self) -> np.ndarray:
        return self.whole.pvalues[self.kept]

    @property
    def fdr_count(self) -> None:
        return None


@dataclass(frozen=True, eq=False, repr=False)
class Segmentation:
    """A step function with ``K`` changes, fitted to ``n`` samples. It is immutable.

    Attributes
    ----------
    change_points
        ``(K,)``: the first sample of each new segment, counted from 0.
    positions
        ``(K,)``: the change points as floats or, with a filter, the times between samples at which
        the signal jumped before it was filtered.
    levels
        ``(K + 1,)``: the signal in each segment, net of ``baseline``.
    intervals
        ``(K, 2)``: inclusive bounds on each change point.
    autocovariance, alpha, q, noise, scales, filter
        What the fit used. ``noise`` is "refined", "plugin", "known" or, for SMUCE, "independent".
    warnings
        What the residuals say against the model; empty if nothing.
    """

    change_points: np.ndarray
    positions: np.ndarray
    levels: np.ndarray
    intervals: np.ndarray
    autocovariance: np.ndarray
    alpha: float
    q: float
    noise: str
    scales: str
    filter: Bessel | None
    warnings: tuple[str, ...]
    _control: str
    _band: Band
    _deviations: np.ndarray
    _labels: Labels
    _significance: Significance | Surviving
    _values: np.ndarray | None = None
    _allowances: Allowances = field(default_factory=Allowances)
    #: ``prune``'s two limits, if it merged anything.
    _pruned: tuple[float, int] | None = None
    #: Whether the user gave the critical value, so that alpha promises nothing.
    _q_given: bool = False

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @property
    def n(self) -> int:
        """The number of samples."""
        return self._band.n

    @property
    def m(self) -> int:
        """The last lag at which the noise was taken to be correlated."""
        return self.autocovariance.size - 1

    @property
    def rate(self) -> float | None:
        """Samples per second, if known."""
        return self._labels.rate

    @property
    def breakpoints(self) -> list[int]:
        """The change points followed by ``n``, as ruptures lists them."""
        return [*self.change_points.tolist(), self.n]

    @cached_property
    def fitted(self) -> np.ndarray:
        """``(n,)``: the level at each sample, without ``baseline``."""
        return _read_only(np.repeat(self.levels, np.diff(self._edges)))

    @property
    def baseline(self) -> np.ndarray:
        """``(n,)``: the hum, drift and slow noise that ``allow`` asked for; else zeros."""
        baseline = self._allowances.baseline
        return _read_only(np.zeros(self.n) if baseline is None else baseline)

    @property
    def residuals(self) -> np.ndarray:
        """``(n,)``: the data less ``baseline`` and the fit, which first passes through ``filter``.

        They are NaN where the data are missing. Outliers that were set aside keep their full size.
        """
        if self._values is None:
            raise ValueError("a loaded fit does not hold the data; fit the recording again")
        steps = Steps(self._edges, self.positions, self.levels, self.intervals, self._band)
        residuals = steps.residuals(self._values, self.filter)
        if self._allowances.baseline is not None:
            residuals -= self._allowances.baseline
        return residuals

    @cached_property
    def band(self) -> np.ndarray:
        """``(n, 2)``: bounds on the signal at each sample, net of ``baseline``."""
        return _read_only(self._band.at_samples())

    @property
    def pvalue(self) -> float:
        """The p-value of "there is no change at all": the least alpha that would report one."""
        return self._significance.pvalue

    @property
    def pvalues(self) -> np.ndarray:
        """``(K,)``: each jump's p-value, which allows for the search that found it.

        They are NaN in a fit that was saved by jusd 0.1.
        """
        return _read_only(self._significance.pvalues)

    @property
    def _edges(self) -> np.ndarray:
        return np.concatenate(([0], self.change_points, [self.n]))

    def to_frame(self) -> "DataFrame":
        """One row per segment, with times in seconds, in the index's terms, or in samples.

        A segment runs from ``start`` up to, but not including, ``end``. ``jump`` is the step into
        it, ``start_low`` and ``start_high`` bound that step's time, and ``pvalue`` is its p-value;
        the first row has none of these.
        """
        from jusd.results.fits.table import segment_table

        return segment_table(self)

    def prune(self, min_jump: float = 0, min_length: int = 1) -> "Segmentation":
        """Merge the segments that are too small or too brief to matter, weakest first.

        A merged level is the mean of its parts, weighted by their samples. When a brief event goes,
        the levels on its two sides are merged too, unless they clearly differ. The jumps that stay
        keep their intervals and p-values.

        Parameters
        ----------
        min_jump
            The least size of a jump, in the data's unit.
        min_length
            The least length of a segment, in samples.
        """
        from jusd.results.fits.pruning import prune

        if checks.as_real(min_jump, "min_jump") < 0:
            raise ValueError(f"min_jump is a size, up or down, so it cannot be {min_jump}")
        return prune(
            self, float(min_jump), checks.as_count(min_length, "min_length, in samples,", 0)
        )

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the data, the fit, its band and the change points' intervals; return the figure."""
        from jusd.results.fits.figure import draw_fit

        return draw_fit(self, ax)

    def plot_diagnostics(self) -> "Figure":
        """Set the residuals' correlation, sums, quantiles and spectrum against the model's."""
        from jusd.results.fits.diagnostic_figure import draw_diagnostics

        return draw_diagnostics(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything but the data as JSON, whole or not at all."""
        from jusd.results.fits import saving

        saving.save(self, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Segmentation":
        """Read a file that ``save`` or the command line wrote."""
        from jusd.results.fits import saving

        return saving.load(path)

    def __str__(self) -> str:
        from jusd.results.fits.summary import summarise

        return summarise(self)

    def _repr_html_(self) -> str:
        from jusd.results.html import summary_html

        return summary_html(self)

    def __repr__(self) -> str:
        return (
            f"<Segmentation: {self.change_points.size} change points in {self.n} samples, "
            f"m={self.m}, alpha={self.alpha:g}>"
        )


def _read_only(array: np.ndarray) -> np.ndarray:
    array.setflags(write=False)
    return array
