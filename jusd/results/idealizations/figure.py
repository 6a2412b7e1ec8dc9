"""The figure of an idealisation: the trace, beside its amplitude histogram."""

from typing import Any

import numpy as np

from jusd.results import canvas
from jusd.results.idealizations.idealization import Idealization
from jusd.results.idealizations.sweeps import SAMPLES

#: A long trace is thinned to the extremes of this many bins, again whenever the view is zoomed.
_TIME_BINS = 3000
_AMPLITUDE_BINS = 120


def draw_idealization(ideal: Idealization, trace: Any) -> Any:
    sweeps = ideal._sweeps
    shown = list(range(len(ideal.paths))) if trace is None else [sweeps.position(trace)]
    figure, (ax, side) = canvas.pyplot().subplots(
        1, 2, figsize=(11, 4), width_ratios=(4, 1), sharey=True, layout="constrained"
    )
    path = np.concatenate([ideal.paths[k] for k in shown])
    start = sweeps.starts[shown[0]] if len(shown) == 1 else 0.0
    times = start + np.arange(path.size) / sweeps.rate
    values = None if ideal._values is None else np.concatenate([ideal._values[k] for k in shown])
    lines: list[tuple[Any, np.ndarray]] = []
    if values is not None:
        label = (
            "data less baseline"
            if ideal._slow or {"hum", "drift"} & {*(ideal._applied or ())}
            else "data"
        )
        lines.append((ax.plot([], [], color=canvas.DATA, lw=0.6, label=label)[0], values))
    style: dict[str, Any] = {
        "color": canvas.FIT,
        "lw": 0.9,
        "drawstyle": "steps-post",
        "label": "idealisation",
    }
    lines.append((ax.plot([], [], **style)[0], np.concatenate([_steps(ideal, k) for k in shown])))

    def show(first: int, stop: int) -> None:
        for line, series in lines:
            line.set_data(*_thinned(times[first:stop], series[first:stop]))

    def follow(ax: Any) -> None:
        first, stop = np.searchsorted(times, sorted(ax.get_xlim()))
        show(max(first - 1, 0), stop + 1)

    show(0, path.size)
    ax.relim()
    ax.autoscale_view()
    ax.set_xlim(times[0], times[-1] + 1 / sweeps.rate)
    ax.callbacks.connect("xlim_changed", follow)
    for join in np.cumsum([ideal.paths[k].size for k in shown[:-1]]):
        ax.axvline(times[join], color=canvas.INTERVAL, lw=0.4, ls=":")
    clock = "sample" if sweeps.time_unit == SAMPLES else f"time ({sweeps.time_unit})"
    ax.set_xlabel(clock + f", {len(shown)} traces end to end" * (len(shown) > 1), parse_math=False)
    name = " ".join(filter(None, (sweeps.quantity, sweeps.unit and f"({sweeps.unit})")))
    ax.set_ylabel(name or "value", parse_math=False)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, fontsize="small")
    _draw_amplitudes(ideal, side, path, values, ax.get_ylim())
    return figure


def _steps(ideal: Idealization, trace: int) -> np.ndarray:
    """The trace's own level at each sample, and NaN in its gaps."""
    levels = ideal.levels
    if ideal._trace_levels is not None:
        levels = ideal._trace_levels[trace]
    steps = levels[ideal.paths[trace]]
    for start, stop in ideal._gaps[trace]:
        steps[start:stop] = np.nan
    return steps


def _thinned(times: np.ndarray, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each bin's lowest, highest and last value."""
    if series.size < 4 * _TIME_BINS:
        return times, series
    edges = np.linspace(0, series.size, _TIME_BINS + 1).astype(int)
    lows, highs = (each.reduceat(series, edges[:-1]) for each in (np.fmin, np.fmax))
    return times[edges[:-1]].repeat(3), np.column_stack(
        (lows, highs, series[edges[1:] - 1])
    ).ravel()


def _draw_amplitudes(
    ideal: Idealization, ax: Any, path: np.ndarray, values: np.ndarray | None, limits: Any
) -> None:
    """Counts on a square-root scale, so that a rare level shows."""
    if values is None:
        spread = 4 * ideal._deviations
        limits = (ideal.levels - spread).min(), (ideal.levels + spread).max()
    edges = np.linspace(limits[0], limits[1], _AMPLITUDE_BINS + 1)
    if values is not None:
        path, values = path[~np.isnan(values)], values[~np.isnan(values)]
        counts = np.histogram(values, edges)[0]
        ax.stairs(counts, edges, orientation="horizontal", fill=True, color=canvas.DATA)
    heights = np.linspace(edges[0], edges[-1], 4 * _AMPLITUDE_BINS)
    width, sizes = edges[1] - edges[0], np.bincount(path, minlength=ideal.levels.size)
    for state, level in enumerate(ideal.levels):
        deviation = max(ideal._deviations[state], width / 2.5)
        density = np.exp(-(((heights - level) / deviation) ** 2) / 2) / deviation
        ax.plot(sizes[state] * width * density / np.sqrt(2 * np.pi), heights, canvas.FIT, lw=0.9)
        ax.text(1.02, level, str(state), va="center", transform=ax.get_yaxis_transform())
    ax.set_ylim(limits)
    ax.set_xlim(left=0)
    ax.set_xscale("function", functions=square_root_scale())
    ax.set_xticks([0, float(f"{ax.get_xlim()[1] / 5:.1g}"), float(f"{ax.get_xlim()[1] * 0.7:.1g}")])
    ax.set_xlabel("samples (square-root scale)")


def square_root_scale() -> tuple[Any, Any]:
    return (lambda x: np.sign(x) * np.sqrt(np.abs(x))), (lambda x: x * np.abs(x))
