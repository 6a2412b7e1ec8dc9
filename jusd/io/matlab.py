"""Read MATLAB files up to version 7, through scipy."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from jusd.io.arrays import as_columns
from jusd.io.columns import extract
from jusd.io.labels import is_rate_name, is_time_name, split_label
from jusd.io.recording import Recording
from jusd.io.request import Request
from jusd.io.table import Column, Table

_MOST_LISTED = 20


def read_mat(request: Request) -> Recording:
    variables = dict(_numeric_variables(_load(request), ""))
    arrays = {path: array for path, array in variables.items() if array.size > 1}
    path = _choose_variable(arrays, request)
    columns = as_columns(arrays[path], _leaf(path))
    n_samples, is_matrix = columns[0].cells.size, len(columns) > 1
    for other, array in arrays.items():
        is_axis = other == request.time or (_is_time(other) and _parent(other) == _parent(path))
        if is_axis and other != path and array.shape == (n_samples,):
            columns.append(Column.labelled(_leaf(other), array))
            if other == request.time:
                request = replace(request, time=len(columns) - 1)
    if not is_matrix and request.column is None:
        request = replace(request, column=0)
    stated_rate = _stated_rate(variables, path)
    if not request.time_unit:
        request = replace(request, rate=request.rate or stated_rate)
    recording = extract(Table(columns), request)
    name, unit = split_label(_leaf(path))
    return replace(recording, rate=recording.rate or stated_rate, name=name, unit=unit)


def _load(request: Request) -> dict[str, Any]:
    from scipy.io import loadmat

    try:
        with request.path.open("rb") as file:
            contents = loadmat(file, simplify_cells=True)
    except NotImplementedError:
        raise ValueError(
            "MATLAB 7.3 files are HDF5, which jusd does not read; "
            "save it again in MATLAB with save(name, '-v7')"
        ) from None
    except Exception as error:  # scipy has no one exception for a damaged file.
        raise ValueError(f"the .mat file is damaged, cut short or not MATLAB's: {error}") from error
    return {name: value for name, value in contents.items() if not name.startswith("__")}


def _numeric_variables(value: Any, path: str) -> Iterator[tuple[str, np.ndarray]]:
    """Walk structs and cells, naming what they hold as in ``cell.sweeps.0``."""
    is_cell = isinstance(value, np.ndarray) and value.dtype == object
    if isinstance(value, dict | list) or is_cell:
        for key, item in value.items() if isinstance(value, dict) else enumerate(np.ravel(value)):
            yield from _numeric_variables(item, f"{path}.{key}" if path else str(key))
    elif np.asarray(value).dtype.kind in "biufc":
        yield path, np.asarray(value)


def _parent(path: str) -> str:
    return path.rpartition(".")[0]


def _leaf(path: str) -> str:
    leaf = path.rpartition(".")[2]
    return path if leaf.isdecimal() else leaf


def _is_time(path: str) -> bool:
    name = split_label(_leaf(path))[0]
    return name == "t" or is_time_name(name)


def _choose_variable(arrays: dict[str, np.ndarray], request: Request) -> str:
    if not arrays:
        raise ValueError("the file holds no numeric vector or matrix")
    if request.variable in arrays:
        return str(request.variable)
    signals = [path for path in arrays if not _is_time(path) and path != request.time]
    if request.variable is None and len(signals) == 1:
        return signals[0]
    listed = [f"{path!r} {array.shape}" for path, array in arrays.items()]
    there_are = ", ".join(listed[:_MOST_LISTED]) + ", ..." * (len(listed) > _MOST_LISTED)
    if request.variable is None:
        raise ValueError(f"the file holds the arrays {there_are}; choose one with variable=")
    raise ValueError(f"variable={request.variable!r} is not among the file's arrays: {there_are}")


def _stated_rate(variables: dict[str, np.ndarray], signal: str) -> float | None:
    """Return the rate in a scalar such as ``fs``, beside the signal or in a struct around it."""
    rates = {
        float(value.item())
        for path, value in variables.items()
        if value.size == 1
        and value.dtype.kind in "iuf"
        and is_rate_name(_leaf(path))
        and signal.startswith(path.removesuffix(_leaf(path)))
        and 0 < value.item() < np.inf
    }
    return rates.pop() if len(rates) == 1 else None
