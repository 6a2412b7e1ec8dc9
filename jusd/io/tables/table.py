"""Columns of cells, from any format, and their conversion to checked numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from jusd.io.labels import split_label
from jusd.io.tables.cells import Kind, as_numbers, is_missing, is_number
from jusd.io.tables.samples import Samples

# A bad cell this near the top of a text table may be a line of its header.
_HEADER_ROWS = 5


@dataclass(frozen=True)
class Column:
    label: str
    name: str | None
    unit: str | None
    cells: np.ndarray | Samples
    kind: Kind = Kind.NUMBERS
    fault: str = ""  # why it cannot be read, to be told only if it is chosen

    @classmethod
    def labelled(
        cls, label: str, cells: np.ndarray | Samples, kind: Kind = Kind.NUMBERS
    ) -> "Column":
        return cls(label, *split_label(label), cells, kind)

    def cell(self, row: int) -> object:
        return self.cells[row : row + 1][0]

    def take(self, rows: slice | np.ndarray) -> "Column":
        cells = self.cells
        return replace(self, cells=cells.take(rows) if isinstance(cells, Samples) else cells[rows])


@dataclass(frozen=True)
class _Part(Sequence[Column]):
    """Columns are cut to their rows only when used, as a trace needs few of a wide table's."""

    whole: Sequence[Column]
    rows: slice | np.ndarray
    taken: dict[int, Column] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.whole)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        if index not in self.taken:
            self.taken[index] = self.whole[index].take(self.rows)
        return self.taken[index]


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    lines: np.ndarray | None = None  # the line of each row, in a text file
    decimal: str = "."
    option: str = "column"  # "row", if each of ``columns`` is a row in the file
    is_settled: bool = False  # more than its shape shows which way the traces run
    rate: float | None = None  # in Hz, if the file states it beside the table
    is_cut_short: bool = False  # the file ends in the middle of its last row
    first: int = 0  # the index of the first row in the trace that it was cut from
    folds: np.ndarray | None = None  # the lines that only continue a quoted cell above them

    @cached_property
    def labels(self) -> list[str]:
        return [column.label for column in self.columns]

    @property
    def n_rows(self) -> int:
        return self.columns[0].cells.size

    def title(self, index: int) -> str:
        label = self.columns[index].label
        return f"{self.option} {label!r}" if label else f"{self.option} {index}"

    def place(self, row: int) -> str:
        return f"index {self.first + row}" if self.lines is None else f"line {self.lines[row]}"

    def line_steps(self) -> np.ndarray:
        """Return the distance from each row to the next, which is 1 unless lines were skipped."""
        if self.lines is None or self.folds is None:
            return np.ones(0, int)
        return np.diff(self.lines - np.searchsorted(self.folds, self.lines))

    def take(self, rows: slice | np.ndarray) -> "Table":
        return replace(
            self,
            columns=_Part(self.columns, rows),
            lines=None if self.lines is None else self.lines[rows],
            first=self.first + (rows.start or 0) if isinstance(rows, slice) else 0,
        )

    def loaded(self) -> "Table":
        """Read each column once, rather than once for each trace in it."""
        return replace(self, columns=[replace(each, cells=each.cells[:]) for each in self.columns])

    def numbers_or_nan(self, index: int, rows: slice = slice(None)) -> np.ndarray:
        return as_numbers(self.columns[index].cells[rows], self.decimal)

    def numbers(self, index: int, omits: bool = False, advice: str = "") -> np.ndarray:
        """Return a column as finite numbers, or name its first cell that is not one.

        With ``omits``, missing values pass as NaN. ``advice`` replaces the usual remedy.
        """
        if fault := self.columns[index].fault:
            raise ValueError(f"{self.title(index)} {fault}")
        cells = self.columns[index].cells[:]
        values = as_numbers(cells, self.decimal)
        if np.isfinite([values.min(), values.max()]).all():  # This takes no memory.
            return values
        bad = np.flatnonzero(~np.isfinite(values))
        if bad.size == values.size and all(map(is_missing, cells)):
            raise ValueError(
                f"{self.place(0)} of {self.title(index)} is empty, and so is every cell after it; "
                f"choose another {self.option} or part"
            )
        if omits and cells.dtype.kind == "f":
            bad = bad[np.isinf(values[bad])]
        elif omits:
            bad = bad[[not is_missing(cell) for cell in cells[bad]]]
        if bad.size == 0:
            return values
        row, cell = int(bad[0]), cells[bad[0]]
        if self.lines is not None and not isinstance(cell, str) and is_missing(cell):
            problem = "is empty"
        else:
            problem = f"holds {str(cell)[:40]!r}, which is not a finite number"
        others = f" (the first of {bad.size} such cells)" * (bad.size > 1)
        raise ValueError(
            f"{self.place(row)} of {self.title(index)} {problem}{others}; "
            + self._remedy(row, cell, advice)
        )

    def around(self, row: int, resumes_at: int) -> str:
        """Name the windows that leave out the rows from ``row`` up to ``resumes_at``."""
        before = [f"stop={self.first + row}"] * (row > 0)
        after = [f"start={self.first + resumes_at}"] * (resumes_at < self.n_rows)
        return "read a part with " + (" or ".join(before + after) or "start= and stop=")

    def _remedy(self, row: int, cell: object, advice: str) -> str:
        if isinstance(cell, str) and is_number(cell.strip()) and not {".", ","}.isdisjoint(cell):
            other = "," if self.decimal == "." else "."
            return f"correct it, or pass decimal={other!r} if that is the decimal mark throughout"
        if advice:
            return f"correct it, or {advice}"
        if is_missing(cell):
            return f"pass nan_policy='omit' to keep it as a gap, or {self.around(row, row + 1)}"
        is_top = self.lines is not None and self.first + row < _HEADER_ROWS
        if isinstance(cell, str) and is_top and not any(self.labels):
            return "correct it, or pass skip= with the number of lines above the table"
        return f"correct it, or {self.around(row, row + 1)}"
