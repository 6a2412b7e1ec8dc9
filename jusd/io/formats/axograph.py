"""Read AxoGraph files through neo."""

from dataclasses import replace
from typing import Any

from jusd.io.formats.neo_adapter import Sweeps, reader
from jusd.io.request import Request


def _amend(sweeps: Sweeps, raw: Any, request: Request) -> Sweeps:
    """Columns differ in length, and an untitled one repeats the last title's quantity."""
    for sweep, arrays in zip(sweeps, getattr(raw, "_raw_signals", ()), strict=False):
        sweep[:] = [replace(each, size=len(arrays[each.position])) for each in sweep]
    for sweep in sweeps:
        for index in range(1, len(sweep)):
            if not sweep[index].name and not sweep[index].unit:
                sweep[index] = replace(sweep[index], unit=sweep[index - 1].unit)
    return sweeps


read_axograph = reader("AxoGraph", "AxographRawIO", _amend)
