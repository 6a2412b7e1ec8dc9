"""Lay a vector, matrix or record array out as a table, without reading it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from jusd.io.request import Request
from jusd.io.tables.cells import Kind
from jusd.io.tables.columns import find_axes, is_squarish
from jusd.io.tables.samples import Samples
from jusd.io.tables.table import Column, Table


@dataclass(frozen=True)
class Array:
    """An array in a file. ``get`` takes an index or slice for each axis."""

    shape: tuple[int, ...]
    dtype: np.dtype
    get: Callable[[tuple], np.ndarray]
    has_own_blocks: bool = False  # its library reads so much at a time that we ask only once

    @classmethod
    def of(cls, array: np.ndarray) -> "Array":
        return cls(array.shape, array.dtype, array.__getitem__)

    @classmethod
    def mapped(cls, map_file: Callable[[], np.ndarray]) -> "Array":
        """The file is mapped anew for each block, or every page read would stay in memory."""
        array = map_file()
        return cls(array.shape, array.dtype, lambda key: np.array(map_file()[key]))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def lengths(self) -> tuple[int, ...]:
        """The shape without its axes of length one."""
        return tuple(length for length in self.shape if length != 1)

    def whole(self) -> np.ndarray:
        return np.asarray(self.get((slice(None),) * len(self.shape)))

    def transposed(self) -> "Array":
        return Array(self.shape[::-1], self.dtype, lambda key: self.get(key[::-1]).T)

    def field(self, name: str) -> "Array":
        return Array(self.shape, self.dtype[name], lambda key: self.get(key)[name])


def as_table(
    array: Array,
    request: Request,
    label: str = "",
    n_samples: int | None = None,
    prefers_rows: bool = False,
    time_axis: int | None = None,
) -> Table:
    """Traces run along the longer axis, unless the user, the times or ``n_samples`` show better.

    ``prefers_rows`` is the format's custom, for a shape that leaves it open. ``time_axis``
    is the axis that the file marks as time.
    """
    if array.dtype.names:
        fields = [(array.field(name), name) for name in array.dtype.names]
        return Table([_vector(field, name) for field, name in fields])
    if len(array.lengths) != 2:
        return Table([_vector(array, label)], option=request.along or "column")
    _check(array, label)
    if request.every and not request.has_window:
        array = Array.of(array.whole())  # One pass over the file, not one for each trace.
    n_rows, n_columns = array.lengths
    by_row, by_column = partial(_traces, array, "row"), partial(_traces, array, "column")
    if request.along == "row":
        check_row_length(n_rows, n_columns)
        return by_row()
    if request.along == "column" and request.column is None:
        return by_column()
    if time_axis is not None and array.shape[time_axis] > 1:
        n_samples = array.shape[time_axis]
        runs_down = max(array.shape[:time_axis], default=1) == 1
    elif n_samples in array.lengths and n_rows != n_columns:
        runs_down = n_samples == n_rows
    elif request.along is None and is_squarish(n_rows, n_columns):
        has_times = bool(find_axes(by_column())), bool(find_axes(by_row()))
        is_custom = n_rows >= n_columns and not prefers_rows
        runs_down = has_times[0] or (is_custom and not has_times[1])
    else:
        runs_down = n_rows >= n_columns
    is_settled = n_samples is not None or (prefers_rows and n_rows < n_columns)
    if runs_down:
        return replace(by_column(), is_settled=is_settled)
    # column= counts the traces, whichever way they run.
    if request.along == "column" and is_squarish(n_rows, n_columns) and n_samples is None:
        request.warnings.append(
            f"traces were taken to run along the longer axis of {array.lengths}, so column= chose "
            "a row; pass row= if that is meant, or take column='all' with jusd.read_all"
        )
    return replace(by_row(), option=request.along or "row", is_settled=is_settled)


def check_row_length(n_rows: int, n_columns: int) -> None:
    if n_columns <= 3 < n_rows:
        raise ValueError(
            f"row= is for one trace to a row, but each of the {n_rows} rows holds only "
            f"{n_columns}; choose a trace with column=, and its rows with start= and stop="
        )


def _vector(array: Array, label: str) -> Column:
    if array.dtype.kind in "mM" and len(array.shape) == 1:
        stamps = Samples(array.size, lambda start, stop: array.get((slice(start, stop),)), None)
        return Column.labelled(label, stamps, Kind.STAMPS)
    _check(array, label)
    if len(array.lengths) > 1 or not array.shape:
        subject = repr(label) if label else "the array"
        raise ValueError(f"{subject} has shape {array.shape}; save a vector or a matrix")
    return Column.labelled(label, _samples(array, int(np.argmax(array.shape)), 0))


def _check(array: Array, label: str) -> None:
    subject = repr(label) if label else "the array"
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{subject} holds {array.dtype} values; save it as real numbers")
    if array.size == 0:
        raise ValueError(f"{subject} is empty")


def _traces(array: Array, option: str) -> Table:
    axes = [axis for axis, length in enumerate(array.shape) if length != 1]
    along, across = axes if option == "column" else axes[::-1]
    columns = [
        Column("", None, None, _samples(array, along, i)) for i in range(array.shape[across])
    ]
    return Table(columns, option=option)


def _samples(array: Array, along: int, index: int) -> Samples:
    def fetch(start: int, stop: int) -> np.ndarray:
        key: list[Any] = [index if length > 1 else 0 for length in array.shape]
        key[along] = slice(start, stop)
        return array.get(tuple(key))

    size = array.shape[along]
    if array.has_own_blocks:
        return Samples(size, fetch, None)
    # The cap keeps a long row, whose values lie together, from being read in crumbs.
    return Samples(size, fetch, min(array.size // size, 64))
