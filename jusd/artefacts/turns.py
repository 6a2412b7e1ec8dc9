"""Fit the artefacts and the signal in turns.

Artefacts hide and mimic each other, so each turn decides one afresh, with the others corrected. One
that is not to be corrected is fitted all the same, on the side, and becomes a warning.
"""

import itertools
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from jusd.artefacts import baseline, clipping, held, hum, outliers, quantisation, segments, variance
from jusd.artefacts.interface import (
    CLEAR_GAIN,
    NAMED_GAIN,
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
EVERY = RECORDER | {"censoring", "outliers", "hum", "uneven", "drift", "slow"}
BASELINE = frozenset({"drift", "slow"})
#: A longer recording gets two passes fewer. It shows its artefacts clearly from the first.
_PASSES, _LONG = 4, 200_000
#: A correction has settled when it changes by less than this share of the noise, or of itself.
_SETTLED = 0.1
#: A shorter series shows no artefact beyond doubt, and fainter noise is rounding.
_LEAST_SAMPLES, _LEAST_NOISE = 20, 1e-11


@dataclass(frozen=True, eq=False)
class Outcome:
    data: Corrected
    signal: Signal
    #: The latest estimate of each artefact, also where its gain was too small to use it.
    estimates: Mapping[str, Correction | None]
    #: Slow noise or drift that was only tested for.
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
    return frozenset(allow) | ({"quantisation", "dropout"} if "uneven" in allow else set())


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
    data = data.replacing("quantisation", coarse := quantisation.estimate(data, runs))
    if not (coarse and coarse.findings):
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
    unwanted = everything.findings.keys() - request.corrected
    unwanted |= {"censoring"} - request.corrected if "clipping" in everything.findings else set()
    if not unwanted:
        return everything, everything
    # Slow noise would take up drift anyway.
    unwanted -= {"drift"} if "slow" in request.corrected & everything.findings.keys() else set()
    wanted = data
    for name, each in everything.data.corrections.items():
        if not unwanted & {*each.findings, "censoring" * (name == "clipping")}:
            wanted = wanted.replacing(name, each)
    if unwanted & {"uneven", "drift", "slow"} == {"uneven"}:
        # On its own the pilot would cut the larger noise into steps, and so find it too small.
        signal = model(wanted, known=everything.signal.edges)
    elif wanted is not data:
        signal = model(wanted)
    others = request.corrected & {"drift", "slow"} if unwanted & {"drift", "slow"} else frozenset()
    return in_turns(wanted, signal, model, request._replace(corrected=others)), everything


def _with_everything(
    data: Corrected, signal: Signal, model: SignalModel, request: Request
) -> Outcome:
    if not request.corrected & BASELINE:
        outcome = in_turns(data, signal, model, request._replace(corrected=EVERY - BASELINE))
        if not outcome.has_noise:
            return outcome
        wander = baseline.contradiction(View(outcome.data, outcome.signal, request))
        if not wander or outcome.findings.keys() <= RECORDER:
            return replace(outcome, wander=wander)
    return in_turns(data, signal, model, request._replace(corrected=EVERY))


def in_turns(
    data: Corrected,
    signal: Signal,
    model: SignalModel,
    request: Request,
    done: Callable[[], bool] = bool,
) -> Outcome:
    """``signal`` is the model's fit to ``data``. The turns end early once it says ``done``."""
    names = [name for name in ARTEFACTS if _is_sought(name, request)]
    estimates: dict[str, Correction | None] = {}
    quiet, view, passes = 0, None, _PASSES - 2 * (data.values.size > _LONG)
    withdrawn: set[str] = set()
    for name in itertools.chain.from_iterable([names] * passes):
        if quiet == len(names) or done() or not _has_noise(data, signal):
            break
        old = data.corrections.get(name)
        if name in withdrawn:
            quiet += 1
            continue
        view = view or View(data, signal, request)
        own = View(data.replacing(name, None), signal, request) if old else view
        new = estimates[name] = ARTEFACTS[name](own, old)
        if new is not None:
            named = request.named & new.findings.keys()
            new = new if new.gain > (NAMED_GAIN if named else CLEAR_GAIN) else None
        quiet += 1
        if _differ(old, new, view.sigma):
            data, quiet, view = data.replacing(name, new), 0, None
            signal = model(data)
            # What fails once the signal has adapted to it would only come and go.
            withdrawn |= {name} if new is None else set()
    return Outcome(data, signal, estimates)


def _is_sought(name: str, request: Request) -> bool:
    return bool(request.corrected & ({"drift", "slow"} if name == "baseline" else {name}))


def _has_noise(data: Corrected, signal: Signal) -> bool:
    least = (_LEAST_NOISE * data.series.scale) ** 2
    return data.values.size >= _LEAST_SAMPLES and signal.noise.gamma[0] > least


def _differ(old: Correction | None, new: Correction | None, sigma: float) -> bool:
    if old is None or new is None:
        return old is not new
    if old.findings.keys() != new.findings.keys() or (old.offset is None) != (new.offset is None):
        return True
    changes = [abs(new.least_variance - old.least_variance) / sigma**2]
    if old.offset is not None and new.offset is not None:
        changes.append(2 * float(np.std(new.offset - old.offset)) / sigma)
    if old.omitted is not None and new.omitted is not None:
        changes.append(np.count_nonzero(old.omitted ^ new.omitted) / np.count_nonzero(old.omitted))
        # One more spike would be two false jumps, but heavy tails never stop yielding peaks.
        more = bool((new.omitted > old.omitted).any())
        changes.append(more and not getattr(new, "heavy_tails", False))
    if old.variance is not None and new.variance is not None:
        before, after = (segments.spread(v.scales, v.edges) for v in (old.variance, new.variance))
        changes.append(2 * float(np.std(np.log(after / before))))
        changes.append(old.variance.edges.size / new.variance.edges.size / 2 - 1 / 2)
    return max(changes) > _SETTLED
