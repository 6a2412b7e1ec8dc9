"""Work out the delimiter and the decimal mark of a text table."""

import re
from collections.abc import Iterable
from itertools import pairwise

from jusd.io.cells import is_datum, is_number, split
from jusd.io.request import WHITESPACE, Request

# Line numbers and the text on them.
Lines = dict[int, str]

_ONE_COMMA = re.compile(r"([-+−]?\d+),(\d+([eE][-+]?\d+)?)")
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")


def most(verdicts: Iterable[bool]) -> bool:
    votes = list(verdicts)
    return 2 * sum(votes) > len(votes)


def find_delimiter(sample: Lines, header: str, request: Request) -> str:
    """Judge by the ``sample`` of data lines; ``header`` is the line above the data, if any."""
    if request.delimiter:
        return request.delimiter
    lines = [line.strip(" ") for line in sample.values()]
    for mark in "\t;|":
        if most(mark in line and any(map(is_datum, split(line, mark))) for line in lines):
            return mark
    if any("," in line for line in lines) and most(
        '"' not in line and is_number(line) for line in lines
    ):
        return WHITESPACE if _commas_are_decimal(sample, header, request) else ","
    return "," if most(map(_commas_separate, lines)) else WHITESPACE


def _commas_separate(line: str) -> bool:
    cells = split(line, ",")
    if len(cells) < 2:
        return False
    words = split(line, WHITESPACE)
    return all(map(is_datum, cells)) or any("," in word and not is_number(word) for word in words)


def _commas_are_decimal(sample: Lines, header: str, request: Request) -> bool:
    """Tell whether lines such as ``12,5`` hold one number or two."""
    if request.decimal:
        return request.decimal == ","
    matches = {number: _ONE_COMMA.fullmatch(line.strip()) for number, line in sample.items()}
    pairs = {number: match for number, match in matches.items() if match}
    if not pairs:
        return False
    if any(
        pair[1] == "-0" or pair[3] or (pair[2][0] == "0" and len(pair[2]) > 1)
        for pair in pairs.values()
    ):
        return True
    leading = [int(pair[1].replace("−", "-")) for pair in pairs.values()]
    counts_up = len(leading) > 3 and all(a < b for a, b in pairwise(leading))
    if counts_up or header:
        return not counts_up and len(split(header, ",")) == 1
    number, pair = next(iter(pairs.items()))
    raise ValueError(
        f"line {number} holds {pair[0]!r}, which may be one number or two; "
        "pass decimal=',' for one, or delimiter=',' for two"
    )


def find_decimal(sample: Lines, delimiter: str, request: Request) -> str:
    if request.decimal:
        return request.decimal
    numbers = [
        (number, cell)
        for number, line in sample.items()
        for cell in split(line, delimiter)
        if is_number(cell)
    ]
    with_comma = [(number, cell) for number, cell in numbers if "," in cell]
    if len(with_comma) <= sum("." in cell for _, cell in numbers):
        return "."
    # Spreadsheets write semicolons only where the comma is the decimal mark.
    if delimiter != ";" and all(_THOUSANDS.fullmatch(cell) for _, cell in with_comma):
        number, cell = with_comma[0]
        raise ValueError(
            f"line {number} holds {cell!r}, whose comma may mark decimals or thousands; "
            "pass decimal=',' for decimals, or save the file without thousands separators"
        )
    return ","
