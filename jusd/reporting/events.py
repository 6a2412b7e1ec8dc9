"""The events' section of the page."""

import numpy as np

from jusd.reporting import figures, tables
from jusd.reporting.content import Clock, Section, Steps, Trace, unfiltered, with_unit
from jusd.reporting.series import Series
from jusd.results.events.events import Events

#: The noise's spectrum comes from so many stretches of open pore, of at most so many samples.
_STRETCHES, _STRETCH_SAMPLES = 16, 2**16
_TIME_UNITS = {"s": "s", "sample": "samples"}


def describe(events: Events, most_samples: int) -> Section:
    clock, levels, unit = events._clock, events._levels, events._unit
    firsts = np.searchsorted(levels["event"], np.arange(len(events) + 1))
    spans = np.column_stack((levels["start"][firsts[:-1]], levels["stop"][firsts[1:] - 1]))
    time_unit = _TIME_UNITS.get(clock.unit, "")
    bounds = np.union1d(levels["start"], levels["stop"])
    trace = Trace(
        events._name or "",
        events._n,
        Clock(clock.origin, 1 / clock.step, with_unit("time", time_unit)),
        _steps(events, spans),
        np.unique(bounds.clip(0, events._n - 1).astype(np.int64)),
        baseline=_baseline(events, spans),
        excluded=np.column_stack((events._excluded["start"], events._excluded["stop"])),
    )
    noise = _add_data(trace, events, spans, most_samples)
    table, depth = events.to_frame(), with_unit("depth", unit)
    last = int(abs(clock.origin) / clock.step) + events._n
    waits = table["since_last"].dropna().to_numpy() / clock.step
    period = clock.step, time_unit or "index units"
    return Section(
        "event",
        with_unit(events._name or "current", unit),
        [trace],
        tables.columns(table, last, unit, clock.unit if time_unit else ""),
        np.column_stack((np.zeros(len(events)), spans)),
        [
            *figures.amplitudes("Depths", depth, "events", [table["depth"].to_numpy()]),
            *figures.dwell_times("Durations", np.diff(spans).ravel(), *period),
            *figures.dwell_times("Times between events", waits, *period),
            *figures.spectrum_of(noise, 1 / clock.step if clock.unit == "s" else None, unit),
        ],
        scatter=(with_unit("duration", time_unit), depth) if len(events) else None,
    )


def _steps(events: Events, spans: np.ndarray) -> Steps:
    """Each event's levels, between two steps of no length at its baseline, and then a gap."""
    levels, count = events._levels, len(events)
    owners, baselines = events._events[levels["event"]], events._events["baseline"]
    starts = np.concatenate((spans[:, 0], levels["start"], spans[:, 1], spans[:, 1]))
    currents = owners["baseline"] + owners["sign"] * levels["depth"]
    heights = np.concatenate((baselines, currents, baselines, np.full(count, np.nan)))
    numbers = np.arange(count)
    order = np.argsort(np.concatenate((numbers, levels["event"], numbers, numbers)), kind="stable")
    edges = np.concatenate(([0], starts[order], [events._n])).clip(0, events._n)
    return Steps(unfiltered("levels", events._filter), edges, np.append(np.nan, heights[order]))


def _baseline(events: Events, spans: np.ndarray) -> np.ndarray:
    """The open pore's course, through the value that each event was measured from."""
    starts, _, _, course = events._overview
    middles = (starts + np.append(starts[1:], events._n)) / 2
    is_open = np.searchsorted(spans.ravel(), middles) % 2 == 0
    places = np.concatenate(([0], middles[is_open], [events._n], spans.ravel()))
    own = events._events["baseline"].repeat(2)
    heights = np.concatenate((course[:1], course[is_open], course[-1:], own))
    return np.column_stack((places, heights))[np.argsort(places, kind="stable")]


def _add_data(trace: Trace, events: Events, spans: np.ndarray, most: int) -> list[np.ndarray]:
    """Return stretches of the open pore. A recording that was given as a path is read again."""
    samples = events._samples
    lack = "A saved result does not hold its data"
    if samples is not None:
        try:
            trace.series["data"] = Series.read(samples.read, trace.n, trace.marks, most)
            return [samples.read(*each) for each in _open_stretches(trace, spans)]
        except (OSError, ValueError):
            lack = "The recording has been moved or changed since it was analysed"
    starts, lows, highs, _ = events._overview
    edges = np.append(starts, trace.n).astype(np.int64)
    trace.series["data"] = Series(edges, lows, highs, np.zeros(starts.size, bool), np.zeros(0))
    trace.note = (
        f"{lack}, so an envelope of the lowest and highest values is drawn in place of the "
        "samples. To see those, analyse the recording again."
    )
    return []


def _open_stretches(trace: Trace, spans: np.ndarray) -> np.ndarray:
    """The middles of the longest gaps, clear of the events' filtered edges."""
    assert trace.excluded is not None
    taken = np.concatenate((spans, trace.excluded))
    taken = taken[np.argsort(taken[:, 0])]
    starts = np.append(0, np.maximum.accumulate(taken[:, 1]))
    lengths = np.append(taken[:, 0], trace.n) - starts
    longest = np.argsort(-lengths)[:_STRETCHES]
    reach = np.minimum(0.4 * lengths[longest], _STRETCH_SAMPLES / 2)
    middles = starts[longest] + lengths[longest] / 2
    return np.column_stack((middles - reach, middles + reach))[reach > 8].astype(np.int64)
