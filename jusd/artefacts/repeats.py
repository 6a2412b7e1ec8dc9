"""Runs of exactly equal values, which a recorder's artefacts leave, and so do noise-free steps."""

from functools import cached_property

import numpy as np

from jusd.artefacts.interface import Finding

#: Fewer repeats than this share of the samples do no harm.
HARMLESS = 0.05
#: Fewer runs than this show no pattern, and longer ones are no held readings.
MANY_RUNS, LONGEST_HOLD = 30, 10
#: Noise-free steps each last at least this many samples.
_LEAST_STEP = 4
#: Moves of this many different sizes look like noise, not like a designed signal.
_VARIED = 10
_SEEN = 4096

NO_NOISE = Finding(
    "no noise: the values repeat exactly",
    "each move was taken as a step",
    "if they are noisy readings that were held or rounded, fit the original readings, or pass the "
    "noise's autocovariance as noise=",
)


class Runs:
    def __init__(self, values: np.ndarray) -> None:
        self.values, self._moved = values, values[1:] != values[:-1]
        #: Of the samples that equal the one before.
        self.share = 1 - np.count_nonzero(self._moved) / max(self._moved.size, 1)

    @cached_property
    def starts(self) -> np.ndarray:
        return np.append(0, np.flatnonzero(self._moved) + 1)

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.diff(self.starts, append=self.values.size)

    @cached_property
    def moves(self) -> np.ndarray:
        return np.abs(np.diff(self.values[self.starts]))

    @cached_property
    def is_coarse(self) -> bool:
        """Whether the moves are of few sizes, or mostly of the least."""
        moves = self.moves
        kinds = np.unique((moves / moves.max()).round(9)).size
        return kinds < _VARIED or bool(np.mean(moves < 1.5 * moves.min()) > 0.5)

    @cached_property
    def step(self) -> float:
        """The spacing of the grid on which the values lie, or 0."""
        multiples = self.moves[:_SEEN] / self.moves.min()
        whole = np.mean(np.abs(multiples - np.rint(multiples)) < 0.1) > 0.9
        return float(self.moves.min()) if whole or self.is_coarse else 0.0

    @property
    def gain(self) -> float:
        """A repeat is all but impossible in continuous noise, so each saves a nat at least."""
        return self.share * self.values.size

    def noise_free(self, m: int) -> tuple[bool, Finding | None]:
        """Whether these are steps without noise, and a warning if they may not be."""
        if self.share < HARMLESS:
            return False, None
        lengths, inner, least = self.lengths, self.lengths[1:-1], max(_LEAST_STEP, m + 2)
        if inner.size < _VARIED // 2 + 1:
            return (lengths.size - 1) * least <= self.values.size, None
        if not self.is_coarse:
            if lengths.size < MANY_RUNS:
                return bool(np.median(lengths) >= least), None
            return bool(np.median(lengths) > LONGEST_HOLD), NO_NOISE
        brief = np.mean(inner < _LEAST_STEP)
        if not brief:
            return True, None
        # Dwells are about geometric. Noise that crosses a rounding boundary soon returns.
        _, kinds = np.unique(self.values[self.starts[1:-1]], return_inverse=True)
        dwells = (np.bincount(kinds, inner) / np.bincount(kinds))[kinds]
        # In bursts the mean is too long, so the dwells just above the brief ones have a say too.
        beyond = np.clip(inner - _LEAST_STEP + 1, 0, 2 * _LEAST_STEP)
        ended = np.bincount(kinds, (inner >= _LEAST_STEP) & (inner < 3 * _LEAST_STEP))
        hazards = np.maximum(1 / dwells, (ended / np.maximum(np.bincount(kinds, beyond), 1))[kinds])
        by_chance = np.mean(1 - (1 - np.minimum(hazards, 1 / _LEAST_STEP)) ** (_LEAST_STEP - 1))
        lasting = (
            lengths.mean() > max(LONGEST_HOLD, least) and np.mean(dwells < _LEAST_STEP) < 1 / 4
        )
        return bool(lasting and brief < by_chance + 3 * np.sqrt(by_chance / inner.size)), NO_NOISE
