"""A recording as the method takes it, with what is needed to carry the result back."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from jusd.artefacts import segments
from jusd.artefacts.gaps import Kept, fill_brief, runs
from jusd.artefacts.pilot import at_least
from jusd.artefacts.uneven import Evening
from jusd.detection.options import NoiseOptions
from jusd.filters.bessel import Bessel
from jusd.filters.steps import Steps
from jusd.noise.model import NoiseModel

#: A shorter series shows no fault beyond doubt.
_LEAST_SAMPLES = 20
#: Heavy tails without their peaks are still not Gaussian. Sums are taken to vary this many times as
#: much as measured, which holds the false share in filtered t(3) noise.
_TAIL_MARGIN = 1.25


@dataclass(frozen=True, eq=False)
class Cleaned:
    #: Steps plus stationary noise, without a gap.
    values: np.ndarray
    #: The faults that were found and removed.
    applied: tuple[str, ...] = ()
    baseline: np.ndarray | None = None
    frequencies: tuple[float, ...] = ()
    set_aside: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    heavy_tails: bool = False
    gaps: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), dtype=np.int64))
    kept: Kept | None = None
    #: With the values as they were before it.
    evening: tuple[Evening, np.ndarray] | None = None

    def noise(self, noise: NoiseModel, known: bool) -> NoiseModel:
        """The noise to test ``values`` against, given the estimated or the known one."""
        if known and self.kept is not None:
            return NoiseModel(self.kept.autocovariance(noise.gamma))
        if self.heavy_tails and not known:
            noise = replace(noise, excess=np.maximum(noise.excess, _TAIL_MARGIN))
        if self.evening is None or not self.on_a_grid:
            return noise
        return replace(at_least(noise, self.evening[0].least_variance), doubts=())

    @property
    def on_a_grid(self) -> bool:
        """Whether coarse values or a silence, on which the noise's estimate has doubts, are met."""
        return self.evening is not None and self.evening[0].least_variance > 0

    def restore(self, steps: Steps, bessel: Bessel | None) -> Steps:
        """Steps that were fitted to ``values``, in the recording's unit and at its indices."""
        if self.evening is not None:
            steps = self.evening[0].restore(steps, self.values, self.evening[1])
        return steps if self.kept is None else self.kept.restore(steps, bessel)

    @property
    def noise_scales(self) -> np.ndarray | None:
        """Uneven noise at each of the recording's samples, as a multiple of the evened noise."""
        if self.evening is None:
            return None
        edges, scales = self.evening[0][:2]
        return segments.spread(scales, edges if self.kept is None else self.kept.opened(edges))


def clean(
    recorded: np.ndarray, faults: Collection[str], named: bool, options: NoiseOptions
) -> Cleaned:
    """Remove those of ``faults`` that are found. If the user ``named`` them, less proof will do."""
    present = ~np.isnan(recorded)
    missing = runs(~present)
    raw = recorded[present] if missing.size else recorded
    if not faults or raw.size < _LEAST_SAMPLES or not (scale := float(np.ptp(raw))):
        return _assemble(recorded, present, options.filter, None, gaps=missing)

    from jusd.artefacts.search import Search

    if options.known is not None:
        options = options._replace(known=options.known / scale**2)
    else:
        options = options._replace(method="refined")
    search = Search(np.where(present, recorded - raw[0], 0.0) / scale, present, options, named)
    search.run(faults, raw, scale)

    parts = [part for part in (search.hum, search.drift) if part is not None]
    baseline = scale * np.sum(parts, axis=0) if parts else None
    evening = search.evening
    found = {
        "hum": search.hum is not None,
        "drift": search.drift is not None,
        "uneven": evening is not None,
        "outliers": search.set_aside.size > 0,
    }
    return _assemble(
        recorded if baseline is None else recorded - baseline,
        search.used,
        None if search.heavy_tails else options.filter,  # Interpolation would put the peaks back.
        evening and evening._replace(least_variance=evening.least_variance * scale**2),
        applied=tuple(fault for fault, there in found.items() if there),
        baseline=baseline,
        frequencies=tuple(search.frequencies.tolist()),
        set_aside=search.set_aside,
        heavy_tails=search.heavy_tails and search.set_aside.size > 0,
        gaps=missing,
    )


def _assemble(
    values: np.ndarray,
    used: np.ndarray,
    bessel: Bessel | None,
    evening: Evening | None,
    **findings: Any,
) -> Cleaned:
    kept = None
    if bessel is not None and not used.all():
        values = values.copy()
        used = fill_brief(values, used, bessel)
    if not used.all():
        kept = Kept(np.flatnonzero(used), used.size)
        values, evening = kept.closed(values), evening and evening.on(kept.at)
    if evening is None:
        return Cleaned(values, kept=kept, **findings)
    return Cleaned(evening.apply(values), kept=kept, evening=(evening, values), **findings)
