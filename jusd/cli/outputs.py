"""Write what a command was asked for."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from jusd.cli import destinations, figures, messages, spreadsheet
from jusd.cli.arguments import read_options
from jusd.cli.inputs import Source
from jusd.cli.reports import Report
from jusd.support.storage import replacing


@dataclass(frozen=True)
class Output:
    flag: str
    #: What the flag was given, if anything.
    target: str | None
    #: How a recording's file is named in a folder.
    ending: str

    def place(self, stem: str, claims: destinations.Claims) -> Path:
        """The checked path for the result of this name."""
        target = str(self.target)
        in_folder = destinations.is_folder(target)
        path = Path(target, stem + self.ending) if in_folder else destinations.single(target)
        claims.claim(path)
        return path

    def write(self, path: Path, source: Source, result: Any, origin: dict[str, Any]) -> None:
        """``origin`` says which files the data came from, and how they were read."""
        raise NotImplementedError


@dataclass(frozen=True)
class Table(Output):
    #: A result's CSV, with or without the header. One file can hold many.
    rows: Callable[[Source, Any, bool], str]

    def write(self, path: Path, source: Source, result: Any, origin: dict[str, Any]) -> None:
        spreadsheet.save(self.rows(source, result, True), path)


@dataclass(frozen=True)
class Saved(Output):
    #: The whole file, from the result and its origin.
    text: Callable[[Any, dict[str, Any]], str]

    def write(self, path: Path, source: Source, result: Any, origin: dict[str, Any]) -> None:
        text = self.text(result, origin)
        if destinations.is_screen(path):
            sys.stdout.write(text)
        else:
            with replacing(path) as file:
                file.write(text.encode())


@dataclass(frozen=True)
class Drawing(Output):
    #: The result's method that draws it, and that method's arguments.
    method: str
    arguments: tuple = ()

    def place(self, stem: str, claims: destinations.Claims) -> Path:
        path = super().place(stem, claims)
        figures.check_drawable(path)
        return path

    def write(self, path: Path, source: Source, result: Any, origin: dict[str, Any]) -> None:
        figures.save(partial(getattr(result, self.method), *self.arguments), path, source.title)


class Outputs:
    """Where each recording has a result of its own. The destinations are checked at once.

    ``add`` takes each result, and ``finish`` writes the files that they share.
    """

    def __init__(
        self,
        files: list[str],
        options: Namespace,
        wanted: Iterable[Output],
        other_inputs: Iterable[str] = (),
    ) -> None:
        self._reading, self._stems = read_options(options), destinations.stems(files)
        self._claims = destinations.Claims([*files, *other_inputs])
        self._report = Report(options.report, self._claims)
        targets = {each: each.target for each in wanted if each.target is not None}
        self._is_quiet = any(map(destinations.is_screen, targets.values()))
        self._shared: list[tuple[Table, Path, list[str]]] = []
        self._own: dict[Output, str] = {}
        for output, target in targets.items():
            if destinations.is_folder(target):
                self._own[output] = target
            elif isinstance(output, Table):
                self._claims.claim(path := destinations.single(target))
                self._shared.append((output, path, []))
            elif len(files) > 1 or options.all:
                raise ValueError(
                    f"{output.flag} {target} can hold only one recording; name a folder, as in "
                    f"{output.flag} results/"
                )
            else:
                self._own[output] = target
        # With --all, the names depend on what each file turns out to hold.
        self._places = {} if options.all else {file: self._claim(file, {}) for file in files}
        if any(isinstance(output, Drawing) for output in self._own):
            figures.check_drawable(Path("any.png"))
        for target in filter(destinations.is_folder, self._own.values()):
            Path(target).mkdir(parents=True, exist_ok=True)

    def _claim(self, file: str, choice: dict[str, int | str]) -> dict[Output, Path]:
        """Return where each of a recording's own outputs goes."""
        stem = self._stems[file] + destinations.selection({**self._reading, **choice})
        return {output: output.place(stem, self._claims) for output in self._own}

    def add(self, source: Source, result: Any) -> bool:
        """Return whether all was written. A failure is told, and the other recordings go on."""
        messages.warn_of_result(source.title, result.warnings, not self._is_quiet)
        try:
            self._write(source, result)
        except BrokenPipeError:
            raise
        except messages.MISTAKES as error:
            messages.fail(f"{source.title}: {messages.describe(error)}")
            return False
        return True

    def _write(self, source: Source, result: Any) -> None:
        places = self._places.get(source.file) or self._claim(source.file, source.choice)
        origin = {"file": source.file, **self._reading, **source.choice}
        for table, _, rows in self._shared:
            rows.append(table.rows(source, result, not rows))
        for output, path in places.items():
            if not isinstance(output, Drawing):
                output.write(path, source, result, origin)
        if not self._is_quiet:
            print(source.title, messages.in_flags(str(result)), "", sep="\n", flush=True)
        for output, path in places.items():
            if isinstance(output, Drawing):
                output.write(path, source, result, origin)
        self._report.add(source.title, result)

    def finish(self) -> None:
        """If there was no result, an earlier table stays as it is."""
        for _, path, rows in self._shared:
            if rows:
                spreadsheet.save("".join(rows), path)
        self._report.finish()
