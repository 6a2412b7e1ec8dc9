"""An idealisation as a JSON file, or as QuB's dwell list. docs/states.md describes both."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from jusd.filters.bessel import Bessel
from jusd.results import json_text
from jusd.results.idealization import Idealization
from jusd.results.sweeps import SECONDS, Sweeps
from jusd.states.dwells import Dwells
from jusd.support import checks
from jusd.support.storage import replacing

_FORMAT = "jusd idealization"
_FORMAT_VERSION = 1


def save(
    ideal: Idealization, path: str | os.PathLike[str], source: dict[str, Any] | None = None
) -> None:
    text = to_dwt(ideal) if _is_dwt(path) else to_json(ideal, source)
    with replacing(path) as file:
        file.write(text.encode())


def _is_dwt(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".dwt"


def to_dwt(ideal: Idealization) -> str:
    sweeps = ideal._sweeps
    if sweeps.time_unit != SECONDS:
        raise ValueError(
            "a .dwt file holds times in ms, but the sampling rate is not known; pass rate= to "
            "idealize, or save as .json"
        )
    period = 1000 / sweeps.rate
    pairs = zip(ideal.levels, ideal._deviations, strict=True)
    classes = " ".join(f"{level:.10g} {deviation:.10g}" for level, deviation in pairs)
    lines = []
    for number, (path, start) in enumerate(zip(ideal.paths, sweeps.starts, strict=True), 1):
        dwells = Dwells.of(path)
        lines.append(
            f"Segment: {number} Dwells: {dwells.states.size} Sampling(ms): {period:.12g} "
            f"Start(ms): {1000 * start:.12g} ClassCount: {ideal.levels.size} {classes}"
        )
        lines += map("{}\t{:.12g}".format, dwells.states, dwells.lengths * period)
    return "\n".join(lines) + "\n"


def to_json(ideal: Idealization, source: dict[str, Any] | None = None) -> str:
    """``source`` says which files the data came from, and how they were read."""
    sweeps = ideal._sweeps
    parts = zip(sweeps.names, sweeps.starts, map(Dwells.of, ideal.paths), ideal._gaps, strict=True)
    content = {
        "settings": {
            "n_states": None if ideal._chosen else ideal.levels.size,
            "filter": ideal._filter and asdict(ideal._filter),
            "allow": ideal._allow,
        },
        "rate": sweeps.rate,
        "time_unit": sweeps.time_unit,
        "name": sweeps.quantity,
        "unit": sweeps.unit,
        "warnings": ideal.warnings,
        "outliers": ideal._outliers,
        "levels": ideal.levels.tolist(),
        "deviations": ideal._deviations.tolist(),
        "occupancy": ideal.occupancy.tolist(),
        "rates": ideal.rates.tolist(),
        "rate_intervals": ideal.rate_intervals.tolist(),
        "traces": [
            {
                "name": name,
                "start": start,
                "states": dwells.states.tolist(),
                "samples": dwells.lengths.tolist(),
                "gaps": gaps.tolist(),
            }
            for name, start, dwells, gaps in parts
        ],
    }
    return json_text.document(_FORMAT, _FORMAT_VERSION, source, content)


def load(path: str | os.PathLike[str]) -> Idealization:
    name, text = os.fspath(path), Path(path).read_bytes()
    if _is_dwt(path):
        raise ValueError(f"{name} is a dwell list, which holds no rates; load the .json instead")
    try:
        content = json.loads(text)
        kind, version = content["format"], content["format_version"]
        if kind == _FORMAT and version <= _FORMAT_VERSION:
            return _from_content(content)
    except (ValueError, KeyError, TypeError, IndexError, OverflowError) as error:
        raise ValueError(
            f"{name} is damaged, or is not an idealization that jusd saved as JSON; "
            "for a recording use jusd.read"
        ) from error
    if kind != _FORMAT:
        raise ValueError(f"{name} holds a {kind!r}; for a fit use jusd.Segmentation.load")
    raise ValueError(
        f"{name} has format version {version}, but this jusd reads up to {_FORMAT_VERSION}; "
        "upgrade jusd"
    )


def _from_content(content: dict[str, Any]) -> Idealization:
    settings, traces, count = content["settings"], content["traces"], len(content["levels"])

    def array(key: str, *shape: int) -> np.ndarray:
        return np.array(content[key], dtype=float).reshape(count, *shape)

    names, starts = zip(*((each["name"], float(each["start"])) for each in traces), strict=True)
    rate = checks.as_positive(content["rate"], "rate")
    return Idealization(
        levels=array("levels"),
        occupancy=array("occupancy"),
        paths=tuple(_path(trace, count) for trace in traces),
        rates=array("rates", count),
        rate_intervals=array("rate_intervals", count, 2),
        warnings=tuple(content["warnings"]),
        _deviations=array("deviations"),
        _sweeps=Sweeps(names, starts, rate, content["time_unit"], content["name"], content["unit"]),
        _gaps=tuple(np.array(trace["gaps"], dtype=np.int64).reshape(-1, 2) for trace in traces),
        _filter=settings["filter"] and Bessel(**settings["filter"]),
        _allow=tuple(settings["allow"]),
        _chosen=settings["n_states"] is None,
        _outliers=content["outliers"],
    )


def _path(trace: dict[str, Any], count: int) -> np.ndarray:
    states, lengths = np.array([trace["states"], trace["samples"]], dtype=np.int64)
    if states.min() < 0 or states.max() >= count or lengths.min() < 1:
        raise ValueError("a dwell has no state, or no length")
    checks.check_length(sum(trace["samples"]))
    return np.repeat(states, lengths)
