"""On a new install, a second process compiles the segmenter while the first measures the noise.

Numba compiles under one lock, so a thread would not help. The machine code comes back through the
cache on disk. The second process ends before the call that started it returns. If it fails, the
first compiles those kernels as usual.
"""

import contextlib
import multiprocessing
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

import numba
import numpy as np

from jusd.multiscale import bounds, placement, strips, windows
from jusd.multiscale.segmenter import Segmenter
from jusd.support import jit, workers

_LONGEST_WAIT_SECONDS = 60
#: It takes the first process's import path as its arguments, so that both use one copy of jusd.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
#: Threads that fit side by side start one process between them.
_one_at_a_time = threading.Lock()


@contextlib.contextmanager
def meanwhile(needs_segmenter: bool) -> Iterator[Callable[[], None]]:
    """Yield what to call just before the segmenter is needed."""
    with contextlib.ExitStack() as stack:
        compiler = None
        if needs_segmenter and _would_help() and _one_at_a_time.acquire(blocking=False):
            stack.callback(_one_at_a_time.release)
            compiler = _start()
        if compiler is not None:
            stack.enter_context(compiler)
            stack.callback(compiler.kill)
        yield lambda: _wait_for(compiler)


def _would_help() -> bool:
    if not jit.is_uncompiled(placement.place_changes):
        return False
    # The workers of a pool already fill the cores.
    if multiprocessing.parent_process() is not None or workers.threads() < 2:
        return False
    # In a frozen or an embedded interpreter, the executable is the host program.
    return Path(sys.executable or "").name.lower().startswith("python")


def _start() -> subprocess.Popen | None:
    cache_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    try:
        return subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"NUMBA_CACHE_DIR": cache_folder and os.path.abspath(cache_folder)},
        )
    except OSError:
        return None


def _wait_for(compiler: subprocess.Popen | None) -> None:
    """The first process is ready sooner, so it compiles the segmenter's small kernels itself."""
    if compiler is None:
        return
    ends, trail = np.zeros(1, dtype=np.int64), np.zeros((1, 3))
    strips.fill_strips(np.zeros(2), strips.room_for_strips(2))
    bounds.fill_bend(np.ones(2), np.zeros(2))
    windows.fill_band(windows.Windows(ends, ends, trail, trail), ends, trail)
    with contextlib.suppress(subprocess.TimeoutExpired):
        compiler.wait(_LONGEST_WAIT_SECONDS)


def serve() -> None:
    """The work of the second process."""
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    Segmenter(np.array([-1.0, 1.0]), "dyadic").solve(np.full(2, 0.5))
    os._exit(0)  # The first process is waiting, and an orderly exit takes a while.


def _exit_with_parent() -> None:
    """The pipe closes when the first process ends, even if that is killed."""
    os.read(0, 1)
    os._exit(1)
