"""On a new install, a second process compiles the largest kernels while the first goes on.

Numba compiles under one lock, so a thread would not help. The machine code comes back through the
cache on disk. Until then a short series runs those kernels as Python, with the same result, and a
long one waits for them. If the second process fails, the first compiles them as usual.
"""

import contextlib
import functools
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from jusd.detection import elimination, least_squares, sharpness
from jusd.multiscale import placement, strips, windows
from jusd.multiscale.segmenter import Segmenter
from jusd.noise.model import NoiseModel
from jusd.support import jit, workers

#: The kernels in these modules round alike whether they are compiled or not.
EXACT = tuple(
    f"jusd.{package}.{module}"
    for package, modules in (
        ("detection", "elimination least_squares sharpness"),
        ("multiscale", "bounds cuts placement starts strips windows"),
    )
    for module in modules.split()
)
#: Up to this many samples, running them as Python is quicker than waiting.
_SHORT = 4000
#: The seconds to wait for the other process.
_PATIENCE = 60


@contextlib.contextmanager
def meanwhile(n: int, wanted: bool) -> Iterator[Callable[[], None]]:
    """For a fit of ``n`` samples. It yields what to call before the segmenter is needed."""
    helper = _helper() if wanted else None
    if helper is None or helper.poll() is not None:
        yield lambda: None
    elif n <= _SHORT:
        with jit.interpreted(EXACT):
            yield lambda: None
    else:
        yield functools.partial(_wait_for, helper)


def _wait_for(helper: subprocess.Popen) -> None:
    """This process is ready first, so it takes two small kernels off the other."""
    strips.fill_strips(np.zeros(2), strips.room_for_strips(2))
    ends, trail = np.zeros(1, dtype=np.int64), np.zeros((1, 3))
    windows.fill_band(windows.Windows(ends, ends, trail, trail), ends, trail)
    with contextlib.suppress(subprocess.TimeoutExpired):
        helper.wait(_PATIENCE)


@functools.cache
def _helper() -> subprocess.Popen | None:
    """It may outlive this process by some seconds, so that the next one finds all compiled."""
    return _started() if jit.is_uncompiled(placement.place_changes) else None


def _started() -> subprocess.Popen | None:
    # In a frozen or an embedded interpreter, the executable is the host program.
    if workers.threads() < 2 or not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    quiet = subprocess.DEVNULL
    try:
        return subprocess.Popen(
            [sys.executable, "-m", __name__],
            stdin=quiet,
            stdout=quiet,
            stderr=quiet,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            cwd=Path(__file__).parents[2],
        )
    except OSError:
        return None


def _rehearse() -> None:
    """The largest first. A waiting process has compiled the later ones by the time they come."""
    for scales in ("dyadic", "all"):
        segmenter = Segmenter(np.array([-1.0, 1.0]), scales)
        segmenter.solve(np.full(2, 0.5))
    sums, variances = segmenter.sums, NoiseModel(np.ones(1)).contrast_variances(2, 0.0, 0.0)
    edges = least_squares.penalised(sums, 1.0)
    elimination.eliminate(sums, edges, variances, 1.0, 1.0)
    sharpness.sharp_changes(sums, 1.0)


if __name__ == "__main__":
    _rehearse()
