"""Read the files of WinEDR and WinWCP: lines of KEY=value, then interleaved 16-bit samples.

neo fails on free text in the header, and gives every record the rate and gain of one.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jusd.io.choosing import choose_channel_and_sweep
from jusd.io.formats.raw import interleaved
from jusd.io.recording import Found
from jusd.io.request import Request
from jusd.io.tables.extraction import recording_of_channel
from jusd.io.tables.samples import Samples

_COUNT = np.dtype("<i2")
_SECTOR = 512
_EDR_HEADER = 2048
# WinWCP's header is this long, and so is the block before each record's samples.
_WCP_BLOCK = 1024
_WCP_MOST_CHANNELS = 8
# Where that block keeps the interval, and then each channel's input range, as float32.
_INTERVAL_AT = 20


class _Header:
    def __init__(self, request: Request, title: str, n_bytes: int) -> None:
        with request.path.open("rb") as file:
            text = file.read(n_bytes).decode("cp1252", "replace")
        self.request, self.title = request, title
        self.fields = dict(re.findall(r"^(\w+)=([^\r\n\0]*)", text, re.MULTILINE))
        self.n_channels = int(self.positive("NC"))
        self.places = [int(self.number(f"YO{i}")) for i in range(self.n_channels)]
        self.names = [self.text(f"YN{i}") for i in range(self.n_channels)]
        if sorted(self.places) != list(range(self.n_channels)):
            self.places = list(range(self.n_channels))

    def text(self, key: str) -> str:
        return self.fields.get(key, "").strip()

    def number(self, key: str) -> np.float64:
        try:
            value = np.float64(self.text(key).replace(",", "."))
        except ValueError:
            value = np.float64(np.nan)
        if not np.isfinite(value):
            raise self._lacks(key)
        return value

    def positive(self, key: str) -> np.float64:
        if (value := self.number(key)) < 1:
            raise self._lacks(key)
        return value

    def _lacks(self, key: str) -> ValueError:
        return ValueError(
            f"the {self.title} header gives no valid {key}; if {self.title} opens the file, "
            "export it as ABF or text"
        )

    def counts(self, channel: int, first_byte: int, size: int) -> Samples:
        path, size = self.request.path, min(size, self.request.stop or size)
        n_stored = max(0, path.stat().st_size - first_byte) // (_COUNT.itemsize * self.n_channels)
        if n_stored < size:
            raise ValueError(
                f"the file is cut short after {n_stored} samples of the trace; copy it again"
                + f", or pass stop={n_stored}" * (n_stored > 0)
            )
        return interleaved(path, _COUNT, first_byte, size, self.places[channel], self.n_channels)

    def found(self, channel: int, samples: Samples, rate: float, request: Request) -> Found:
        name, unit = self.names[channel], self.text(f"YU{channel}")
        return Found(recording_of_channel(samples, name, unit, rate, request), request.choice)


def read_winedr(request: Request) -> Iterator[Found]:
    header = _Header(request, "WinEDR", _EDR_HEADER)
    size = int(header.positive("NP")) // header.n_channels
    for channel, _, chosen in choose_channel_and_sweep(request, header.names, 1):
        with np.errstate(all="ignore"):
            rate = (1000 if header.text("TU") == "ms" else 1) / header.number("DT")
            volts_per_unit = header.number(f"YCF{channel}") * header.number(f"YAG{channel}")
            gain = header.number("AD") / (volts_per_unit * (header.number("ADCMAX") + 1))
            offset = -header.number(f"YZ{channel}") * gain
        counts = header.counts(channel, int(header.positive("NBH")), size)
        yield header.found(channel, replace(counts, gain=gain, offset=offset), rate, chosen)


def read_winwcp(request: Request) -> Iterator[Found]:
    header = _Header(request, "WinWCP", _WCP_BLOCK)
    if header.number("NBA") * _SECTOR != _WCP_BLOCK or header.n_channels > _WCP_MOST_CHANNELS:
        raise ValueError(
            f"jusd reads WinWCP's present layout, with up to {_WCP_MOST_CHANNELS} channels; "
            "export this file as ABF or text"
        )
    n_bytes, n_records = _SECTOR * int(header.positive("NBD")), int(header.positive("NR"))
    if request.path.stat().st_size < _WCP_BLOCK + n_records * (_WCP_BLOCK + n_bytes) - n_bytes:
        raise ValueError(f"the file is too short for its {n_records} records; copy it again")
    size = n_bytes // (_COUNT.itemsize * header.n_channels)
    if header.text("NP") not in ("", "0"):
        size = min(size, int(header.positive("NP")))
    for channel, sweep, chosen in choose_channel_and_sweep(request, header.names, n_records):
        start = _WCP_BLOCK + sweep * (_WCP_BLOCK + n_bytes)
        interval, *ranges = np.fromfile(
            request.path, "<f4", 1 + header.n_channels, offset=start + _INTERVAL_AT
        )
        with np.errstate(all="ignore"):
            # The shortest digits that give this float32 are the ones that were typed.
            rate = 1 / np.float64(str(interval))
            gain = float(ranges[channel]) / header.number("ADCMAX") / header.number(f"YG{channel}")
        counts = header.counts(channel, start + _WCP_BLOCK, size)
        yield header.found(channel, replace(counts, gain=gain), rate, chosen)
