"""Read Excel workbooks through openpyxl. A sheet is laid out by the rules of a text table."""

import contextlib
import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

from jusd.io.choosing import choose
from jusd.io.libraries import in_plain_words, require
from jusd.io.recording import Found
from jusd.io.request import Request
from jusd.io.text.delimited import extract_text

# Stands for a formula with no result. It is spelt as Excel's errors are, so it is never a label.
_UNCALCULATED = "#UNCALCULATED!"
# A longer run of empty columns is closed up, as a stray cell may lie 16,000 columns away.
_WIDEST_GAP = 20

#: The filled cells, by row and then by column.
Cells = dict[int, dict[int, Any]]


def read_workbook(request: Request) -> Iterator[Found]:
    openpyxl = require("openpyxl", "Excel", "files")
    with request.path.open("rb") as file:

        @cache
        def sheets(with_results: bool) -> list[Any]:
            book = openpyxl.load_workbook(file, read_only=True, data_only=with_results)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs state a wrong size, which cuts rows off.
            return book.worksheets

        with _quietly():
            filled = [index for index, sheet in enumerate(sheets(False)) if _has_numbers(sheet)]
            # Programs that cannot calculate ask Excel to, and may store zeros until then.
            settings = zipfile.ZipFile(file).read("xl/workbook.xml")
            is_pending = bool(re.search(rb"fullCalcOnLoad=.(1|true)", settings))
        if not filled:
            raise ValueError("no sheet holds numbers")
        titles = [sheet.title for sheet in sheets(False)]
        for index, chosen in choose(request, "variable", titles, filled, "sheets"):
            with _quietly():
                cells = _cells(sheets(False)[index])
                if any(_is_formula(cell) for row in cells.values() for cell in row.values()):
                    _put_results(cells, sheets(True)[index], is_pending)
            yield from _extract(cells, chosen)


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    with in_plain_words("Excel"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about styles and other things not read.
        yield


def _has_numbers(sheet: Any) -> bool:
    cells = (cell for row in sheet.values for cell in row if cell is not None)
    return any(not isinstance(cell, str) or re.match(r"=|[-+− ]*\d", cell) for cell in cells)


def _is_formula(cell: Any) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else hasattr(cell, "ref")


def _cells(sheet: Any) -> Cells:
    return {
        number: {column: cell for column, cell in enumerate(row) if cell is not None}
        for number, row in enumerate(sheet.values)
        if row.count(None) < len(row)
    }


def _put_results(cells: Cells, results: Any, is_pending: bool) -> None:
    """Replace each formula by its stored result."""
    formula_rows: dict[int, list[int]] = {}
    for number, row in enumerate(results.rows):
        for column, cell in cells.get(number, {}).items():
            if _is_formula(cell):
                formula_rows.setdefault(column, []).append(number)
                lacking = "" if row[column].data_type == "str" else _UNCALCULATED
                cells[number][column] = lacking if row[column].value is None else row[column].value
    for column, numbers in formula_rows.items():
        if is_pending and all(cells[number][column] == 0 for number in numbers):
            for number in numbers:
                cells[number][column] = _UNCALCULATED


def _extract(cells: Cells, request: Request) -> Iterator[Found]:
    has_floats = any(isinstance(cell, float) for row in cells.values() for cell in row.values())
    # Numbers that were pasted as text may have a decimal comma.
    decimal = request.decimal or ("." if has_floats else None)
    text = _as_text(cells, decimal or ".")
    try:
        yield from extract_text(iter([text]), replace(request, delimiter="\t", decimal=decimal))
    except ValueError as error:
        if _UNCALCULATED not in str(error):
            raise
        raise ValueError(
            f"{str(error).partition(';')[0]}; that marks a formula which was never calculated, "
            "so open the workbook in Excel and save it"
        ) from None


def _as_text(cells: Cells, decimal: str) -> str:
    """Return one line for each row, so that messages name the row as Excel numbers it."""
    used = sorted({column for row in cells.values() for column in row})
    # Columns count from the table's first, wherever on the sheet that lies.
    columns = used[:1]
    for left, right in pairwise(used):
        columns += range(left + 1 if right - left <= _WIDEST_GAP else right - 1, right + 1)
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for above, number in pairwise([-1, *cells]):
        text.write("\n" * (number - above - 1))
        row = [_spelt(cells[number].get(column), decimal) for column in columns]
        writer.writerow(row if any(row) else [])
    return text.getvalue()


def _spelt(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).replace(".", decimal)
    if isinstance(cell, datetime.timedelta):
        return str(cell).replace(",", "")
    return "" if cell is None else " ".join(str(cell).split())
