"""Tell one trace from several, and refuse what is too little to idealise."""

import sys
from collections.abc import Iterable, Mapping, Sized
from typing import Any

import numpy as np

_LEAST_SAMPLES_PER_STATE = 10


def named_traces(y: Any) -> list[tuple[Any, Any]]:
    pandas = sys.modules.get("pandas")
    if isinstance(y, Mapping) or (pandas and isinstance(y, pandas.DataFrame) and y.shape[1] > 1):
        return list(y.items()) or [(0, [])]
    if hasattr(y, "shape"):
        several = isinstance(y, np.ndarray) and y.ndim == 2 and y.shape[1] > 1 and y.size > 0
        return list(enumerate(y if several else [y]))
    if isinstance(y, Iterable) and not isinstance(y, str | bytes | range):
        y = y if isinstance(y, list | tuple) else list(y)
        if y and (hasattr(y[0], "values") or (isinstance(y[0], Sized) and np.size(y[:1]) > 1)):
            return list(enumerate(y))
    return [(0, y)]


def check_enough(traces: list[np.ndarray], n_states: int) -> None:
    sizes = [np.count_nonzero(~np.isnan(trace)) for trace in traces]
    if len(traces) > 1 and max(sizes) < _LEAST_SAMPLES_PER_STATE:
        raise ValueError(
            f"y holds {len(traces):,} traces of at most {max(sizes)} samples, which is too short; "
            "an array needs one trace per row, so transpose it or select a column"
        )
    if sum(sizes) < _LEAST_SAMPLES_PER_STATE * n_states:
        raise ValueError(
            f"y is too short: {sum(sizes)} samples, where each state takes at least "
            f"{_LEAST_SAMPLES_PER_STATE}; use a longer series" + " or fewer states" * (n_states > 1)
        )
    if n_states > 1 and min(map(np.nanmin, traces)) == max(map(np.nanmax, traces)):
        raise ValueError(f"y is constant, so it cannot have {n_states} states; leave out n_states")
