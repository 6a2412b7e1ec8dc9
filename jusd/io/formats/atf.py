"""Read Axon text files: a few header records, then one column for each channel and sweep."""

import re
from collections.abc import Iterator
from dataclasses import replace

from jusd.io.choosing import choose_channel_and_sweep
from jusd.io.recording import Found
from jusd.io.request import Request
from jusd.io.tables.columns import find_axes
from jusd.io.tables.extraction import extract
from jusd.io.tables.table import Table
from jusd.io.text.decoding import read_text
from jusd.io.text.delimited import parse_table
from jusd.io.text.lines import split

_PREAMBLE = re.compile(r"ATF\b.*\n\s*(\d{1,4})[\s,;]+(\d+).*\n")
_SWEEP_LABEL = re.compile(r"(trace|sweep|section)\W*\d+", re.IGNORECASE)


def read_atf(request: Request) -> Iterator[Found]:
    pieces = read_text(request)
    text = next(pieces)
    preamble = _PREAMBLE.match(text)
    if not preamble:
        raise ValueError("the file does not start with an ATF header; it is damaged or cut short")
    n_header_lines = 2 + int(preamble[1])
    table = parse_table(text, pieces, n_header_lines, request)
    if len(table.columns) != int(preamble[2]):
        raise ValueError(
            f"line 2 announces {preamble[2]} columns, but the table has {len(table.columns)}; "
            "the file is damaged or cut short"
        )
    channels = _channels(text.split("\n", n_header_lines)[2:n_header_lines], table)
    if request.column is not None or not channels:
        if request.column is not None and (request.channel, request.sweep) != (None, None):
            raise ValueError("pass either column=, or channel= and sweep=, but not both")
        column = request.channel if request.column is None else request.column
        yield from extract(table, replace(request, column=column))
        return
    names, columns = list(channels), list(table.columns)
    for name in filter(None, names):
        for index in channels[name]:
            columns[index] = replace(columns[index], name=name)

    def choose(*_: object) -> Iterator[tuple[int, Request]]:
        n_sweeps = min(map(len, channels.values()))
        for channel, sweep, chosen in choose_channel_and_sweep(request, names, n_sweeps):
            yield channels[names[channel]][sweep], chosen

    whole = replace(request, sweep=None, every=False)  # Its sweeps lie side by side.
    yield from extract(replace(table, columns=columns), whole, choose)


def _channels(records: list[str], table: Table) -> dict[str, list[int]]:
    """Return the columns that hold the sweeps of each channel, if the file says."""
    first = int(0 in find_axes(table) and not _SWEEP_LABEL.match(table.labels[0]))
    n_traces = len(table.columns) - first
    signals: list[str] = []
    for record in records:
        if record.lstrip('"').startswith("Signals="):
            signals = [name for name in split(record, "\t" if "\t" in record else ",")[1:] if name]
    if len(signals) != n_traces:
        if not all(_SWEEP_LABEL.match(label) for label in table.labels[first:]):
            return {}
        signals = [column.unit or "" for column in table.columns[first:]]
        if len(set(signals)) == 1:
            signals = [""] * n_traces
    channels: dict[str, list[int]] = {}
    for column, name in enumerate(signals, first):
        channels.setdefault(name, []).append(column)
    return channels
