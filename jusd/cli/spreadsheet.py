"""The segment table as CSV that a spreadsheet opens safely."""

import csv
import re
from pathlib import Path

from jusd.results.segmentation import Segmentation
from jusd.support.storage import replacing

#: Text that a spreadsheet would run as a formula, or turn into a number or a date.
_NOT_TAKEN_AS_TEXT = re.compile(r"\s*[-=+@＝＋－＠]|[\t\r\n]|[\d.][\d\s.,:/%eE+-]*$")


def rows(file: str, fit: Segmentation, header: bool) -> str:
    table = fit.to_frame().reset_index()
    labels = {
        "file": file,
        "trace": fit._labels.name,
        "unit": fit._labels.unit,
        "time_unit": "s" if fit.rate else "sample",
    }
    table = table.assign(**{name: _as_text(label or "") for name, label in labels.items()})
    # Quotes keep a name in one cell where the spreadsheet splits at semicolons.
    return table.to_csv(
        index=False, header=header, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"
    )


def _as_text(label: str) -> str:
    printable = label.encode(errors="backslashreplace").decode()
    return "'" * bool(_NOT_TAKEN_AS_TEXT.match(label)) + printable


def save(text: str, path: Path) -> None:
    """Excel reads UTF-8 only behind a byte-order mark, which plain ASCII is spared."""
    with replacing(path) as file:
        file.write(text.encode("ascii" if text.isascii() else "utf-8-sig"))
