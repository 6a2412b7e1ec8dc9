"""From the levels' model to a scheme with its rates, intervals and rivals."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from jusd.states import learning
from jusd.states.inference import expectations
from jusd.states.learning import Tick
from jusd.states.model import Model, as_probabilities
from jusd.states.schemes import choosing, evidence, starts
from jusd.states.schemes.graph import MOST_STATES, Graph
from jusd.states.schemes.intervals import NORMAL_QUANTILE, limits
from jusd.states.schemes.likelihood import transitions
from jusd.states.schemes.maximising import ROUGH, Fit
from jusd.states.schemes.notation import Written, text_of
from jusd.states.schemes.problem import Problem, distinct
from jusd.states.solving import Solution

#: The guesses that are fitted to the path, and the maxima there that go on to the samples if
#: they are within so many nats of the best.
_GUESSES, _PROMISING = 12, 10.0
#: The chance that more links fit clearly better, though the scheme is right.
_FALSE_ALARM = 1e-4
#: A spare state is sought only if some rate's interval spans more than this factor.
_WIDE = 5.0


class Rival(NamedTuple):
    """A row of ``Scheme.alternatives``."""

    scheme: str
    log_likelihood: float
    bic: float


class Estimate(NamedTuple):
    written: Written
    #: Whether the scheme was chosen from the data.
    chosen: bool
    #: Per sample.
    rates: np.ndarray
    intervals: np.ndarray
    #: How far the logarithm of each mean rate between two levels may be off.
    level_reaches: np.ndarray
    #: The scheme itself comes first.
    rivals: list[Rival]
    converged: bool
    #: Whether the likelihood has another maximum that is about as high.
    ambiguous: bool
    #: A level that clearly needs a further state; and whether further links are clearly needed.
    lacks_state: int | None
    lacks_links: bool
    #: Whether the choice left out a state that would last less than a sample.
    flickers: bool
    #: A level at which the choice left out a state that there are signs of.
    hinted_state: int | None
    #: A level at which the given scheme could do with a state less.
    spare_state: int | None


def fitted(solution: Solution, given: Written | None, tick: Tick) -> tuple[Solution, Estimate]:
    """The solution then follows the scheme. Without a ``given`` one, the best is chosen."""
    problem, flickers, hinted = Problem(solution, tick), False, None
    if given is None:
        schemes, complete, flickers, hinted = choosing.chosen(problem)
        maxima = _maxima(problem, schemes[0].graph, schemes[:1], starts.of_fit(complete))
        written, others = Written.of(maxima[0].graph), schemes[1:]
    else:
        maxima = _maxima(problem, given.graph, [], problem.constants(given.graph.ranks))
        written, others = given, []
    rivals = [Rival(written.text, maxima[0].log_likelihood, problem.bic(maxima[0]))]
    rivals += [Rival(text_of(fit.graph), fit.log_likelihood, problem.bic(fit)) for fit in others]

    model = _refitted(solution, maxima[0])
    problem.samples = evidence.of_samples(model, solution.samples)
    maxima = distinct([problem.on_samples([each]) for each in maxima])
    best = _at_equilibrium(problem, maxima[0])
    intervals, level_reaches = limits(problem.samples, best, tick)
    low, high, ambiguous = intervals[..., 0], intervals[..., 1], False
    for other in maxima[1:]:
        if ((other.rates < low) | (other.rates > high)).any():
            ambiguous, own = True, limits(problem.samples, other, tick)[0]
            low, high = np.minimum(low, own[..., 0]), np.maximum(high, own[..., 1])
    unconstrained = _unconstrained(problem, maxima[0])
    extra = unconstrained.graph.n_parameters - written.graph.n_parameters
    gain = unconstrained.log_likelihood - maxima[0].log_likelihood
    is_vague = given is not None and (high > _WIDE * low).any()
    return _following(solution, model, best), Estimate(
        written=written,
        chosen=given is None,
        rates=best.rates,
        intervals=np.stack((low, high), axis=-1),
        level_reaches=level_reaches,
        rivals=rivals,
        converged=best.converged,
        ambiguous=ambiguous,
        lacks_state=_lacking_state(problem, unconstrained),
        lacks_links=bool(extra and 2 * gain > chdtri(extra, _FALSE_ALARM)),
        flickers=flickers,
        hinted_state=hinted,
        spare_state=_spare_state(problem, maxima[0]) if is_vague else None,
    )


def _maxima(problem: Problem, graph: Graph, known: list[Fit], constants: np.ndarray) -> list[Fit]:
    """Those that the samples cannot tell from the highest, which is first."""
    guesses = problem.guesses(graph, constants)[:_GUESSES]
    rough = problem.on_path(guesses)
    rough = [each for each in rough if each.log_likelihood > rough[0].log_likelihood - _PROMISING]
    # The path may have lost a brief state, so one run starts without its help.
    runs = [problem.on_samples(each, ROUGH) for each in (*([fit] for fit in rough), guesses[:2])]
    found = distinct(known + runs)
    least = found[0].log_likelihood - NORMAL_QUANTILE**2 / 2
    return [each for each in found if each.log_likelihood > least]


def _unconstrained(problem: Problem, fit: Fit) -> Fit:
    """With every link, and without reversibility."""
    graph = Graph.complete(fit.graph.ranks, driven=True)
    found = problem.on_samples([starts.relinked(fit, graph)], ROUGH)
    return found if found.log_likelihood > fit.log_likelihood else fit


def _lacking_state(problem: Problem, unconstrained: Fit) -> int | None:
    ranks = unconstrained.graph.ranks
    least = max(problem.penalty, chdtri(2 * ranks.size, _FALSE_ALARM) / 2)
    start = starts.relinked(unconstrained, Graph.complete(ranks, driven=True))
    # Missed events give a path's dwells a peak too, so only the samples can screen for one.
    peaked = (
        problem.on_samples([each], ROUGH)
        for each in starts.in_series(unconstrained)
        if ranks.size < MOST_STATES
        and problem.log_likelihood(each, problem.samples) > unconstrained.log_likelihood
    )
    for trial in itertools.chain(choosing.larger(problem, start, least / 2), peaked):
        resolved = trial.n_unresolved <= unconstrained.n_unresolved
        if resolved and trial.log_likelihood > unconstrained.log_likelihood + least:
            return int(np.argmax(np.bincount(trial.graph.ranks) - np.bincount(ranks)))
    return None


def _spare_state(problem: Problem, fit: Fit) -> int | None:
    """Such a state fits a chance feature, and the intervals about that fit can be too narrow."""
    ranks = fit.graph.ranks
    for level in np.flatnonzero(np.bincount(ranks) > 1).tolist():
        graph = Graph.complete(np.delete(ranks, np.searchsorted(ranks, level)), fit.graph.driven)
        smaller = problem.on_samples(problem.guesses(graph, problem.constants(graph.ranks)), ROUGH)
        if smaller.log_likelihood > fit.log_likelihood - problem.penalty:
            return level
    return None


def _at_equilibrium(problem: Problem, fit: Fit) -> Fit:
    """Without the tilts, unless the stretches clearly start otherwise, as after a voltage step."""
    if fit.tilts is None:
        return fit
    plain, free = problem.on_samples([fit._replace(tilts=None)]), np.diff(fit.graph.ranks) == 0
    gain = fit.log_likelihood - plain.log_likelihood
    return fit if free.any() and 2 * gain > chdtri(free.sum(), 0.01) else plain


def _hidden(model: Model, fit: Fit) -> Model:
    chances = as_probabilities(transitions(fit.rates))
    return replace(model, ranks=fit.graph.ranks, transitions=chances)


def _refitted(solution: Solution, fit: Fit) -> Model:
    """The levels, the noise and the jumps, after a round of EM under the scheme."""
    model = _hidden(solution.model, fit)
    expected = expectations(model, solution.samples)
    better = learning.maximised(model, expected, solution.samples)
    return (better if np.all(np.diff(better.levels) > 0) else model).lumped(expected.counts)


def _following(solution: Solution, model: Model, fit: Fit) -> Solution:
    hidden = _hidden(model, fit)
    expected = expectations(hidden, solution.samples)
    return solution._replace(
        model=hidden.lumped(expected.counts),
        hidden=hidden,
        decoded=expected.decoded,
        counts=hidden.lumped_counts(expected.counts),
    )
