"""The third pass: each event's baseline and sublevels, with the filter undone."""

import math
from typing import NamedTuple

import numpy as np

from jusd.detection.rise import learned_filter
from jusd.events import pieces, spans
from jusd.events.candidates import Found
from jusd.events.hum import Hum
from jusd.events.open_pore import OpenPore
from jusd.events.pieces import Piece
from jusd.events.rest import LEAST_OPEN
from jusd.events.selection import Selection
from jusd.events.sublevels import Noise, Plain, Segmenting
from jusd.events.unfiltering import unfiltered
from jusd.filters.bessel import Bessel
from jusd.filters.brief_events import RISE_TIME
from jusd.filters.learning import Learned
from jusd.results.events.events import EVENT, LEVEL, REASONS
from jusd.results.events.samples import Samples

#: The baseline comes from this many times the event's length on each side, within these limits.
_FLANK, _LEAST_FLANK, _MOST_FLANK = 4, 128, 1 << 16
#: It is sought within this many such flanks.
_REACH = 8
#: The open pore in a window, on each side: in rise times, and at least in samples.
_PAD, _LEAST_PAD = 8, 24
#: A level with less than this share of both neighbours' depth parts two events. So does one
#: within a standard error of the baseline.
_RETURN = 0.2
#: The filter is learned from this many blockades, on at most so many samples at each end.
_TEACHERS, _TEACHING = 40, 2048


class Task(NamedTuple):
    piece: Piece
    pore: OpenPore
    noise: Noise
    hum: Hum
    filter: Bessel | None
    #: Times count from ``piece.first``. Each window has the blockades from one of ``firsts`` on.
    blockades: np.ndarray
    firsts: np.ndarray
    windows: np.ndarray
    #: All that is not open pore.
    closed: np.ndarray


def learn_filter(samples: Samples, blockades: np.ndarray) -> Learned:
    """From the strongest of those that may be long enough to reach their level."""
    strong = blockades[blockades["pvalue"] <= np.median(blockades["pvalue"])]
    lengths = strong["stop"] - strong["start"]
    chosen = strong[np.argsort(-lengths, kind="stable")[:_TEACHERS]]
    series = []
    for start, stop in spans.of(chosen).tolist():
        pad = min(max(stop - start, 256), _TEACHING)
        long = stop - start > 2 * _TEACHING
        for first, last in ((start, start), (stop, stop)) if long else ((start, stop),):
            series.append(samples.read(max(first - pad, 0), min(last + pad, samples.n)))
    return learned_filter(series)


def measure(
    samples: Samples,
    selection: Selection,
    pore: OpenPore,
    pieces_found: list[Found],
    bessel: Bessel | None,
) -> tuple[np.ndarray, np.ndarray]:
    """The events and their levels."""
    blockades, rise = selection.blockades, _rise(bessel)
    found, excluded = spans.of(blockades), spans.of(selection.excluded)
    firsts, windows = _windows(found, excluded, rise, samples.n)
    closed = spans.union(np.concatenate((found, excluded)) + np.ceil([-rise, 2 * rise]).astype(int))
    bounds, tasks = np.append(firsts, blockades.size), []
    noises = _noises(pieces_found)
    for core, noise, seen in zip(pieces.cut(samples, 0), noises, pieces_found, strict=True):
        low, high = np.searchsorted(windows[:, 0], [core.start, core.stop])
        if low == high:
            continue
        margin = _flank(int(np.diff(windows[low:high]).max())) + pieces.MARGIN
        piece = Piece.of(samples, int(windows[low, 0]), int(windows[high - 1, 1]), margin)
        own = blockades[bounds[low] : bounds[high]].copy()
        own["start"] -= piece.first
        own["stop"] -= piece.first
        near = closed[(closed[:, 1] > piece.first) & (closed[:, 0] < piece.last)]
        places = firsts[low:high] - firsts[low], windows[low:high] - piece.first, near - piece.first
        tasks.append(
            Task(piece, pore.part(piece.first, piece.last), noise, seen.hum, bessel, own, *places)
        )
    events, levels, count = [np.zeros(0, EVENT)], [np.zeros(0, LEVEL)], 0
    for own_events, own_levels in pieces.work(_measure, tasks, "levels"):
        own_levels["event"] += count
        count += own_events.size
        events.append(own_events)
        levels.append(own_levels)
    gaps = excluded[selection.excluded["reason"] == REASONS.index("missing")]
    whole = np.concatenate(events), np.concatenate(levels)
    _mark_cut_off(*whole, gaps, rise, samples.n)
    _own_pvalues(*whole, selection.evidence, rise)
    return whole


def _own_pvalues(events: np.ndarray, levels: np.ndarray, evidence: np.ndarray, rise: float) -> None:
    """Where the fit parted a blockade, a faint part must not borrow the p-value of a deep one."""
    firsts = np.searchsorted(levels["stop"] + 2 * rise, evidence["start"], "right")
    lasts = np.searchsorted(levels["start"], evidence["stop"])
    least = np.full(events.size, np.inf)
    for first, last, pvalue in zip(firsts, lasts, evidence["pvalue"], strict=True):
        np.minimum.at(least, levels["event"][first:last], pvalue)
    events["pvalue"] = np.where(least <= 1, least, events["pvalue"])


def _mark_cut_off(
    events: np.ndarray, levels: np.ndarray, gaps: np.ndarray, rise: float, n: int
) -> None:
    """Mark the events that touch an end of the recording, or a gap in it."""
    unseen = np.vstack(([-1, 0], gaps, [n, n + 1]))
    touching = spans.overlapping(spans.of(levels) + np.array([-0.5, 0.5 + 2 * rise]), unseen)
    events["cut_off"][levels["event"][touching]] = True


def _noises(found: list[Found]) -> list[Noise]:
    """A piece with too little of the open pore borrows the noise of the one with most."""
    best = max((each.deviations for each in found), key=len)
    if not best.size:
        raise ValueError(
            "no open pore was found: the current never stays at one level; if this is a signal "
            "without a baseline, use jusd.fit"
        )
    return [
        Noise(each.deviations if 2 * each.deviations.size > best.size else best) for each in found
    ]


def _rise(bessel: Bessel | None) -> float:
    return RISE_TIME / bessel.cutoff if bessel else 0.0


def _flank(length: int) -> int:
    return min(max(_FLANK * length, _LEAST_FLANK), _MOST_FLANK)


def _windows(
    found: np.ndarray, excluded: np.ndarray, rise: float, n: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each window's first blockade, and its span. Close ones share a window, as they may be one."""
    lengths = found[:, 1] - found[:, 0]
    gaps = np.minimum(lengths[1:], lengths[:-1]) // 4 + math.ceil(2 * rise) + 4
    region = np.searchsorted(excluded[:, 0], found[:, 0])
    stretch = found[:, 0] // pieces.LONGEST_EVENT  # An endless chain would not fit in memory.
    close = (np.diff(region) == 0) & (np.diff(stretch) == 0)
    firsts = spans.group_starts(found, np.where(close, gaps, -1))
    hulls, region = spans.hulls(found, firsts), region[firsts]
    pads = np.maximum((hulls[:, 1] - hulls[:, 0]) // 2, max(math.ceil(_PAD * rise), _LEAST_PAD))
    middles = (hulls[:-1, 1] + hulls[1:, 0]) // 2
    earliest = np.maximum(np.append(0, excluded[:, 1])[region], np.append(0, middles))
    latest = np.minimum(np.append(excluded[:, 0], n)[region], np.append(middles, n))
    starts, stops = np.maximum(hulls[:, 0] - pads, earliest), np.minimum(hulls[:, 1] + pads, latest)
    return firsts, np.column_stack((starts, stops))


def _measure(task: Task) -> tuple[np.ndarray, np.ndarray]:
    values, found = task.piece.read(), spans.of(task.blockades)
    closed = np.isnan(values)
    spans.cover(closed, task.closed)
    at = np.flatnonzero(~closed)
    if task.hum.deviation and at.size >= LEAST_OPEN:
        values = values - task.hum.curve(values, at, task.pore, task.piece.first)
    lines, signs, rise = _baselines(values, at, task), task.blockades["sign"], _rise(task.filter)
    segmenting = Segmenting(task.noise, rise, int(np.diff(task.windows).max()) + 1)
    bounds = np.append(task.firsts, len(found)).tolist()
    # The windows are laid end to end, with open pore between them, so that one fit serves them all.
    spacer = np.zeros(math.ceil(rise) + 1)
    parts, edges, owners, shifts, size = [spacer], [np.zeros(1, int)], [[-1]], [], spacer.size
    for k, (start, stop) in enumerate(task.windows.tolist()):
        window = values[start:stop] - (lines[k, 0] + lines[k, 1] * np.arange(stop - start))
        own = slice(bounds[k], bounds[k + 1])
        plain = segmenting.segment(window, found[own] - start, signs[own])
        parts += [window, spacer]
        edges.append(plain.edges + size)
        owners.append([each + own.start * (each >= 0) for each in plain.owners.tolist()] + [-1])
        shifts.append(start - size)
        size += window.size + spacer.size
    plain = Plain(np.append(np.concatenate(edges), size), np.concatenate(owners)).joined()
    times, levels, owner = unfiltered(np.concatenate(parts), plain, task.noise, task.filter)

    # A brief return to the open pore shows as one only now that the filter is undone.
    depths, around = signs[owner] * levels, np.pad(np.abs(levels), 1)
    errors = task.noise.of_means(np.maximum(np.diff(times), 1))
    least = np.maximum(_RETURN * np.minimum(around[:-2], around[2:]), errors)
    inside = np.flatnonzero((owner >= 0) & (depths > least))
    owner = owner[inside]
    of_window = np.searchsorted(task.firsts, owner, "right") - 1
    starts, stops = np.array([times[inside], times[inside + 1]]) + np.array(shifts)[of_window]
    begins = (np.diff(inside, prepend=-2) > 1) | (np.diff(owner, prepend=-1) != 0)
    sublevels = np.zeros(inside.size, LEVEL)
    sublevels["event"], sublevels["depth"] = np.cumsum(begins) - 1, signs[owner] * levels[inside]
    sublevels["start"], sublevels["stop"] = starts + task.piece.first, stops + task.piece.first
    firsts = np.flatnonzero(begins)
    events, homes = np.zeros(firsts.size, EVENT), of_window[firsts]
    middles = (starts[firsts] + np.maximum.reduceat(stops, firsts)) / 2
    events["baseline"] = lines[homes, 0] + lines[homes, 1] * (middles - task.windows[homes, 0])
    events["sign"], events["pvalue"] = signs[owner[firsts]], task.blockades["pvalue"][owner[firsts]]
    return events, sublevels


def _baselines(values: np.ndarray, at: np.ndarray, task: Task) -> np.ndarray:
    """For each window, the start and slope of the line through the nearest open samples ``at``."""
    hulls, starts = spans.hulls(spans.of(task.blockades), task.firsts), task.windows[:, 0]
    lines = np.column_stack((task.pore.at(starts + task.piece.first), np.zeros(len(hulls))))
    for k, (before, after) in enumerate(np.searchsorted(at, hulls).tolist()):
        start, stop = hulls[k].tolist()
        flank = _flank(stop - start)
        left, right = at[max(before - flank, 0) : before], at[after : after + flank]
        # What lies beyond a clog, or the like, may be at another level.
        left, right = left[left >= start - _REACH * flank], right[right < stop + _REACH * flank]
        if min(left.size, right.size) >= flank // 4:
            old, new = values[left].mean(), values[right].mean()
            slope = (new - old) / (right.mean() - left.mean())
            lines[k] = old + slope * (starts[k] - left.mean()), slope
        elif left.size + right.size >= _LEAST_FLANK // 8:
            lines[k, 0] = values[np.append(left, right)].mean()
    return lines
