"""Readings that were held for several samples. Only the first sample of each is kept."""

from dataclasses import dataclass

import numpy as np

from jusd.artefacts.interface import Corrected, Correction, Finding
from jusd.artefacts.repeats import HARMLESS_SHARE, LONGEST_HOLD_SAMPLES, MANY_RUNS, Runs

#: The share of repeats from which irregular holding bends an estimate of the noise.
_HELD_SHARE = 1 / 3
#: Regular runs with fewer sizes of move than this are a designed signal.
_LEAST_SIZES = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class Held(Correction):
    #: The samples to a reading.
    hold: float


def estimate(data: Corrected, runs: Runs) -> Held | None:
    """Regular holding gives the runs' lengths a common factor. Irregular shows in many repeats."""
    if runs.share < HARMLESS_SHARE or runs.lengths.size < MANY_RUNS:
        return None
    period = int(np.gcd.reduce(runs.lengths[1:-1]))
    if 1 < period <= LONGEST_HOLD_SAMPLES:
        if np.unique((runs.moves / runs.moves.max()).round(9)).size < _LEAST_SIZES:
            return None
        firsts = np.arange(runs.lengths[0] % period, runs.values.size, period)
    # Clipping and dropouts repeat one value, where holding repeats many.
    elif runs.share >= _HELD_SHARE and not runs.step:
        readings = runs.values[runs.starts]
        if np.unique(readings[runs.lengths > 1]).size < _HELD_SHARE * runs.lengths.size / 2:
            return None
        firsts = runs.starts
    else:
        return None
    hold = runs.values.size / firsts.size
    if np.median(np.diff(firsts)) > LONGEST_HOLD_SAMPLES:
        return None
    omitted = np.ones(data.kept.n, dtype=bool)
    omitted[data.kept.indices(firsts)] = False
    finding = Finding(
        f"held values: each reading is repeated about {hold:.2g} times, as after a forward fill",
        "one sample of each was used",
        'pass allow="auto" to accept that or, if they are steps without noise, a tiny variance as '
        "noise=",
    )
    return Held(gain=runs.gain, findings={"held": finding}, omitted=omitted, hold=hold)
