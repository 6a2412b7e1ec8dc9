"""Fold a row whose quoted cell holds line breaks into one line."""

import re

from jusd.io.request import WHITESPACE
from jusd.io.tables.cells import is_datum, most
from jusd.io.text.lines import COMMENT

#: Stands for each line that was folded into the one above, so that later lines keep their numbers.
#: To the rules of the header it is an empty comment.
FOLDED = "#\x1f"

OPENS = re.compile(r'(?<![\w"])"(?:[^"]|"")*$')
_CLOSES = re.compile(r'(?:[^"]|"")*"(?![\w"])')


def folded(text: str) -> str:
    if '"' not in text:
        return text
    lines = text.split("\n")
    opened = None
    for number in [number for number, line in enumerate(lines) if line.count('"') % 2]:
        line = lines[number]
        if opened is not None and _CLOSES.match(line) and _is_one_row(lines[opened : number + 1]):
            row = " ".join(lines[opened : number + 1])
            lines[opened : number + 1] = [row, *[FOLDED] * (number - opened)]
            opened = None
        elif not COMMENT.match(line):
            opened = number if OPENS.search(line) else None
    return "\n".join(lines)


def _is_one_row(lines: list[str]) -> bool:
    """Two stray quotes, such as ditto marks, would swallow the rows between them."""
    quoted = "\n".join(lines).split('"')[1::2]
    return not any(_looks_like_row(line) for cell in quoted for line in cell.split("\n")[1:])


def _looks_like_row(line: str) -> bool:
    cells = [cell.strip() for cell in re.split(r"[\t,;|]", line)]
    if len(cells) > 1:
        return any(map(is_datum, cells))
    return WHITESPACE in line and most(map(is_datum, line.split()))
