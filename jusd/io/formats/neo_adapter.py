"""Read recordings through any of neo's raw readers. A further format is one call to ``reader``."""

import copy
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from jusd.io.choosing import choose_channel_and_sweep
from jusd.io.libraries import in_plain_words, require
from jusd.io.recording import Found
from jusd.io.request import Request
from jusd.io.tables.extraction import recording_of_channel
from jusd.io.tables.samples import Samples


@dataclass(frozen=True)
class Signal:
    """One sweep of one channel: where neo keeps it, and how to scale it."""

    segment: int
    stream: int
    position: int  # among the stream's channels
    first: int
    size: int
    id: str
    name: str
    unit: str
    rate: float
    gain: float
    offset: float
    fault: str = ""  # why it cannot be read, to be told only if it is chosen


#: The channels of each sweep.
Sweeps = list[list[Signal]]
#: Corrects what neo gets wrong about a format, given neo's reader.
Amendment = Callable[[Sweeps, Any, Request], Sweeps]


def reader(
    title: str, neo_class: str, amend: Amendment = lambda sweeps, *_: sweeps, **neo_options: Any
) -> Callable[[Request], Iterator[Found]]:
    def read(request: Request) -> Iterator[Found]:
        module = require(f"neo.rawio.{neo_class.lower()}", title, "ephys")
        raw = getattr(module, neo_class)(str(request.path), **neo_options)
        # neo logs warnings about fields that old files lack, which the amendments deal with.
        raw.logger = logging.Logger(__name__, logging.ERROR)
        with in_plain_words(title), np.errstate(all="ignore"):
            raw.parse_header()
            sweeps = [_signals(raw, segment) for segment in range(raw.segment_count(0))]
        if not sweeps or not sweeps[0]:
            raise ValueError(f"the {title} file holds no samples")
        with np.errstate(all="ignore"):
            sweeps = amend(sweeps, raw, request)
        names = [signal.name for signal in sweeps[0]]
        for channel, sweep, chosen in choose_channel_and_sweep(request, names, len(sweeps)):
            signal = sweeps[sweep][channel]
            if signal.fault:
                raise ValueError(f"channel {signal.name!r} {signal.fault}")
            samples = _samples(raw, signal, len(names), title)
            recording = recording_of_channel(samples, signal.name, signal.unit, signal.rate, chosen)
            yield Found(recording, chosen.choice)

    return read


def _signals(raw: Any, segment: int) -> list[Signal]:
    channels = raw.header["signal_channels"]
    return [
        Signal(
            segment,
            stream,
            position,
            first=0,
            size=int(raw.get_signal_size(0, segment, stream)),
            id=str(channel["id"]),
            name=_clean(channel["name"]),
            unit=_clean(channel["units"]),
            rate=float(channel["sampling_rate"]),
            gain=float(channel["gain"]),
            offset=float(channel["offset"]),
        )
        for stream, stream_id in enumerate(raw.header["signal_streams"]["id"])
        for position, channel in enumerate(channels[channels["stream_id"] == stream_id])
    ]


def _clean(text: str) -> str:
    return str(text).replace("\0", "").strip()


def _samples(raw: Any, signal: Signal, n_channels: int, title: str) -> Samples:
    # neo keeps a file open for each sweep that it has read, until the reader is let go.
    own = copy.copy(raw)

    def fetch(start: int, stop: int) -> np.ndarray:
        span = signal.first + start, signal.first + stop
        with in_plain_words(title):
            counts = own.get_analogsignal_chunk(
                0, signal.segment, *span, signal.stream, [signal.position]
            )
            return counts.reshape(stop - start)

    return Samples(signal.size, fetch, n_channels, signal.gain, signal.offset)
