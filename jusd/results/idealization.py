"""The result of idealising."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from jusd.filters.bessel import Bessel
from jusd.results.sweeps import Sweeps

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Idealization:
    """``S`` states, the path of each trace through them, and their rates. It is immutable.

    Attributes
    ----------
    levels
        ``(S,)``: each state's level, rising. With hum or drift allowed, it is about the mean
        baseline.
    occupancy
        ``(S,)``: the share of the samples in each state.
    paths
        For each trace, an integer array with the most probable state at each sample.
    rates
        ``(S, S)``: the rate constant from the row's state to the column's, per second if the
        sampling rate is known and otherwise per sample. The diagonal is zero.
    rate_intervals
        ``(S, S, 2)``: a 95% interval for each rate, if the model holds.
    warnings
        What speaks against the model; empty if nothing.
    """

    levels: np.ndarray
    occupancy: np.ndarray
    paths: tuple[np.ndarray, ...]
    rates: np.ndarray
    rate_intervals: np.ndarray
    warnings: tuple[str, ...]
    #: Of the noise in each state.
    _deviations: np.ndarray
    _sweeps: Sweeps
    #: For each trace, the start and stop of the gaps that are long enough to hide a dwell.
    _gaps: tuple[np.ndarray, ...]
    _filter: Bessel | None
    _allow: tuple[str, ...]
    #: Whether the number of states was chosen from the data.
    _chosen: bool
    _outliers: int
    #: Each trace less its baseline. A loaded result has none.
    _values: tuple[np.ndarray, ...] | None = None

    def __post_init__(self) -> None:
        for value in vars(self).values():
            for each in value if isinstance(value, tuple) else (value,):
                if isinstance(each, np.ndarray):
                    each.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def to_frame(self, dead_time: float = 0) -> "DataFrame":
        """One row per dwell: ``trace``, ``state``, ``start``, ``duration``, ``level``, ``cut_off``.

        Times are in seconds if the sampling rate is known, and otherwise in samples. A dwell
        shorter than ``dead_time`` is added to the one before it. ``cut_off`` marks the dwells whose
        length is not known: each trace's first and last, and those at a gap.
        """
        from jusd.results.idealization_table import dwell_table

        return dwell_table(self, dead_time)

    def plot(self, trace: Any = None) -> "Figure":
        """Draw the data and their idealisation, beside the amplitude histogram.

        Several traces are drawn end to end, unless ``trace`` names one as the table does.
        """
        from jusd.results.idealization_figure import draw_idealization

        return draw_idealization(self, trace)

    def plot_dwells(self, dead_time: float = 0) -> "Figure":
        """Draw each state's dwell times, in log time, with a fitted mixture of exponentials."""
        from jusd.results.dwell_figure import draw_dwells

        return draw_dwells(self, dead_time)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything but the data as JSON or, if the name ends in .dwt, QuB's dwell list."""
        from jusd.results import saved_idealizations

        saved_idealizations.save(self, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Idealization":
        """Read a JSON file that ``save`` or the command line wrote."""
        from jusd.results import saved_idealizations

        return saved_idealizations.load(path)

    def __str__(self) -> str:
        from jusd.results.idealization_summary import summarise

        return summarise(self)

    def __repr__(self) -> str:
        states, traces = self.levels.size, len(self.paths)
        return (
            f"<Idealization: {states} state{'s' * (states > 1)} in "
            f"{sum(path.size for path in self.paths)} samples "
            f"of {traces} trace{'s' * (traces > 1)}>"
        )
