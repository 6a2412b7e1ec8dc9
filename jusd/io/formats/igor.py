"""Read Igor Pro's binary waves through igor2, and take a wave's rate from its scaling."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from jusd.io.formats.variables import Variable, read_variables
from jusd.io.labels import seconds_per
from jusd.io.libraries import in_plain_words, require
from jusd.io.recording import Found
from jusd.io.request import Request
from jusd.io.tables.matrices import Array
from jusd.io.tables.times.rate import tidy_rate

# The bytes that the checksum covers, by the file's version.
_HEADER_BYTES = {1: 134, 2: 142, 3: 146, 5: 384}
_AS_HDF5 = "save the wave as HDF5"


def read_ibw(request: Request) -> Iterator[Found]:
    binarywave = require("igor2.binarywave", "Igor", "ephys")
    _check_header(request)
    # igor2 logs the failures that are turned into a message below.
    logging.getLogger("igor2").setLevel(logging.CRITICAL)
    with in_plain_words("Igor", _AS_HDF5):
        wave = binarywave.load(str(request.path))["wave"]
        header, values = wave["wave_header"], np.asarray(wave["wData"])
        if "sfA" in header:
            steps, units = header["sfA"], _axis_units(wave)
        else:  # Versions 1 to 3 have one axis.
            steps, units = [header["hsA"]], [_text(header["xUnits"])]
        unit = _text(wave.get("data_units", b"")) or _text(header["dataUnits"])
    if values.dtype.kind not in "iuf":
        raise ValueError("the wave holds text or complex numbers; save a wave of real numbers")
    variable = with_scaling(Variable(Array.of(values), unit=unit), steps, units)
    return read_variables({(_text(header["bname"]) or "wave",): variable}, "/", request)


def _check_header(request: Request) -> None:
    """The header's 16-bit words sum to zero. igor2 would allocate whatever a wrong one claims."""
    with request.path.open("rb") as file:
        head = file.read(_HEADER_BYTES[5]).ljust(_HEADER_BYTES[5], b"\0")
    words = np.frombuffer(head, "<u2" if head[0] else ">u2")
    if (n_bytes := _HEADER_BYTES.get(int(words[0]))) is None:
        raise ValueError(f"the file is not an Igor wave of version 1 to 5; {_AS_HDF5}")
    if int(words[: n_bytes // 2].sum()) % 2**16:
        raise ValueError("the wave's header fails its checksum; copy or save the file again")


def _axis_units(wave: dict[str, Any]) -> list[str | None]:
    """Units of more than three letters follow the samples, one after the other."""
    sizes, long = wave["bin_header"]["dimEUnitsSize"], wave["dimension_units"]
    return [
        _text(long[end - size : end] if size else short)
        for short, size, end in zip(
            wave["wave_header"]["dimUnits"], sizes, np.cumsum(sizes), strict=True
        )
    ]


def _text(letters: Any) -> str | None:
    data = np.asarray(letters).tobytes().partition(b"\0")[0]
    try:
        return data.decode() or None
    except UnicodeError:
        return data.decode("cp1252", "replace")


def with_scaling(wave: Variable, steps: Iterable[float], units: list[str | None]) -> Variable:
    """The first axis with a unit of time is time. A step of 1 with no unit was never set."""
    axes: list[tuple[Any, Any]] = list(zip_longest(steps, units))[: len(wave.array.shape)]
    for axis, (step, unit) in enumerate(axes):
        if (seconds := seconds_per(unit)) and 0 < (step or 1) < np.inf:
            return replace(wave, rate=tidy_rate(1 / ((step or 1) * seconds)), time_axis=axis)
    step, unit = axes[0] if axes else (None, None)
    if unit or step in (None, 1) or not 0 < step < np.inf:
        return wave
    # As a column of times with no unit, the steps earn the warning that such times do.
    times = Array(wave.array.shape[:1], np.dtype(float), lambda key: step * _indices(key[0]))
    return replace(wave, times=Variable(times), time_axis=0)


def _indices(rows: slice) -> np.ndarray:
    return np.arange(rows.start, rows.stop)
