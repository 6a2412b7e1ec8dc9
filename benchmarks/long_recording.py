"""A ten-minute nanopore run at 250 kHz, from a raw int16 file to a table: time and peak memory."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import common, scenarios

SAMPLES, RATE, CHUNK = 150_000_000, 250_000, 1_000_000


def write_recording(path, n, rng):
    """Blockades of 10 σ that last 200 samples, one every 10,000. Returns the number of changes."""
    changes = 0
    with path.open("wb") as file:
        for start in range(0, n, CHUNK):
            size = min(CHUNK, n - start)
            starts = np.arange(1000, size - 5000, 10_000)
            starts += rng.integers(0, 4000, starts.size)
            y = scenarios.noise("bessel", size, rng)
            y[(starts[:, None] + np.arange(200)).ravel()] -= 10
            np.rint(8000 + 200 * y).astype("<i2").tofile(file)
            changes += 2 * starts.size
    return changes


def main(arguments=None):
    options = common.parser(__doc__).parse_args(arguments)
    n = 50_000 if options.quick else SAMPLES
    with tempfile.TemporaryDirectory() as folder:
        raw, table = Path(folder, "run.i16"), Path(folder, "events.csv")
        changes = write_recording(raw, n, np.random.default_rng(options.seed))
        command = [sys.executable, "-m", "jusd", "fit", raw, "--dtype", "<i2", "--rate", str(RATE)]
        start = time.perf_counter()
        subprocess.run([*command, "--table", table], check=True, stdout=subprocess.DEVNULL)
        taken, found = time.perf_counter() - start, len(table.read_text().splitlines()) - 2
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    common.print_table(
        ["samples", "changes", "found", "seconds", "peak GB", "bytes a sample"],
        [[f"{n:,}", changes, found, taken, peak / 1e9, round(peak / n)]],
    )


if __name__ == "__main__":
    main()
