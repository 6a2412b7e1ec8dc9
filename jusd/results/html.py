"""A result's summary in parts, and as the short HTML that a notebook shows."""

import itertools
import re
from collections.abc import Callable, Iterable
from html import escape
from typing import Any, NamedTuple

#: A table is rows of cells with the header first, or text that is not laid out as one.
Table = list[list[str]] | str

_MOST_ROWS = 14
_CELL = "text-align:right;padding:0.2em 0.6em"
_WARNING = "border-left:3px solid #e69f00;padding:0.1em 0.6em;margin:0.5em 0"


class Summary(NamedTuple):
    heading: str
    settings: list[str]
    tables: list[Table]
    warnings: list[str]


def summary_of(result: Any, reword: Callable[[str], str] = str) -> Summary:
    """The printed summary is the one source of the words, so the two cannot differ."""
    head, *blocks = str(result).split("\n\n")
    heading, *settings = reword(head).split("\n")
    return Summary(
        heading,
        [line.strip() for line in settings],
        [_cells(block) for block in blocks if not block.startswith("Warning:")],
        [reword(each) for each in result.warnings],
    )


def _cells(block: str) -> Table:
    """Read back what pandas laid out: each column ends where its name does."""
    header, *rows = lines = block.split("\n")
    if not rows or any(len(row) != len(header) for row in rows):
        return block
    numbers = [re.match(r"(\d+|\.+) ", row) for row in rows]
    if header.startswith(" ") and all(numbers):
        # A table with numbered rows has names of one word, and may have one space between them.
        ends = [max(each.end() for each in numbers if each)]
        ends += [name.end() for name in re.finditer(r"\S+", header)]
    else:
        ends = [name.end() for name in re.finditer(r"\S+(?: \S+)*", header)]
    spans = list(itertools.pairwise([0, *ends]))
    is_cut = any(re.fullmatch(r"\S\S", row[end - 1 : end + 1]) for row in rows for end in ends)
    if is_cut or ends[-1:] != [len(header)]:
        return block
    return [[line[start:stop].strip() for start, stop in spans] for line in lines]


def summary_html(result: Any) -> str:
    """It has no script and no style sheet, so it suits any notebook and its theme."""
    summary = summary_of(result)
    parts = [
        f"<p><strong>{escape(summary.heading)}</strong>",
        *(f"<br/>{escape(line)}" for line in summary.settings),
        "</p>",
        *(
            f'<p style="{_WARNING}"><strong>Warning:</strong> {escape(each)}</p>'
            for each in summary.warnings
        ),
        *map(_table_html, summary.tables),
    ]
    # These classes keep Jupyter from reading the text between two dollar signs as a formula.
    text = f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
    return text.encode(errors="backslashreplace").decode()


def _table_html(table: Table) -> str:
    if isinstance(table, str):
        return f"<pre>{escape(table)}</pre>" if "\n" in table else f"<p>{escape(table)}</p>"
    header, *rows = table
    if len(rows) > _MOST_ROWS:
        rows = [*rows[: _MOST_ROWS - 1], ["..."] * len(header)]
    body = "".join(_row("td", row) for row in rows)
    return f"<table><thead>{_row('th', header)}</thead><tbody>{body}</tbody></table>"


def _row(tag: str, cells: Iterable[str]) -> str:
    inner = "".join(f'<{tag} style="{_CELL}">{escape(cell)}</{tag}>' for cell in cells)
    return f"<tr>{inner}</tr>"
