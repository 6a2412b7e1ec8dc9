"""Find the best model of a given size from several starts, and choose the size."""

from collections.abc import Iterable

import numpy as np

from jusd.states.distinctness import has_fleeting_state, indistinct_pair, overlap_score
from jusd.states.learning import Climb, Tick
from jusd.states.memory import with_fitting_memory
from jusd.states.model import Model
from jusd.states.starts import Starts

#: The most states that are ever chosen. Time grows as their square.
MOST_CHOSEN = 10
#: The starts race in heats: so many go on, each for so many rounds.
_HEATS = ((6, 1), (3, 2))
#: The winner then climbs for at most so many rounds, or until one gains so little log likelihood.
_ROUNDS, _TOLERANCE = 20, 0.3
#: The search ends after this many sizes in a row whose states are not distinct.
_PATIENCE = 2
#: A size does not count among those if it brought the noise down to this share.
_PROGRESS = 0.9


def best_of_size(starts: Starts, n_states: int, tick: Tick) -> Climb:
    best = Climb(starts.single(), starts.samples, tick)
    if n_states == 1:
        return best
    guesses = list(starts.guessed(n_states))
    direct = _race(guesses, starts, None, tick)[0] if guesses else None
    if direct is not None and _is_distinct(direct):
        return direct
    for size in range(2, n_states + 1):
        best, _ = _race([*starts.guessed(size), *starts.grown(best.model)], starts, None, tick)
    return best if direct is None or _is_distinct(best) or best.score > direct.score else direct


def best_of_any_size(starts: Starts, tick: Tick) -> Climb:
    """The best BIC among the models with distinct states."""
    best = latest = best_of_size(starts, 1, tick)
    misses = 0
    for size in range(2, MOST_CHOSEN + 1):
        noise = _noise(latest)
        latest, won = _race(
            [*starts.guessed(size), *starts.grown(latest.model)], starts, best, tick
        )
        if won:
            best, misses = latest, 0
        elif latest.score <= best.score:
            misses += _PATIENCE
        elif _noise(latest) > _PROGRESS * noise:
            misses += 1
        if misses >= _PATIENCE and size >= starts.peaks.size:
            break
    return best


def _race(
    models: Iterable[Model], starts: Starts, holder: Climb | None, tick: Tick
) -> tuple[Climb, bool]:
    """The best distinct climb that beats the holder, and True; or just the best, and False."""
    climbs = [Climb(model, starts.samples, tick) for model in models]
    for places, rounds in _HEATS:
        climbs = [climb.advance(rounds, _TOLERANCE) for climb in _ranked(climbs)[:places]]
    finished: list[Climb] = []
    for climb in _ranked(climbs):
        if finished and not (
            _is_distinct(climb) and (holder is None or climb.score > holder.score)
        ):
            continue
        climb = with_fitting_memory(
            climb.advance(_ROUNDS // 4, _TOLERANCE), _TOLERANCE, _is_distinct(climb)
        )
        finished.append(climb.advance(_ROUNDS if _is_distinct(climb) else _ROUNDS // 4, _TOLERANCE))
        if _is_distinct(climb) and (holder is None or _beats(climb, holder)):
            return climb, True
    return _ranked(finished)[0], False


def _beats(climb: Climb, holder: Climb) -> bool:
    if climb.score <= holder.score:
        return False
    if holder.model.n_states == 1 or not has_fleeting_state(climb.model):
        return True
    samples = climb.samples
    memory = max(climb.model.memory, holder.model.memory, samples.order)
    new, old = (overlap_score(each.model, samples, memory) for each in (climb, holder))
    return new > old


def _is_distinct(climb: Climb) -> bool:
    return indistinct_pair(climb.model) is None


def _noise(climb: Climb) -> float:
    return float(np.average(climb.model.deviations, weights=climb.expected.counts.sum(axis=1)))


def _ranked(climbs: list[Climb]) -> list[Climb]:
    return sorted(climbs, key=lambda climb: -climb.score)
