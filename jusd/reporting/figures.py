"""The numbers behind the page's small figures. Its script draws them."""

import base64
import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from jusd.results import canvas
from jusd.results.idealizations.dwell_figure import Curves

Figure = dict[str, Any]

BANDS = 70
_AMPLITUDE_BINS = 120
_BINS_PER_DECADE = 7
_LONGEST_WINDOW = 2**14


def _mark(kind: str, label: str, x: np.ndarray, y: np.ndarray) -> dict[str, Any]:
    """``kind`` is "bars", whose ``x`` are edges, "points", "model" or "part" of a model."""
    return {"kind": kind, "label": label, "x": x.astype(float), "y": y.astype(float)}


def _figure(title: str, x: tuple[str, str], y: tuple[str, str], marks: list[Any]) -> list[Figure]:
    """Each axis is a label and a scale. A list, since a figure with nothing to show is left out."""
    return [{"title": title, "x": x, "y": y, "marks": marks}] if marks else []


def amplitudes(
    title: str,
    label: str,
    counted: str,
    values: Sequence[np.ndarray],
    peaks: Sequence[tuple[float, float, float]] = (),
) -> list[Figure]:
    """A histogram, with a Gaussian for each peak's level, deviation and count."""
    ends = [end.reduce(each) for each in values if each.size for end in (np.fmin, np.fmax)]
    if not ends:
        ends = [level + side * deviation for level, deviation, _ in peaks for side in (-4, 4)]
    if not ends or not np.nanmin(ends) < np.nanmax(ends):
        return []
    span = np.nanmin(ends), np.nanmax(ends)
    total = sum(each.size for each in values)
    bins = min(_AMPLITUDE_BINS, 10 + 2 * math.isqrt(total)) if total else _AMPLITUDE_BINS
    edges, marks = _amplitude_edges(values, span, bins), []
    if total:
        counts = np.sum([np.histogram(each, edges)[0] for each in values], axis=0)
        marks.append(_mark("bars", "", edges, counts))
    width = edges[1] - edges[0]
    for state, (level, deviation, count) in enumerate(peaks):
        deviation = max(deviation, width / 2.5)
        z = np.linspace(-4, 4, 81)
        heights = count * width * np.exp(-(z**2) / 2) / (deviation * math.sqrt(2 * math.pi))
        marks.append(_mark("model", "states" * (not state), level + deviation * z, heights))
    return _figure(title, (label, "linear"), (counted, "sqrt"), marks)


def picture(title: str, description: str, drawn: Any) -> list[Figure]:
    """A figure that matplotlib has drawn, at twice the screen's resolution."""
    image = io.BytesIO()
    try:
        drawn.savefig(image, format="png", dpi=200)
    finally:
        canvas.pyplot().close(drawn)
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    return [{"title": title, "description": description, "image": source}]


def _amplitude_edges(
    values: Sequence[np.ndarray], span: tuple[float, float], bins: int
) -> np.ndarray:
    """Values on a converter's grid get whole steps in each bin, or the histogram is a comb."""
    low, high = span
    some = np.unique(np.concatenate([np.zeros(0), *(each[:5000] for each in values[:4])]))
    gaps = np.diff(some[~np.isnan(some)])
    width = (high - low) / bins
    if gaps.size > 2 and gaps.min() > width / 20:
        steps = gaps / gaps.min()
        if np.abs(steps - np.rint(steps)).max() < 0.05:
            step = gaps.sum() / np.rint(steps).sum()
            width, low = step * math.ceil(width / step), low - step / 2
            return low + width * np.arange(int((high - low) / width) + 2)
    return np.linspace(low, high, bins + 1)


def dwell_times(
    title: str, lengths: np.ndarray, period: float, unit: str, curves: Curves | None = None
) -> list[Figure]:
    """Lengths in samples, in log time (Sigworth and Sine, 1987)."""
    if not lengths.size:
        return []
    lengths = np.maximum(np.rint(lengths), 1)
    if unit == "s" and np.median(lengths) * period < 0.5:
        period, unit = 1000 * period, "ms"
    least, step = lengths.min(), math.log(10) / _BINS_PER_DECADE
    ladder = least * np.exp(np.arange(0, math.log(2 * lengths.max() / least) + step, step))
    # Bins hold whole numbers of samples, so their counts are scaled to one width in log time.
    edges = np.unique(np.rint(ladder)) - 0.5
    heights = np.histogram(lengths, edges)[0] * step / np.diff(np.log(edges))
    marks = [_mark("bars", "", edges * period, heights)]
    if curves is not None:
        constants, shares, times, per_log_time, source = curves
        parts = step * per_log_time
        for part, constant, share in zip(parts.T, constants, shares, strict=True):
            label = f"τ = {constant * period:.3g} {unit} ({share:.0%})"
            marks.append(_mark("part", label, times * period, part.clip(0)))
        total = _mark("model", source or "sum", times * period, parts.sum(axis=1).clip(0))
        if len(shares) == 1:
            total["label"] = ": ".join(filter(None, (source, marks.pop()["label"])))
        marks.append(total)
    return _figure(title, (f"duration ({unit})", "log"), ("count per bin", "sqrt"), marks)


def spectrum(
    frequencies: np.ndarray,
    seen: np.ndarray,
    rate: float | None,
    unit: str | None,
    model: np.ndarray | None = None,
    slow: np.ndarray | None = None,
) -> list[Figure]:
    """Frequencies are in cycles per sample, and white noise's power is its variance."""
    if not np.any(seen > 0):
        return []
    x, factor = frequencies * (rate or 1), 2 / rate if rate else 1.0
    marks = [_mark("points", "measured", x, factor * seen)]
    for kind, label, power in (("model", "model", model), ("part", "its slow part", slow)):
        if power is not None and power.any():
            # A model's zero would stretch the axis over many empty decades.
            shown = np.where(power > seen[seen > 0].min() / 10, power, np.nan)
            marks.append(_mark(kind, label, x, factor * shown))
    power_unit = f"power ({unit}²/Hz)" if unit and rate else "power per Hz" if rate else "power"
    x_label = "frequency (Hz)" if rate else "cycles per sample"
    return _figure("The noise’s spectrum", (x_label, "log"), (power_unit, "log"), marks)


def spectrum_of(
    residuals: Sequence[np.ndarray], rate: float | None, unit: str | None
) -> list[Figure]:
    """Welch's estimate over several stretches, in bands of equal ratio."""
    from scipy.signal import welch

    residuals = [each[~np.isnan(each)] for each in residuals]
    window = min(max((each.size for each in residuals), default=0) // 4, _LONGEST_WINDOW)
    if window < 16:
        return []
    long = [each for each in residuals if each.size >= window]
    powers = [welch(each, nperseg=window, noverlap=0)[1] for each in long]
    # Detrending lowers the first two ordinates, and the last is not doubled.
    power = np.average(powers, axis=0, weights=[each.size for each in long])[:-1] / 2
    edges = np.unique(np.geomspace(2, power.size, BANDS + 1).round().astype(int))
    seen = np.add.reduceat(power, edges[:-1]) / np.diff(edges)
    return spectrum((edges[:-1] + edges[1:] - 1) / 2 / window, seen, rate, unit)
