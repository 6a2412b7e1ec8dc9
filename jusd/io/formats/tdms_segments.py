"""Scan a TDMS file's segments for a rate or scale that changes. npTDMS keeps only the last."""

import math
import re
import struct
from dataclasses import dataclass
from typing import BinaryIO

# A tag, flags and a version, then the lengths of the segment and of its metadata.
_LEAD_IN_BYTES = 28
_HAS_METADATA, _IS_BIG_ENDIAN = 1 << 1, 1 << 6
# A channel's path, or one of these properties with the type code of a double and its value.
_TOKEN = re.compile(
    rb"(/'(?:[^'\0]|'')*'(?:/'(?:[^'\0]|'')*')?)"
    rb"|(wf_increment|NI_Scale\[\d+\]_[\w\[\]]+)(?:\n\0\0\0|\0\0\0\n)(.{8})",
    re.DOTALL,
)
_SAME = 1e-6


@dataclass(frozen=True)
class Change:
    name: str
    before: float
    after: float
    position: int  # of the segment, in bytes


def scan(file: BinaryIO, n_bytes: int) -> tuple[dict[str, list[Change]], bool]:
    """Return the changes in each channel, by its path, and whether the file is cut short."""
    last: dict[tuple[bytes, bytes], float] = {}
    changes: dict[str, list[Change]] = {}
    position = 0
    while position + _LEAD_IN_BYTES <= n_bytes:
        file.seek(position)
        lead_in = file.read(_LEAD_IN_BYTES)
        order = ">" if lead_in[4] & _IS_BIG_ENDIAN else "<"
        length, n_metadata = struct.unpack_from(f"{order}QQ", lead_in, 12)
        metadata = file.read(min(n_metadata, n_bytes)) if lead_in[4] & _HAS_METADATA else b""
        path = b""
        for new_path, name, packed in _TOKEN.findall(metadata):
            path = new_path or path
            if name:
                (value,) = struct.unpack(f"{order}d", packed)
                before = last.setdefault((path, name), value)
                if value == value and not math.isclose(value, before, rel_tol=_SAME):
                    change = Change(name.decode(), before, value, position)
                    changes.setdefault(path.decode(errors="replace"), []).append(change)
                    last[path, name] = value
        position += _LEAD_IN_BYTES + length
    return changes, position != n_bytes
