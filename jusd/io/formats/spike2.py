"""Read Spike2's .smr files through neo, and the channels that Spike2 exports to MATLAB."""

from dataclasses import replace
from typing import Any

from jusd.io.formats.neo_adapter import Signal, Sweeps, reader
from jusd.io.formats.variables import Place, Variables
from jusd.io.libraries import in_plain_words
from jusd.io.request import Request
from jusd.io.tables.times.rate import tidy_rate

_EXPORT = "export it from Spike2 as MATLAB"


def _amend(sweeps: Sweeps, raw: Any, request: Request) -> Sweeps:
    with in_plain_words("Spike2", _EXPORT):
        return [[replace(each, fault=_fault(each, raw)) for each in sweep] for sweep in sweeps]


def _fault(signal: Signal, raw: Any) -> str:
    """neo cuts all channels at the pauses of the first, and loses blocks past a 16-bit count."""
    channel = int(signal.id)
    blocks = raw._by_seg_data_blocks[channel][signal.segment]
    ticks = int(blocks["end_time"][-1]) - int(blocks["start_time"][0])
    if abs(ticks * raw._time_factor * signal.rate + 1 - signal.size) > 0.5:
        return f"has pauses that the first channel has not; {_EXPORT}, a stretch at a time"
    last = raw._channel_infos[channel]["max_chan_time"]
    if raw._all_data_blocks[channel]["end_time"][-1] < last:
        return f"is longer than neo can read; {_EXPORT}"
    return ""


read_smr = reader("Spike2", "Spike2RawIO", _amend, try_signal_grouping=False, ced_units=False)


def as_exported(variables: Variables, texts: dict[Place, str]) -> Variables:
    """A channel is a struct with a title, an interval in seconds, and values."""

    def scalar(struct: Place, field: str, default: float) -> float:
        found = variables.get((*struct, field))
        return (
            float(found.array.whole().item().real) if found and found.array.size == 1 else default
        )

    channels: Variables = {}
    for path, variable in variables.items():
        struct = path[:-1]
        interval = scalar(struct, "interval", 0) if path[-1] == "values" else 0
        if not (interval > 0 and (*struct, "title") in texts):
            continue
        # Floats are exported with the scale already applied, though it is still given.
        are_counts = variable.array.dtype.kind == "i"
        channels[path] = replace(
            variable,
            name=texts[(*struct, "title")],
            unit=texts.get((*struct, "units")),
            rate=tidy_rate(1 / interval),
            gain=scalar(struct, "scale", 1) if are_counts else 1.0,
            offset=scalar(struct, "offset", 0) if are_counts else 0.0,
            is_signal=len(variable.array.lengths) == 1,  # A matrix holds the shapes of spikes.
        )
    others = {
        path: replace(each, is_signal=False)
        for path, each in variables.items()
        if channels and (*path[:-1], "title") in texts
    }
    return variables | others | channels
