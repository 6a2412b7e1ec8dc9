"""Simulations that come with the package: those that series in common noises share.

``python -m benchmarks.shipped --write`` makes the file again.
"""

import functools
from pathlib import Path

import numpy as np

from jusd.calibration.null import Calibration
from jusd.calibration.request import Request

PATH = Path(__file__).with_suffix(".npz")
_FORMAT_VERSION = 1
#: Samples are rounded up to this, a twentieth of a quantile's own error, so that they compress.
RESOLUTION = 2.0**-12


@functools.lru_cache(maxsize=16)
def find(request: Request) -> Calibration | None:
    steps = _tables().get(request.digest)
    if steps is None:
        return None
    samples = steps.cumsum(dtype=float) * RESOLUTION
    return Calibration(request.n, np.array(request.correlation), request.scales, samples)


def write(simulated: dict[Request, np.ndarray]) -> None:
    """Keep each request's sorted samples."""
    tables = {
        request.digest: np.diff(np.ceil(samples / RESOLUTION), prepend=0).astype(np.int16)
        for request, samples in simulated.items()
    }
    np.savez_compressed(PATH, format_version=_FORMAT_VERSION, **tables)  # type: ignore[arg-type]


@functools.cache
def _tables() -> dict[str, np.ndarray]:
    """Without the file, the simulations are simply run."""
    if not PATH.exists():
        return {}
    with np.load(PATH) as archive:
        return dict(archive) if archive["format_version"] == _FORMAT_VERSION else {}
