"""Values on a grid, from a converter, rounding or counting.

Noise that seldom crosses the grid looks like rare brief events. So its standard deviation is taken
to be at least half of the grid's spacing, which is as far as rounding can err.
"""

from jusd.artefacts.interface import Corrected, Correction, Finding
from jusd.artefacts.repeats import HARMLESS, Runs

#: From this share of repeats on, the noise is far from Gaussian.
_COARSE_SHARE = 2 / 3
_SMALL_COUNTS = 15


def estimate(data: Corrected, runs: Runs) -> Correction | None:
    if runs.share < HARMLESS or runs.moves.size < 2 or not runs.step:
        return None
    finding = Finding(
        f"coarse values: {runs.share:.0%} of the samples equal the one before, as with rounded "
        "readings or sparse counts",
        "the noise was taken to be at least half of their spacing",
        'pass allow="auto" to accept that, record more digits, or sum the counts over longer bins',
    )
    findings = {"quantisation": finding} if runs.share >= _COARSE_SHARE else {}
    step, variance = runs.step, runs.moves @ runs.moves / runs.values.size / 2
    counts = step == 1 and runs.values.min() >= 0 and runs.values.mean() < _SMALL_COUNTS
    # Small counts have a long tail, which a whole step more covers.
    poisson = counts and 1 / 2 < variance / runs.values.mean() < 2
    least = variance + 1 if poisson else step**2 / 4
    return Correction(gain=runs.gain, findings=findings, least_variance=float(least))
