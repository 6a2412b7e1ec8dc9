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
#: Hum with this share of the noise's variance flattens the residuals as hidden steps would.
_FLATTENING = 0.1


def findings(
    evidence: Evidence,
    doubts: tuple[str, ...],
    options: NoiseOptions,
    rate: float | None,
    allowed: Collection[str],
) -> tuple[str, ...]:
    """What was seen and what to do: the analysis's ``doubts``, and each failed check.

    Faults that are ``allowed`` for are not checked. Where one fault explains another's signs, only
    the first is named, since the second's advice would be wrong.
    """
    if evidence.noise.doubts:  # The values repeat, so the residuals say nothing more.
        return doubts
    spikes = None if "outliers" in allowed else distribution.spikes(evidence)
    if evidence.sigma <= _LEAST_NOISE * evidence.scale or evidence.n < LEAST_SAMPLES:
        return (*doubts, spikes) if spikes else doubts
    rise = shape.slow_rise(evidence, options.filter)
    drift = None if "drift" in allowed or rise else shape.drift(evidence)
    hum = None if "hum" in allowed else correlation.hum(evidence, rate, sloping=bool(drift))
    uneven = None if "uneven" in allowed else distribution.uneven_noise(evidence, options)
    if hum and evidence.lines.variances.sum() > _FLATTENING:
        doubts = ()
    if not (spikes or uneven or rise or doubts or "outliers" in allowed or evidence.on_a_grid):
        spikes = distribution.heavy_tails(evidence)
    explained = bool(hum or drift or rise or doubts)
    dependence = None if evidence.on_a_grid else correlation.dependence(evidence, options, explained)
    return (*doubts, *filter(None, (hum, drift, rise, uneven, spikes, dependence)))
