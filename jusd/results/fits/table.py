"""The table of segments."""

from typing import Any

import numpy as np
import pandas as pd

from jusd.results.fits.segmentation import Segmentation
from jusd.results.labels import Labels


def segment_table(fit: Segmentation) -> pd.DataFrame:
    labels, edges = fit._labels, fit._edges
    bounds = edges if fit.filter is None else np.concatenate(([0], fit.positions, [fit.n]))
    times = _times(labels, bounds)
    later = np.arange(edges.size - 1) > 0
    # A filtered jump happens within the sample period before its change point.
    low, high = np.vstack(([0, 0], fit.intervals - [fit.filter is not None, 0])).T
    table = pd.DataFrame(
        {
            "start": times[:-1],
            "end": times[1:],
            "duration": times[1:] - times[:-1] if _is_clock(times) else np.diff(bounds),
            "level": fit.levels,
            "std": fit._deviations,
            "jump": np.diff(fit.levels, prepend=np.nan),
            "start_low": pd.Series(_times(labels, low)).where(later),
            "start_high": pd.Series(_times(labels, high)).where(later),
            "samples": np.diff(edges),
            "pvalue": np.append(np.nan, fit.pvalues),
        }
    )
    return table.rename_axis("segment")


def _is_clock(index: pd.Index) -> bool:
    """Whether differences of the labels are durations."""
    return index.dtype.kind in "iufmM"


def _times(labels: Labels, samples: np.ndarray) -> pd.Index:
    """The time at each position in samples. ``n`` lies one step past the last sample."""
    index: Any = labels.index
    if index is None:
        samples = samples + labels.start
        return pd.Index(samples if labels.rate is None else samples / labels.rate)
    whole = np.minimum(samples.astype(np.int64), len(index) - 1)
    if isinstance(index, pd.PeriodIndex):
        return index[whole] + (samples >= len(index)).astype(np.int64)
    if not _is_clock(index) or len(index) < 2:
        return index.to_flat_index()[whole].astype(object).where(samples < len(index))
    before = np.minimum(whole, len(index) - 2)
    times = index[whole] + (index[before + 1] - index[before]) * (samples - whole)
    if getattr(index, "freq", None) is not None:  # Months and years have no fixed length.
        return times.where(samples < len(index), index[-1] + index.freq)
    return times
