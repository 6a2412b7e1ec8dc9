"""Columns of cells, from a text file or an array, and their conversion to numbers."""

import enum
from dataclasses import dataclass, replace

import numpy as np

from jusd.io.cells import is_number
from jusd.io.labels import split_label


class Kind(enum.Enum):
    NUMBERS = enum.auto()
    STAMPS = enum.auto()
    TEXT = enum.auto()
    EMPTY = enum.auto()


@dataclass(frozen=True)
class Column:
    label: str
    name: str | None
    unit: str | None
    cells: np.ndarray
    kind: Kind

    @classmethod
    def labelled(cls, label: str, cells: np.ndarray, kind: Kind = Kind.NUMBERS) -> "Column":
        return cls(label, *split_label(label), cells, kind)


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    lines: np.ndarray | None = None  # the line of each row, in a text file
    decimal: str = "."

    @property
    def labels(self) -> list[str]:
        return [column.label for column in self.columns]

    def title(self, index: int) -> str:
        label = self.columns[index].label
        return f"column {label!r}" if label else f"column {index}"

    def place(self, row: int) -> str:
        return f"index {row}" if self.lines is None else f"line {self.lines[row]}"

    def take(self, rows: np.ndarray) -> "Table":
        columns = [replace(column, cells=column.cells[rows]) for column in self.columns]
        return Table(columns, None if self.lines is None else self.lines[rows], self.decimal)

    def numbers_or_nan(self, index: int) -> np.ndarray:
        cells = self.columns[index].cells
        if cells.dtype.kind in "biuf":
            return as_float64(cells)
        import pandas as pd

        text = pd.Series(cells).astype(str).str.strip()
        if self.decimal == ",":
            text = text.str.translate(str.maketrans(",.", ".,"))
        return pd.to_numeric(text, errors="coerce").to_numpy(np.float64, na_value=np.nan)

    def numbers(self, index: int, advice: str = "") -> np.ndarray:
        """Return a column as finite numbers, or name its first cell that is not one."""
        values = self.numbers_or_nan(index)
        bad = np.flatnonzero(~np.isfinite(values))
        if bad.size == 0:
            return values
        cell = self.columns[index].cells[bad[0]]
        is_text = isinstance(cell, str)
        if is_text and is_number(cell.strip()) and not {".", ","}.isdisjoint(cell):
            other = "," if self.decimal == "." else "."
            advice = f", or pass decimal={other!r} if that is the decimal mark throughout"
        elif is_text and self.lines is not None and bad[0] < 5 and not advice:
            advice = ", or pass skip= with the number of lines above the table"
        if self.lines is not None and not is_text and np.isnan(cell):
            problem = "is empty"
        else:
            problem = f"holds {str(cell)[:40]!r}, which is not a finite number"
        others = f" (the first of {bad.size} such cells)" * (bad.size > 1)
        raise ValueError(
            f"{self.place(bad[0])} of {self.title(index)} {problem}{others}; "
            f"correct the file or split it there{advice}"
        )


def as_float64(numbers: np.ndarray) -> np.ndarray:
    # Casting a signalling NaN warns; the caller reports it as a NaN.
    with np.errstate(invalid="ignore", over="ignore"):
        return np.ascontiguousarray(numbers, dtype=np.float64)
