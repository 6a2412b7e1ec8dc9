"""The layout that the saved JSON files share."""

import json
from typing import Any

import numpy as np

from jusd.noise.slow import SlowNoise
from jusd.support.version import __version__


def document(name: str, version: int, source: Any, content: dict[str, Any]) -> str:
    """The format's ``name`` and ``version``, then ``content``, with one line for each key."""
    heading = {"format": name, "format_version": version, "jusd_version": __version__}
    lines = (
        f" {json.dumps(key)}: {json.dumps(value, allow_nan=False, default=str)}"
        for key, value in (heading | {"source": source} | content).items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def of_slow(slow: SlowNoise | None) -> dict[str, list[float]] | None:
    return slow and {name: each.tolist() for name, each in slow._asdict().items()}


def as_slow(saved: dict[str, list[float]] | None) -> SlowNoise | None:
    return (
        SlowNoise(*np.array([saved[name] for name in SlowNoise._fields], float)) if saved else None
    )
