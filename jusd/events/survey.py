"""The first pass: the levels, noise and extremes of each frame of a few thousand samples."""

import numpy as np

from jusd.events import pieces, robust
from jusd.events.pieces import Piece
from jusd.results.events.samples import Samples

#: ``levels`` are the lowest, the middle and the highest at which the frame dwells. ``grid`` is the
#: least move between samples, and ``repeats`` the share of moves that are none.
FRAME = np.dtype(
    [("levels", "f8", 3), *((name, "f8") for name in ("noise", "low", "high", "grid", "repeats"))]
)
_LONGEST_FRAME, _SHORTEST_FRAME, _LEAST_FRAMES = 4096, 64, 64
#: A frame's levels are modes of this many block means. The outer ones are sought from this share.
_BLOCKS, _OUTER = 256, 0.04
_SHIFTS = 8


def frame_length(n: int) -> int:
    return int(np.clip(1 << (n // _LEAST_FRAMES).bit_length() - 1, _SHORTEST_FRAME, _LONGEST_FRAME))


def survey(samples: Samples) -> np.ndarray:
    """A last, short frame is filled up from the one before. One that is mostly missing is NaN."""
    tasks = [(piece, frame_length(samples.n)) for piece in pieces.cut(samples, 0)]
    return np.concatenate(pieces.work(_frames, tasks, "baseline"))


def _frames(task: tuple[Piece, int]) -> np.ndarray:
    piece, length = task
    values = piece.read()
    if rest := values.size % length:
        values = np.concatenate((values[:-rest], values[-length:]))
    rows = values.reshape(-1, length)
    frames = np.full(len(rows), np.nan, FRAME)
    frames["low"], frames["high"] = np.fmin.reduce(rows, axis=1), np.fmax.reduce(rows, axis=1)
    missing = np.isnan(rows)
    usable = np.count_nonzero(missing, axis=1) < length / 2
    if not usable.any():
        return frames
    if missing.any():
        rows = np.array([np.resize(row[~np.isnan(row)], length) for row in rows[usable]])
    block, lag = max(length // _BLOCKS, 1), min(length // 4, 64)
    moves = np.abs(rows[:, 1::block] - rows[:, :-1:block])
    frames["grid"][usable] = np.where(moves > 0, moves, np.inf).min(axis=1)
    frames["repeats"][usable] = (moves == 0).mean(axis=1)
    frames["noise"][usable] = _noise(rows[:, ::block], lag // block)
    least = np.nan_to_num(frames["grid"][usable], posinf=0) / np.sqrt(block)
    means = rows.reshape(len(rows), -1, block).mean(axis=2)
    frames["levels"][usable] = _modes(means, np.maximum(_noise(means, lag // block), least))
    return frames


def _noise(rows: np.ndarray, lag: int) -> np.ndarray:
    return robust.low_deviation(rows[:, lag:] - rows[:, :-lag]) / np.sqrt(2)


def _modes(rows: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """By mean shift, from each end and from the median."""
    modes = np.quantile(rows, [_OUTER, 0.5, 1 - _OUTER], axis=1, method="nearest")
    for mode in modes:
        for _ in range(_SHIFTS):
            offsets = rows - mode[:, None]
            near = np.abs(offsets) <= robust.BANDWIDTH * noise[:, None]
            mode += (offsets * near).sum(axis=1) / np.maximum(near.sum(axis=1), 1)
    return modes.T
