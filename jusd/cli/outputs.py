"""Write what ``jusd fit`` was asked for."""

import sys
from argparse import Namespace
from pathlib import Path

from jusd.cli import destinations, figures, messages, spreadsheet
from jusd.cli.arguments import read_options
from jusd.results import saved_fits
from jusd.results.segmentation import Segmentation

_STANDARD_OUTPUT = "-"


class Outputs:
    """Checks the destinations at once. ``add`` takes each fit, and ``finish`` the shared table."""

    def __init__(self, files: list[str], options: Namespace) -> None:
        self._reading, table = read_options(options), options.table
        self._json = _table_format(table, options.format) == "json"
        self._to_screen = table == _STANDARD_OUTPUT
        self._shared_path: Path | None = None
        self._shared_rows: list[str] = []

        def places(flag: str, target: str | None, ending: str) -> dict[str, Path]:
            ending = _selection(self._reading) + ending
            return {} if target is None else destinations.per_file(flag, target, files, ending)

        if self._to_screen:
            if self._json and len(files) > 1:
                raise ValueError("JSON holds one recording; name a folder, as in --table results/")
            table = None
        elif table is not None and not self._json and not destinations.is_folder(table):
            self._shared_path, table = destinations.single(table), None
        self._tables = places("--table", table, ".fit.json" if self._json else ".segments.csv")
        self._figures = places("--figure", options.figure, ".png")
        self._diagnostics = places("--diagnostics", options.diagnostics, ".diagnostics.png")

        drawings = [*self._figures.values(), *self._diagnostics.values()]
        paths = [*filter(None, [self._shared_path]), *self._tables.values(), *drawings]
        destinations.check_distinct(paths, [*files, *filter(None, [options.calibration])])
        for path in drawings:
            figures.check_drawable(path)
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)

    def add(self, file: str, fit: Segmentation) -> None:
        if self._json:
            source = {"file": file, **self._reading}
            if self._to_screen:
                sys.stdout.write(saved_fits.to_json(fit, source))
            else:
                saved_fits.save(fit, self._tables[file], source)
        elif self._tables:
            spreadsheet.save(spreadsheet.rows(file, fit, True), self._tables[file])
        elif self._to_screen or self._shared_path:
            self._shared_rows.append(spreadsheet.rows(file, fit, not self._shared_rows))
        if not self._to_screen:
            print(file, messages.in_flags(str(fit)), "", sep="\n", flush=True)
        if self._figures:
            figures.save(fit.plot, self._figures[file], file)
        if self._diagnostics:
            figures.save(fit.plot_diagnostics, self._diagnostics[file], file)

    def finish(self) -> None:
        """If no recording was fitted, an earlier table stays as it is."""
        text = "".join(self._shared_rows)
        if self._shared_path and text:
            spreadsheet.save(text, self._shared_path)
        else:
            sys.stdout.write(text)


def _table_format(table: str | None, chosen: str | None) -> str:
    if table is None and chosen:
        raise ValueError("--format needs --table PATH, or --table - for standard output")
    if table is None or chosen or destinations.is_folder(table):
        return chosen or "csv"
    suffix = Path(table).suffix.lower()
    if suffix not in ("", ".csv", ".txt", ".json"):
        raise ValueError(f"cannot write a table as {suffix}; end its name with .csv or .json")
    return "json" if suffix == ".json" else "csv"


def _selection(reading: dict[str, str]) -> str:
    """Keeps the results for the sweeps or channels of one file apart."""
    return "".join(
        f".{name}-{destinations.file_name_part(reading[name])}"
        for name in ("variable", "column", "channel", "sweep")
        if name in reading
    )
