"""Read Axon text files: a few header records, then one column for each channel and sweep."""

import re
from dataclasses import replace

from jusd.io.cells import split
from jusd.io.choosing import choose_channel_and_sweep
from jusd.io.columns import extract
from jusd.io.decoding import read_text
from jusd.io.recording import Recording
from jusd.io.request import Request
from jusd.io.table import Table
from jusd.io.text import parse_table

_PREAMBLE = re.compile(r"ATF\b.*\n\s*(\d{1,4})[\s,;]+(\d+).*\n")
_SWEEP_LABEL = re.compile(r"(trace|sweep|section)\W*\d+", re.IGNORECASE)


def read_atf(request: Request) -> Recording:
    text = read_text(request)
    preamble = _PREAMBLE.match(text)
    if not preamble:
        raise ValueError("the file does not start with an ATF header; it is damaged or cut short")
    n_header_lines = 2 + int(preamble[1])
    table = parse_table(text, n_header_lines, request)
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
        return extract(table, replace(request, column=column))
    names = list(channels)
    n_sweeps = min(map(len, channels.values()))
    channel, sweep = choose_channel_and_sweep(request.channel, request.sweep, names, n_sweeps)
    recording = extract(table, replace(request, column=channels[names[channel]][sweep], sweep=None))
    return replace(recording, name=names[channel] or recording.name)


def _channels(records: list[str], table: Table) -> dict[str, list[int]]:
    """Return the columns that hold the sweeps of each channel, if the file says."""
    n_traces = len(table.columns) - 1
    signals: list[str] = []
    for record in records:
        if record.lstrip('"').startswith("Signals="):
            signals = [name for name in split(record, "\t" if "\t" in record else ",")[1:] if name]
    if len(signals) != n_traces:
        if not all(_SWEEP_LABEL.match(label) for label in table.labels[1:]):
            return {}
        signals = [column.unit or "" for column in table.columns[1:]]
        if len(set(signals)) == 1:
            signals = [""] * n_traces
    channels: dict[str, list[int]] = {}
    for column, name in enumerate(signals, 1):
        channels.setdefault(name, []).append(column)
    return channels
