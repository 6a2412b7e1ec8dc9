"""Read Parquet tables through pyarrow, a column and a stretch of rows at a time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from jusd.io.labels import is_time_name, seconds_per
from jusd.io.libraries import in_plain_words, require
from jusd.io.recording import Found
from jusd.io.request import Request
from jusd.io.tables.cells import Kind, kind_of
from jusd.io.tables.extraction import extract
from jusd.io.tables.samples import Samples
from jusd.io.tables.table import Column, Table

# Without a buffer, pyarrow loads a column's whole row group to give its first rows.
_BUFFER_BYTES = 2**20


def read_parquet(request: Request) -> Iterator[Found]:
    parquet = require("pyarrow.parquet", "Parquet", "files")
    with request.path.open("rb") as stream:
        with in_plain_words("Parquet"):
            file = parquet.ParquetFile(stream, buffer_size=_BUFFER_BYTES, pre_buffer=False)
            schema = file.schema_arrow
            index = (schema.pandas_metadata or {}).get("index_columns", [])
        if not file.metadata.num_rows:
            raise ValueError("the table has no rows")
        # pandas stores its index last; here it comes first, as in the CSV that pandas writes.
        fields = sorted(schema, key=lambda field: field.name not in index)
        sizes = [file.metadata.row_group(i).num_rows for i in range(file.num_row_groups)]
        edges = np.cumsum([0, *sizes])
        columns = [_column(file, field, edges) for field in fields]
        ranges = [_range(each) for each in index if isinstance(each, dict) and each.get("name")]
        columns += [each for each in ranges if _is_time(each, int(edges[-1]), request)]
        yield from extract(Table(columns), request)


def _range(index: dict[str, Any]) -> Column:
    """pandas keeps an index of even whole numbers in the metadata alone."""
    numbers = range(index["start"], index["stop"], index["step"])
    samples = Samples(len(numbers), np.arange, gain=numbers.step, offset=numbers.start)
    return Column.labelled(str(index["name"]), samples)


def _is_time(index: Column, n_rows: int, request: Request) -> bool:
    is_named = index.name == "t" or is_time_name(index.name) or bool(seconds_per(index.unit))
    # Other programs keep the metadata when they drop rows.
    return index.cells.size == n_rows and (is_named or request.time == index.label)


def _column(file: Any, field: Any, edges: np.ndarray) -> Column:
    from pyarrow import types

    if types.is_nested(field.type):
        fault = f"holds {field.type} in each row; save one number to a row, as by pandas' explode"
        zeros = Samples(int(edges[-1]), lambda start, stop: np.zeros(stop - start))
        return replace(Column.labelled(field.name, zeros), fault=fault)

    def fetch(start: int, stop: int) -> np.ndarray:
        first = int(np.searchsorted(edges, start, "right")) - 1
        position, parts = int(edges[first]), []
        with in_plain_words("Parquet"):
            groups = range(first, len(edges) - 1)
            for batch in file.iter_batches(
                row_groups=groups, columns=[field.name], use_threads=False
            ):
                if position + len(batch) > start:
                    cells = batch.column(0).to_numpy(zero_copy_only=False)
                    parts.append(cells[max(0, start - position) : stop - position])
                position += len(batch)
                if position >= stop:
                    break
            cells = np.concatenate(parts)
        if types.is_time(field.type):
            return cells.astype(str).astype(object)
        return cells

    samples = Samples(int(edges[-1]), fetch, stride=None)
    top = samples[:100]
    if top.dtype.kind == "O":
        kind = kind_of(["" if cell is None else str(cell).strip() for cell in top])
    else:
        kind = Kind.STAMPS if top.dtype.kind in "mM" else Kind.NUMBERS
    label = "" if field.name.startswith("__index_level_") else field.name
    column = Column.labelled(label, samples, kind)
    unit = (field.metadata or {}).get(b"unit", b"").decode(errors="replace")
    return replace(column, unit=unit or column.unit)
