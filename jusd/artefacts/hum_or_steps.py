"""Decide which periodic changes are hum, and which are steps.

A segmentation may cover a sine with a staircase, which hides its line, and a square wave has lines
too. Where both readings are possible, the one that fits the data better wins.
"""

from typing import NamedTuple

import numpy as np

from jusd.artefacts import segments
from jusd.artefacts.gaps import Kept
from jusd.artefacts.hum import Hum
from jusd.artefacts.lines import Lines, find_lines
from jusd.artefacts.pilot import penalised_edges, price
from jusd.detection import least_squares

#: The squared error, in noise variances, that a clear step gains by being fitted to the noise.
_STEP_OVERFIT = 4.0
#: Lines are also sought beside only the steps that are worth these multiples of their price.
_COARSER = (4, 16, 64, 1024)
#: ... and, if the noise may have taken up the steps, these fractions of it.
_FINER = (16, 8, 4, 2, 1)
#: Another view is tried if its lines have this many times the variance of the finest's.
_MORE_HUM = 2.0


class FoundHum(NamedTuple):
    curve: np.ndarray
    lines: Lines


class HumSearch(NamedTuple):
    """For values of order 1, beside a pilot's ``edges`` and its noise's ``power``."""

    values: np.ndarray
    kept: Kept
    weights: np.ndarray | None
    edges: np.ndarray
    power: float

    def first(self, slow: bool = False) -> FoundHum | None:
        """The hum, when none is known and the pilot may have followed it.

        If its noise is ``slow``, that may hold both the hum and the steps, which mask its lines.
        """
        finest = best = self._view(self.edges, None)
        closed = self.kept.closed(self.values)
        sums, edges = np.append(0.0, closed.cumsum()), np.searchsorted(self.kept.at, self.edges)
        penalties = [multiple * self.power * price(closed.size) for multiple in _COARSER]
        if slow:
            edges = penalised_edges(closed, self.power / (2 * _FINER[0]))
            penalties = [self.power * price(closed.size) / each for each in _FINER] + penalties
        for penalty in penalties:
            count = edges.size
            edges = least_squares.thin(sums, least_squares.thin(sums, edges, penalty), penalty)
            if edges.size < count:
                view = self._view(self.kept.opened(edges), None)
                best = max(best, view, key=lambda each: each[0].variances.sum())
        if best[0].variances.sum() > _MORE_HUM * finest[0].variances.sum():
            found = self._fit(*best)
            if found and self._beats(
                found.curve, self._segment(self.values - found.curve), self.edges
            ):
                return found
        return self._fit(*finest)

    def again(self, hum: np.ndarray) -> FoundHum | None:
        """The hum, when the pilot was fitted to the values less this estimate of it."""
        return self._fit(*self._view(self.edges, hum))

    def is_square_wave(self, found: FoundHum) -> bool:
        """Whether steps that were too faint for the first pilot fit better than this hum."""
        if found.curve.var() > self.power:
            return False
        rival = self._segment(self.values)
        cycles = self.values.size * found.lines.frequencies.min()
        return rival.size - self.edges.size > cycles and not self._beats(
            found.curve, self.edges, rival
        )

    def _view(
        self, edges: np.ndarray, hum: np.ndarray | None
    ) -> tuple[Lines, np.ndarray, np.ndarray]:
        if hum is None:
            residuals = segments.centred(self.values, edges, self.weights)
        else:
            residuals = segments.centred(self.values - hum, edges, self.weights) + hum
        if self.weights is not None:
            residuals *= self.weights > 0
        return find_lines(residuals), residuals, edges

    def _fit(self, lines: Lines, residuals: np.ndarray, edges: np.ndarray) -> FoundHum | None:
        if not lines.frequencies.size:
            return None
        return FoundHum(
            Hum.at(lines.frequencies, residuals).fit(self.values, edges, self.weights), lines
        )

    def _segment(self, values: np.ndarray) -> np.ndarray:
        return self.kept.opened(penalised_edges(self.kept.closed(values), self.power))

    def _beats(self, hum: np.ndarray, edges: np.ndarray, rival: np.ndarray) -> bool:
        gain = segments.squares(self.values, rival, self.weights)
        gain -= segments.squares(self.values - hum, edges, self.weights)
        return gain / self.power + _STEP_OVERFIT * (rival.size - edges.size) > 0
