"""Read NumPy's .npy files, and lay any array out as columns."""

import numpy as np

from jusd.io.columns import extract
from jusd.io.recording import Recording
from jusd.io.request import Request
from jusd.io.table import Column, Table


def read_npy(request: Request) -> Recording:
    try:
        # Mapping checks the size before anything is allocated, and never unpickles.
        array = np.array(np.lib.format.open_memmap(request.path, mode="r"))
    except Exception as error:  # The header is Python source, so parsing it can raise anything.
        if "Python objects" in str(error):
            raise ValueError(
                "the array holds pickled objects, which are unsafe to load; save it as numbers"
            ) from None
        raise ValueError(f"the .npy file is damaged or cut short: {error}") from error
    if array.dtype.names:
        columns = [column for name in array.dtype.names for column in as_columns(array[name], name)]
    else:
        columns = as_columns(array)
    return extract(Table(columns), request)


def as_columns(array: np.ndarray, label: str = "") -> list[Column]:
    """Split a vector or matrix into traces, which run along its longer axis."""
    subject = repr(label) if label else "the array"
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{subject} holds {array.dtype} values; save it as real numbers")
    if array.size == 0:
        raise ValueError(f"{subject} is empty")
    traces = array.squeeze()
    if traces.ndim > 2 or array.ndim == 0:
        raise ValueError(f"{subject} has shape {array.shape}; save a vector or a matrix")
    if traces.ndim < 2:
        return [Column.labelled(label, traces.reshape(-1))]
    if traces.shape[0] >= traces.shape[1]:
        traces = traces.T
    return [Column.labelled("", trace) for trace in traces]
