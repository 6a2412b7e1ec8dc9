"""The statistic and its null distribution, for users who want them on their own."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jusd.calibration.null import Calibration
from jusd.calibration.simulation import default_replicates, simulate
from jusd.multiscale.scan import scan_series
from jusd.noise.estimation import as_autocovariance
from jusd.noise.repair import usable
from jusd.support import checks

_MAX_REPLICATES = 100_000_000


def statistic(residuals: ArrayLike, gamma: ArrayLike, *, scales: str = "all") -> float:
    """The largest ``|Σ r| / sqrt(V(l)) − sqrt(2 log(e n / l))`` over all intervals of residuals.

    ``V(l) = l γ_0 + 2 Σ max(l − k, 0) γ_k``, with ``gamma`` the autocovariances at lags 0 … m.
    """
    values = checks.as_series(residuals, "residuals")
    lags = usable(as_autocovariance(gamma), values.size)
    scales = checks.as_choice(scales, "scales", checks.SCALES)
    return scan_series(values / np.sqrt(lags[0]), lags / lags[0], scales)


def calibrate(
    n: int, gamma: ArrayLike, *, scales: str = "all", n_sim: int | None = None, rng: Any = 0
) -> Calibration:
    """Simulate ``statistic`` on ``n`` samples of Gaussian noise with the autocovariance ``gamma``.

    Unlike ``fit``, this borrows nothing and does not use the cache. ``n_sim`` falls by default from
    40,000 at ``n`` ≤ 5,000 to 2,000 at ``n`` ≥ 100,000. ``rng`` is anything that
    ``numpy.random.default_rng`` takes; the result does not depend on the number of workers.
    """
    n = checks.as_count(n, "n", 1)
    checks.check_length(n, "the series to simulate")
    lags = usable(as_autocovariance(gamma), n)
    scales = checks.as_choice(scales, "scales", checks.SCALES)
    replicates = default_replicates(n) if n_sim is None else checks.as_count(n_sim, "n_sim", 1)
    if replicates > _MAX_REPLICATES:
        raise ValueError(f"n_sim = {replicates:,} is above the limit of {_MAX_REPLICATES:,}")
    return Calibration(n, lags, scales, simulate(n, lags, scales, replicates, rng))
