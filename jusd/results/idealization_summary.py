"""The few lines that ``print(idealization)`` shows."""

import textwrap

import numpy as np
import pandas as pd

from jusd.results.idealization import Idealization
from jusd.results.sweeps import SECONDS
from jusd.states.dwells import Dwells

_WIDTH = 100


def summarise(ideal: Idealization) -> str:
    sweeps, count, traces = ideal._sweeps, ideal.levels.size, len(ideal.paths)
    n = sum(path.size for path in ideal.paths)
    extent = f" of {traces:,} traces" * (traces > 1)
    if sweeps.time_unit == SECONDS:
        extent += f" ({n / sweeps.rate:.6g} s at {sweeps.rate:.8g} Hz)"
    origin = "chosen from the data" if ideal._chosen else "as given"
    lines = [f"Idealization: {count} state{'s' * (count > 1)}, {origin}, in {n:,} samples{extent}"]
    if ideal._filter is not None:
        poles, cutoff = ideal._filter.poles, ideal._filter.cutoff
        lines.append(f"  filter: {poles}-pole Bessel at {cutoff:g} of the sampling rate")
    if ideal._allow:
        left_out = f"; outliers left out: {ideal._outliers:,}" * (ideal._outliers > 0)
        lines.append(f"  allowed for: {', '.join(ideal._allow)}{left_out}")
    lines += ["", _states(ideal)]
    if count > 1:
        lines += ["", _rates(ideal)]
    for finding in ideal.warnings:
        lines += ["", textwrap.fill(f"Warning: {finding}", _WIDTH, subsequent_indent="  ")]
    return "\n".join(lines)


def _states(ideal: Idealization) -> str:
    sweeps, leaving = ideal._sweeps, ideal.rates.sum(axis=1)
    unit = f" ({sweeps.unit})" if sweeps.unit else ""
    visits = np.concatenate([Dwells.of(path).states for path in ideal.paths])
    # A state that was never left has no mean dwell.
    left = leaving * ideal.occupancy * sum(map(len, ideal.paths)) / sweeps.rate > 0.5
    columns = {
        "state": range(ideal.levels.size),
        f"level{unit}": [f"{level:.5g}" for level in ideal.levels],
        f"std{unit}": [f"{deviation:.3g}" for deviation in ideal._deviations],
        "occupancy": [f"{share:.4f}" for share in ideal.occupancy],
        "dwells": np.bincount(visits, minlength=ideal.levels.size),
        f"mean dwell ({sweeps.times_unit})": [
            f"{1 / rate:.4g}" if seen else "-" for rate, seen in zip(leaving, left, strict=True)
        ],
    }
    return _laid_out(pd.DataFrame(columns))


def _rates(ideal: Idealization) -> str:
    pairs = np.argwhere(~np.eye(ideal.levels.size, dtype=bool))
    rows = [
        (i, j, _rounded(ideal.rates[i, j], high), f"{_rounded(low, high)} to {high:.4g}")
        for i, j in pairs
        for low, high in [ideal.rate_intervals[i, j]]
    ]
    header = ["from", "to", f"rate (per {ideal._sweeps.time_unit})", "95% interval"]
    return _laid_out(pd.DataFrame(rows, columns=header))


def _rounded(rate: float, high: float) -> str:
    return f"{rate:.4g}" if rate > 1e-3 * high else "0"


def _laid_out(table: pd.DataFrame) -> str:
    return table.to_string(index=False, col_space={name: len(name) + 2 for name in table})
