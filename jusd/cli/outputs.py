"""Write what ``jusd fit`` was asked for."""

import sys
from argparse import Namespace
from pathlib import Path

from jusd.cli import destinations, figures, messages, spreadsheet
from jusd.cli.arguments import read_options
from jusd.cli.inputs import Source
from jusd.cli.reports import Report
from jusd.results.fits import saving
from jusd.results.fits.segmentation import Segmentation

_DRAWINGS = {"--figure": ".png", "--diagnostics": ".diagnostics.png"}


class Outputs:
    """Checks the destinations at once. ``add`` takes each fit, and ``finish`` the shared table."""

    def __init__(self, files: list[str], options: Namespace) -> None:
        self._reading, self._stems = read_options(options), destinations.stems(files)
        self._claims = destinations.Claims([*files, *filter(None, [options.calibration])])
        self._report = Report(options.report, self._claims)
        table = options.table
        self._json = destinations.table_format(table, options.format, ("csv", "json")) == "json"
        self._endings = {"--table": ".fit.json" if self._json else ".segments.csv", **_DRAWINGS}
        targets = {
            "--table": table,
            "--figure": options.figure,
            "--diagnostics": options.diagnostics,
        }
        self.is_quiet = any(map(destinations.is_screen, targets.values()))

        self._shared_path: Path | None = None
        self._shared_rows: list[str] = []
        if table is not None and not self._json and not destinations.is_folder(table):
            self._shared_path = destinations.single(targets.pop("--table"))
            self._claims.claim(self._shared_path)
        self._targets = {flag: target for flag, target in targets.items() if target is not None}
        for flag, target in self._targets.items():
            if (len(files) > 1 or options.all) and not destinations.is_folder(target):
                raise ValueError(
                    f"{flag} {target} can hold only one recording; name a folder, as in "
                    f"{flag} results/"
                )
        # With --all, the names depend on what each file turns out to hold.
        self._places = {} if options.all else {file: self._claim(file, {}) for file in files}
        if _DRAWINGS.keys() & self._targets.keys():
            figures.check_drawable(Path("any.png"))
        for target in filter(destinations.is_folder, self._targets.values()):
            Path(target).mkdir(parents=True, exist_ok=True)

    def _claim(self, file: str, choice: dict[str, int | str]) -> dict[str, Path]:
        """Return where each of a recording's own outputs goes, by its flag."""
        stem = self._stems[file] + destinations.selection({**self._reading, **choice})
        places = {
            flag: Path(target, stem + self._endings[flag])
            if destinations.is_folder(target)
            else destinations.single(target)
            for flag, target in self._targets.items()
        }
        for flag, path in places.items():
            self._claims.claim(path)
            if flag in _DRAWINGS:
                figures.check_drawable(path)
        return places

    def add(self, source: Source, fit: Segmentation) -> None:
        places = self._places.get(source.file) or self._claim(source.file, source.choice)
        if self._shared_path:
            self._shared_rows.append(spreadsheet.segments(source, fit, not self._shared_rows))
        elif self._json:
            origin = {"file": source.file, **self._reading, **source.choice}
            if destinations.is_screen(places["--table"]):
                sys.stdout.write(saving.to_json(fit, origin))
            else:
                saving.save(fit, places["--table"], origin)
        elif "--table" in places:
            spreadsheet.save(spreadsheet.segments(source, fit, True), places["--table"])
        if not self.is_quiet:
            print(source.title, messages.in_flags(str(fit)), "", sep="\n", flush=True)
        for flag, draw in (("--figure", fit.plot), ("--diagnostics", fit.plot_diagnostics)):
            if flag in places:
                figures.save(draw, places[flag], source.title)
        self._report.add(source.title, fit)

    def finish(self) -> None:
        """If no recording was fitted, an earlier table stays as it is."""
        if self._shared_path and self._shared_rows:
            spreadsheet.save("".join(self._shared_rows), self._shared_path)
        self._report.finish()
