"""The critical value of a fit, and its p-value of "no change"."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from jusd.analysis import Analysis
from jusd.brief_events import BothTests
from jusd.calibration import cache, sharing
from jusd.calibration.null import Calibration, check_enough_replicates
from jusd.noise_model import NoiseModel
from jusd.segmentation import Segmentation
from jusd.settings import Settings
from jusd.trace import Trace

#: Just above −p(n), below which the statistic cannot fall.
_LEAST_Q = -1.414
Obtain = Callable[[cache.Request], Calibration]
Null = Calibration | sharing.Shifted | BothTests


@dataclass(eq=False)
class Threshold:
    """The critical value of one fit, and the null distribution behind it, fetched when needed."""

    trace: Trace
    settings: Settings
    noise: NoiseModel

    null: Calibration | sharing.Shifted | None = None

    def critical_value(self, obtain: Obtain = cache.obtain) -> float:
        given = self.settings.q
        return self._fetch(obtain).quantile(self.settings.alpha) if given is None else given

    def _fetch(self, obtain: Obtain) -> Null:
        """The user's calibration if it suits, or else a shared simulation."""
        n, settings = self.trace.values.size, self.settings
        if self.null is None and settings.calibration is not None:
            if self.noise.gamma[0] > 0:
                sharing.check_similar(settings.calibration, n, self.noise.correlation)
            self.null = settings.calibration
        if self.null is None:
            request, shifts = sharing.choose(n, self.noise.correlation, settings.scales)
            if settings.q is None:
                check_enough_replicates(settings.alpha, request.replicates)
            self.null = sharing.Shifted(obtain(request), shifts)
        return self.null if settings.filter is None else BothTests(self.null)

    def attach(self, result: Segmentation) -> Segmentation:
        """Give a result the data, and the means to work out its p-value when asked."""
        return replace(result, _values=self.trace.values, _pvalue=self.pvalue)

    def pvalue(self) -> float:
        """The least alpha at which the fit would report a change.

        It is the null's chance of passing the largest ``q`` at which no single level is feasible.
        """
        from scipy.optimize import brentq

        analysis = Analysis(self.trace, self.settings)
        null, used = self._fetch(cache.obtain), self.critical_value()

        def room(q: float) -> float:
            return analysis.segmenter.level_gap(analysis.half_widths(self.noise, q))

        # Searching on one side of the fit's own q keeps the p-value consistent with the fit.
        changed = room(used) < 0
        far = max(used, null.largest) + 0.01 if changed else min(used, _LEAST_Q)
        if (room(far) < 0) == changed:
            return null.pvalue(far)
        critical = brentq(room, *sorted((used, far)), xtol=1e-5)
        return null.pvalue(max(critical, used + 1e-9) if changed else critical)
