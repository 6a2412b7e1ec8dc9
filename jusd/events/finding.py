"""Find the events in a nanopore recording."""

import warnings
from collections.abc import Collection
from typing import Any, Literal

import numpy as np

from jusd.events import candidates, diagnostics, measuring, open_pore, pieces, selection, survey
from jusd.events.source import opened
from jusd.filters.bessel import Bessel, as_filter, is_auto
from jusd.results.events.events import Events, Overview
from jusd.support import checks
from jusd.support.errors import ModelWarning

_LEAST_SAMPLES = 200
_OVERVIEW_BINS = 2000
_DIRECTIONS = {-1: "down", 1: "up", 0: "both"}


def find_events(
    source: Any,
    alpha: float = 0.05,
    *,
    filter: Bessel | Literal["auto"] | None = None,
    allow: str | Collection[str] = "auto",
    direction: str | None = None,
    min_depth: float = 0,
    min_duration: float = 0,
    rate: float | None = None,
    **read_options: Any,
) -> Events:
    """Find each time that the current leaves the open pore's baseline and returns to it.

    There is no threshold or window to tune. Clogs, voltage reversals and zaps are not events; they
    go into the result's ``excluded``.

    Parameters
    ----------
    source
        A trace as for ``fit``, or the path of a recording. A binary file is read in pieces, on all
        cores or as ``joblib.parallel_config`` says; the result is the same.
    alpha
        The accepted false discovery rate among the events.
    filter
        The low-pass filter that smeared the events. By default it is learned from their edges, and
        so includes the pore's own. ``"auto"`` does the same, and warns if no edge shows it.
    allow
        As for ``fit``. Drift, slow noise and uneven noise are always allowed for. ``"hum"`` is
        taken out, and otherwise counts as noise. Brief, deep events are never outliers.
    direction
        ``"down"``, ``"up"`` or ``"both"``. By default events go towards zero current.
    min_depth, min_duration
        Leave out the events that are shallower or briefer, in the units of the table.
    rate
        Samples per second, in place of the file's or a pandas index.
    **read_options
        Those of ``read``, for a path. ``nan_policy="omit"`` also serves a trace, and excludes the
        missing stretches.

    Warns
    -----
    ModelWarning
        When the open pore is in doubt, or the noise contradicts the model.
    """
    alpha, rate = checks.as_alpha(alpha), checks.as_rate(rate)
    bessel = None if is_auto(filter) else as_filter(filter)
    allowed = checks.as_allowed(allow)
    if "outliers" in allowed:
        raise ValueError(
            'brief, deep events are events, so allow="outliers" does not apply; to leave them out '
            "pass min_duration="
        )
    if direction is not None:
        checks.as_choice(direction, "direction", tuple(_DIRECTIONS.values()))
    for name, least in (("min_depth", min_depth), ("min_duration", min_duration)):
        if checks.as_real(least, name) < 0:
            raise ValueError(
                f"{name} is a size, so it cannot be {least}; pass 0 to keep all events"
            )
    checks.as_nan_policy(read_options.get("nan_policy", "raise"))
    recording = opened(source, rate, read_options)
    samples, n = recording.samples, recording.samples.n
    if n < _LEAST_SAMPLES:
        raise ValueError(
            f"the recording has {n} samples, but finding its baseline and noise takes at least "
            f"{_LEAST_SAMPLES}; for a short series use jusd.fit"
        )

    frames = survey.survey(samples)
    pore = open_pore.follow(frames, survey.frame_length(n), direction)
    tasks = [
        (each, pore.part(each.first, each.last), allowed) for each in pieces.cut(samples, pieces.MARGIN)
    ]
    found = pieces.work(candidates.find, tasks, "events")
    chosen = selection.select(found, pore, alpha, n)
    doubts = [*recording.warnings, *diagnostics.of_baseline(frames, pore, direction)]
    learns = bessel is None and chosen.blockades.size > 0
    if learns:
        bessel, edges = measuring.learn_filter(samples, chosen.blockades)
        if is_auto(filter) and not edges:
            doubts.append(
                "no event is deep and long enough to show the filter, so none was undone and brief "
                "events look too shallow; pass filter=jusd.Bessel(poles, cutoff)"
            )
    events, levels = measuring.measure(samples, chosen, pore, found, bessel)

    closed = np.sum(levels["stop"] - levels["start"])
    closed += np.sum(chosen.excluded["stop"] - chosen.excluded["start"])
    open_samples = max(n - float(closed), 0.0)
    doubts += diagnostics.of_selection(chosen, alpha, open_samples / n)
    events, levels = _kept(events, levels, min_depth, min_duration / recording.clock.step)
    doubts += diagnostics.of_rest(found)
    doubts += diagnostics.of_durations(levels, bessel)
    for doubt in doubts:
        warnings.warn(doubt, ModelWarning, stacklevel=2)
    return Events(
        warnings=tuple(doubts),
        _events=events,
        _levels=levels,
        _excluded=chosen.excluded,
        _n=n,
        _open_samples=open_samples,
        _clock=recording.clock,
        _overview=_overview(frames, pore),
        _alpha=alpha,
        _direction=_DIRECTIONS[pore.sign],
        _noise=float(np.median([each.deviations[0] for each in found if each.deviations.size])),
        _hum=next((float(each.hum[0]) for each in found if each.hum.size), None),
        _filter=bessel,
        _filter_learned=learns and bessel is not None,
        _min_depth=float(min_depth),
        _min_duration=float(min_duration),
        _name=recording.labels.name,
        _unit=recording.labels.unit,
        _samples=samples,
    )


def _kept(
    events: np.ndarray, levels: np.ndarray, min_depth: float, min_length: float
) -> tuple[np.ndarray, np.ndarray]:
    lengths = levels["stop"] - levels["start"]
    durations = np.bincount(levels["event"], lengths)
    areas = np.bincount(levels["event"], lengths * levels["depth"])
    # A limit that equals a duration must not lose it to rounding.
    kept = (durations >= min_length * (1 - 1e-9)) & (areas >= min_depth * durations)
    levels = levels[kept[levels["event"]]]
    levels["event"] = (np.cumsum(kept) - 1)[levels["event"]]
    return events[kept], levels


def _overview(frames: np.ndarray, pore: open_pore.OpenPore) -> Overview:
    firsts = np.arange(0, frames.size, -(-frames.size // _OVERVIEW_BINS))
    low, high = np.fmin.reduceat(frames["low"], firsts), np.fmax.reduceat(frames["high"], firsts)
    return Overview(firsts * pore.frame, low, high, pore.baseline[firsts])
