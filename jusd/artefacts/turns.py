"""Fit the artefacts and the signal in turns, as in backfitting.

Artefacts hide and mimic each other, so each turn decides one afresh, with the others corrected. One
that is not to be corrected is fitted all the same, on the side, and becomes a warning.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from jusd.artefacts import baseline, clipping, held, hum, outliers, quantisation, segments, variance
from jusd.artefacts.interface import (
    CLEAR_GAIN_NATS,
    NAMED_GAIN_NATS,
    Artefact,
    Corrected,
    Correction,
    Finding,
    Request,
    Signal,
    SignalModel,
    View,
)
from jusd.artefacts.repeats import Runs
from jusd.artefacts.standardising import VarianceFunction
from jusd.support.checks import AUTO

#: The most local come first, since they would mislead the others most.
ARTEFACTS: Mapping[str, Artefact] = {
    "clipping": clipping.estimate,
    "uneven": variance.estimate,
    "outliers": outliers.estimate,
    "hum": hum.estimate,
    "baseline": baseline.estimate,
}
#: A recorder's artefacts show in the values alone. Their corrections lose nothing, so they are
#: always made.
RECORDER = frozenset({"held", "quantisation", "clipping", "dropout"})
#: "censoring" is the further correction of clipping, which replaces the clipped values.
EVERY = RECORDER | baseline.KINDS | {"censoring", "outliers", "hum", "uneven"}
#: A long recording shows its artefacts clearly from the first, and gets half as many passes.
_MOST_PASSES, _LONG_SERIES_SAMPLES = 4, 200_000
#: A correction has settled when it changes by less than this share of the noise, or of itself.
_SETTLED_SHARE = 0.1
#: A shorter series shows no artefact beyond doubt.
_LEAST_SAMPLES = 20
#: Noise below this share of the data's range is rounding.
_LEAST_NOISE_SHARE = 1e-11


@dataclass(frozen=True, eq=False)
class Outcome:
    data: Corrected
    signal: Signal
    #: The latest estimate of each artefact, also where its gain was too small to use it.
    estimates: Mapping[str, Correction | None]
    #: Slow noise or drift that was only tested for, and so is still in ``data``.
    wander: Mapping[str, Finding] = field(default_factory=dict)

    @property
    def findings(self) -> dict[str, Finding]:
        return self.data.findings

    @property
    def has_noise(self) -> bool:
        return _has_noise(self.data, self.signal)


def accepted(allow: Collection[str]) -> frozenset[str]:
    """The artefacts that this value of ``allow`` covers."""
    if AUTO in allow:
        return EVERY
    if "uneven" in allow:
        return frozenset({*allow, "quantisation", "dropout"})
    return frozenset(allow)


def in_order(names: Collection[str]) -> tuple[str, ...]:
    """As summaries list them."""
    order = ("hum", "drift", "slow", "uneven", "outliers", *sorted(RECORDER))
    return tuple(name for name in order if name in names)


def of_recorder(data: Corrected, m: int) -> tuple[Corrected, bool, Finding | None]:
    """With the recorder's artefacts corrected; whether there is no noise, and its warning."""
    runs = Runs(data.values)
    if correction := held.estimate(data, runs):
        data = data.replacing("held", correction)
        runs = Runs(data.values)
    noise_free, finding = runs.noise_free(m)
    if noise_free:
        return data, True, finding
    grid = quantisation.estimate(data, runs)
    data = data.replacing("quantisation", grid)
    # On a coarse grid, values pile up at the ends without any clipping.
    if grid is None or not grid.findings:
        data = data.replacing("clipping", clipping.detect(data, runs))
    return data, False, None


def correct(
    data: Corrected, model: Callable[..., Signal], request: Request
) -> tuple[Outcome, Outcome]:
    """The outcome with the corrections that the request asks for, and that with all of them.

    Each is estimated best with the others corrected, so the first takes its own from the second.
    """
    signal = model(data)
    everything = _with_everything(data, signal, model, request)
    unwanted = _unwanted(everything.findings.keys(), request)
    if not unwanted:
        return everything, everything

    wanted = data
    for name, correction in everything.data.corrections.items():
        kinds = {"censoring"} if name == "clipping" else set()
        if not unwanted & kinds.union(correction.findings):
            wanted = wanted.replacing(name, correction)
    if "uneven" in unwanted and not unwanted & baseline.KINDS:
        # On its own the pilot would cut the larger noise into steps, and so find it too small.
        signal = model(wanted, known=everything.signal.edges)
    elif wanted is not data:
        signal = model(wanted)
    if not unwanted & baseline.KINDS:
        return Outcome(wanted, signal, {}), everything
    # The baseline was of a kind that is not allowed. The other kind may stand in for it.
    only_baseline = request._replace(corrected=request.corrected & baseline.KINDS)
    return in_turns(wanted, signal, model, only_baseline), everything


def _with_everything(
    data: Corrected, signal: Signal, model: SignalModel, request: Request
) -> Outcome:
    """Unless a baseline may be corrected, it is only tested for."""
    if not request.corrected & baseline.KINDS:
        outcome = in_turns(data, signal, model, request._replace(corrected=EVERY - baseline.KINDS))
        if not outcome.has_noise:
            return outcome
        wander = baseline.contradiction(View(outcome.data, outcome.signal, request))
        # A baseline that is left in can pass for another artefact: a staircase's treads for hum.
        if not wander or outcome.findings.keys() <= RECORDER:
            return replace(outcome, wander=wander)
    return in_turns(data, signal, model, request._replace(corrected=EVERY))


def _unwanted(found: Collection[str], request: Request) -> set[str]:
    """The corrections to take out again."""
    unwanted = set(found) - request.corrected
    if "clipping" in found and "censoring" not in request.corrected:
        unwanted.add("censoring")
    if "slow" in found and "slow" in request.corrected:
        unwanted.discard("drift")  # Slow noise would take it up anyway.
    return unwanted


def in_turns(
    data: Corrected,
    signal: Signal,
    model: SignalModel,
    request: Request,
    is_done: Callable[[], bool] | None = None,
) -> Outcome:
    """Estimate each artefact in turn, and the signal again after each one that changes.

    ``signal`` is the model's fit to ``data``. The turns end when a whole pass changes nothing, or
    when ``is_done`` says so.
    """
    names = [name for name in ARTEFACTS if _is_sought(name, request)]
    passes = _MOST_PASSES // 2 if data.values.size > _LONG_SERIES_SAMPLES else _MOST_PASSES
    estimates: dict[str, Correction | None] = {}
    # What fails once the signal has adapted to it would only come and go, so it is not tried again.
    withdrawn: set[str] = set()
    unchanged_turns, view = 0, None
    for name in names * passes:
        if unchanged_turns == len(names) or (is_done and is_done()) or not _has_noise(data, signal):
            break
        unchanged_turns += 1
        if name in withdrawn:
            continue
        old = data.corrections.get(name)
        view = view or View(data, signal, request)
        uncorrected = View(data.replacing(name, None), signal, request) if old else view
        new = estimates[name] = ARTEFACTS[name](uncorrected, old)
        if new is not None and new.gain <= _needed_gain(new, request):
            new = None
        if _differ(old, new, view.sigma):
            data = data.replacing(name, new)
            signal, view, unchanged_turns = model(data), None, 0
            if new is None:
                withdrawn.add(name)
    return Outcome(data, signal, estimates)


def _is_sought(name: str, request: Request) -> bool:
    return bool(request.corrected & (baseline.KINDS if name == "baseline" else {name}))


def _needed_gain(correction: Correction, request: Request) -> float:
    return NAMED_GAIN_NATS if request.named & correction.findings.keys() else CLEAR_GAIN_NATS


def _has_noise(data: Corrected, signal: Signal) -> bool:
    least = (_LEAST_NOISE_SHARE * data.series.scale) ** 2
    return data.values.size >= _LEAST_SAMPLES and signal.noise.gamma[0] > least


def _differ(old: Correction | None, new: Correction | None, sigma: float) -> bool:
    """Whether the signal has to be estimated again."""
    if old is None or new is None:
        return old is not new
    if old.findings.keys() != new.findings.keys() or (old.offset is None) != (new.offset is None):
        return True
    changes = [abs(new.least_variance - old.least_variance) / sigma**2]
    if old.offset is not None and new.offset is not None:
        changes.append(2 * float(np.std(new.offset - old.offset)) / sigma)
    if old.omitted is not None and new.omitted is not None:
        # One more spike would be two false jumps, but heavy tails never stop yielding peaks.
        if (new.omitted > old.omitted).any() and not outliers.has_heavy_tails(new):
            return True
        changes.append(np.count_nonzero(old.omitted ^ new.omitted) / np.count_nonzero(old.omitted))
    if old.variance is not None and new.variance is not None:
        changes.append(_relative_change(old.variance, new.variance))
    return max(changes) > _SETTLED_SHARE


def _relative_change(old: VarianceFunction, new: VarianceFunction) -> float:
    """In the noise's size, or in the number of stretches if that has fallen."""
    before, after = (segments.spread(each.scales, each.edges) for each in (old, new))
    return max(2 * float(np.std(np.log(after / before))), (old.edges.size / new.edges.size - 1) / 2)
