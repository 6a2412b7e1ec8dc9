"""Read raw binary samples of a given type."""

import re
from typing import Any

import numpy as np

from jusd.io.choosing import choose_channel
from jusd.io.recording import Recording
from jusd.io.request import Request
from jusd.io.table import as_float64

_PRINTED_LINE = re.compile(rb"[\t -~]*")


def read_raw(request: Request) -> Recording:
    dtype = _as_dtype(request.dtype)
    skip, n_channels = request.skip or 0, request.n_channels or 1
    n_bytes = request.path.stat().st_size - skip
    if n_bytes <= 0:
        raise ValueError(f"skip={skip} leaves no samples: the file has {n_bytes + skip} bytes")
    _refuse_text(request, skip)
    if n_bytes % (dtype.itemsize * n_channels):
        raise ValueError(
            f"{n_bytes} bytes do not divide into {dtype.itemsize}-byte samples on {n_channels} "
            "channel(s); the file is cut short, or dtype=, skip= or n_channels= is wrong"
        )
    channel = choose_channel(request.channel, [""] * n_channels)
    values = as_float64(np.fromfile(request.path, dtype, offset=skip)[channel::n_channels])
    bad = np.flatnonzero(~np.isfinite(values))
    if bad.size:
        raise ValueError(
            f"sample {bad[0]} is {values[bad[0]]} (not finite: {bad.size} of {values.size}); "
            "check dtype=, its byte order and skip=, or split the recording there"
        )
    return Recording(values)


def _as_dtype(wanted: Any) -> np.dtype:
    try:
        dtype = np.dtype(wanted)
    except (TypeError, ValueError, SyntaxError):
        dtype = np.dtype(object)
    if dtype.kind not in "iuf":
        raise ValueError(
            f"dtype={wanted!r} is not a type of real number; use one such as '<f8', '<f4' or '>i2'"
        )
    return dtype


def _refuse_text(request: Request, skip: int) -> None:
    with request.path.open("rb") as file:
        file.seek(skip)
        head = file.read(4096)
    lines = head.splitlines()
    if len(lines) > 3 and all(_PRINTED_LINE.fullmatch(line) for line in lines[len(lines) // 2 :]):
        raise ValueError(
            "the file starts with text, but dtype= is for raw binary; "
            "leave dtype= out, or pass skip= with the length of the header in bytes"
        )
