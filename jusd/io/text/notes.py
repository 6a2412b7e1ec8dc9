"""Set aside the notes and statistics that people type beside a table."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from jusd.io.choosing import find
from jusd.io.request import Request
from jusd.io.tables.cells import Kind
from jusd.io.tables.columns import SHORTEST_TRACE, named_time
from jusd.io.tables.table import Table


def without_notes(table: Table, request: Request) -> Table:
    """Notes are short columns, set off from the long ones by an empty column or a few words."""
    if all(column.kind in (Kind.NUMBERS, Kind.STAMPS) for column in table.columns):
        return table
    is_filled = [column.cells[:] == column.cells[:] for column in table.columns]  # NaN is empty.
    counts = [int(each.sum()) for each in is_filled]
    is_data = [column.kind in (Kind.NUMBERS, Kind.STAMPS) for column in table.columns]
    longest = max((count for count, data in zip(counts, is_data, strict=True) if data), default=0)
    is_long = [count >= min(SHORTEST_TRACE, longest) for count in counts]
    wanted = None if request.column is None else find(request.column, table.labels, "column")
    for index in {wanted, named_time(table, request)}:
        if index is not None:
            is_long[index] = is_data[index] = True
    kept: set[int] = set()
    for _, group in groupby(range(len(counts)), lambda index: is_data[index] or is_long[index]):
        block = list(group)
        kept.update(block if any(is_long[index] for index in block) else ())
    notes = {
        index
        for index, count in enumerate(counts)
        if (count or is_data[index]) and index not in kept
    }
    if not notes or not longest:
        return table
    # Those on the left stay as text, so that the other columns keep their numbers.
    columns = [
        replace(column, kind=Kind.TEXT, name=None) if index in notes else column
        for index, column in enumerate(table.columns[: max(kept) + 1])
    ]
    rows = np.flatnonzero(np.any([is_filled[index] for index in kept if is_data[index]], axis=0))
    return replace(table, columns=columns).take(slice(0, rows.max(initial=0) + 1))
