"""The table of dwells."""

import math

import numpy as np
import pandas as pd

from jusd.results.idealization import Idealization
from jusd.states.dwells import Dwells
from jusd.support import checks


def dwell_table(ideal: Idealization, dead_time: float) -> pd.DataFrame:
    sweeps, shortest = ideal._sweeps, shortest_dwell(ideal, dead_time)
    each = [Dwells.of(path).resolved(shortest) for path in ideal.paths]
    counts = [dwells.states.size for dwells in each]
    states = np.concatenate([dwells.states for dwells in each])
    starts = np.concatenate([dwells.edges[:-1] for dwells in each])
    table = pd.DataFrame(
        {
            "trace": pd.Index(sweeps.names).repeat(counts),
            "state": states,
            "start": np.repeat(sweeps.starts, counts) + starts / sweeps.rate,
            "duration": np.concatenate([dwells.lengths for dwells in each]) / sweeps.rate,
            "level": ideal.levels[states],
            "cut_off": np.concatenate(list(map(Dwells.cut_off, each, ideal._gaps))),
        }
    )
    return table.rename_axis("dwell")


def shortest_dwell(ideal: Idealization, dead_time: float) -> int:
    """The fewest samples that are not below the dead time."""
    unit = ideal._sweeps.times_unit
    samples = checks.as_real(dead_time, f"dead_time, in {unit},") * ideal._sweeps.rate
    if samples < 0:
        raise ValueError(f"dead_time must be zero or more, not {dead_time}")
    if samples > max(path.size for path in ideal.paths):
        raise ValueError(f"dead_time = {dead_time:g} is longer than every trace; give it in {unit}")
    return max(math.ceil(samples - 1e-6), 1)  # Rounding must not drop a dwell of just that length.
