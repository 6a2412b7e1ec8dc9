"""Read Excel workbooks through openpyxl. A sheet is laid out by the rules of a text table."""

import csv
import datetime
import io
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from jusd.io.choosing import choose
from jusd.io.libraries import in_plain_words, require
from jusd.io.recording import Found
from jusd.io.request import Request
from jusd.io.text.delimited import extract_text


def read_workbook(request: Request) -> Iterator[Found]:
    openpyxl = require("openpyxl", "Excel", "files")
    with request.path.open("rb") as file:
        with in_plain_words("Excel"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and other things not read.
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            for sheet in sheets:
                sheet.reset_dimensions()  # Some programs state a wrong size, which cuts rows off.
            filled = [index for index, sheet in enumerate(sheets) if _has_numbers(sheet)]
        if not filled:
            raise ValueError(
                "no sheet holds numbers; if they come from formulas, open and save it in Excel"
            )
        titles = [sheet.title for sheet in sheets]
        for index, chosen in choose(request, "variable", titles, filled, "sheets"):
            decimal = request.decimal or "."
            with in_plain_words("Excel"), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                text, has_floats = _as_text(sheets[index], decimal)
            # Numbers that were pasted as text may have a decimal comma.
            known = decimal if has_floats else request.decimal
            yield from extract_text(text, replace(chosen, delimiter="\t", decimal=known))


def _has_numbers(sheet: Any) -> bool:
    cells = (cell for row in sheet.values for cell in row if cell is not None)
    return any(not isinstance(cell, str) or cell.lstrip("-+− ")[:1].isdecimal() for cell in cells)


def _as_text(sheet: Any, decimal: str) -> tuple[str, bool]:
    """Return one line for each row, so that messages name the row as Excel numbers it."""
    rows = list(sheet.values)
    width = max(map(len, rows), default=0)
    used = [i for i in range(width) if any(row[i] is not None for row in rows if i < len(row))]
    # Columns count from the table's first, wherever on the sheet that lies.
    columns = range(used[0], used[-1] + 1) if used else range(0)
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in rows:
        cells = [_spelt(row[i], decimal) if i < len(row) else "" for i in columns]
        writer.writerow(cells if any(cells) else [])
    return text.getvalue(), any(isinstance(cell, float) for row in rows for cell in row)


def _spelt(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).replace(".", decimal)
    if isinstance(cell, datetime.timedelta):
        return str(cell).replace(",", "")
    return "" if cell is None else " ".join(str(cell).split())
