"""A rig's usual artefacts: the plain fit, the artefact named, and ``allow="auto"``."""

import functools
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import jusd
from benchmarks import common, scenarios

#: What a user who knows each artefact would pass as ``allow``.
NAMED = {
    "clean": (),
    "hum": "hum",
    "drift": "drift",
    "uneven": "uneven",
    "spikes": "outliers",
    "heavy": "outliers",
    "gaps": (),
    "all": ("hum", "drift", "uneven", "outliers"),
}
COUNT_RATES = (0.02, 0.1, 1, 10)


def outcome(name, allow, rng, n=20_000, **options):
    """The shares found and false on one trace, and whether a flat one got any change."""
    fit = functools.partial(jusd.fit, allow=allow, nan_policy="omit", **options)
    mean, y = scenarios.spoiled(name, rng, n=n)
    flat = scenarios.spoiled(name, rng, jump=0, n=n)[1]
    return (*scenarios.score(mean, fit(y).change_points), fit(flat).change_points.size > 0)


def artefacts(traces, n, control, seed):
    rows = []
    for name, named in NAMED.items():
        row = [name]
        for allow in ((), named, "auto"):
            trial = functools.partial(outcome, name, allow, n=n, control=control)
            # The same traces in each column.
            found, false, flat = np.mean(
                common.replicate(trial, traces, np.random.default_rng(seed)), axis=0
            )
            row.append(f"{found:.2f} / {false:.2f} / {flat:.0%}")
        rows.append(row)
    title = f"Found / false discovery rate / flat traces with a change; {control}, {traces} traces"
    common.print_table(["artefact", "plain", "named", "auto"], rows, title)


def counts(traces, rng):
    def bleaching(allow, rng):
        mean, y = scenarios.bleaching(rng)
        return jusd.fit(y, allow=allow).change_points.size == np.count_nonzero(np.diff(mean))

    def constant(rate, allow, rng):
        return jusd.fit(rng.poisson(rate, 3000), allow=allow).change_points.size > 0

    cases = {"bleaching: exact count": bleaching} | {
        f"constant rate {rate}: any change": functools.partial(constant, rate)
        for rate in COUNT_RATES
    }
    rows = [[name] for name in cases]
    for row, case in zip(rows, cases.values(), strict=True):
        for allow in ((), "uneven", "auto"):
            share = np.mean(common.replicate(functools.partial(case, allow), traces, rng))
            row.append(f"{share:.0%}")
    common.print_table(["counts", "plain", "uneven", "auto"], rows, f"{traces} traces each")


def h_smuce(series):
    """stepR's change points for each series, or None if it is not installed."""
    if shutil.which("Rscript") is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder) / "series.txt"
        np.savetxt(data, series)
        script = Path(__file__).with_name("h_smuce.R")
        done = subprocess.run(["Rscript", script, data], capture_output=True, text=True, cwd=folder)
    if done.returncode:
        return None
    return [np.array(line.split(), dtype=int) for line in done.stdout.splitlines()]


def beside_h_smuce(traces, rng):
    def two_levels(jump):
        mean = scenarios.two_states(1000, 100, rng)
        return jump * mean, jump * mean + np.where(mean > 0, 1, 0.3) * rng.standard_normal(1000)

    def bleaching():
        mean, y = scenarios.bleaching(rng)
        return mean, y + rng.uniform(-0.5, 0.5, y.size)  # H-SMUCE takes ties for a lack of noise.

    cases = {
        "bleaching": bleaching,
        "σ 0.3 and 1, jump 5": lambda: two_levels(5),
        "σ 0.3 and 1, jump 1.5": lambda: two_levels(1.5),
    }
    rows = []
    for name, draw in cases.items():
        means, series = zip(*(draw() for _ in range(traces)), strict=True)
        with common.quiet():
            ours = [jusd.fit(y, m=0, allow="uneven").change_points for y in series]
        row = [name]
        for reports in (ours, h_smuce(series)):
            if reports is None:
                row.append("stepR is not installed")
            else:
                found, false = np.mean(list(map(scenarios.score, means, reports)), axis=0)
                row.append(f"{found:.2f} / {false:.2f}")
        rows.append(row)
    title = f"Found / false discovery rate in white noise; {traces} traces of 1,000 each"
    common.print_table(["signal", "jusd", "H-SMUCE"], rows, title)


def main(arguments=None):
    parser = common.parser(__doc__, traces=100)
    parser.add_argument("--control", choices=("fwer", "fdr"), default="fwer")
    options = parser.parse_args(arguments)
    traces, n = (1, 2000) if options.quick else (options.traces, 20_000)
    rng = np.random.default_rng(options.seed)
    artefacts(traces, n, options.control, options.seed)
    counts(traces, rng)
    if not options.quick:
        beside_h_smuce(traces, rng)


if __name__ == "__main__":
    main()
