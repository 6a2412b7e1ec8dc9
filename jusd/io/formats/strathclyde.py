"""Read the files of WinEDR and WinWCP through neo, and correct what it gets wrong."""

import re
import struct
from dataclasses import replace
from typing import Any

import numpy as np

from jusd.io.formats.neo_adapter import Sweeps, reader
from jusd.io.libraries import in_plain_words
from jusd.io.request import Request


def _amend_winedr(sweeps: Sweeps, raw: Any, request: Request) -> Sweeps:
    """What neo takes for a channel's id is its place among the interleaved samples."""
    if sorted(signal.id for signal in sweeps[0]) != sorted(map(str, range(len(sweeps[0])))):
        return sweeps
    return [[replace(signal, position=int(signal.id)) for signal in sweep] for sweep in sweeps]


def _amend_winwcp(sweeps: Sweeps, raw: Any, request: Request) -> Sweeps:
    """Each record has its own interval and input ranges, where neo uses one set for all."""
    sector, header_bytes, interval_at = 512, 1024, 20
    with request.path.open("rb") as file, in_plain_words("WinWCP"):
        header = {
            key: int(value) for key, value in re.findall(rb"(\w+)=(\d+)\r", file.read(header_bytes))
        }
        if header[b"NBA"] * sector != header_bytes or header[b"NC"] > 8:
            raise ValueError("neo reads at most 8 channels, in WinWCP's present layout")
        records = []
        for sweep in range(len(sweeps)):
            file.seek(
                header_bytes + sweep * sector * (header[b"NBA"] + header[b"NBD"]) + interval_at
            )
            records.append(np.array(struct.unpack("<9f", file.read(36)), np.float32))
    return [
        [
            replace(
                signal,
                size=min(signal.size, header.get(b"NP") or signal.size),
                # The shortest digits that give this float32 are the ones that were typed.
                rate=1 / np.float64(str(record[0])),
                gain=signal.gain * float(record[1 + index] / records[-1][1 + index]),
            )
            for index, signal in enumerate(sweep)
        ]
        for sweep, record in zip(_amend_winedr(sweeps, raw, request), records, strict=True)
    ]


read_winedr = reader("WinEDR", "WinEdrRawIO", _amend_winedr)
read_winwcp = reader("WinWCP", "WinWcpRawIO", _amend_winwcp)
