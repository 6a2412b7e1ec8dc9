"""An idealisation as QuB's dwell list. The format is described in docs/saved-files.md."""

import numpy as np

from jusd.results.idealizations.idealization import Idealization
from jusd.results.idealizations.sweeps import SECONDS
from jusd.results.idealizations.table import stretches

#: The share of a sample by which a time is raised if readers would round it down to a sample less.
_NUDGE = 1e-3


def to_dwt(ideal: Idealization) -> str:
    """Each unbroken stretch is a segment. The traces follow each other at the longest's length."""
    sweeps, stride = ideal._sweeps, max(ideal._lengths)
    if sweeps.time_unit != SECONDS:
        raise ValueError(
            "a .dwt file holds times in ms, but the sampling rate is not known; pass rate= to "
            "idealize, or save as .json"
        )
    period = float(f"{1000 / sweeps.rate:.12g}")
    pairs = zip(ideal.levels, ideal._deviations, strict=True)
    classes = " ".join(f"{level:.10g} {deviation:.10g}" for level, deviation in pairs)
    found = stretches(ideal)
    starts = np.array([trace * stride + dwells.edges[0] for trace, dwells in found])
    first = 1000 * sweeps.starts[0] * (len(ideal._dwells) == 1) + starts[0] * period
    lines = []
    for number, (_, dwells) in enumerate(found):
        (start,) = _in_ms(starts[[number]] - starts[0], period, first)
        lines.append(
            f"Segment: {number + 1} Dwells: {dwells.states.size} Sampling(ms): {period:.12g} "
            f"Start(ms): {start} ClassCount: {ideal.levels.size} {classes}"
        )
        lines += map("{}\t{}".format, dwells.states, _in_ms(dwells.lengths, period))
    return "\n".join(lines) + "\n"


def _in_ms(samples: np.ndarray, period: float, first: float = 0.0) -> list[str]:
    def written(counts: np.ndarray) -> list[str]:
        return [f"{time:.14g}" for time in (first + counts * period).tolist()]

    read = (np.array(written(samples), dtype=float) - float(f"{first:.14g}")) / period
    return written(samples + _NUDGE * (read < samples))
