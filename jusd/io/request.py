"""The options of one call to ``read``, checked, and the warnings that it earns."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jusd.io.labels import seconds_per
from jusd.support.checks import as_choice, as_count, as_positive

WHITESPACE = " "
NO_TIME = "none"
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": WHITESPACE}


@dataclass(frozen=True)
class Request:
    path: Path
    column: int | str | None = None
    channel: int | str | None = None
    sweep: int | None = None
    rate: float | None = None
    time: int | str | None = None
    time_unit: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip: int | None = None
    variable: str | None = None
    dtype: Any = None
    n_channels: int | None = None
    warnings: list[str] = field(default_factory=list)


def make_request(path: Any, **options: Any) -> Request:
    """Check the options. Numbers may come as text, as they do from a command line."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name, not an object of type {type(path).__name__}")
    checked = {name: _check(name, value) for name, value in options.items() if value is not None}
    return Request(Path(os.path.expanduser(path)), **checked)


def _check(name: str, value: Any) -> Any:
    match name:
        case "column" | "channel" | "time":
            return value if isinstance(value, str) else as_count(value, name, 0)
        case "sweep" | "skip":
            return as_count(_parsed(value, int), name, 0)
        case "n_channels":
            return as_count(_parsed(value, int), name, 1)
        case "rate":
            return as_positive(_parsed(value, float), "rate, in Hz,")
        case "decimal":
            return as_choice(value, name, (".", ","))
        case "dtype":
            return value
    if not isinstance(value, str):
        raise TypeError(f"{name} must be text, not {value!r}")
    if name == "time_unit" and seconds_per(value) is None:
        raise ValueError(f"time_unit must be one of ns, us, ms, s, min, h, d, not {value!r}")
    return _as_delimiter(value) if name == "delimiter" else value


def _parsed(value: Any, number_type: type) -> Any:
    try:
        return number_type(value) if isinstance(value, str) else value
    except ValueError:
        return value


def _as_delimiter(value: str) -> str:
    mark = _DELIMITER_NAMES.get(value.lower(), value)
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '\r\n\0".+-':
        raise ValueError(
            f"delimiter must be 'tab', 'space' or one mark such as ',' or ';', not {value!r}"
        )
    return mark
