"""Split a line of text into cells, and tell what a cell holds."""

import csv
import re

from jusd.io.request import WHITESPACE

# A spreadsheet's #N/A and #DIV/0! are failed values, not comments.
_SHEET_ERROR = r"#(?:N/A|NV\b|[A-Z/0]+[!?]|##+(?=[,;\t]))"
COMMENT = re.compile(rf"^[ \t]*(?!{_SHEET_ERROR})(?:#+|%+|//)(.*)", re.MULTILINE)

_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d+|\.)?|[.,]\d+)([eE][-+−]?\d+)?")
_CLOCK = r"\d+:\d\d(:\d\d)?([.,]\d+)?( ?[AP]M)?"
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = (
    r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{4}-\d\d"
    rf"|(\d\d?[ -])?{_MONTH}[ -](\d\d?,? )?\d{{2,4}}"
)
_STAMP = re.compile(rf"({_DATE})([T ]+{_CLOCK} ?(Z|UTC|[-+][\d:]+)?)?|{_CLOCK}", re.IGNORECASE)
# Case matters for NA: nA is a unit and Na an ion.
_FAILED = re.compile(
    rf"NA|na|{_SHEET_ERROR}|-|\?|(?i:[-+]?(nan|inf|infinity)|n/a|null|none|missing|err(or)?)"
    r"|(?i:over(flow|load))|[^\w]*\d[\d\W]*|(\S+ )?[-+−<>~]*\d+[.,]\d+ ?\S{0,5}"
)
# A spreadsheet saves a formula's value, so a cell that looks like one was meant as text.
_FORMULA = re.compile(r"[=@]|[-+]\d+[+*]")


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE:
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_stamp(cell: str) -> bool:
    """Tell a date, a time of day, or both."""
    return bool(_STAMP.fullmatch(cell))


def is_clock(cell: str) -> bool:
    return bool(re.fullmatch(_CLOCK, cell, re.IGNORECASE))


def is_datum(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def is_failed_number(cell: str) -> bool:
    """Tell a cell that stands where a number should, so that it is not taken for a label."""
    return not is_datum(cell) and bool(_FAILED.fullmatch(cell)) and not _FORMULA.match(cell)
