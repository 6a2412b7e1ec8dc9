"""Solve a long series in overlapping pieces, side by side, and join them exactly.

Each piece is solved as a series of its own, so it is wrong near an end that the whole does not
have. But a sweep forgets where it began: once two sweeps meet at a change, they agree from there
on. And so does the dynamic program, at a change that has the same best position wherever the next
one lies. Two pieces are joined at such a clear jump, if they agree on it and on its neighbours'
windows. What comes from the left is then right in the first piece, and from the jump on in the
second; what comes from the right likewise. Pieces with no such jump are solved again as one.
"""

import itertools
import math

import numpy as np

from jusd.multiscale.band import Band
from jusd.multiscale.stretch import Answer, Stretch
from jusd.support import workers

#: A piece of about this many samples stays in the processor's cache, and is worth a worker's while.
_PIECE = 1 << 17
#: Pieces share this many changes. Fewer would more often hold no clear jump.
_SHARED_CHANGES = 16
#: A piece is at least this many times as long as what it shares, which bounds the repeated work.
_PIECE_PER_OVERLAP = 16
#: The search for those changes starts on this share of a piece, and grows by this factor. It gives
#: up at an eighth of a piece or, in a long series, at this share of the whole.
_FIRST_LOOK, _GROWTH, _LAST_LOOK = 1 / 32, 4, 1 / 256

Span = tuple[int, int]


def in_pieces(whole: Stretch) -> Answer:
    """What ``whole.solve()`` gives."""
    spans = _overlapping_spans(whole)
    answers: dict[Span, Answer] = {}
    while len(spans) > 1:
        due = [span for span in spans if span not in answers]
        parts = [whole.part(*span) for span in due]
        found = workers.run(Stretch.solve, parts, "segmenting", [part.n for part in parts])
        for span, answer in zip(due, found, strict=True):
            answers[span] = _move(answer, span[0])
        seams = [_seam(answers[a], answers[b]) for a, b in itertools.pairwise(spans)]
        if None not in seams:
            return _join([answers[span] for span in spans], seams)
        starts = [
            span[0] for span, seam in zip(spans, [0, *seams], strict=True) if seam is not None
        ]
        stops = [span[1] for span, seam in zip(spans, [*seams, 0], strict=True) if seam is not None]
        spans = list(zip(starts, stops, strict=True))
    return whole.solve()


def _overlapping_spans(whole: Stretch) -> list[Span]:
    """They depend on the data alone, not on the number of workers."""
    n, spans, start = whole.n, [], 0
    if n <= _PIECE:
        return [(0, n)]
    size = math.ceil(n / (2 * math.ceil(n / _PIECE / 2)))  # An even number suits most machines.
    furthest, cut = int(max(_PIECE / 8, n * _LAST_LOOK)), size
    while cut < n - size // 2:
        overlap = _overlap(whole.part(cut, min(cut + furthest, n)))
        if overlap:
            spans.append((start, cut + overlap))
            start = cut
        cut += max(size, _PIECE_PER_OVERLAP * (overlap or furthest))
    return [*spans, (start, n)]


def _overlap(ahead: Stretch) -> int:
    """The number of samples that hold enough changes to share, or 0."""
    look = int(_PIECE * _FIRST_LOOK)
    while True:
        look = min(look, ahead.n)
        ends, _ = ahead.part(0, look).greedy_ends(_SHARED_CHANGES)
        if ends[-1] < look:
            return int(ends[-1])
        if look == ahead.n:
            return 0
        look *= _GROWTH


def _move(answer: Answer, start: int) -> Answer:
    """From the piece's own count of samples to the whole series'."""
    band = answer.band._replace(starts=answer.band.starts + start)
    earliest, latest, edges = (positions + start for positions in answer[:3])
    return Answer(earliest, latest, edges, answer.settled, answer.shifts, band)


def _seam(left: Answer, right: Answer) -> tuple[int, int] | None:
    """The number, in each piece, of a clear jump on which they agree."""
    shared = min(_SHARED_CHANGES, right.latest.size - 2)
    ours = np.arange(1, shared + 1)
    theirs = np.minimum(np.searchsorted(left.latest, right.latest[ours]), left.latest.size - 2)
    same = (left.latest[theirs] == right.latest[ours]) & (theirs > 0)
    same &= left.earliest[theirs] == right.earliest[ours]
    clear = same & (left.edges[theirs] == right.edges[ours])
    clear &= left.settled[theirs] & right.settled[ours]
    found = 1 + np.flatnonzero(same[:-2] & clear[1:-1] & same[2:])
    return (int(theirs[found[0]]), int(ours[found[0]])) if found.size else None


def _join(answers: list[Answer], seams: list) -> Answer:
    """Each piece gives its changes from one seam up to the next, and the segments after them."""
    firsts = [0, *(seam[1] for seam in seams)]
    stops = [*(seam[0] for seam in seams), None]
    kept = [slice(first, stop) for first, stop in zip(firsts, stops, strict=True)]

    def joined(field: str) -> np.ndarray:
        pairs = zip(answers, kept, strict=True)
        return np.concatenate([getattr(answer, field)[part] for answer, part in pairs])

    cuts = [int(answer.latest[first]) for answer, first in zip(answers, firsts, strict=True)]
    band = Band.joined([answer.band for answer in answers], [*cuts, int(answers[-1].edges[-1])])
    earliest, latest, edges, settled, shifts = map(joined, Answer._fields[:-1])
    return Answer(earliest, latest, edges, settled, shifts, band)
