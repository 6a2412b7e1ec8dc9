"""Recognise a file's format and hand it to its reader."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from jusd.io.abf import read_abf
from jusd.io.arrays import read_npy
from jusd.io.atf import read_atf
from jusd.io.matlab import read_mat
from jusd.io.raw import read_raw
from jusd.io.recording import Recording
from jusd.io.request import Request, make_request
from jusd.io.text import read_delimited
from jusd.support.errors import JusdWarning


@dataclass(frozen=True)
class _Format:
    title: str
    reader: Callable[[Request], Recording]
    options: tuple[str, ...]
    signatures: tuple[bytes, ...] = ()


_TABLE = ("column", "sweep", "time", "time_unit")
_DIALECT = ("delimiter", "decimal", "encoding")
_TEXT = _Format("a text table", read_delimited, (*_TABLE, *_DIALECT, "skip"))
_RAW = _Format("raw binary", read_raw, ("dtype", "skip", "n_channels", "channel"))
_BY_SUFFIX = {
    ".abf": _Format("an ABF file", read_abf, ("channel", "sweep"), (b"ABF ", b"ABF2")),
    ".atf": _Format(
        "an ATF file", read_atf, ("channel", *_TABLE, *_DIALECT), (b"ATF\t1", b"ATF 1")
    ),
    ".npy": _Format("a .npy file", read_npy, _TABLE, (b"\x93NUMPY",)),
    ".mat": _Format("a .mat file", read_mat, ("variable", *_TABLE), (b"MATLAB 5.0", b"MATLAB 7.3")),
}
_UNSUPPORTED = {
    b"PK\x03\x04": "a zip archive, such as .xlsx or .npz; save the data as CSV or .npy",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"\x1f\x8b\x08": "compressed with gzip; unpack it first",
    b"\x89HDF": "HDF5, which jusd does not read; save the trace as .npy or CSV",
}


def read(
    path: str | os.PathLike[str],
    *,
    column: int | str | None = None,
    channel: int | str | None = None,
    sweep: int | str | None = None,
    rate: float | str | None = None,
    time: int | str | None = None,
    time_unit: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip: int | str | None = None,
    variable: str | None = None,
    dtype: Any = None,
    n_channels: int | str | None = None,
) -> Recording:
    """Read one trace from a text table, ABF, ATF, .npy, .mat or raw binary file.

    Most files need no options. Where a file is ambiguous, the error names the one to pass.

    Parameters
    ----------
    path
        The file. Its format is recognised from its first bytes, or else from its extension.
    column
        The column of a table or matrix, by name or 0-based index. The time column counts.
    channel
        The channel of an ABF, ATF or raw file, by name or 0-based index.
    sweep
        The 0-based sweep. Sweeps are never joined.
    rate
        The sampling rate in Hz, in place of the file's. A time column is still checked for gaps.
    time
        The time column, by name or index; or ``"none"`` to take the rows as evenly spaced.
    time_unit
        The unit of a numeric time column: ns, us, ms, s, min, h or d.
    delimiter
        The mark between cells, ``"tab"``, or ``"space"`` for any run of spaces and tabs.
    decimal
        The decimal mark: ``"."`` or ``","``.
    encoding
        The encoding of a text file, such as ``"cp1251"``.
    skip
        What to pass over at the start: lines of a text table, or bytes of a raw file.
    variable
        The array in a .mat file. Write ``"cell.current"`` for a field of a struct.
    dtype
        The type of the samples, such as ``"<f8"``. Giving it reads the file as raw binary.
    n_channels
        The number of interleaved channels in a raw file.

    Raises
    ------
    ValueError
        If the file is damaged or ambiguous, or has a gap, a missing value or uneven sampling.
    OSError
        If the file cannot be opened.
    ImportError
        For an ABF file, if neo is not installed.
    """
    options = {
        "column": column,
        "channel": channel,
        "sweep": sweep,
        "time": time,
        "time_unit": time_unit,
        "delimiter": delimiter,
        "decimal": decimal,
        "encoding": encoding,
        "skip": skip,
        "variable": variable,
        "dtype": dtype,
        "n_channels": n_channels,
    }
    request = make_request(path, rate=rate, **options)
    try:
        file_format = _recognise(request)
        _refuse_idle_options(options, file_format)
        recording = file_format.reader(request)
    except ValueError as error:
        raise ValueError(_one_line(request, str(error))) from error.__cause__
    for message in request.warnings:
        warnings.warn(_one_line(request, message), JusdWarning, stacklevel=2)
    recording.values.flags.writeable = False
    return replace(recording, rate=request.rate or recording.rate)


def read_all(path: str | os.PathLike[str], **options: Any) -> list[Recording]:
    """Read every sweep of a file. The options are those of ``read``."""
    if options.get("sweep") is not None:
        return [read(path, **options)]
    recordings = [read(path, **{**options, "sweep": 0})]
    while True:
        try:
            recordings.append(read(path, **{**options, "sweep": len(recordings)}))
        except ValueError as error:
            if f"sweep={len(recordings)} is not in" in str(error) or "sweep= does" in str(error):
                return recordings
            raise


def _one_line(request: Request, message: str) -> str:
    return " ".join(f"{request.path}: {message}".splitlines())


def _recognise(request: Request) -> _Format:
    with request.path.open("rb") as file:
        head = file.read(16)
    if not head:
        raise ValueError("the file is empty")
    # With skip= the user vouches for the samples behind whatever header there is.
    if request.dtype is not None and request.skip is not None:
        return _RAW
    for file_format in _BY_SUFFIX.values():
        if head.startswith(file_format.signatures):
            return file_format
    if request.dtype is not None:
        return _RAW
    for signature, verdict in _UNSUPPORTED.items():
        if head.startswith(signature):
            raise ValueError(f"the file is {verdict}")
    suffix = request.path.suffix.lower()
    if suffix in (".abf", ".npy"):
        raise ValueError(
            f"the file does not start as {_BY_SUFFIX[suffix].title} does; "
            "correct its extension, or pass dtype= if it is raw binary"
        )
    return _BY_SUFFIX.get(suffix, _TEXT)


def _refuse_idle_options(options: dict[str, Any], file_format: _Format) -> None:
    for name, value in options.items():
        # Every file has a first channel and a first sweep.
        is_harmless = value is None or (name in ("channel", "sweep") and str(value) == "0")
        if name not in file_format.options and not is_harmless:
            if name == "n_channels" and file_format is _TEXT:
                raise ValueError("n_channels= is for raw binary, which also needs dtype=")
            accepted = ", ".join(f"{option}=" for option in (*file_format.options, "rate"))
            raise ValueError(
                f"{name}= does not apply to {file_format.title}, which takes {accepted}"
            )
