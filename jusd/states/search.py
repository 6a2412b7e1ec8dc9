"""Find the best model of a given size from several starts, and choose the size."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jusd.states.bursts import with_bursts
from jusd.states.distinctness import indistinct_pair
from jusd.states.learning import Climb, Tick
from jusd.states.memory import lengthened, ready_to_grow, trimmed
from jusd.states.model import Model
from jusd.states.starts import Starts

#: The most states that are ever chosen. Time grows as their square.
MOST_CHOSEN = 10
#: Each guess at the levels goes on with its best shape of jump, judged after one round for this
#: many. Then the best few guesses get so many more rounds.
_SHAPES, _FINALISTS, _HEAT = 2, 3, 2
#: The winner then climbs for at most so many rounds, or until one gains so little log likelihood.
_ROUNDS, _TOLERANCE = 20, 0.3
#: The search ends after this many sizes in a row whose states are not distinct.
_PATIENCE = 2
#: The count starts again if a size brings the noise down to this share.
_PROGRESS = 0.9
#: While no distinct states are found but one will not do, the search goes on to this size.
_MANY = 6
#: Peaks less than this many deviations apart tend to merge.
_PEAK_GAP = 3.0
#: A rejected size is reported if it has this share of the noise, or beats one state by so much.
_CLEARLY_QUIETER, _CLEAR_GAIN = 0.8, 10.0


class Choice(NamedTuple):
    model: Model
    #: Whether a model with more states, not all distinct, was clearly better.
    hides_levels: bool


def best_of_size(starts: Starts, n_states: int, tick: Tick) -> Climb:
    best = Climb(starts.single(), starts.samples, tick).advance(_ROUNDS * starts.heavy, _TOLERANCE)
    if n_states == 1:
        return best
    guesses = list(starts.guessed(n_states))
    direct = _race(guesses, starts, -np.inf, tick)[0] if guesses else None
    if direct is not None and _is_distinct(direct):
        return direct
    for size in range(2, n_states + 1):
        best, _ = _race(
            [*starts.guessed(size), *starts.grown(ready_to_grow(best))], starts, -np.inf, tick
        )
    return best if direct is None or _is_distinct(best) or best.score > direct.score else direct


def best_of_any_size(starts: Starts, tick: Tick) -> Choice:
    """The best BIC among the models with distinct states."""
    best = latest = best_of_size(starts, 1, tick)
    misses, hides_levels = 0, False
    for size in range(2, MOST_CHOSEN + 1):
        previous, guesses = latest, [*starts.guessed(size), *starts.grown(ready_to_grow(latest))]
        latest, won = _race(guesses, starts, best.score, tick)
        if won:
            best, misses, hides_levels = latest, 0, False
            continue
        gain, quieter = latest.score - best.score, _noise(latest) / _noise(best)
        alone = best.model.n_levels == 1
        hides_levels |= (gain > 0 and quieter < _CLEARLY_QUIETER) or (alone and gain > _CLEAR_GAIN)
        if _noise(latest) < _PROGRESS * _noise(previous):
            misses = 0
        else:
            misses += 1 if gain > 0 else _PATIENCE
        # Too few states are often no fair likeness of many, so some sizes get a hearing anyway.
        shown = size < starts.peaks.size and (
            latest.score > previous.score or _blurs_peaks(best, starts)
        )
        if misses >= _PATIENCE and not shown and not (alone and hides_levels and size < _MANY):
            break
    return Choice(best.model, hides_levels)


def _race(
    guesses: Iterable[list[Model]], starts: Starts, to_beat: float, tick: Tick
) -> tuple[Climb, bool]:
    """The best distinct climb that beats a score, and True; or just the best, and False."""
    climbs = [with_bursts(_best_shape(shapes, starts, tick), _TOLERANCE) for shapes in guesses]
    climbs = [climb.advance(_HEAT, _TOLERANCE) for climb in _ranked(climbs)[:_FINALISTS]]
    finished: list[Climb] = []
    for climb in _ranked(climbs):
        if finished and not (_is_distinct(climb) and climb.score > to_beat):
            continue
        if _is_distinct(climb.advance(_ROUNDS // 4, _TOLERANCE)):
            climb = trimmed(lengthened(climb, _TOLERANCE)).advance(_ROUNDS, _TOLERANCE)
        finished.append(climb := trimmed(climb).advance(1, _TOLERANCE))
        if _is_distinct(climb) and climb.score > to_beat:
            return climb, True
    return _ranked(finished)[0], False


def _best_shape(shapes: list[Model], starts: Starts, tick: Tick) -> Climb:
    """After its first round."""
    best = shapes[0]
    if len(shapes) > 1:
        trials = {Climb(model, starts.glimpse, tick): model for model in shapes}
        leaders = [climb.advance(1, _TOLERANCE) for climb in _ranked(list(trials))[:_SHAPES]]
        best = trials[_ranked(leaders)[0]]
    return Climb(best, starts.samples, tick).advance(1, _TOLERANCE)


def _is_distinct(climb: Climb) -> bool:
    return indistinct_pair(climb.lumped) is None


def _blurs_peaks(climb: Climb, starts: Starts) -> bool:
    """Whether the model's noise is too wide for the histogram's peaks to show as they do."""
    return _noise(climb) > np.diff(np.sort(starts.peaks)).min() / _PEAK_GAP


def _noise(climb: Climb) -> float:
    return float(np.average(climb.model.deviations, weights=climb.expected.counts.sum(axis=1)))


def _ranked(climbs: list[Climb]) -> list[Climb]:
    return sorted(climbs, key=lambda climb: -climb.score)
