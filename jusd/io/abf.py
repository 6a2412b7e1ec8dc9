"""Read Axon binary files, versions 1 and 2, through neo."""

import logging
from typing import Any

import numpy as np

from jusd.io.choosing import choose_channel_and_sweep
from jusd.io.recording import Recording
from jusd.io.request import Request
from jusd.io.table import Column, Table, as_float64
from jusd.io.timing import tidy_rate

_FIXED_LENGTH_MODES = (2, 4, 5)
_FIRST_VERSION_WITH_LONG_HEADER = 1.59  # 1.6, as a float32 may fall just short of it


def read_abf(request: Request) -> Recording:
    reader, header = _open(request)
    channels = reader.header["signal_channels"]
    names = [_clean(name) for name in channels["name"]]
    sweeps = _sweeps(reader, header, len(names))
    index, sweep = choose_channel_and_sweep(request.channel, request.sweep, names, len(sweeps))
    segment, start, stop = sweeps[sweep]
    if start == stop:
        raise ValueError(f"sweep {sweep} holds no samples")
    try:
        counts = reader.get_analogsignal_chunk(0, segment, start, stop, 0, [index])
    except Exception as error:
        raise _unreadable(error) from error
    channel = channels[index]
    with np.errstate(all="ignore"):
        gain = _gain(channel, header)
    if not (0 < channel["sampling_rate"] < np.inf and 0 < abs(gain) < np.inf):
        raise ValueError("the ABF header is damaged: it gives no valid sampling rate or gain")
    values = as_float64(counts[:, 0]) * gain + channel["offset"]
    return Recording(
        Table([Column.labelled(names[index], values)]).numbers(0),
        tidy_rate(channel["sampling_rate"]),
        _clean(channel["units"]) or None,
        names[index] or None,
    )


def _open(request: Request) -> tuple[Any, dict[str, Any]]:
    try:
        from neo.rawio.axonrawio import AxonRawIO, parse_axon_soup
    except ImportError as error:
        raise ImportError(
            f"{request.path}: reading ABF files needs neo; "
            'run pip install ".[ephys]" in the jusd folder, or pip install neo'
        ) from error
    reader = AxonRawIO(str(request.path))
    # neo logs a warning about a field that old files lack, which _gain deals with.
    reader.logger = logging.Logger(__name__, logging.ERROR)
    try:
        with np.errstate(all="ignore"):
            reader.parse_header()
        header = parse_axon_soup(str(request.path))
    except Exception as error:  # A damaged header can make neo raise anything.
        raise _unreadable(error) from error
    return reader, {**header, **header.get("protocol", {})}


def _unreadable(error: Exception) -> ValueError:
    return ValueError(
        f"the ABF file is damaged, cut short or of a kind that neo cannot read: {error}"
    )


def _sweeps(reader: Any, header: dict[str, Any], n_channels: int) -> list[tuple[int, int, int]]:
    """Return neo's segment, and the first and last-plus-one sample in it, for every sweep."""
    sizes = [reader.get_signal_size(0, segment, 0) for segment in range(reader.segment_count(0))]
    if "sections" in header:
        stored = int(header["sections"]["DataSection"]["llNumEntries"])
    else:
        stored = int(header["lActualAcqLength"])
    if not sizes or not 0 <= stored - sum(sizes) * n_channels < max(sizes) * n_channels:
        raise ValueError(
            f"the ABF file stores {stored} samples, but neo finds {sum(sizes) * n_channels} in "
            "its sweeps; export it as ATF"
        )
    # Without a table of sweep starts, neo joins all the sweeps into one segment.
    episodes = int(header["lActualEpisodes"])
    if len(sizes) == 1 and episodes > 1 and header["nOperationMode"] in _FIXED_LENGTH_MODES:
        length, left_over = divmod(sizes[0], episodes)
        if left_over:
            raise ValueError(
                f"the ABF header is damaged: {sizes[0]} samples do not make {episodes} equal sweeps"
            )
        return [(0, sweep * length, (sweep + 1) * length) for sweep in range(episodes)]
    return [(segment, 0, size) for segment, size in enumerate(sizes)]


def _gain(channel: Any, header: dict[str, Any]) -> float:
    if header["fFileVersionNumber"] > _FIRST_VERSION_WITH_LONG_HEADER or header["nDataFormat"]:
        return float(channel["gain"])
    # Old headers end before the telegraph fields, so neo takes samples for an extra gain.
    stages = ("fInstrumentScaleFactor", "fSignalGain", "fADCProgrammableGain")
    amplification = np.prod([float(header[stage][int(channel["id"])]) for stage in stages])
    return float(header["fADCRange"] / header["lADCResolution"] / amplification)


def _clean(text: str) -> str:
    return str(text).replace("\0", "").strip()
