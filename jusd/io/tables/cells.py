"""Tell what a cell of text holds, and convert cells to numbers."""

import enum
import re
from collections.abc import Iterable, Sequence

import numpy as np


class Kind(enum.Enum):
    NUMBERS = enum.auto()
    STAMPS = enum.auto()
    TEXT = enum.auto()
    EMPTY = enum.auto()


SHEET_ERROR = r"#(?:N/A|NV\b|[A-Z/0]+[!?]|##+(?=[,;\t]))"

_PLAIN = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_GROUPED = r"[-+]?[1-9]\d{0,2}(?:[, '’]\d{3})+(?:\.\d+)?"
_SWAPPED_MARKS = str.maketrans(",.", ".,")
_NUMBER = re.compile(
    r"[-+−]?(\d+([.,]\d+|\.)?|[.,]\d+)([eE][-+−]?\d+)?"
    r"|[-+−]?[1-9]\d{0,2}((,\d{3}){1,3}(\.\d+)?|(\.\d{3}){1,3}(,\d+)?)"
)

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = (
    r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{4}[-/]\d\d|\d\d?/\d{4}|\d{8}(?=[T _]\d)"
    rf"|(?:\d\d?\.?[ /-]?)?{_MONTH}[ /-]?(?:\d\d?,? )?\d{{2,4}}|\d{{4}}[ -]{_MONTH}(?:[ -]\d\d?)?"
)
#: A date, a time of day or a duration, or a date with a time. Every part is optional.
STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?:(?P<date>{_DATE})(?:[T _,]+|$)|(?P<days>\d+) days?(?:,? |$))?"
    r"(?:(?P<clock>\d+:\d\d(?::\d\d)?|(?<=\d[T_])\d{6})"
    r"(?:(?:[.,]|(?<=:\d\d:\d\d):(?=\d{3}))(?P<fraction>\d+))?"
    r" ?(?P<half>[AP]M)?(?: ?(?-i:Z|UTC|GMT|[A-Z]{2,3}T))? ?(?P<offset>[-+]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE,
)

# Case matters for NA: nA is a unit and Na an ion. Origin writes two dashes.
_MISSING = re.compile(r"|NA|na|<NA>|#N/A|#NV|--?|\?|(?i:[-+]?nan|n/a|null|none|missing)")
_FAILED = re.compile(
    rf"{_MISSING.pattern[1:]}|{SHEET_ERROR}|(?i:[-+]?(inf|infinity)|err(or)?|over(flow|load))"
    r"|[^\w]*\d[\d\W]*|(\S+ )?[-+−<>~]*\d+[.,]\d+ ?\S{0,5}"
)
# A spreadsheet saves a formula's value, so a cell that looks like one was meant as text.
_FORMULA = re.compile(r"[=@]|[-+]\d+[+*]")


def most(verdicts: Iterable[bool]) -> bool:
    votes = list(verdicts)
    return 2 * sum(votes) > len(votes)


def is_number(cell: str) -> bool:
    """Tell a number with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell))


def reads_with(decimal: str, cell: str) -> bool:
    """Tell a number that has this decimal mark, or the other mark between its thousands."""
    return bool(re.fullmatch(f"{_PLAIN}|{_GROUPED}", _with_point(cell, decimal)))


def is_stamp(cell: str) -> bool:
    return bool(cell and STAMP.fullmatch(cell))


def is_datum(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def is_missing(cell: object) -> bool:
    """Tell a cell that is empty, or says that it is."""
    if isinstance(cell, str):
        return bool(_MISSING.fullmatch(cell.strip()))
    return cell is None or cell != cell


def is_failed_number(cell: str) -> bool:
    """Tell a cell that stands where a number should, so that it is not taken for a label."""
    return not is_datum(cell) and bool(_FAILED.fullmatch(cell)) and not _FORMULA.match(cell)


def kind_of(cells: Sequence[str]) -> Kind:
    filled = [cell for cell in cells if cell]
    if not filled:
        return Kind.EMPTY
    if most(map(is_stamp, [cell for cell in filled if not is_missing(cell)])):
        return Kind.STAMPS
    numeric = sum(is_number(cell) or is_failed_number(cell) for cell in filled)
    return Kind.NUMBERS if 2 * numeric >= len(filled) else Kind.TEXT


def as_numbers(cells: np.ndarray, decimal: str) -> np.ndarray:
    """Return the cells as float64, with NaN for each that is no number."""
    if cells.dtype.kind in "biuf":
        with np.errstate(invalid="ignore", over="ignore"):  # A signalling NaN would warn.
            return np.ascontiguousarray(cells, dtype=np.float64)
    text = np.array([_spelt(cell, decimal) for cell in cells], dtype=object)
    is_plain = _matching(_PLAIN, text)
    values = np.full(text.size, np.nan)
    values[is_plain] = text[is_plain].astype(np.float64)
    others = np.flatnonzero(~is_plain)
    grouped = others[_matching(_GROUPED, text[others])]
    # Among plain fractions, a lone 1,234 is likelier a slip of the decimal mark than thousands.
    is_evident = not _matching(r"[-+]?\d+,\d{3}", text[grouped]).all()
    if is_evident or _matching(r"[-+]?\d{1,3}", text[is_plain]).all():
        values[grouped] = [float(re.sub("[, '’]", "", cell)) for cell in text[grouped]]
    return values


def _spelt(cell: object, decimal: str) -> str:
    """Pieces of a column that held only numbers come parsed, whatever their decimal mark was."""
    if isinstance(cell, str):
        return _with_point(cell.strip(), decimal)
    return str(cell).removesuffix(".0")


def _with_point(cell: str, decimal: str) -> str:
    return (cell.translate(_SWAPPED_MARKS) if decimal == "," else cell).replace("−", "-")


def _matching(pattern: str, text: np.ndarray) -> np.ndarray:
    return np.fromiter(map(bool, map(re.compile(pattern, re.ASCII).fullmatch, text)), bool)
