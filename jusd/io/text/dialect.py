"""Work out the delimiter and the decimal mark of a text table."""

import re
from itertools import pairwise

from jusd.io.labels import is_unit, split_label
from jusd.io.request import WHITESPACE, Request
from jusd.io.tables.cells import is_datum, is_number, most, reads_with
from jusd.io.text.lines import Lines, filled, split

_SAMPLE_LINES = 200
# No column of whole numbers holds -0 or 05.
_COMMA_IS_INSIDE = re.compile(r"^[-−]0,|,0\d|,\d+[eE]")
# One fraction in ten starts with a zero, so among this many its absence speaks for two columns.
_ENOUGH_FRACTIONS = 30


def sample_data(head: Lines, request: Request) -> Lines:
    """Return the last lines with numbers on them, which are the least likely to be titles."""
    lines = filled(head)
    # In a short file, a title such as "Cell 3" must not outvote the data.
    for marks in (request.delimiter or "\t;|,", request.delimiter or WHITESPACE):
        numbers = [n for n in list(lines)[-_SAMPLE_LINES:] if _has_datum(lines[n], marks)]
        if numbers and most(n in numbers for n in list(lines)[-3:] if re.search(r"\d", lines[n])):
            return {n: lines[n] for n in numbers}
    if numbers := [n for n in lines if _has_datum(lines[n], request.delimiter or "\t;|, ")]:
        return {n: lines[n] for n in numbers[-_SAMPLE_LINES:]}
    if not lines:
        raise ValueError("the file holds no data" + " after skip=" * bool(request.skip))
    last = max(lines)
    raise ValueError(
        f"found no rows of numbers (line {last} holds {lines[last][:40]!r}); "
        "if there are some, pass delimiter=, encoding= or skip="
    )


def _has_datum(line: str, marks: str = "\t;|, ") -> bool:
    return any(is_datum(cell) for mark in marks for cell in split(line, mark))


def find_delimiter(sample: Lines, head: Lines, request: Request) -> str:
    """Judge by the ``sample`` of data lines, and by the header above them in ``head``."""
    if request.delimiter:
        return request.delimiter
    lines = [line.strip(" ") for line in sample.values()]
    for mark in "\t;|":
        if most(mark in line and any(map(is_datum, split(line, mark))) for line in lines):
            return mark
    if any("," in line for line in lines) and most(map(is_number, lines)):
        start = min(sample)
        above = [line for n, line in filled(head).items() if n < start and not _has_datum(line)]
        is_one = _is_one_column(sample, above[-1] if above else "", request)
        return WHITESPACE if is_one else ","
    return "," if most(map(_commas_separate, lines)) else WHITESPACE


def _commas_separate(line: str) -> bool:
    cells = split(line, ",")
    if len(cells) < 2:
        return False
    words = split(line, WHITESPACE)
    return all(map(is_datum, cells)) or any("," in word and not is_number(word) for word in words)


def _is_one_column(sample: Lines, header: str, request: Request) -> bool:
    """Tell whether lines such as ``12,5`` or ``1,234.5`` hold one number or several."""
    if request.decimal == ",":
        return True
    lines = {n: line.strip() for n, line in sample.items()}
    marked = {n: line for n, line in lines.items() if "," in line and is_number(line)}
    are_thousands = all(reads_with(".", line) for line in marked.values())
    if not marked or (request.decimal and not are_thousands):
        return False
    if any(map(_COMMA_IS_INSIDE.search, marked.values())):
        return True
    leading = [
        float(line.split(",")[0].replace("−", "-") or 0)
        for line in marked.values()
        if line.count(".") < 2
    ]
    rising = sum(a < b for a, b in pairwise(leading))
    names = split(header, ",")
    if (len(leading) > 3 and rising > 0.9 * (len(leading) - 1)) or (
        len(names) > 1 and (is_unit(names[0]) or not is_unit(names[1]))
    ):
        return False
    if sum(is_number(line) and "," not in line for line in lines.values()) > 2:
        return True
    if request.column not in (None, 0, "0") and not header:
        return False
    fractions = [line.rpartition(",")[2] for line in marked.values()]
    lacks_zeros = sum(len(fraction) > 1 for fraction in fractions) >= _ENOUGH_FRACTIONS
    is_label = bool(header) and len((split_label(header)[0] or "").split()) <= 2
    if request.decimal or (is_label and not lacks_zeros):
        return True
    number, line = next(iter(marked.items()))
    marks = [mark for mark in ",." if all(reads_with(mark, each) for each in marked.values())]
    for_one = " or ".join(f"decimal={mark!r}" for mark in marks or ",")
    raise ValueError(
        f"line {number} holds {line!r}, which may be one number or two columns; "
        f"pass {for_one} for one, or delimiter=',' for two"
    )


def find_decimal(sample: Lines, delimiter: str, request: Request) -> str:
    """Only a number that reads in just one way has a say, which ``1,234`` does not."""
    if request.decimal:
        return request.decimal
    numbers = [
        (line_number, position, cell)
        for line_number, line in sample.items()
        for position, cell in enumerate(split(line, delimiter))
        if is_number(cell)
    ]
    marked = [each for each in numbers if not {".", ","}.isdisjoint(each[2])]
    votes = [reads_with(",", cell) - reads_with(".", cell) for *_, cell in marked]
    if any(votes) or not marked:
        return "," if sum(votes) > 0 else "."
    # Spreadsheets write semicolons only where the comma is the decimal mark.
    usual = "," if delimiter == ";" and any("," in cell for *_, cell in marked) else "."
    # Beside 987, 1.234 is as likely to be a thousand as one.
    with_hundreds = {at for _, at, cell in numbers if re.fullmatch(r"[-+−]?\d{3}", cell)}
    for line_number, position, cell in marked:
        if usual not in cell or position in with_hundreds:
            mark, other = ",." if "," in cell else ".,"
            raise ValueError(
                f"line {line_number} holds {cell!r}, whose {mark!r} may mark decimals or "
                f"thousands; pass decimal={mark!r} for decimals, or decimal={other!r} for thousands"
            )
    return usual
