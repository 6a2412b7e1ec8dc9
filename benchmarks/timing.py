"""Clocks and a memory gauge for the speed benchmark."""

import os
import subprocess
import sys
import time
import tracemalloc

import numpy as np

#: A quick run lowers this.
MOST_REPEATS = 15


def seconds(work, repeats=3):
    """The least of several runs, since noise on a machine only ever adds time."""
    times = []
    for _ in range(min(repeats, MOST_REPEATS)):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def unit(n):
    """u: the time to draw ``n`` normal numbers with numpy, on one thread."""
    return seconds(lambda: np.random.default_rng().standard_normal(n), 15)


def peak_bytes(work):
    """The kernels allocate nothing themselves, so tracing numpy's arrays sees all of it."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def fresh_process(code, repeats=3, **environment):
    def start():
        command = [sys.executable, "-c", code]
        subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)

    return seconds(start, repeats)
