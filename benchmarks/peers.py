"""Other change-point packages, run as black boxes where they are installed."""

import functools
import importlib.metadata
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

PYTHON_PEERS = ("ruptures", "skchange")


@functools.cache
def version(name):
    """The installed version, or None."""
    if name in PYTHON_PEERS:
        try:
            return importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            return None
    if not shutil.which("Rscript"):
        return None
    command = ["Rscript", "-e", f'cat(format(packageVersion("{name}")))']
    return subprocess.run(command, capture_output=True, text=True).stdout or None


def installed(names):
    """Those of ``names`` that can run. It prints their versions, and which are missing."""
    notes = (f"{name} {version(name) or 'is not installed, and is left out'}" for name in names)
    print("Peers: " + "; ".join(notes) + ".\n")
    return [name for name in names if version(name)]


def penalised(name, y, gamma):
    """Least squares with the BIC penalty, scaled to the larger of the two true variances.

    Both packages assume independent noise. The long-run variance is the usual allowance for
    positive correlation; under negative correlation it would let single samples pass for jumps.
    """
    scaled = y[:, None] / np.sqrt(max(gamma[0], 2 * gamma.sum() - gamma[0]))
    if name == "skchange":
        from skchange.detectors import FPOP

        return np.asarray(FPOP().fit(scaled).predict(scaled))
    from ruptures import KernelCPD

    return np.array(KernelCPD("linear").fit(scaled).predict(pen=2 * np.log(y.size))[:-1])


def run_r(task, rows, gamma, timeout=None):
    """The lines that peers.R prints for the series in ``rows``."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "series")
        np.asarray(rows, dtype=float).tofile(path)
        script = Path(__file__).with_suffix(".R")
        command = ["Rscript", script, task, path, str(len(rows[0])), *map(str, gamma)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=timeout)
    if done.returncode:
        raise RuntimeError(f"{task} failed in R: {done.stderr}")
    return done.stdout.splitlines()


def change_points(name, rows, gamma):
    """Each row's changes, as the first sample of each new segment. ``gamma`` is the true noise."""
    if name in PYTHON_PEERS:
        return [penalised(name, y, gamma) for y in rows]
    # R's last sample of a segment, counted from 1, is the next one's first, counted from 0.
    lines = (line.split()[1:] for line in run_r(name, rows, gamma) if line.startswith("changes"))
    found = [np.array(words, dtype=float).astype(int) for words in lines]
    return [changes[changes > 0] for changes in found]
