"""Read HDF5 files, each by the convention of its writer: ONT, NWB, Bluelake, Igor or netCDF."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from jusd.io.formats import fast5, igor
from jusd.io.formats.attributes import described, is_placeholder, rate_around
from jusd.io.formats.datasets import array_of, number_of, opened, text_of
from jusd.io.formats.variables import Variable, Variables, read_variables
from jusd.io.libraries import in_plain_words
from jusd.io.recording import Found
from jusd.io.request import Request

# Bluelake stores no units; they follow from the group's name.
_BLUELAKE_UNITS = {"Force": "pN", "Distance": "µm"}


def read_hdf5(request: Request) -> Iterator[Found]:
    variables: Variables = {}

    def collect(name: str, node: Any) -> None:
        is_array = getattr(node, "shape", None) is not None and node.dtype.kind in "biufcV"
        if is_array and not is_placeholder(node):
            variables[tuple(name.split("/"))] = _describe(node)

    with opened(request, "HDF5") as file:
        if signals := fast5.chosen_signals(file, request):
            yield from read_variables(signals, "/", replace(request, variable=None))
            return
        if request.channel is not None:  # The columns of a recording's matrix are its channels.
            if request.column is not None:
                raise ValueError("channel= and column= mean the same here; pass only one of them")
            request = replace(request, column=request.channel, along="column")
        with in_plain_words("HDF5"):
            file.visititems(collect)
        yield from read_variables(variables, "/", request)


def _describe(dataset: Any) -> Variable:
    variable, of_file = described(dataset), dataset.file.attrs
    if "nwb_version" in of_file or "neurodata_type" in dataset.parent.attrs:
        return _as_nwb(dataset, variable)
    if "Bluelake version" in of_file:
        return _as_bluelake(dataset, variable)
    if "IGORWaveScaling" in dataset.attrs or "IGORWaveUnits" in dataset.attrs:
        return _as_igor(dataset, variable)
    return variable


def _as_nwb(dataset: Any, variable: Variable) -> Variable:
    series = dataset.parent
    clock, stamps = series.get("starting_time"), series.get("timestamps")
    if not dataset.name.endswith("/data") or (clock is None and stamps is None):
        return replace(variable, is_signal=False)
    by_channel = series["channel_conversion"][()] if "channel_conversion" in series else 1.0
    return Variable(
        variable.array,
        name=series.name.rpartition("/")[2],
        unit=text_of(dataset.attrs.get("unit")),
        rate=None if clock is None else rate_around(clock),
        gain=number_of(dataset.attrs.get("conversion", 1.0)) * np.asarray(by_channel, np.float64),
        offset=number_of(dataset.attrs.get("offset", 0.0)),
        times=None if stamps is None else Variable(array_of(stamps), unit="s"),
        time_axis=0,
        is_signal=not dataset.name.startswith("/stimulus/"),
    )


def _as_bluelake(dataset: Any, variable: Variable) -> Variable:
    group, name = dataset.parent.name.strip("/"), dataset.name.rpartition("/")[2]
    variable = replace(variable, name=name, unit=_BLUELAKE_UNITS.get(group.split(" ")[0]))
    if dataset.dtype.names == ("Timestamp", "Value"):
        times = Variable(variable.array.field("Timestamp"), unit="ns")
        return replace(variable, array=variable.array.field("Value"), times=times)
    return replace(variable, is_signal=variable.rate is not None)


def _as_igor(dataset: Any, variable: Variable) -> Variable:
    """The scaling has a row for the values and then one for each axis, and so may the units."""
    names = ("IGORWaveUnits", "IGORWaveDimensionUnits")
    units = [text_of(each) for name in names for each in np.ravel(dataset.attrs.get(name, ""))]
    steps = np.atleast_2d(dataset.attrs.get("IGORWaveScaling", [[]]))[1:, :1].ravel()
    return igor.with_scaling(replace(variable, unit=units[0] or variable.unit), steps, units[1:])
