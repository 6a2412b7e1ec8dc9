"""Fit the states and the baseline in turn, until neither moves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jusd.filters.bessel import Bessel
from jusd.states import search
from jusd.states.cleaning import Cleaning
from jusd.states.inference import Decoding, expectations
from jusd.states.learning import Tick, maximised
from jusd.states.model import Model
from jusd.states.samples import Samples
from jusd.states.starts import Starts

#: The starts and the sizes are compared on this many samples. The winner is then fitted to all.
_EXCERPT = 20_000
#: The search is repeated when the baseline has moved by this share of the noise's deviation.
_MOVED, _MOST_SEARCHES = 0.25, 3
#: The baseline is refitted until it moves by less than this share, or so many times.
_STILL, _MOST_REFITS = 0.02, 8
MOST_ROUNDS = 200
#: A round that moves every rate and level by less than this share of its standard error is the
#: last. So is one that moves the rates, and the levels over the noise, by less than the second.
_OF_ERROR, _OF_VALUE = 0.03, 0.01


class Solution(NamedTuple):
    """The states are in order of their levels."""

    model: Model
    cleaning: Cleaning
    samples: Samples
    decoded: Decoding
    #: The expected number of each transition.
    counts: np.ndarray
    #: Minus half of the BIC, for each sample that was scored.
    score: float
    converged: bool


@dataclass(frozen=True)
class Solver:
    n_states: int | None
    bessel: Bessel | None
    #: Gives the level at each sample of a series without gaps.
    segment: Callable[[np.ndarray], np.ndarray]
    tick: Tick

    def solve(self, first: Cleaning) -> Solution:
        """The best of the solutions from each distinct start for the baseline."""
        best = self._from(first)
        tried = [first, best.cleaning]
        for rival in first.rivals(best.decoded):
            if min(map(rival.distance, tried)) > _MOVED * _deviation(best.model):
                solution = self._from(rival, best)
                tried += [rival, solution.cleaning]
                best = max(best, solution, key=lambda each: each.score)
        return best

    def _from(self, cleaning: Cleaning, known: Solution | None = None) -> Solution:
        for _ in range(_MOST_SEARCHES):
            samples = cleaning.samples()
            solution = self._settled(self._searched(samples), cleaning, samples)
            moved = _MOVED * _deviation(solution.model)
            ends = [cleaning] if known is None else [cleaning, known.cleaning]
            if min(map(solution.cleaning.distance, ends)) < moved and not _masks_more(
                solution, cleaning
            ):
                break
            cleaning = solution.cleaning
        return solution

    def _searched(self, samples: Samples) -> Model:
        few = samples.excerpt(_EXCERPT)
        steps = few.values.copy()
        steps[few.observed] = self.segment(few.values[few.observed])
        starts = Starts(few, steps, self.bessel)
        if self.n_states is None:
            return search.best_of_any_size(starts, self.tick).model
        return search.best_of_size(starts, self.n_states, self.tick).model

    def _settled(self, model: Model, cleaning: Cleaning, samples: Samples) -> Solution:
        refits = _MOST_REFITS if {*cleaning.allow} - {"uneven"} else 0
        for remaining in reversed(range(MOST_ROUNDS)):
            model = model.keeping(np.argsort(model.levels))
            expected = expectations(model, samples, decode=True)
            self.tick(samples.size)
            assert expected.decoded is not None
            better = maximised(model, expected, samples.least_variance)
            converged = not refits and _has_converged(model, better, expected.counts)
            if converged or not remaining:
                break
            model = better
            if refits:
                before, cleaning = cleaning, cleaning.refitted(model, expected.decoded)
                still = cleaning.distance(before) < _STILL * _deviation(model)
                refits = (
                    0
                    if still and np.array_equal(cleaning.outliers, before.outliers)
                    else refits - 1
                )
                samples = replace(samples, values=cleaning.samples().values)
        scored = np.count_nonzero(samples.white)
        score = (expected.log_likelihood - model.n_parameters / 2 * np.log(scored)) / scored
        final = better if (np.diff(better.levels) > 0).all() else model
        return Solution(
            final, cleaning, samples, expected.decoded, expected.counts, score, converged
        )


def _masks_more(solution: Solution, cleaning: Cleaning) -> bool:
    """Whether outliers that were still in the samples may have misled the search."""
    return np.count_nonzero(solution.cleaning.outliers & ~cleaning.outliers) > 2


def _deviation(model: Model) -> float:
    return float(model.deviations.min())


def _has_converged(model: Model, better: Model, counts: np.ndarray) -> bool:
    visits = counts.sum(axis=1) + 1
    moved = np.abs(better.transitions - model.transitions) * visits[:, None]
    np.fill_diagonal(moved, 0.0)
    slack = np.maximum(_OF_ERROR * np.sqrt(counts + 1), _OF_VALUE * counts)
    shifts = np.abs(better.levels - model.levels) / better.deviations
    growth = np.abs(np.log(better.variances / model.variances)) / 4
    bounds = np.maximum(_OF_ERROR / np.sqrt(visits), _OF_VALUE)
    return bool((moved < slack).all() and (np.maximum(shifts, growth) < bounds).all())
