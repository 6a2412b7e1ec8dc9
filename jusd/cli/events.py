"""``jusd events``: from nanopore recordings to event tables and scatter plots."""

import re
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jusd.cli import destinations, figures, messages, spreadsheet
from jusd.cli.arguments import read_options
from jusd.cli.inputs import Source, named_files, named_filter, read_file
from jusd.cli.reports import Report
from jusd.events.finding import find_events
from jusd.events.options import Options
from jusd.results.events import saving
from jusd.results.events.events import Events
from jusd.results.wording import as_text

#: Each kind of output, and how its name ends in a folder.
_ENDINGS = {
    "events": ".events.csv",
    "sublevels": ".sublevels.csv",
    "excluded": ".excluded.csv",
    "json": ".events.json",
    "figure": ".png",
    "grid": ".events.png",
}
_TABLES, _DRAWINGS = ("events", "sublevels", "excluded"), ("figure", "grid")
_REMEDY = re.compile(r'\b(direction|min_depth|min_duration)=(?:"(\w+)")?')


def run(options: Namespace) -> int:
    method = {
        "alpha": options.alpha,
        "filter": named_filter(options),
        "allow": options.allow or "auto",
        "direction": options.direction,
        "min_depth": options.min_depth,
        "min_duration": options.min_duration,
    }
    try:
        Options.checked(**method)  # A bad option is told once, and not for every file.
    except ValueError as error:
        raise ValueError(_in_flags(str(error))) from None
    files = named_files(options, options.files)
    outputs, failed = _Outputs(files, options), False
    for file in files:
        try:
            for source, recording, reading in _recordings(file, options):
                failed |= not _analyse(source, recording, method | reading, outputs)
        except BrokenPipeError:
            raise
        except messages.MISTAKES as error:
            messages.fail(messages.describe(error))
            failed = True
    outputs.finish()
    return int(failed)


def _recordings(file: str, options: Namespace) -> Iterator[tuple[Source, Any, dict[str, Any]]]:
    """A file with one trace stays a path, and so is read in pieces."""
    if not options.all:
        yield Source(file, {}, ""), file, read_options(options)
        return
    for source, recording in read_file(file, options):
        yield source, recording, {"nan_policy": options.nan_policy}


def _analyse(source: Source, recording: Any, options: dict[str, Any], outputs: "_Outputs") -> bool:
    if "rate" in options:
        options = options | {"rate": float(options["rate"])}
    try:
        with messages.without_model_warnings():
            events = find_events(recording, **options)
    except messages.MISTAKES as error:
        message = messages.describe(error)
        named = Path(source.file).name + ": " in message
        messages.fail(_in_flags(message if named else f"{source.title}: {message}"))
        return False
    messages.warn_of_result(source.title, map(_in_flags, events.warnings), not outputs.is_quiet)
    outputs.add(source, events)
    return True


def _in_flags(message: str) -> str:
    message = message.replace("check plot()", "check --figure")
    return _REMEDY.sub(
        lambda remedy: f"--{remedy[1].replace('_', '-')} {remedy[2] or ''}".strip(), message
    )


class _Outputs:
    """Checks the destinations at once. ``add`` takes each result, and ``finish`` shared tables."""

    def __init__(self, files: list[str], options: Namespace) -> None:
        self._reading, self._stems = read_options(options), destinations.stems(files)
        self._claims = destinations.Claims(files)
        self._report = Report(options.report, self._claims, _in_flags)
        table = destinations.table_format(options.table, options.format, ("csv", "json"))
        destinations.table_format(options.save, None, ("json",))
        for target in (options.sublevels, options.excluded):
            destinations.table_format(target, None, ("csv",))
        wanted = [
            ("json" if table == "json" else "events", options.table),
            ("sublevels", options.sublevels),
            ("excluded", options.excluded),
            ("json", options.save),
            ("figure", options.figure),
            ("grid", options.plot_events),
        ]
        self.is_quiet = any(destinations.is_screen(target) for _, target in wanted)
        self._shared: list[tuple[str, Path, list[str]]] = []
        self._targets: list[tuple[str, str]] = []
        for kind, target in wanted:
            if target is None:
                continue
            if kind in _TABLES and not destinations.is_folder(target):
                self._shared.append((kind, destinations.single(target), []))
                self._claims.claim(self._shared[-1][1])
            elif (len(files) > 1 or options.all) and not destinations.is_folder(target):
                raise ValueError(
                    f"{target} can hold only one recording; name a folder, such as results/"
                )
            else:
                self._targets.append((kind, target))
        # With --all, the names depend on what each file turns out to hold.
        self._places = {} if options.all else {file: self._claim(file, {}) for file in files}
        if any(kind in _DRAWINGS for kind, _ in self._targets):
            figures.check_drawable(Path("any.png"))
        for _, target in self._targets:
            if destinations.is_folder(target):
                Path(target).mkdir(parents=True, exist_ok=True)

    def _claim(self, file: str, choice: dict[str, int | str]) -> list[tuple[str, Path]]:
        stem, places = self._stems[file] + destinations.selection({**self._reading, **choice}), []
        for kind, target in self._targets:
            folder = destinations.is_folder(target)
            path = Path(target, stem + _ENDINGS[kind]) if folder else destinations.single(target)
            self._claims.claim(path)
            if kind in _DRAWINGS:
                figures.check_drawable(path)
            places.append((kind, path))
        return places

    def add(self, source: Source, events: Events) -> None:
        if not self.is_quiet:
            print(source.title, messages.in_flags(_in_flags(str(events))), "", sep="\n", flush=True)
        for kind, _, rows in self._shared:
            rows.append(_as_csv(kind, source, events, not rows))
        origin = {"file": source.file, **self._reading, **source.choice}
        for kind, path in self._places.get(source.file) or self._claim(source.file, source.choice):
            if kind in _TABLES:
                spreadsheet.save(_as_csv(kind, source, events, True), path)
            elif kind in _DRAWINGS:
                draw = events.plot if kind == "figure" else events.plot_events
                figures.save(draw, path, source.title)
            elif destinations.is_screen(path):
                sys.stdout.write(saving.to_json(events, origin))
            else:
                saving.save(events, path, origin)
        self._report.add(source.title, events)

    def finish(self) -> None:
        """If no recording was analysed, an earlier table stays as it is."""
        for _, path, rows in self._shared:
            if rows:
                spreadsheet.save("".join(rows), path)
        self._report.finish()


def _as_csv(kind: str, source: Source, events: Events, header: bool) -> str:
    if kind == "events":
        table = events.to_frame().reset_index()
    else:
        table = events.sublevels() if kind == "sublevels" else events.excluded
    labels = {
        "file": source.file,
        "trace": source.trace or events._name,
        "unit": events._unit,
        "time_unit": events._clock.unit,
    }
    texts = {name: as_text(label or "") for name, label in labels.items()}
    return spreadsheet.as_csv(table.assign(**texts), header)
