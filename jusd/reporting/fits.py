"""A fit's section of the page."""

import numpy as np

from jusd.reporting import figures, tables
from jusd.reporting.content import Clock, Section, Steps, Trace, unfiltered, with_unit
from jusd.reporting.series import Series
from jusd.results.fits.segmentation import Segmentation
from jusd.results.fits.spectrum import spectrum
from jusd.results.idealizations.table import LEAST_DWELLS
from jusd.results.labels import Labels

#: With fewer samples than this there is no spectrum to speak of.
_LEAST_SAMPLES = 32


def describe(fit: Segmentation) -> Section:
    labels, baseline, values = fit._labels, fit._allowances.baseline, fit._values
    bounds = np.concatenate(([0], fit.positions, [fit.n]))
    # Only family-wise control makes a promise about the whole band at once.
    promised = fit._control == "fwer" and not fit._q_given
    band_label = f"{100 * (1 - fit.alpha):g}% band" if promised else "level’s range"
    trace = Trace(
        labels.name or "",
        fit.n,
        _clock(labels),
        Steps(unfiltered("fit", fit.filter), bounds, fit.levels),
        fit.change_points,
        band=Steps(band_label, np.append(fit._band.starts, fit.n), *fit._band.bounds.T),
        # A filtered jump happens within the sample period before its change point.
        intervals=np.column_stack(
            (fit.intervals - [fit.filter is not None, 0], (fit.levels[1:] + fit.levels[:-1]) / 2)
        ),
    )
    if baseline is not None:
        trace.mean_level = float(np.average(fit.levels, weights=np.diff(fit._edges)))
        trace.series["baseline"] = Series.of(baseline + trace.mean_level)
        if values is not None:
            trace.series["raw"] = Series.of(values)
            values, trace.data_label = values - baseline, "data less baseline"
    if values is not None:
        trace.series["data"] = Series.of(values)
        aside = fit._allowances.set_aside
        trace.set_aside = np.column_stack((aside, values[aside]))

    label = with_unit(labels.name, labels.unit)
    time_unit = "s" if fit.rate else "sample" if labels.index is None else ""
    return Section(
        "segment",
        label,
        [trace],
        tables.columns(fit.to_frame(), labels.start + fit.n, labels.unit, time_unit),
        np.column_stack((np.zeros(fit.levels.size), bounds[:-1], bounds[1:])),
        _figures(fit, values, label),
    )


def _clock(labels: Labels) -> Clock:
    if labels.rate:
        return Clock(labels.start / labels.rate, labels.rate, "time (s)")
    times = labels.index_times()
    if times is not None:
        step = (times[-1] - times[0]) / (times.size - 1)
        # An uneven index would be drawn at the wrong times, so its samples are counted.
        if step > 0 and np.abs(times - times[0] - step * np.arange(times.size)).max() < step / 2:
            named = {"M": f"time (s from {labels.index[0]})", "m": "time (s)"}
            label = named.get(labels.index.dtype.kind, str(labels.index.name or "index"))
            return Clock(float(times[0]), float(1 / step), label)
    return Clock(labels.start, 1, "sample")


def _figures(fit: Segmentation, values: np.ndarray | None, label: str) -> list[figures.Figure]:
    if values is None:
        found = figures.amplitudes("Levels", label, "segments", [fit.levels])
    else:
        found = figures.amplitudes("Amplitudes", label, "samples", [values])
    # The first and the last segment are cut off.
    if (lengths := np.diff(fit.positions)).size >= LEAST_DWELLS:
        period, time_unit = (1 / fit.rate, "s") if fit.rate else (1, "samples")
        found += figures.dwell_times("Durations of the segments", lengths, period, time_unit)
    if values is not None and np.isfinite(values).sum() >= _LEAST_SAMPLES:
        frequencies, seen, short_range, slow = spectrum(fit, figures.BANDS)
        unit = fit._labels.unit
        found += figures.spectrum(frequencies, seen, fit.rate, unit, short_range + slow, slow)
    return found
