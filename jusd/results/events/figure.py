"""The scatter plot of events, and the grid of single ones."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from jusd.results import canvas
from jusd.results.events.events import Events

_SHOWN, _MOST_SHOWN, _COLUMNS = 12, 100, 4
#: Beyond this many points, vector files would be slow to open.
_MOST_VECTORS = 5000
#: A long event is also drawn as this many means.
_MEANS = 150


def draw_scatter(events: Events) -> Any:
    figure = canvas.pyplot().figure(figsize=(8, 7.5), layout="constrained")
    above, below = figure.subfigures(2, 1, height_ratios=(1, 3))
    _draw_overview(events, above.subplots())
    axes = below.subplot_mosaic("t.;sr", width_ratios=(5, 1), height_ratios=(1, 4))
    scatter, top, right = axes["s"], axes["t"], axes["r"]
    top.sharex(scatter)
    right.sharey(scatter)
    top.tick_params(which="both", labelbottom=False)
    right.tick_params(labelleft=False)
    top.set_ylabel("events")
    right.set_xlabel("events")
    for counts in (top.yaxis, right.xaxis):
        counts.get_major_locator().set_params(integer=True)
    scatter.set_xlabel(_timed("duration", events))
    scatter.set_ylabel(_valued("depth", events), parse_math=False)
    if not len(events):
        scatter.text(0.5, 0.5, "no events", ha="center", transform=scatter.transAxes)
        return figure

    table = events.to_frame()
    durations, depths, cut = (table[name].to_numpy() for name in ("duration", "depth", "cut_off"))
    size = float(np.clip(600 / len(events) ** 0.6, 1, 25))
    style = {"s": size, "linewidths": 0, "rasterized": len(events) > _MOST_VECTORS}
    scatter.scatter(durations[~cut], depths[~cut], color=canvas.BAND, alpha=0.6, **style)
    if cut.any():
        scatter.scatter(durations[cut], depths[cut], color=canvas.FIT, marker=">", label="cut off")
        scatter.legend()
    bins = int(np.clip(2 * np.sqrt(len(events)), 10, 80))
    spaced = np.geomspace(durations.min() / 1.2, durations.max() * 1.2, bins)
    top.hist(durations, spaced, color=canvas.BAND)
    right.hist(
        depths, bins, range=(0, 1.05 * depths.max()), color=canvas.BAND, orientation="horizontal"
    )
    scatter.set(xscale="log", ylim=(0, 1.05 * depths.max()))
    return figure


def _draw_overview(events: Events, ax: Any) -> None:
    starts, low, high, baseline = events._overview
    times, excluded = events._clock.times(starts), events.excluded
    ax.fill_between(times, low, high, color=canvas.DATA, linewidth=0.3, step="post")
    ax.plot(times, baseline, color=canvas.BASELINE, linewidth=1, label="open pore")
    if len(excluded):
        spans = excluded[["start", "duration"]].to_numpy()
        style = {"color": canvas.SET_ASIDE, "alpha": 0.3, "linewidth": 0, "label": "excluded"}
        ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), **style)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    ax.set(xlabel=_timed("time", events), xlim=events._clock.times(np.array([0, events._n])))
    ax.set_ylabel(_valued("current", events), parse_math=False)


def draw_grid(events: Events, which: int | Iterable[int] | None) -> Any:
    excerpts = [(event, events._excerpt(event)) for event in _chosen(len(events), which)]
    columns = min(max(len(excerpts), 1), _COLUMNS)
    rows = max(-(-len(excerpts) // columns), 1)
    inches = (max(2.5 * columns, 5) + 1.5, 2 * rows + 1)
    figure, axes = canvas.pyplot().subplots(
        rows, columns, figsize=inches, layout="constrained", squeeze=False, sharey=True
    )
    longest = max((np.ptp(each.times) for _, each in excerpts), default=1.0)
    factor, label = 1.0, _timed("time from the event's start", events)
    if events._clock.unit == "s" and longest < 1:
        factor, name = (1e3, "(ms)") if longest > 1e-3 else (1e6, "(µs)")
        label = label.replace("(s)", name)
    for ax, (event, each) in zip(axes.flat, excerpts, strict=False):
        times, edges = ((part - each.edges[0]) * factor for part in (each.times, each.edges))
        if each.values is not None:
            ax.plot(times, each.values, color=canvas.DATA, linewidth=0.7, label="data")
            if (block := times.size // _MEANS) >= 8:  # A faint event is lost among so many samples.
                size = times.size // block * block
                means = (
                    part[:size].reshape(-1, block).mean(axis=1) for part in (times, each.values)
                )
                ax.plot(*means, color=canvas.INTERVAL, linewidth=0.7, label="block means")
        ax.axhline(each.baseline, color=canvas.BASELINE, linewidth=1, label="baseline")
        if events._filter:
            ax.plot(times, each.fitted, color=canvas.BAND, linewidth=1, label="filtered fit")
        ax.stairs(
            each.levels, edges, baseline=each.baseline, color=canvas.FIT, zorder=3, label="levels"
        )
        ax.use_sticky_edges = False
        ax.set_title(f"event {event}", fontsize="medium")
    for ax in axes.flat[len(excerpts) :]:
        ax.set_axis_off()
    if not excerpts:
        axes[0, 0].text(0.5, 0.5, "no events", ha="center")
        return figure
    keys = {
        name: key
        for ax in axes.flat
        for key, name in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(keys.values(), keys, loc="outside right center", frameon=False)
    figure.supxlabel(label, fontsize="medium")
    figure.supylabel(_valued("current", events), fontsize="medium", parse_math=False)
    return figure


def _chosen(count: int, which: Any) -> list[int]:
    if which is None:
        return np.linspace(0, count - 1, min(count, _SHOWN)).round().astype(int).tolist()
    rows = np.array(list(which) if isinstance(which, Iterable) else [which])
    if rows.dtype.kind == "b" and rows.size == count:
        rows = np.flatnonzero(rows)
    if rows.size and (rows.dtype.kind not in "iu" or rows.ndim != 1):
        raise TypeError("which must be row numbers of to_frame(), or a mask as long as that table")
    if (outside := rows[(rows < -count) | (rows >= count)]).size:
        raise ValueError(f"there is no event {outside[0]}: the table has {count} rows, from 0")
    if rows.size > _MOST_SHOWN:
        raise ValueError(f"{rows.size:,} events do not fit one figure; choose up to {_MOST_SHOWN}")
    return [int(row) % count for row in rows]


def _timed(name: str, events: Events) -> str:
    return name + {"s": " (s)", "sample": " (samples)"}.get(events._clock.unit, "")


def _valued(name: str, events: Events) -> str:
    return f"{name} ({events._unit})" if events._unit else name
