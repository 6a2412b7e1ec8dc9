"""The result of a fit."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from jusd.calibration.significance import Significance
from jusd.filters.bessel import Bessel
from jusd.filters.steps import Steps
from jusd.multiscale.band import Band
from jusd.results.labels import Labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame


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
        ``(K + 1,)``: the signal in each segment.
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
    _significance: Significance
    _values: np.ndarray | None = None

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
        """``(n,)``: the level at each sample."""
        fitted = np.repeat(self.levels, np.diff(self._edges))
        fitted.setflags(write=False)
        return fitted

    @property
    def residuals(self) -> np.ndarray:
        """``(n,)``: the data less the fit, which is first passed through ``filter``."""
        if self._values is None:
            raise ValueError("a loaded fit does not hold the data; fit the recording again")
        steps = Steps(self._edges, self.positions, self.levels, self.intervals, self._band)
        return steps.residuals(self._values, self.filter)

    @cached_property
    def band(self) -> np.ndarray:
        """``(n, 2)``: bounds on the signal at each sample."""
        band = self._band.at_samples()
        band.setflags(write=False)
        return band

    @property
    def pvalue(self) -> float:
        """The p-value of "there is no change at all": the least alpha that would report one."""
        return self._significance.pvalue

    @property
    def _edges(self) -> np.ndarray:
        return np.concatenate(([0], self.change_points, [self.n]))

    def to_frame(self) -> "DataFrame":
        """One row per segment, with times in seconds, in the index's terms, or in samples.

        A segment runs from ``start`` up to, but not including, ``end``. ``jump`` is the step into
        it, and ``start_low`` and ``start_high`` bound that step's time; the first row has none.
        """
        from jusd.results.tables import segment_table

        return segment_table(self)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the data, the fit, its band and the change points' intervals; return the figure."""
        from jusd.results.fit_figure import draw_fit

        return draw_fit(self, ax)

    def plot_diagnostics(self) -> "Figure":
        """Set the residuals' correlation, sums and quantiles against the model's."""
        from jusd.results.diagnostic_figure import draw_diagnostics

        return draw_diagnostics(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything but the data as JSON, whole or not at all."""
        from jusd.results import saved_fits

        saved_fits.save(self, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Segmentation":
        """Read a file that ``save`` or the command line wrote."""
        from jusd.results import saved_fits

        return saved_fits.load(path)

    def __str__(self) -> str:
        from jusd.results.summary import summarise

        return summarise(self)

    def __repr__(self) -> str:
        return (
            f"<Segmentation: {self.change_points.size} change points in {self.n} samples, "
            f"m={self.m}, alpha={self.alpha:g}>"
        )
