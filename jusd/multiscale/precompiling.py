"""On a new install, compile the segmenter in a second process while the first estimates the noise.

Numba compiles under one lock, so a thread would not help. The machine code comes back through the
cache on disk. If anything goes wrong, the first process simply compiles it too.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from jusd.multiscale import windows
from jusd.multiscale.segmenter import Segmenter
from jusd.support import jit, workers

#: The seconds to wait for the other process.
_PATIENCE = 60


@contextlib.contextmanager
def segmenter_alongside(wanted: bool) -> Iterator[None]:
    helper = _started() if wanted and jit.is_uncompiled(windows.sweep) else None
    if helper is None:
        yield
        return
    with helper:
        try:
            yield
            with contextlib.suppress(subprocess.TimeoutExpired):
                helper.wait(_PATIENCE)
        finally:
            helper.kill()


def _started() -> subprocess.Popen | None:
    # In a frozen or an embedded interpreter, the executable is the host program.
    if workers.threads() < 2 or not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    quiet = subprocess.DEVNULL
    try:
        return subprocess.Popen(
            [sys.executable, "-m", __name__],
            stdin=quiet,
            stdout=quiet,
            stderr=quiet,
            env=os.environ | {"PYTHONPATH": path},
            cwd=Path(__file__).parents[2],
        )
    except OSError:
        return None


if __name__ == "__main__":
    Segmenter(np.array([-1.0, 1.0]), "all").solve(np.full(2, 0.5))
