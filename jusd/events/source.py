"""Open what ``find_events`` was given: a trace, or a file that may be too long to load."""

import os
from typing import Any, NamedTuple

from jusd.inputs.trace import Trace
from jusd.io.reading import extent, read
from jusd.results.events.events import Clock
from jusd.results.events.samples import Samples
from jusd.results.labels import Labels
from jusd.support import checks


class Source(NamedTuple):
    samples: Samples
    labels: Labels
    warnings: tuple[str, ...] = ()

    @property
    def clock(self) -> Clock:
        labels = self.labels
        if labels.rate:
            return Clock(labels.start / labels.rate, 1 / labels.rate, "s")
        if (times := labels.index_times()) is None:
            return Clock(labels.start, 1.0, "sample")
        unit = "s" if labels.index.dtype.kind in "mM" else "index"
        return Clock(float(times[0]), float(times[-1] - times[0]) / (times.size - 1), unit)


def opened(source: Any, rate: float | None, options: dict[str, Any]) -> Source:
    nan_policy = checks.as_nan_policy(options.get("nan_policy", "raise"))
    if isinstance(source, str | os.PathLike):
        options = options | {"rate": rate}
        if (n := extent(source, **options)) is not None:
            return _in_pieces(source, n, options)
        source = read(source, **options)
    elif unknown := sorted(options.keys() - {"nan_policy"}):
        raise TypeError(
            f"find_events has no option {unknown[0]!r} for a trace in memory; "
            "the options of jusd.read apply only to a path"
        )
    trace = Trace.from_input(source, rate, nan_policy)
    return Source(Samples(trace.values.size, trace.values), trace.labels, trace.warnings)


def _in_pieces(path: Any, n: int, options: dict[str, Any]) -> Source:
    start = int(options.pop("start", None) or 0)
    options.pop("stop", None)
    head = read(path, start=start, stop=start + min(n, 4096), **options)
    # A worker may be in another folder.
    whole = os.path.abspath(os.path.expanduser(path))
    labels = Labels(head.rate, None, head.name, head.unit, start)
    return Source(Samples(n, None, whole, options, start), labels)
