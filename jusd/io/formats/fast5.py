"""Find the currents in Oxford Nanopore's fast5 files: single reads, many reads, or bulk."""

import re
from collections import ChainMap
from collections.abc import Iterator
from typing import Any

import numpy as np

from jusd.io.formats.datasets import array_of, number_of
from jusd.io.formats.variables import Place, Variable, Variables, matches
from jusd.io.libraries import in_plain_words
from jusd.io.request import Request

_RATES = ("sampling_rate", "sample_rate", "sample_frequency")


def chosen_signals(file: Any, request: Request) -> Variables:
    """Return the currents that the options leave; none, if they mean some other dataset."""
    with in_plain_words("HDF5"):
        settings = dict(_signals(file))
    places = list(settings)
    if request.variable is not None:
        names = (request.variable, f"read_{request.variable}")
        places = matches(places, "/", names[0]) or matches(places, "/", names[1])
    # Every file has a first channel, though ONT counts from 1.
    if places and request.channel not in (None, 0, "0"):
        with in_plain_words("fast5"):
            numbers = {place: _channel(file, place, settings[place]) for place in places}
        wanted = str(request.channel).lower().removeprefix("channel_")
        places = [place for place in places if f"{numbers[place]:g}" == wanted]
        if not places:
            known = [f"{number:g}" for number in sorted(set(numbers.values()))]
            known[8:-1] = ["..."] * (len(known) > 9)
            raise ValueError(
                f"channel={request.channel!r} is not in the file, whose channels go by ONT's "
                f"numbers: {', '.join(known)}"
            )
    with in_plain_words("fast5"):
        signals = {place: _current(file, place, settings[place]) for place in places}
    return {place: signal for place, signal in signals.items() if signal}


def _signals(file: Any) -> Iterator[tuple[Place, list[str]]]:
    """Yield each signal's place, and the groups that may hold its settings."""
    for name in _members(file, "Raw", r"Channel_\d+"):
        groups = [f"Raw/{name}/Meta", f"IntermediateData/{name}/Meta", "Meta"]
        yield ("Raw", name, "Signal"), [*groups, "UniqueGlobalKey/context_tags"]
    for name in _members(file, "Raw/Reads", r"Read_\d+"):
        yield ("Raw", "Reads", name, "Signal"), ["UniqueGlobalKey/channel_id"]
    for name in _members(file, "/", r"read_.+"):
        yield (name, "Raw", "Signal"), [f"{name}/channel_id"]


def _members(file: Any, group: str, pattern: str) -> list[str]:
    names: list[str] = getattr(file.get(group), "keys", list)()
    # Channel_9 comes before Channel_10.
    return sorted(filter(re.compile(pattern).fullmatch, names), key=lambda name: (len(name), name))


def _settings(file: Any, groups: list[str]) -> ChainMap:
    return ChainMap(*(file[group].attrs for group in groups if group in file))


def _channel(file: Any, place: Place, groups: list[str]) -> float:
    if place[1].startswith("Channel_"):
        return float(place[1].removeprefix("Channel_"))
    return number_of(_settings(file, groups).get("channel_number"))


def _current(file: Any, place: Place, groups: list[str]) -> Variable | None:
    if (dataset := file.get("/".join(place))) is None:
        return None
    settings = _settings(file, groups)
    span, levels, zero = (number_of(settings.get(k)) for k in ("range", "digitisation", "offset"))
    rate = number_of(next((settings[key] for key in _RATES if key in settings), None))
    array, name = array_of(dataset), next(part for part in place if "_" in part)
    if not (span > 0 and levels > 0 and np.isfinite(zero)):
        doubt = "has no range, digitisation and offset beside it, so its values are counts, not pA"
        return Variable(array, name, rate=rate if rate > 0 else None, doubt=doubt)
    gain = span / levels
    return Variable(array, name, "pA", rate if rate > 0 else None, gain, zero * gain)
