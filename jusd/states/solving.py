"""Fit the states and the baseline in turn, until neither moves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from jusd.filters.bessel import Bessel
from jusd.states import search
from jusd.states.cleaning import Cleaning, spiky_states
from jusd.states.distinctness import indistinct_pair
from jusd.states.inference import Decoding, expectations
from jusd.states.learning import Climb, Tick, maximised
from jusd.states.model import Model, as_probabilities
from jusd.states.samples import Samples
from jusd.states.starts import Starts
from jusd.states.tails import has_heavy_tails

#: The starts and the sizes are compared on this many samples. The winner is then fitted to all.
_EXCERPT = 20_000
#: It is halved for a given number of states from this one on, whose passes cost the most.
_MANY_STATES = 5
#: The search is repeated when the baseline has moved by this share of the noise's deviation.
_MOVED, _MOST_SEARCHES = 0.25, 3
#: The baseline is refitted until it moves by less than this share, or so many times.
_STILL, _MOST_REFITS = 0.02, 8
MOST_ROUNDS = 200
#: The rounds end when every rate and level is expected to move by less than this share of its
#: standard error. Or by less than the second share of the rate, and of the noise.
_OF_ERROR, _OF_VALUE = 0.2, 0.02
#: A round's movement is taken to be at most this share of the one before.
_SLOWEST = 0.99


class Solution(NamedTuple):
    #: With one state for each level, rising, as ``decoded`` and ``counts`` have them.
    model: Model
    #: With the further states of bursts.
    hidden: Model
    cleaning: Cleaning
    samples: Samples
    decoded: Decoding
    #: The expected number of each transition.
    counts: np.ndarray
    converged: bool
    #: As in ``search.Choice``.
    hides_levels: bool
    ignores_tails: bool = False


@dataclass(frozen=True)
class Solver:
    n_states: int | None
    bessel: Bessel | None
    #: Gives the level at each sample of a series without gaps.
    segment: Callable[[np.ndarray], np.ndarray]
    tick: Tick
    #: Whether the noise is taken to be Student's.
    heavy: bool = False

    def solve(self, cleanings: list[Cleaning]) -> Solution:
        """The best of the solutions from each distinct start for the baseline."""
        best = self._from(cleanings[0], [])
        for cleaning in cleanings[1:]:
            if not _is_near(cleaning, [cleanings[0], best.cleaning], best.model):
                best = _best([best, self._from(cleaning, [best.cleaning])])
        if not best.samples.noiseless and has_heavy_tails(best.hidden, best.samples, self.tick):
            if "outliers" in best.cleaning.allow:
                return replace(self, heavy=True)._from(best.cleaning, [])
            return best._replace(ignores_tails=True)
        return best

    def _from(self, cleaning: Cleaning, known: list[Cleaning]) -> Solution:
        """Search again whenever the fit has changed what the search was based on."""
        for _ in range(_MOST_SEARCHES):
            samples = cleaning.samples()
            solution = self._settled(self._searched(samples), cleaning, samples)
            model, before, cleaning = solution.model, cleaning, solution.cleaning
            if cleaning is before or _is_near(cleaning, known, model):
                break
            lost = self.n_states is None and _has_lost_a_state(solution)
            if (
                _is_near(cleaning, [before], model)
                and not lost
                and not _masks_more(cleaning, before)
            ):
                break
        return solution

    def _searched(self, samples: Samples) -> search.Choice:
        few = samples.excerpt(_EXCERPT // 2 if (self.n_states or 0) >= _MANY_STATES else _EXCERPT)
        steps = few.values.copy()
        steps[few.observed] = self.segment(few.values[few.observed])
        starts = Starts(few, steps, self.bessel, self.heavy)
        if self.n_states is None:
            return search.best_of_any_size(starts, self.tick)
        return search.Choice(search.best_of_size(starts, self.n_states, self.tick).model, False)

    def _settled(self, choice: search.Choice, cleaning: Cleaning, samples: Samples) -> Solution:
        model, movement = choice.model, 0.0
        if samples.size > _EXCERPT // 2:  # A transition that the excerpt lacked must stay possible.
            model = replace(model, transitions=as_probabilities(model.transitions + 1 / _EXCERPT))
        refits = _MOST_REFITS if {*cleaning.allow} - {"uneven"} else 0
        for remaining in reversed(range(MOST_ROUNDS)):
            expected = expectations(model, samples, decode=True)
            self.tick(samples.size)
            decoded = cast(Decoding, expected.decoded)
            better = maximised(model, expected, samples.least_variance)
            previous, movement = movement, _movement(model, better, expected.counts)
            counts = model.lumped_counts(expected.counts)
            pace = movement / previous if previous else _first_pace(counts, decoded.path, samples)
            pace = min(pace, _SLOWEST)
            converged = not refits and movement * pace < 1 - pace
            if converged or not remaining:
                break
            model, lumped = better, model.lumped(expected.counts)
            if refits:
                before, cleaning = cleaning, cleaning.refitted(lumped, decoded)
                still = cleaning.distance(before) < _STILL * model.deviations.min()
                refits = 0 if still and not _masks_more(cleaning, before) else refits - 1
                samples = replace(samples, values=cleaning.kept - cleaning.baseline)
        model = better if np.array_equal(better.ranks, model.ranks) else model
        return Solution(
            model.lumped(expected.counts),
            model,
            cleaning,
            samples,
            decoded,
            counts,
            converged,
            choice.hides_levels,
        )


def _best(solutions: list[Solution]) -> Solution:
    """By BIC with the drift's cost, on the samples that all of them kept."""
    masked = np.any([each.cleaning.outliers for each in solutions], axis=0)
    order = max(each.samples.order for each in solutions)

    def score(solution: Solution) -> float:
        values = np.where(masked, np.nan, solution.samples.values)
        samples = replace(solution.samples, values=values, order=order)
        return Climb(solution.hidden, samples, int).score - solution.cleaning.cost

    return max(solutions, key=score)


def _is_near(cleaning: Cleaning, others: list[Cleaning], model: Model) -> bool:
    return any(cleaning.distance(other) < _MOVED * model.deviations.min() for other in others)


def _has_lost_a_state(solution: Solution) -> bool:
    path = solution.decoded.path[solution.samples.observed]
    return bool(indistinct_pair(solution.model) or spiky_states(solution.model, path).any())


def _masks_more(cleaning: Cleaning, before: Cleaning) -> bool:
    """Whether outliers that were still in the samples may have misled the fit."""
    return bool(np.count_nonzero(cleaning.outliers & ~before.outliers) > 2)


def _first_pace(counts: np.ndarray, path: np.ndarray, samples: Samples) -> float:
    """Rounds are slow as far as the path is uncertain, and then it misses expected transitions."""
    seen = np.count_nonzero(np.diff(path) * samples.counted[1:])
    return float(2 * abs(1 - (seen + 1) / (counts.sum() - counts.trace() + 1)))


def _movement(model: Model, better: Model, counts: np.ndarray) -> float:
    """The largest change in one round, in units of what may be left undone."""
    moved = np.abs(better.transitions - model.transitions) * counts.sum(axis=1, keepdims=True)
    np.fill_diagonal(moved, 0.0)
    slack = np.maximum(_OF_ERROR * np.sqrt(counts + 1), _OF_VALUE * counts)
    shifts = np.abs(better.levels - model.levels) / better.deviations
    growth = np.abs(np.log(better.variances / model.variances)) / 2
    bounds = np.maximum(_OF_ERROR / np.sqrt(counts.sum(axis=1) + 1), _OF_VALUE)
    return float(max((moved / slack).max(), (np.maximum(shifts, growth) / bounds).max()))
