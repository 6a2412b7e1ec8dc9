"""Simulate the statistic under pure noise."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from jusd.calibration import normals
from jusd.calibration.normals import draw_sums
from jusd.calibration.request import CONTRASTS
from jusd.detection.detector import Detector
from jusd.multiscale.scan import Plan, make_plan, scan, working_space
from jusd.noise import factor, repair
from jusd.noise.model import NoiseModel
from jusd.support import workers
from jusd.support.jit import kernel

#: Some hundredths of a second's work, after which Python sees Ctrl-C and moves the bar.
_SAMPLES_PER_BATCH = 4_000_000
#: A sample costs the contrasts about this many times what it costs the scan.
_CONTRAST_COST = 10


def default_replicates(n: int) -> int:
    """As many as take about the same time at any ``n``, between 2,000 and 40,000."""
    return int(np.clip(200_000 // n, 2, 40)) * 1000


def simulate(n: int, gamma: np.ndarray, scales: str, replicates: int, rng: Any) -> np.ndarray:
    """The sorted statistics of ``replicates`` series of noise.

    Sums are standardised by ``gamma`` as it is, but drawn from the nearest valid one. Each
    replicate has its own seed, so the result does not depend on who computes which.
    """
    seeds = np.random.default_rng(rng).integers(2**64, size=(replicates, 4), dtype=np.uint64)
    correlation = gamma / gamma[0]
    job = _Job(n, correlation, factor.moving_average(repair.project(correlation)), scales)
    work = replicates * n * (_CONTRAST_COST if scales == CONTRASTS else 1)
    count = 4 * math.ceil(work / _SAMPLES_PER_BATCH / 4)  # Divides among workers.
    batches = np.array_split(seeds, min(replicates, count))
    results = workers.run(job, batches, "simulating", [len(batch) for batch in batches])
    return np.sort(np.concatenate(results))


@dataclass(eq=False)  # Dask hashes the functions that it is given.
class _Job:
    """Turns seeds into statistics. Threads share its plan; other processes make their own."""

    n: int
    gamma: np.ndarray
    theta: np.ndarray
    scales: str

    @cached_property
    def plan(self) -> Plan:
        return make_plan(self.n, self.gamma, self.scales)

    def __reduce__(self) -> tuple:
        return _Job, tuple(getattr(self, field.name) for field in fields(self))

    def __call__(self, seeds: np.ndarray) -> np.ndarray:
        if self.scales == CONTRASTS:
            return self._contrasts(seeds)
        statistics = np.empty(len(seeds))
        drawing, scanning = normals.prepare(self.theta), working_space(self.plan)
        # The copy is writable, as the compiled signature expects, whatever the transport.
        _replicate(seeds.copy(), *drawing, np.empty(self.n + 1), self.plan, *scanning, statistics)
        return statistics

    def _contrasts(self, seeds: np.ndarray) -> np.ndarray:
        statistics, sums = np.empty(len(seeds)), np.empty(self.n + 1)
        drawing = normals.prepare(self.theta)
        variances = NoiseModel(self.gamma).contrast_variances(self.n, 0.0, 0.0)
        for k, seed in enumerate(seeds.copy()):
            draw_sums(seed, *drawing, sums)
            statistics[k] = Detector(sums, 1.0, 0.0).statistic(variances)
        return statistics


@kernel()
def _replicate(
    seeds: np.ndarray,
    theta: np.ndarray,
    walk: np.ndarray,
    sums: np.ndarray,
    plan: Plan,
    lows: np.ndarray,
    highs: np.ndarray,
    stack: np.ndarray,
    statistics: np.ndarray,
) -> None:
    for i in range(statistics.size):
        draw_sums(seeds[i], theta, walk, sums)
        statistics[i] = scan(sums, plan, lows, highs, stack)
