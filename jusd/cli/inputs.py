"""Read the recordings that a command names, and give each a title."""

from argparse import Namespace
from collections import Counter
from dataclasses import dataclass
from typing import Any

from jusd.cli.arguments import read_options
from jusd.filters.bessel import Bessel
from jusd.io import Recording
from jusd.io.reading import find_recordings
from jusd.io.request import make_request


@dataclass(frozen=True)
class Source:
    """Where a recording came from. ``choice`` tells it from the others that --all took."""

    file: str
    choice: dict[str, int | str]
    trace: str  # its name within the file, such as "IN 0, sweep 3"

    @property
    def title(self) -> str:
        return f"{self.file} ({self.trace})" if self.choice else self.file


def named_files(options: Namespace, files: list[str]) -> list[str]:
    """Return each file once. A bad reading option is told here, and not for every file."""
    make_request(files[0], options.all, read_options(options))
    return list(dict.fromkeys(files))


def read_file(file: str, options: Namespace) -> list[tuple[Source, Recording]]:
    found = find_recordings(file, options.all, read_options(options))
    names = Counter(recording.name for recording, _ in found)
    return [
        (Source(file, choice, _trace_name(each.name, choice, names[each.name] == 1)), each)
        for each, choice in found
    ]


def _trace_name(name: str | None, choice: dict[str, int | str], is_unique: bool) -> str:
    if not choice:
        return name or ""
    ((option, value),) = choice.items()
    if option == "variable":
        return str(value)
    if name and is_unique:
        return name
    return f"{name}, {option} {value}" if name else f"{option} {value}"


def named_filter(options: Namespace) -> Any:
    """``--filter`` as the functions take it: a ``Bessel``, ``"auto"`` or None."""
    return Bessel(*options.filter) if isinstance(options.filter, tuple) else options.filter
