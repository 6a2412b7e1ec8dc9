"""The page's content as JSON, with arrays in base64. ``assets/series.js`` reads them back."""

import base64
import json
import math
from typing import Any

import numpy as np

from jusd.reporting.content import Trace
from jusd.reporting.series import Series

#: Values that lie this many spans from zero are centred, so that single precision resolves them.
_FAR = 16


def to_json(content: Any) -> str:
    """It holds no "<", so no name can close the element that it stands in."""
    text = json.dumps(content, default=_array, allow_nan=False, separators=(",", ":"))
    return text.replace("<", "\\u003c")


def _array(array: np.ndarray) -> dict[str, str]:
    kind = {"bool": "u1", "float32": "f4"}.get(array.dtype.name, "f8")
    if array.dtype.kind == "i" and array.min(initial=0) >= 0 and array.max(initial=0) < 2**32:
        kind = "u4"
    return {"type": kind, "base64": base64.b64encode(array.astype("<" + kind).tobytes()).decode()}


def of_trace(trace: Trace) -> dict[str, Any]:
    # The page works out the raw samples from the other two, which saves a third of its size.
    series = {name: _series(each, name != "raw") for name, each in trace.series.items()}
    return {
        "name": trace.name,
        "n": trace.n,
        "clock": trace.clock._asdict(),
        "dataLabel": trace.data_label,
        "series": series,
        "meanLevel": trace.mean_level,
        "fit": trace.fit._asdict(),
        "band": trace.band and trace.band._asdict(),
        "baseline": trace.baseline,
        "intervals": trace.intervals,
        "setAside": trace.set_aside,
        "excluded": trace.excluded,
    }


def _series(series: Series, with_samples: bool) -> dict[str, Any]:
    low, high = (
        float(each) for each in (np.fmin.reduce(series.lows), np.fmax.reduce(series.highs))
    )
    span = high - low if high > low else 0.0
    centre = low if abs(low) > _FAR * span else 0.0
    # A power of two changes no digit, and brings any unit within single precision's range.
    scale = math.ldexp(1.0, math.frexp(span)[1])

    def single(values: np.ndarray) -> np.ndarray:
        return ((values - centre) / scale).astype(np.float32)

    return {
        "centre": centre,
        "scale": scale,
        "edges": series.edges,
        "detailed": series.detailed,
        "lows": single(series.lows),
        "highs": single(series.highs),
        "samples": single(series.samples) if with_samples else None,
    }
