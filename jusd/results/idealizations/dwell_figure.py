"""Dwell-time histograms in log time with square-root counts, where each exponential is a peak."""

import math
from typing import Any, NamedTuple

import numpy as np

from jusd.results import canvas
from jusd.results.idealizations.figure import square_root_scale
from jusd.results.idealizations.idealization import Idealization
from jusd.results.idealizations.sweeps import SECONDS
from jusd.results.idealizations.table import LEAST_DWELLS, shortest_dwell, stretches, whole_dwells
from jusd.states.dwells import exponential_mixture
from jusd.states.schemes import densities

_BINS_PER_DECADE = 7
_COLUMNS = 3


class _Curves(NamedTuple):
    """Exponentials from ``start`` on, in samples, with each one's number of dwells."""

    constants: np.ndarray
    counts: np.ndarray
    start: float
    source: str | None


def draw_dwells(ideal: Idealization, dead_time: float) -> Any:
    dwells, count, sweeps = whole_dwells(ideal, dead_time), ideal.levels.size, ideal._sweeps
    pooled = np.concatenate(dwells)
    period, unit = 1 / sweeps.rate, sweeps.times_unit
    if sweeps.time_unit == SECONDS and pooled.size and np.median(pooled) < 0.5 * sweeps.rate:
        period, unit = 1000 * period, "ms"
    shortest = shortest_dwell(ideal, dead_time)
    curves = _fitted(dwells, shortest) if ideal.scheme is None else _predicted(ideal, shortest)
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
            _draw_state(ax, lengths, shortest, curves[state], period, unit)
        else:
            ax.text(0.5, 0.5, "no whole dwell", ha="center", transform=ax.transAxes)
    return figure


def _fitted(dwells: list[np.ndarray], shortest: int) -> list[_Curves | None]:
    def curves(lengths: np.ndarray) -> _Curves:
        mixture = exponential_mixture(lengths, shortest)
        return _Curves(mixture.constants, lengths.size * mixture.shares, shortest - 0.5, None)

    return [curves(each) if each.size >= LEAST_DWELLS else None for each in dwells]


def _predicted(ideal: Idealization, shortest: int) -> list[_Curves | None]:
    """The path loses brief events too, as if it had the dead time that leaves as many dwells."""
    assert ideal.scheme is not None
    ranks, rates = ideal.scheme._graph.ranks, ideal.scheme.rates / ideal._sweeps.rate
    resolved = [dwells.resolved(shortest) for _, dwells in stretches(ideal)]
    lengths = np.concatenate([each.lengths for each in resolved])
    changes = max(lengths.size - len(resolved), 1) / lengths.sum()
    dead_time = densities.resolution(ranks, rates, changes, shortest - 0.5)
    whole = np.concatenate([each.states[1:-1][each.lengths[1:-1] > dead_time] for each in resolved])
    found: list[_Curves | None] = []
    for level in range(ideal.levels.size):
        constants, counts = densities.components(ranks, rates, level, dead_time)
        seen, total = np.count_nonzero(whole == level), counts.sum().real
        drawn = seen > 0 and total > 0
        found.append(
            _Curves(constants, counts * seen / total, dead_time, "scheme") if drawn else None
        )
    return found


def _draw_state(
    ax: Any, lengths: np.ndarray, shortest: int, curves: _Curves | None, period: float, unit: str
) -> None:
    """Bins hold whole numbers of samples, and their counts are scaled to one width in log time."""
    step = math.log(10) / _BINS_PER_DECADE
    ladder = shortest * np.exp(np.arange(0, math.log(2 * lengths.max() / shortest) + step, step))
    edges = np.unique(np.rint(ladder)) - 0.5
    heights = np.histogram(lengths, edges)[0] * step / np.diff(np.log(edges))
    ax.stairs(heights, edges * period, fill=True, color=canvas.DATA)
    if curves is not None:
        constants, counts, start, source = curves
        times = np.geomspace(start, edges[-1], 200)
        parts = (counts / constants * np.exp(-(times[:, None] - start) / constants)).real
        parts *= step * times[:, None]
        shares = (counts / counts.sum()).real
        for part, constant, share in zip(parts.T, constants.real, shares, strict=True):
            label = f"τ = {constant * period:.3g} {unit} ({share:.0%})"
            ax.plot(times * period, np.maximum(part, 0), ls="--", lw=1, label=label)
        total = np.maximum(parts.sum(axis=1), 0)
        ax.plot(times * period, total, color=canvas.FIT, lw=1.4, zorder=1.5, label=source)
        for text in ax.legend(frameon=False, fontsize="small", loc="best").get_texts():
            text.set_parse_math(False)
    ax.set_xscale("log")
    ax.set_ylim(0, 1.5 * ax.get_ylim()[1])  # Room for the legend.
    ax.set_yscale("function", functions=square_root_scale())
