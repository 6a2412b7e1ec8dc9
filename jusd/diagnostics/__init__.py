"""Check a fit's residuals for the ways in which real data leave the model.

Each check asks for strong evidence, so that together they rarely fire on data that fit, and for a
departure large enough to matter, so that they do not fire on every long recording.
"""

from collections.abc import Collection
from functools import partial

from jusd.detection.options import NoiseOptions
from jusd.diagnostics import correlation, distribution, shape
from jusd.diagnostics.evidence import LEAST_SAMPLES, Evidence

__all__ = ["Evidence", "findings"]

#: Noise below this share of the data's range is rounding.
_LEAST_NOISE = 1e-12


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
    hum = uneven = dependence = None
    if "hum" not in allowed:
        hum = evidence.confirmed(partial(correlation.hum, rate=rate, sloping=bool(drift)))
        strong = hum and evidence.lines.variances.sum() > correlation.STRONG_HUM
        if not hum and (doubts or rise or drift or shape.slopes_follow_steps(evidence)):
            strong = hum = correlation.hum_as_steps(evidence, rate)
        if strong:
            doubts, rise = (), None
    if "uneven" not in allowed and not (doubts and evidence.holds_steps):
        uneven = evidence.confirmed(partial(distribution.uneven_noise, options=options))
        if uneven:  # A bolder test finds many steps in the noisier level, but they are false.
            doubts = ()
    if not evidence.on_a_grid:
        if not (spikes or uneven or rise or doubts or "outliers" in allowed):
            spikes = distribution.heavy_tails(evidence)
        explained = bool(hum or drift or rise or doubts)
        check = partial(correlation.dependence, options=options, explained=explained)
        dependence = evidence.confirmed(check)
    return (*doubts, *filter(None, (hum, drift, rise, uneven, spikes, dependence)))
