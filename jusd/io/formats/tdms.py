"""Read National Instruments' TDMS files through npTDMS."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from jusd.io.formats.variables import Variable, Variables, read_variables
from jusd.io.labels import seconds_per
from jusd.io.libraries import in_plain_words, require
from jusd.io.recording import Found
from jusd.io.request import Request
from jusd.io.tables.matrices import Array
from jusd.io.tables.times.rate import tidy_rate


def read_tdms(request: Request) -> Iterator[Found]:
    """A channel goes by ``group/name``, as ``channel`` or ``variable``, or by its index."""
    nptdms = require("nptdms", "TDMS", "files")
    # npTDMS logs what is turned into a warning below.
    require("nptdms.log", "TDMS", "files").log_manager.set_level(logging.ERROR)
    with request.path.open("rb") as stream:
        with in_plain_words("TDMS"):
            file = nptdms.TdmsFile.open(stream)
            variables: Variables = {
                (group.name, channel.name): _describe(channel)
                for group in file.groups()
                for channel in group.channels()
                if len(channel) and channel.dtype.kind in "biufM"
            }
        if file.file_status.incomplete_final_segment:
            request.warnings.append("the TDMS file is cut short, and was read as far as it goes")
        wanted = request.column if request.channel is None else request.channel
        if wanted is not None:
            paths = [path for path in variables if request.variable in (None, path[0])]
            is_index = str(wanted).isdecimal() and all(path[1] != wanted for path in paths)
            if is_index and int(wanted) < len(paths):
                name = "/".join(paths[int(wanted)])
            else:
                name = "/".join(filter(None, (request.variable, str(wanted))))
            request = replace(request, variable=name, column=None, along=None)
        yield from read_variables(variables, "/", request)


def _describe(channel: Any) -> Variable:
    def get(key: tuple) -> np.ndarray:
        start, stop, _ = key[0].indices(len(channel))
        with in_plain_words("TDMS"):
            return channel.read_data(start, stop - start)

    properties = channel.properties
    seconds = seconds_per(properties.get("wf_xunit_string") or "s") or 0.0
    step = float(properties.get("wf_increment", 0.0)) * seconds
    return Variable(
        Array((len(channel),), channel.dtype, get, has_own_blocks=True),
        unit=properties.get("unit_string") or properties.get("NI_UnitDescription") or None,
        rate=tidy_rate(1 / step) if 0 < step < np.inf else None,
    )
