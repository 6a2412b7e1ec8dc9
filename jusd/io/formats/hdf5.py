"""Read HDF5 files through h5py, with the conventions of NWB and of Lumicks' Bluelake."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from jusd.io.formats.variables import Variable, Variables, read_variables
from jusd.io.labels import is_rate_name
from jusd.io.libraries import in_plain_words, require
from jusd.io.recording import Found
from jusd.io.request import Request
from jusd.io.tables.matrices import Array

# Bluelake stores no units; they follow from the group's name.
_BLUELAKE_UNITS = {"Force": "pN", "Distance": "µm"}


def read_hdf5(request: Request) -> Iterator[Found]:
    variables: Variables = {}

    def collect(name: str, node: Any) -> None:
        if getattr(node, "shape", None) is not None and node.dtype.kind in "biufcV":
            variables[tuple(name.split("/"))] = _describe(node)

    if request.channel is not None:  # The columns of a recording's matrix are its channels.
        if request.column is not None:
            raise ValueError("channel= and column= mean the same here; pass only one of them")
        request = replace(request, column=request.channel, along="column")
    with opened(request, "HDF5") as file:
        with in_plain_words("HDF5"):
            file.visititems(collect)
        yield from read_variables(variables, "/", request)


@contextlib.contextmanager
def opened(request: Request, title: str, remedy: str = "") -> Iterator[Any]:
    h5py = require("h5py", title, "files")
    with in_plain_words(title, remedy):
        file = h5py.File(request.path, "r")
    with file:
        yield file


def array_of(dataset: Any) -> Array:
    def get(key: tuple) -> np.ndarray:
        with in_plain_words("HDF5"):
            return dataset[key]

    return Array(dataset.shape, dataset.dtype, get)


def text_of(attribute: Any) -> str | None:
    if np.size(attribute) != 1:
        return None
    value = np.asarray(attribute).item()
    value = value.decode(errors="replace") if isinstance(value, bytes) else value
    return value.strip() or None if isinstance(value, str) else None


def _describe(dataset: Any) -> Variable:
    attributes = {str(key).lower(): dataset.attrs[key] for key in dataset.attrs}
    variable = Variable(
        array_of(dataset),
        unit=text_of(attributes.get("unit", attributes.get("units"))),
        rate=_rate_around(dataset),
        gain=_number(attributes.get("scale_factor"), 1.0),
        offset=_number(attributes.get("add_offset"), 0.0),
    )
    if "nwb_version" in dataset.file.attrs or "neurodata_type" in dataset.parent.attrs:
        return _as_nwb(dataset, variable)
    if "Bluelake version" in dataset.file.attrs:
        return _as_bluelake(dataset, variable)
    return variable


def _rate_around(node: Any) -> float | None:
    """Return the rate in an attribute of the dataset, or of the nearest group that has one."""
    for key in node.attrs:
        if is_rate_name(str(key)) and 0 < (rate := _number(node.attrs[key], 0.0)) < np.inf:
            return rate
    return None if node.name == "/" else _rate_around(node.parent)


def _number(attribute: Any, default: float) -> float:
    """A float32 is taken at its shortest digits, so that a factor of 1e-12 stays just that."""
    value = np.ravel(attribute)
    return float(str(value[0])) if value.size == 1 and value.dtype.kind in "iuf" else default


def _as_nwb(dataset: Any, variable: Variable) -> Variable:
    series = dataset.parent
    clock, stamps = series.get("starting_time"), series.get("timestamps")
    if not dataset.name.endswith("/data") or (clock is None and stamps is None):
        return replace(variable, is_signal=False)
    by_channel = series["channel_conversion"][()] if "channel_conversion" in series else 1.0
    return replace(
        variable,
        name=series.name.rpartition("/")[2],
        rate=None if clock is None else _rate_around(clock),
        gain=_number(dataset.attrs.get("conversion"), 1.0) * np.asarray(by_channel, np.float64),
        offset=_number(dataset.attrs.get("offset"), 0.0),
        times=None if stamps is None else Variable(array_of(stamps), unit="s"),
        runs_down=True,
        is_signal=not dataset.name.startswith("/stimulus/"),
    )


def _as_bluelake(dataset: Any, variable: Variable) -> Variable:
    group, name = dataset.parent.name.strip("/"), dataset.name.rpartition("/")[2]
    variable = replace(variable, name=name, unit=_BLUELAKE_UNITS.get(group.split(" ")[0]))
    if dataset.dtype.names == ("Timestamp", "Value"):
        times = Variable(variable.array.field("Timestamp"), unit="ns")
        return replace(variable, array=variable.array.field("Value"), times=times)
    return replace(variable, is_signal=variable.rate is not None)
