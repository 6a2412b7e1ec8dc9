"""Split a line of text into cells, and tell the comments."""

import csv
import re

from jusd.io.request import WHITESPACE
from jusd.io.tables.cells import SHEET_ERROR

#: Line numbers and the text on them.
Lines = dict[int, str]

# A spreadsheet's #N/A and #DIV/0! are failed values, not comments.
COMMENT = re.compile(rf"^[ \t]*(?!{SHEET_ERROR})(?:#+|%+|//)(.*)", re.MULTILINE)


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE:
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def counts_from(first: int, cells: list[str]) -> bool:
    return cells == [str(first + i) for i in range(len(cells))]


def filled(lines: Lines) -> Lines:
    return {n: line for n, line in lines.items() if line.strip() and not COMMENT.match(line)}


def after_lines(text: str, position: int, count: int) -> int:
    """Return where the line starts that lies ``count`` lines on from ``position``."""
    for _ in range(count):
        position = text.find("\n", position) + 1
        if position == 0:
            return len(text)
    return position
