"""Keep simulations in memory and on disk.

A simulation is a function of its request alone, so the cache can only save time: a file that is
missing, damaged or unwritable means that the simulation runs again.
"""

import contextlib
import os
import re
import threading
import time
from collections import OrderedDict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import platformdirs

from jusd.calibration import shipped
from jusd.calibration.null import Calibration
from jusd.calibration.request import SEED, Request

MAX_BYTES = 64 * 2**20
_MAX_IN_MEMORY = 128
_OWN_FILE = re.compile(r"jusd-[0-9a-f]{32}\.npz(\.[0-9a-f]{8}\.tmp)?")
#: A temporary file this many seconds old was left by a killed process.
_ABANDONED = 3600


@dataclass(frozen=True)
class CacheInfo:
    """The cache's use in this process, and what its folder holds."""

    hits: int
    #: Simulations that had to be run.
    misses: int
    #: None when the cache is turned off.
    directory: Path | None
    files: int
    bytes: int


class _Memory:
    """The process's part of the cache. The lock makes threads wait for one simulation."""

    def __init__(self) -> None:
        self.entries: OrderedDict[tuple[Path, Request], Calibration] = OrderedDict()
        self.hits = self.misses = 0
        self.renew_lock()

    def renew_lock(self) -> None:
        self.lock = threading.RLock()


_memory = _Memory()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_memory.renew_lock)


def obtain(request: Request) -> Calibration:
    """The requested simulation: from the package, from memory, from disk, or run now."""
    if (found := shipped.find(request)) is not None:
        _memory.hits += 1
        return found
    folder = _directory()
    if folder is None:
        return _simulate(request)
    with _memory.lock:
        found = _memory.entries.pop((folder, request), None) or _read(folder, request)
        if found is None:
            found = _simulate(request)
            _write(folder, request, found)
        else:
            _memory.hits += 1
        _memory.entries[folder, request] = found
        if len(_memory.entries) > _MAX_IN_MEMORY:
            _memory.entries.popitem(last=False)
        return found


def cache_info() -> CacheInfo:
    """Count this process's hits and misses since ``clear_cache``, and the files on disk."""
    folder = _directory()
    sizes = [status.st_size for _, status in _own_files(folder)]
    return CacheInfo(_memory.hits, _memory.misses, folder, len(sizes), sum(sizes))


def clear_cache() -> None:
    """Forget the cached simulations and reset the counts. Other files in the folder stay."""
    with _memory.lock:
        _memory.entries.clear()
        _memory.hits = _memory.misses = 0
        for path, _ in _own_files(_directory()):
            with contextlib.suppress(OSError):
                path.unlink()


def _directory() -> Path | None:
    if os.environ.get("JUSD_CACHE", "").strip().lower() in {"0", "off", "no", "false"}:
        return None
    chosen = os.environ.get("JUSD_CACHE_DIR") or platformdirs.user_cache_dir("jusd", False)
    return Path(os.path.expanduser(chosen))


def _simulate(request: Request) -> Calibration:
    from jusd.calibration.simulation import simulate  # `jusd cache` has no need of numba.

    gamma = np.array(request.correlation)
    samples = simulate(request.n, gamma, request.scales, request.replicates, SEED)
    _memory.misses += 1
    return Calibration(request.n, gamma, request.scales, samples)


def _path(folder: Path, request: Request) -> Path:
    return folder / f"jusd-{request.digest}.npz"


def _read(folder: Path, request: Request) -> Calibration | None:
    path = _path(folder, request)
    try:
        found = Calibration.load(path)
    except (OSError, ValueError):
        return None
    if (found.n, tuple(found.autocovariance), found.scales, found.n_sim) != request:
        return None
    with contextlib.suppress(OSError):
        os.utime(path)  # The least recently used files go first.
    return found


def _write(folder: Path, request: Request, calibration: Calibration) -> None:
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        calibration.save(_path(folder, request))
    kept = 0
    for path, status in sorted(_own_files(folder), key=lambda file: -file[1].st_mtime):
        kept += status.st_size
        if kept > MAX_BYTES or (
            path.suffix == ".tmp" and time.time() - status.st_mtime > _ABANDONED
        ):
            with contextlib.suppress(OSError):
                path.unlink()


def _own_files(folder: Path | None) -> list[tuple[Path, os.stat_result]]:
    files = []
    with contextlib.suppress(OSError):
        for path in folder.iterdir() if folder else ():
            if _OWN_FILE.fullmatch(path.name):
                with contextlib.suppress(OSError):  # Another process may have just removed it.
                    files.append((path, path.stat()))
    return files
