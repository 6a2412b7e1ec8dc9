"""The figure of a fit.

A long series is thinned to the lowest and highest sample of each of a few thousand bins, so no
spike is lost, and thinned again whenever the view is zoomed.
"""

from typing import Any

import numpy as np
import pandas as pd

from jusd.results import canvas
from jusd.results.fits.segmentation import Segmentation

_BINS = 3000


def draw_fit(fit: Segmentation, ax: Any) -> Any:
    """The data are drawn net of the baseline, which gets a panel of its own in a new figure."""
    baseline, below = fit._allowances.baseline, ax
    if ax is None and baseline is None:
        _, ax = canvas.pyplot().subplots(figsize=(10, 4), layout="constrained")
    elif ax is None:
        _, (ax, below) = canvas.pyplot().subplots(
            2, sharex=True, height_ratios=(2, 1), figsize=(10, 5.5), layout="constrained"
        )
    times = _set_up_time_axis(fit, below or ax)
    view = _View(fit, ax, times)
    values = fit._values
    if values is not None:
        values = values if baseline is None else values - baseline
        label = "data" if baseline is None else "data less baseline"
        view.add(ax, values, color=canvas.DATA, lw=0.6, label=label, zorder=1)
    view.add(
        ax, fit.fitted, color=canvas.FIT, lw=1.2, drawstyle="steps-post", label="fit", zorder=3
    )
    if baseline is not None:
        if below is not ax and fit._values is not None:
            view.add(below, fit._values, color=canvas.DATA, lw=0.6, label="data", zorder=1)
        raised = baseline + fit.fitted.mean()
        view.add(below, raised, color=canvas.BASELINE, lw=0.8, label="baseline + mean level")
    if values is not None and (aside := fit._allowances.set_aside).size:
        style = {"color": canvas.SET_ASIDE, "ls": "", "marker": "x", "ms": 4, "zorder": 4}
        ax.plot(times[aside], values[aside], label="set aside", **style)
    view.show(0, fit.n)
    if fit.change_points.size:
        heights = (fit.levels[1:] + fit.levels[:-1]) / 2
        gaps = np.full(heights.size, np.nan)
        ends = np.column_stack((times[fit.intervals], gaps)).ravel()
        style = {"color": canvas.INTERVAL, "lw": 1, "marker": "|", "ms": 4, "zorder": 4}
        ax.plot(ends, np.repeat(heights, 3), label="change-point interval", **style)

    labels = fit._labels
    name = " ".join(filter(None, (labels.name, labels.unit and f"({labels.unit})")))
    # The band can be very wide at a brief event, and must not squeeze the data.
    view.band.set_visible(fit._values is None)
    for panel in dict.fromkeys((ax, below or ax)):
        panel.set_ylabel(name or "value", parse_math=False)
        panel.relim(visible_only=True)
        panel.autoscale_view()
        view.band.set_visible(True)
        # Above the axes the legend hides no data, and costs no search for a free corner.
        panel.legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False, fontsize="small"
        )
    if fit.n > 1:
        ax.set_xlim(times[0], times[-1])
    ax.callbacks.connect("xlim_changed", view)
    return ax.figure


def _set_up_time_axis(fit: Segmentation, ax: Any) -> np.ndarray:
    """Label the axis, and return each sample's place on it."""
    index = fit._labels.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index is None or index.dtype.kind not in "iufmM" or not index.is_monotonic_increasing:
        ax.set_xlabel("time (s)" if fit.rate else "sample")
        return (fit._labels.start + np.arange(fit.n)) / (fit.rate or 1)
    if isinstance(index, pd.TimedeltaIndex):
        ax.set_xlabel("time (s)")
        return index.total_seconds().to_numpy()
    ax.set_xlabel("" if index.name is None else str(index.name), parse_math=False)
    if isinstance(index, pd.DatetimeIndex):
        from matplotlib import dates

        ax.xaxis_date(index.tz)
        ax.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(ax.xaxis.get_major_locator(), index.tz)
        )
        return dates.date2num((index.tz_convert(None) if index.tz else index).to_numpy())
    return index.to_numpy(dtype=float)


class _View:
    """The artists that depend on the visible range."""

    def __init__(self, fit: Segmentation, ax: Any, times: np.ndarray) -> None:
        self.fit, self.ax, self.times = fit, ax, times
        self.curves: list[tuple[Any, np.ndarray]] = []
        # Only family-wise control makes a promise about the whole band at once.
        label = f"{100 * (1 - fit.alpha):g}% band" if fit._control == "fwer" else "level's range"
        (self.band,) = ax.fill([0], [0], color=canvas.BAND, alpha=0.35, lw=0, label=label, zorder=2)

    def add(self, ax: Any, values: np.ndarray, **style: Any) -> None:
        self.curves.append((ax.plot([], [], **style)[0], values))

    def __call__(self, ax: Any) -> None:
        start, stop = np.searchsorted(self.times, sorted(ax.get_xlim()))
        self.show(max(start - 1, 0), min(stop + 1, self.fit.n))

    def show(self, start: int, stop: int) -> None:
        fit, times = self.fit, self.times
        width = max((stop - start) // _BINS, 1)
        for line, values in self.curves:
            kept = _extremes(values, start, stop, width)
            line.set_data(times[kept], values[kept])

        firsts = np.arange(start, stop, width)
        x = np.repeat(times[np.append(firsts, min(stop, fit.n - 1))], 2)[1:-1]
        low = np.minimum.reduceat(fit.band[:stop, 0], firsts).repeat(2)
        high = np.maximum.reduceat(fit.band[:stop, 1], firsts).repeat(2)
        self.band.set_xy(np.column_stack((np.append(x, x[::-1]), np.append(low, high[::-1]))))


def _extremes(values: np.ndarray, start: int, stop: int, width: int) -> np.ndarray:
    """The indices of each bin's first, lowest and highest value, and of the samples left over."""
    firsts = np.arange(start, stop - width + 1, width)
    bins = values[start : start + firsts.size * width].reshape(-1, width)
    rest = np.arange(start + bins.size - 1, stop)
    missing = np.isnan(bins)
    if not missing.any():
        lowest, highest = bins.argmin(1), bins.argmax(1)
    else:  # Only a gap that fills a bin breaks the line.
        lowest = np.where(missing, np.inf, bins).argmin(1)
        highest = np.where(missing, -np.inf, bins).argmax(1)
    chosen = (firsts + missing.argmin(1), firsts + lowest, firsts + highest, rest)
    return np.unique(np.concatenate(chosen))
