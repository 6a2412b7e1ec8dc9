"""Write a file whole or not at all, and tell files from pipes and devices."""

import contextlib
import os
import re
import secrets
import stat
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

# As many links as the system itself follows.
_MOST_LINKS = 40


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a temporary file, which takes the place of ``path`` only if the block succeeds.

    It keeps the permissions of the file that it replaces. A pipe or device is written directly.
    """
    try:
        with _stream(path) if is_stream(path) else _replacement(path) as file:
            yield file
    except OSError as error:
        if error.errno is None:
            raise
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from error


def is_stream(path: str | os.PathLike[str]) -> bool:
    """Tell a pipe, a device or an open descriptor, none of which may be replaced."""
    is_special = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    return is_special or descriptor_named(path) is not None


def descriptor_named(path: str | os.PathLike[str]) -> int | None:
    """Return the number of the open file that a name such as /dev/stdout or /dev/fd/63 means."""
    name = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        if found := re.fullmatch(rf"/(?:dev|proc/self|proc/{os.getpid()})/fd/(\d+)", name):
            return int(found[1])
        if not os.path.islink(name):
            break
        name = os.path.abspath(os.path.join(os.path.dirname(name), os.readlink(name)))
    return None


def _stream(path: str | os.PathLike[str]) -> BinaryIO:
    number = descriptor_named(path)
    if number == 1 and sys.stdout is not None:
        sys.stdout.flush()  # What was printed earlier comes first.
    # Opening the name anew would empty a file that the shell has opened for appending.
    return open(path if number is None else os.dup(number), "wb")


@contextlib.contextmanager
def _replacement(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    target = Path(os.path.realpath(path))
    earlier = target.stat() if target.is_file() else None
    temporary = target.with_name(f"{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    # A private file's successor is private from its first moment.
    mode = 0o600 if earlier else 0o666
    try:
        with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if earlier:
            _inherit(temporary, earlier)
        temporary.replace(target)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _inherit(path: Path, earlier: os.stat_result) -> None:
    """Take over the group, owner and mode, as far as the user and the file system allow."""
    if hasattr(os, "chown"):
        for owner, group in ((-1, earlier.st_gid), (earlier.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.chown(path, owner, group)
    with contextlib.suppress(OSError):
        path.chmod(stat.S_IMODE(earlier.st_mode))
