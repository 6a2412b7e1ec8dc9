"""Read Axon binary files, versions 1 and 2, through neo, and correct what it gets wrong."""

import struct
from dataclasses import replace
from typing import Any

import numpy as np

from jusd.io.formats.neo_adapter import Signal, Sweeps, reader
from jusd.io.libraries import in_plain_words
from jusd.io.request import Request

_EPISODIC_MODE = 5
_FIXED_LENGTH_MODES = (2, 4, _EPISODIC_MODE)
_FIRST_VERSION_WITH_LONG_HEADER = 1.59  # 1.6, as a float32 may fall just short of it
# Where version 1 keeps its second sampling interval, and the sample at which that takes over.
_SPLIT_CLOCK = struct.Struct("<126xf64xi")


def _amend(sweeps: Sweeps, raw: Any, request: Request) -> Sweeps:
    from neo.rawio.axonrawio import parse_axon_soup

    with in_plain_words("ABF"):
        header = parse_axon_soup(str(request.path))
    header = {**header, **header.get("protocol", {})}
    sweeps = _split_sweeps(sweeps, header)
    if header["fFileVersionNumber"] < 2 and header["nOperationMode"] == _EPISODIC_MODE:
        _refuse_split_clock(sweeps[0], header, request)
    if header["fFileVersionNumber"] > _FIRST_VERSION_WITH_LONG_HEADER or header["nDataFormat"]:
        return sweeps
    return [[replace(each, gain=_old_gain(each, header)) for each in sweep] for sweep in sweeps]


def _split_sweeps(sweeps: Sweeps, header: dict[str, Any]) -> Sweeps:
    sizes = [sweep[0].size * len(sweep) for sweep in sweeps]
    if "sections" in header:
        stored = int(header["sections"]["DataSection"]["llNumEntries"])
    else:
        stored = int(header["lActualAcqLength"])
    if not 0 <= stored - sum(sizes) < max(sizes):
        raise ValueError(
            f"the ABF file stores {stored} samples, but neo finds {sum(sizes)} in its sweeps; "
            "export it as ATF"
        )
    # Without a table of sweep starts, neo joins all the sweeps into one segment.
    episodes = int(header["lActualEpisodes"])
    if len(sweeps) > 1 or episodes < 2 or header["nOperationMode"] not in _FIXED_LENGTH_MODES:
        return sweeps
    length, left_over = divmod(sweeps[0][0].size, episodes)
    if left_over:
        raise ValueError(
            f"the ABF header is damaged: {sweeps[0][0].size} samples do not make {episodes} "
            "equal sweeps"
        )
    return [
        [replace(signal, first=sweep * length, size=length) for signal in sweeps[0]]
        for sweep in range(episodes)
    ]


def _refuse_split_clock(sweep: list[Signal], header: dict[str, Any], request: Request) -> None:
    with request.path.open("rb") as file:
        second, change = _SPLIT_CLOCK.unpack(file.read(_SPLIT_CLOCK.size))
    first = float(header["fADCSampleInterval"])
    at = change // len(sweep) if change > 0 else sweep[0].size // 2
    if second > 0 and second != first and at < min(request.stop or np.inf, sweep[0].size):
        raise ValueError(
            f"the sampling interval changes from {first * len(sweep):g} to "
            f"{second * len(sweep):g} µs at sample {at} of each sweep; read the first part with "
            f"stop={at}, or export the rest as ATF"
        )


def _old_gain(signal: Signal, header: dict[str, Any]) -> float:
    """Old headers end before the telegraph fields, so neo takes samples for an extra gain."""
    stages = ("fInstrumentScaleFactor", "fSignalGain", "fADCProgrammableGain")
    amplification = np.prod([float(header[stage][int(signal.id)]) for stage in stages])
    return float(header["fADCRange"] / header["lADCResolution"] / amplification)


read_abf = reader("ABF", "AxonRawIO", _amend)
