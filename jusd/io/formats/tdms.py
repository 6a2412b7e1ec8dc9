"""Read National Instruments' TDMS files through npTDMS."""

import functools
import logging
import mmap
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from jusd.io.formats.tdms_segments import Change, scan
from jusd.io.formats.variables import Variable, Variables, is_time, read_variables
from jusd.io.labels import seconds_per
from jusd.io.libraries import in_plain_words, require
from jusd.io.recording import Found
from jusd.io.request import NO_TIME, Request
from jusd.io.tables.matrices import Array
from jusd.io.tables.times.rate import tidy_rate


def read_tdms(request: Request) -> Iterator[Found]:
    """A channel goes by ``group/name``, as ``channel`` or ``variable``, or by its index."""
    nptdms = require("nptdms", "TDMS", "files")
    # npTDMS logs what is turned into a warning below.
    require("nptdms.log", "TDMS", "files").log_manager.set_level(logging.ERROR)
    with request.path.open("rb") as stream:

        @functools.cache
        def file_before(position: int) -> Any:
            with mmap.mmap(stream.fileno(), position, access=mmap.ACCESS_READ) as start:
                return nptdms.TdmsFile.read_metadata(start)

        with in_plain_words("TDMS"):
            file = nptdms.TdmsFile.open(stream)
            changes, is_cut_short = scan(stream, request.path.stat().st_size)
            variables: Variables = {
                (group.name, each.name): _describe(
                    each, changes.get(each.path, []), file_before, request
                )
                for group in file.groups()
                for each in group.channels()
                if len(each) and each.dtype.kind in "biufM"
            }
        if is_cut_short:
            request.warnings.append("the TDMS file is cut short, and was read as far as it goes")
        yield from read_variables(variables, "/", _as_variable(request, variables))


def _as_variable(request: Request, variables: Variables) -> Request:
    wanted = request.column if request.channel is None else request.channel
    if wanted is None:
        return request
    paths = [path for path in variables if request.variable in (None, path[0])]
    if request.channel is not None:  # Channels, unlike columns, do not count the times.
        paths = [path for path in paths if not is_time(path, variables[path])] or paths
    is_index = str(wanted).isdecimal() and all(path[1] != wanted for path in paths)
    if is_index and int(wanted) < len(paths):
        name = "/".join(paths[int(wanted)])
    else:
        name = "/".join(filter(None, (request.variable, str(wanted))))
    return replace(request, variable=name, column=None, along=None)


def _describe(
    channel: Any, changes: list[Change], file_before: Callable[[int], Any], request: Request
) -> Variable:
    def get(key: tuple) -> np.ndarray:
        start, stop, _ = key[0].indices(len(channel))
        with in_plain_words("TDMS"):
            return channel.read_data(start, stop - start)

    def sample_of(change: Change) -> int:
        return len(file_before(change.position)[channel.group_name][channel.name])

    properties, fault = channel.properties, ""
    step = float(properties.get("wf_increment", 0.0))
    seconds = seconds_per(properties.get("wf_xunit_string") or "s") or 0.0
    # A change of scale goes first, as no option settles it. One before any sample is harmless.
    changes = sorted(changes, key=lambda change: change.name == "wf_increment")
    if change := next(filter(sample_of, changes), None):
        at = sample_of(change)
        problem = f"changes its {change.name} from {change.before:g} to {change.after:g}"
        if change.name != "wf_increment":
            fault = f"{problem} at sample {at}; export the parts as files of their own"
        elif min(request.stop or np.inf, len(channel)) <= at:
            step = change.before
        elif request.time == NO_TIME:
            step = 0.0
        else:
            fault = (
                f"{problem} at sample {at}, and so its rate; read the first part with stop={at}, "
                f"or a later one with start={at}, time='none' and rate="
            )
    return Variable(
        Array((len(channel),), channel.dtype, get, has_own_blocks=True),
        unit=properties.get("unit_string") or properties.get("NI_UnitDescription") or None,
        rate=tidy_rate(1 / (step * seconds)) if 0 < step * seconds < np.inf else None,
        fault=fault,
    )
