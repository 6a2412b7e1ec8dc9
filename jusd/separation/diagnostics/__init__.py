"""Check a fit's residuals for the ways in which real data leave the model.

Each check asks for strong evidence, so that together they rarely fire on data that fit, and for a
departure large enough to matter, so that they do not fire on every long recording.
"""

from collections.abc import Collection

from jusd.separation.diagnostics import correlation, distribution, shape
from jusd.separation.diagnostics.evidence import LEAST_SAMPLES, Evidence
from jusd.separation.options import NoiseOptions

__all__ = ["Evidence", "findings"]

#: Noise below this share of the data's range is rounding.
_LEAST_NOISE = 1e-12


def findings(
    evidence: Evidence, options: NoiseOptions, rate: float | None, allowed: Collection[str] = ()
) -> tuple[str, ...]:
    """One message for each failed check, except the ``allowed``: what was seen, and what to do."""
    spikes = None if "outliers" in allowed else distribution.spikes(evidence)
    if evidence.sigma <= _LEAST_NOISE * evidence.scale or evidence.n < LEAST_SAMPLES:
        return (spikes,) if spikes else ()
    rise = shape.slow_rise(evidence, options.filter)
    drift = None if "drift" in allowed or rise else shape.drift(evidence)
    hum = None if "hum" in allowed else correlation.hum(evidence, rate, sloping=bool(drift))
    uneven = None if "uneven" in allowed else distribution.uneven_noise(evidence, options)
    # A mixture of variances has heavy tails too, and so have edges and counts, with other remedies.
    if not (spikes or uneven or rise or {"outliers", "uneven"} & set(allowed)):
        spikes = distribution.heavy_tails(evidence)
    dependence = correlation.dependence(evidence, options, explained=bool(hum or drift or rise))
    return tuple(message for message in (dependence, hum, drift, rise, uneven, spikes) if message)
