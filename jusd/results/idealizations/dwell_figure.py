"""Dwell-time histograms in log time with square-root counts, where each exponential is a peak."""

import math
from typing import Any

import numpy as np

from jusd.results import canvas
from jusd.results.idealizations.figure import square_root_scale
from jusd.results.idealizations.idealization import Idealization
from jusd.results.idealizations.sweeps import SECONDS
from jusd.results.idealizations.table import LEAST_DWELLS, shortest_dwell, whole_dwells
from jusd.states.dwells import exponential_mixture

_BINS_PER_DECADE = 7
_COLUMNS = 3


def draw_dwells(ideal: Idealization, dead_time: float) -> Any:
    dwells, count, sweeps = whole_dwells(ideal, dead_time), ideal.levels.size, ideal._sweeps
    pooled = np.concatenate(dwells)
    period, unit = 1 / sweeps.rate, sweeps.times_unit
    if sweeps.time_unit == SECONDS and pooled.size and np.median(pooled) < 0.5 * sweeps.rate:
        period, unit = 1000 * period, "ms"
    columns = 2 if count == 4 else min(count, _COLUMNS)
    rows = math.ceil(count / columns)
    figure = canvas.pyplot().figure(figsize=(4.2 * columns, 3.4 * rows), layout="constrained")
    for state, level in enumerate(ideal.levels):
        ax = figure.add_subplot(rows, columns, state + 1)
        lengths = dwells[state]
        title = f"state {state} at {level:.4g} {sweeps.unit or ''}".rstrip()
        ax.set_title(f"{title}: {lengths.size:,} dwells", fontsize="medium", parse_math=False)
        ax.set_xlabel(f"dwell time ({unit})", parse_math=False)
        ax.set_ylabel("dwells per bin (square-root scale)")
        if lengths.size:
            _draw_state(ax, lengths, shortest_dwell(ideal, dead_time), period, unit)
        else:
            ax.text(0.5, 0.5, "no whole dwell", ha="center", transform=ax.transAxes)
    return figure


def _draw_state(ax: Any, lengths: np.ndarray, shortest: int, period: float, unit: str) -> None:
    """Bins hold whole numbers of samples, and their counts are scaled to one width in log time."""
    step = math.log(10) / _BINS_PER_DECADE
    ladder = shortest * np.exp(np.arange(0, math.log(2 * lengths.max() / shortest) + step, step))
    edges = np.unique(np.rint(ladder)) - 0.5
    heights = np.histogram(lengths, edges)[0] * step / np.diff(np.log(edges))
    ax.stairs(heights, edges * period, fill=True, color=canvas.DATA)
    if lengths.size >= LEAST_DWELLS:
        mixture = exponential_mixture(lengths, shortest)
        times = np.geomspace(edges[0], edges[-1], 200)
        densities = mixture.survival(times + 0.5) / mixture.constants
        curves = lengths.size * step * times[:, None] * densities
        for curve, constant, share in zip(curves.T, mixture.constants, mixture.shares, strict=True):
            label = f"τ = {constant * period:.3g} {unit} ({share:.0%})"
            ax.plot(times * period, curve, ls="--", lw=1, label=label)
        ax.plot(times * period, curves.sum(axis=1), color=canvas.FIT, lw=1.4, zorder=1.5)
        for text in ax.legend(frameon=False, fontsize="small", loc="best").get_texts():
            text.set_parse_math(False)
    ax.set_xscale("log")
    ax.set_ylim(0, 1.5 * ax.get_ylim()[1])  # Room for the legend.
    ax.set_yscale("function", functions=square_root_scale())
