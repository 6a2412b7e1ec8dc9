"""Decide where each result goes, and refuse, before any work, a place that would lose data."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path

from jusd.support.storage import descriptor_named, is_stream

#: Stands for standard input as a file, and for standard output as a table.
DASH = "-"
# The reading options that choose a part of a file.
_SELECTING = ("variable", "column", "row", "channel", "sweep", "start", "stop")


def is_folder(target: str) -> bool:
    return target.endswith(("/", os.sep)) or os.path.isdir(target)


def is_screen(target: str | Path | None) -> bool:
    """Tell standard output, under any of its names."""
    return target is not None and (str(target) == DASH or descriptor_named(target) == 1)


def single(target: str) -> Path:
    path = Path(target)
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {target}: there is no folder {path.parent}; create it")
    return path if str(path) != DASH or target == DASH else path.absolute()


def table_format(table: str | None, chosen: str | None, formats: tuple[str, ...]) -> str:
    """Return the chosen format, or else the one that the name's ending implies."""
    if table is None and chosen:
        raise ValueError("--format needs --table PATH, or --table - for standard output")
    if table is None or chosen or is_folder(table):
        return chosen or formats[0]
    ending = Path(table).suffix.lower()[1:]
    if ending in formats:
        return ending
    if ending in ("", "txt"):
        return formats[0]
    endings = " or ".join(f".{each}" for each in formats)
    raise ValueError(f"cannot write a table as .{ending}; end its name with {endings}")


def stems(files: list[str]) -> dict[str, str]:
    """Each file's bare name or, where two share one, its whole path as a name."""
    bare = {file: "stdin" if file == DASH else Path(file).stem for file in files}
    counts = Counter(stem.casefold() for stem in bare.values())
    return {
        file: stem if counts[stem.casefold()] == 1 else _file_name_part(file)
        for file, stem in bare.items()
    }


def selection(reading: Mapping[str, object]) -> str:
    """Keeps the results for the sweeps, channels or windows of one file apart."""
    return "".join(
        f".{name}-{_file_name_part(str(reading[name]))}" for name in _SELECTING if name in reading
    )


def _file_name_part(text: str) -> str:
    return re.sub(r"[^\w.-]+", "_", text).strip("._")


class Claims:
    """No output may be an input, or another output, under any of its names."""

    def __init__(self, inputs: Iterable[str]) -> None:
        names = {"/dev/stdin" if file == DASH else file: file for file in inputs}
        self._taken = {
            _identity(os.path.expanduser(name)): f"the input {file}"
            for name, file in names.items()
            if os.path.isfile(os.path.expanduser(name)) or not is_stream(name)
        }

    def claim(self, path: Path) -> None:
        if str(path) == os.devnull:
            return
        identity = "screen" if is_screen(path) else _identity(path)
        if identity in self._taken:
            raise ValueError(
                f"writing {path} would replace {self._taken[identity]}; choose another name"
            )
        self._taken[identity] = "another of the results"


def _identity(path: str | Path) -> object:
    try:
        status = os.stat(path)
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino
