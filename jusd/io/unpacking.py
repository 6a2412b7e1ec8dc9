"""Turn a pipe, or a compressed file or archive, into plain files that can be read at any place."""

import contextlib
import importlib
import itertools
import os
import re
import shutil
import stat
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO

from jusd.io.choosing import choose
from jusd.io.libraries import in_plain_words
from jusd.io.request import Request
from jusd.support.storage import descriptor_named

_COMPRESSIONS = {"gzip": rb"\x1f\x8b\x08", "bz2": rb"BZh\d1AY&SY", "lzma": rb"\xfd7zXZ\x00"}
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
ZIP_SIGNATURE = rb"PK(\x03\x04|\x05\x06)"
# Archives that are a format of their own: Office, OpenDocument and NumPy.
_DOCUMENT_MEMBERS = ("[Content_Types].xml", "mimetype")
# A compressed table in an archive is two layers. An archive can also hold itself, without end.
_MOST_LAYERS = 3

Copier = Callable[[IO[bytes], str], Path]


@contextlib.contextmanager
def plain_files(request: Request, is_standard_input: bool) -> Iterator[Iterator[Request]]:
    """Give the request for each file to read. Temporary copies last as long as the block."""
    with contextlib.ExitStack() as stack:

        def copy(stream: IO[bytes], name: str) -> Path:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="jusd-"))
            path = Path(folder, "data" + re.sub(r"[^\w.]", "", "".join(Path(name).suffixes[-2:])))
            with path.open("wb") as file:
                shutil.copyfileobj(stream, file)
            return path

        if is_standard_input:
            if sys.stdin is None:
                raise ValueError("there is no standard input; name a file")
            request = replace(request, path=copy(sys.stdin.buffer, ""))
        elif not stat.S_ISREG(request.path.stat().st_mode):
            number = descriptor_named(request.path)
            with open(request.path if number is None else os.dup(number), "rb") as pipe:
                request = replace(request, path=copy(pipe, request.path.name))
        yield _unpacked(request, copy, _MOST_LAYERS)


def _unpacked(request: Request, copy: Copier, layers: int) -> Iterator[Request]:
    path = request.path
    with path.open("rb") as file:
        head = file.read(16)
    module = next((name for name, mark in _COMPRESSIONS.items() if re.match(mark, head)), None)
    is_packed = module or (re.match(ZIP_SIGNATURE, head) and not _is_document(path))
    if not is_packed or (request.is_declared_raw and path.suffix.lower() not in _PACKED_SUFFIXES):
        yield request
    elif layers == 0:
        raise ValueError("the file is packed too many times over; unpack it first")
    elif module:
        with in_plain_words("compressed"), importlib.import_module(module).open(path) as stream:
            inner = copy(stream, path.stem)
        yield from _unpacked(replace(request, path=inner), copy, layers - 1)
    else:
        yield from itertools.chain.from_iterable(
            _unpacked(member, copy, layers - 1) for member in _members(request, copy)
        )


def _members(request: Request, copy: Copier) -> Iterator[Request]:
    names = zip_members(request.path)
    if not names:
        raise ValueError(
            "the file is a zip archive, as .xlsx and .npz are, but is empty or cut short"
        )
    # With one file in the archive, variable= may be meant for an array inside that file.
    passes_on = len(names) == 1 and request.variable not in names
    picks = [(0, request)] if passes_on else choose(request, "variable", names, plural="files")
    with zipfile.ZipFile(request.path) as archive:
        for index, chosen in picks:
            with in_plain_words("zip"), archive.open(names[index]) as stream:
                inner = copy(stream, names[index])
            yield replace(chosen, path=inner, variable=chosen.variable if passes_on else None)


def zip_members(path: Path) -> list[str]:
    """Return the files in an archive, without those that macOS adds; none if it is damaged."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return []
    return [
        name
        for name in names
        if not name.endswith("/") and not PurePosixPath(name).name.startswith(("._", ".DS_Store"))
    ]


def _is_document(path: Path) -> bool:
    names = zip_members(path)
    are_arrays = bool(names) and all(name.endswith(".npy") for name in names)
    return are_arrays or any(name in _DOCUMENT_MEMBERS for name in names)
