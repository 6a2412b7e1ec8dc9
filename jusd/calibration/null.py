"""A simulated null distribution: its quantiles, their error, and its file."""

import math
import os
import zipfile
import zlib
from dataclasses import dataclass

import numpy as np

from jusd.calibration.request import CONTRASTS
from jusd.support import checks
from jusd.support.storage import replacing

_FORMAT = "jusd calibration"
_FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """The statistic's distribution under one noise, at one length. ``jusd.calibrate`` makes it."""

    n: int
    autocovariance: np.ndarray
    scales: str
    #: The simulated statistics, in rising order.
    samples: np.ndarray

    def __post_init__(self) -> None:
        self.autocovariance.setflags(write=False)
        self.samples.setflags(write=False)

    def __reduce__(self) -> tuple:
        return Calibration, (self.n, self.autocovariance, self.scales, self.samples)

    def __repr__(self) -> str:
        return (
            f"Calibration(n={self.n}, m={self.autocovariance.size - 1}, "
            f"scales={self.scales!r}, n_sim={self.n_sim})"
        )

    @property
    def n_sim(self) -> int:
        """The number of simulated series."""
        return self.samples.size

    @property
    def largest(self) -> float:
        """The largest simulated statistic."""
        return float(self.samples[-1])

    def quantile(self, alpha: float = 0.05) -> float:
        """The critical value q: the ``ceil((1 − alpha)(n_sim + 1))``-th smallest sample."""
        return float(self.samples[self._rank(alpha) - 1])

    def standard_error(self, alpha: float = 0.05) -> float:
        """The Monte Carlo standard error of ``quantile(alpha)``, from the samples around it."""
        rank = self._rank(alpha) - 1
        spread = math.sqrt(self.n_sim * alpha * (1 - alpha))
        reach = math.ceil(2 * spread)
        low, high = max(rank - reach, 0), min(rank + reach, self.n_sim - 1)
        if low == high:
            return math.inf
        return float(spread * (self.samples[high] - self.samples[low]) / (high - low))

    def pvalue(self, statistic: float) -> float:
        """The chance of a statistic at least this large; never below ``1 / (n_sim + 1)``."""
        as_large = self.n_sim - int(np.searchsorted(self.samples, statistic))
        return (as_large + 1) / (self.n_sim + 1)

    def _rank(self, alpha: float) -> int:
        level = checks.as_alpha(alpha)
        check_enough_replicates(level, self.n_sim)
        return max(1, self.n_sim + 1 - _allowed_above(level, self.n_sim))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a NumPy ``.npz`` archive at exactly ``path``, whole or not at all."""
        with replacing(path) as file:
            np.savez(
                file,
                format=_FORMAT,
                format_version=_FORMAT_VERSION,
                n=self.n,
                autocovariance=self.autocovariance,
                scales=self.scales,
                samples=self.samples,
            )

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Calibration":
        """Read a file that ``save`` wrote."""
        with open(path, "rb") as file:
            try:
                archive = np.lib.npyio.NpzFile(file, allow_pickle=False)
                version = int(archive["format_version"])
                if str(archive["format"]) != _FORMAT:
                    raise ValueError("another format")
                if version <= _FORMAT_VERSION:
                    return _from_archive(archive)
            except _UNREADABLE as error:
                raise ValueError(
                    f"{os.fspath(path)} is damaged, or is not a jusd calibration; "
                    "make it again with jusd.calibrate(...).save(path)"
                ) from error
        raise ValueError(
            f"{os.fspath(path)} has format version {version}, but this jusd reads up to "
            f"{_FORMAT_VERSION}; upgrade jusd"
        )


#: What zipfile and numpy raise on a damaged archive. RuntimeError stands for unknown zip features.
_UNREADABLE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)


def _from_archive(archive: np.lib.npyio.NpzFile) -> Calibration:
    if archive.zip is None or archive.zip.testzip() is not None:
        raise ValueError("a checksum is wrong")
    samples, gamma = checks.as_series(archive["samples"]), checks.as_lags(archive["autocovariance"])
    if np.any(np.diff(samples) < 0) or gamma[0] <= 0:
        raise ValueError("impossible values")
    scales = checks.as_choice(str(archive["scales"]), "scales", (*checks.SCALES, CONTRASTS))
    return Calibration(checks.as_count(archive["n"].item(), "n", 1), gamma, scales, samples)


def _allowed_above(alpha: float, replicates: int) -> int:
    # The nudge keeps a product such as 0.29 × 100 from rounding to just below a whole number.
    return math.floor(alpha * (replicates + 1) + 1e-9)


def check_enough_replicates(alpha: float, replicates: int) -> None:
    if _allowed_above(alpha, replicates) < 1:
        raise ValueError(
            f"alpha = {alpha:g} is too small for {replicates:,} simulations; use a larger alpha, "
            f"or pass calibration=jusd.calibrate(n, gamma, n_sim={10 / alpha:.0f})"
        )
