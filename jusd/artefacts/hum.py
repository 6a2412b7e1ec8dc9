"""Hum: narrow lines in the spectrum.

A line in the residuals is hum. But steps can follow a sine, which hides its line, so lines are also
sought beside fewer steps. Those must then fit better than the steps did, as a square wave's do not.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jusd.artefacts import segments
from jusd.artefacts.interface import Correction, Finding, View
from jusd.artefacts.lines import LEAST_CYCLES, NO_LINES, Lines, find_lines, may_have_lines
from jusd.artefacts.sines import Sines
from jusd.detection import least_squares

#: Hum with less than this share of the noise's variance does no harm.
_LEAST_SHARE = 0.003
#: The nats that a step gains by being fitted to the noise: 2 if it is real, and more on a slope.
_STEP_OVERFIT = 2.5
#: Large steps are worth this many times Schwarz's penalty.
_LARGE_STEP = 16
#: Hum that steps can follow has at most this many strong lines, and shows in this many block means.
_FOLLOWED_LINES, _BLOCKS = 4, 1 << 13
_LEAST_SAMPLES = 64


@dataclass(frozen=True, eq=False, kw_only=True)
class Hum(Correction):
    #: In cycles per sample, strongest first.
    frequencies: tuple[float, ...]


class _Found(NamedTuple):
    gain: float
    curve: np.ndarray
    lines: Lines


def estimate(view: View, previous: Correction | None) -> Hum | None:
    found = {}
    for start, stop in itertools.pairwise(view.data.closed_joins):
        if stop - start >= _LEAST_SAMPLES and (each := _Trace(view, start, stop).best(previous)):
            found[int(view.kept.indices(start))] = each
    if not found:
        return None
    offset = np.zeros(view.kept.n)
    for start, each in found.items():
        offset[start : start + each.curve.size] = view.sigma * each.curve
    frequencies = max(found.values(), key=lambda each: each.gain).lines.frequencies
    where = f"a period of {1 / frequencies[0]:.4g} samples"
    if view.request.rate:
        where = f"{frequencies[0] * view.request.rate:.4g} Hz ({where})"
    finding = Finding(
        f"periodic component, such as mains hum, at {where}",
        "some jumps may be false, and others missed",
        'pass allow="hum", unless the signal itself steps so regularly',
    )
    search = len(found) * math.log((view.data.closed_joins.size - 1) / len(found))
    return Hum(
        gain=sum(each.gain for each in found.values()) - 2 * search,
        findings={"hum": finding},
        offset=offset,
        frequencies=tuple(frequencies.tolist()),
    )


class _Trace:
    """One trace in true time, with zeros in its gaps: closing them would break a sine's phase."""

    def __init__(self, view: View, start: int, stop: int) -> None:
        self.view, self.part = view, slice(start, stop)
        self.kept = view.kept.part(start, stop)
        self.edges = view.edges[(view.edges >= start) & (view.edges <= stop)] - start
        self.weights = None if view.scales is None else view.scales[self.part] ** -2

    def best(self, previous: Correction | None) -> _Found | None:
        view, residuals = self.view, self.view.residuals[self.part]
        opened = self.kept.scattered(residuals)
        # Against the baseline's own spectrum, or each could follow the other's errors.
        baseline = view.data.corrections.get("baseline")
        if baseline is not None and baseline.offset is not None:
            wander = view.kept.closed(baseline.offset)[self.part] / view.sigma
            opened = self.kept.scattered(residuals + wander - wander.mean())
        named, found = "hum" in view.request.named, []
        lines = find_lines(opened) if named or previous or may_have_lines(opened) else NO_LINES
        least = 0.0 if named else _LEAST_SHARE
        tied = view.signal.expected is not None
        if lines.variances.sum() > least:
            edges = self.edges[[0, -1]] if tied else self.edges
            sines = Sines.at(lines.frequencies, opened)
            curve = self._fit(sines, residuals, edges)
            if baseline is not None and baseline.offset is not None:
                curve += self._in_baseline(sines, baseline.offset)
            found.append(_Found(float(lines.gains.sum()), curve, lines))
        levels = view.levels[np.searchsorted(view.edges, self.part.start) :][: self.edges.size - 1]
        if previous is None and not tied and segments.turns(levels) >= 2 * LEAST_CYCLES - 1:
            found += self._in_place_of_steps(lines.variances.sum())
        return max(found, key=lambda each: each.gain, default=None)

    def _in_place_of_steps(self, shown: float) -> Iterator[_Found]:
        view = self.view
        n, long_run = self.edges[-1], view.long_run_variance
        block = max(min(self.kept.n // _BLOCKS, self.kept.n // (2 * self.edges.size)), 1)
        penalty = _LARGE_STEP * 2 * math.log(n) * long_run
        sums = view.sums[self.part.start : self.part.stop + 1]
        large = least_squares.penalised(sums, penalty, self.edges)
        cuts = np.arange(0, self.kept.n + 1, block)
        cuts = cuts if self.kept.at is None else np.searchsorted(self.kept.at, cuts)
        fewer = [large] * (2 < large.size < 0.7 * self.edges.size) + [self.edges[[0, -1]]]
        for edges in fewer:
            means = np.diff(sums[cuts] - np.interp(cuts, edges, sums[edges])) / block
            lines = Lines(*(each[:_FOLLOWED_LINES] for each in find_lines(means)))
            if lines.variances.sum() > 2 * shown + _LEAST_SHARE and self._may_gain(
                lines, means, cuts, sums
            ):
                values = view.values[self.part]
                lines = lines._replace(frequencies=lines.frequencies / block)
                opened = self.kept.scattered(segments.centred(values, edges))
                curve = self._fit(Sines.at(lines.frequencies, opened), values, edges)
                rest = view.values.copy()
                rest[self.part] -= self.kept.closed(curve)
                left = view.segment(rest) - self.part.start
                left = left[(left >= 0) & (left <= values.size)]
                if left.size >= self.edges.size:
                    continue
                closer = segments.squares(values, self.edges, self.weights)
                closer -= segments.squares(rest[self.part], left, self.weights)
                gain = closer / long_run / 2 + _STEP_OVERFIT * (self.edges.size - left.size)
                yield _Found(gain - lines.frequencies.size * math.log(values.size), curve, lines)

    def _may_gain(
        self, lines: Lines, means: np.ndarray, cuts: np.ndarray, sums: np.ndarray
    ) -> bool:
        curve = Sines.at(lines.frequencies, means).fit(means)
        counts = np.diff(cuts) * 1.0
        segment = np.searchsorted(self.edges, cuts[:-1], side="right")
        counts *= cuts[1:] <= self.edges[np.minimum(segment, self.edges.size - 1)]
        edges = np.append(np.flatnonzero(np.diff(segment, prepend=0)), segment.size)
        values = np.diff(sums[cuts]) / np.maximum(np.diff(cuts), 1)
        lost = segments.squares(values - curve, edges, counts) - segments.squares(
            values, edges, counts
        )
        return lost / self.view.long_run_variance / 2 < _STEP_OVERFIT * self.edges.size

    def _in_baseline(self, sines: Sines, offset: np.ndarray) -> np.ndarray:
        """What it has taken up of the lines. Its differences keep drift out of their fit."""
        own = offset[self.view.kept.indices(self.part.start) :][: self.kept.n] / self.view.sigma
        curve = sines.fit(np.diff(own, prepend=own[0])).cumsum()
        return curve - curve.mean()

    def _fit(self, sines: Sines, values: np.ndarray, edges: np.ndarray) -> np.ndarray:
        weights = self.weights
        if self.kept.at is not None:
            weights = self.kept.scattered(np.ones(values.size) if weights is None else weights)
        return sines.fit(self.kept.scattered(values), self.kept.opened(edges), weights)
