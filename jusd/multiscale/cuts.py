"""The levels that each start of a window allows, as intervals across the core come to light.

Such an interval becomes a cut: it holds for all earlier starts and all later ends. The bounds are
kept by ``back``, a start's number from the window's last, which is 1. They form a Fenwick tree;
until there is a cut, each row is simply that start's own bounds.
"""

import numpy as np

from jusd.multiscale.bounds import HIGH, LEFTWARDS, LOW, POINT, Bounds, Constraints, extend
from jusd.support.jit import kernel

#: The last start of a window and the first end in the next, between which lies the core.
Core = tuple[int, int]


@kernel(inline=True)
def allowed_at(allowed: np.ndarray, back: int, any_cuts: bool) -> Bounds:
    low, high = allowed[np.uint64(back), 0], allowed[np.uint64(back), 1]
    while any_cuts and back & (back - 1):
        back &= back - 1
        low, high = max(low, allowed[np.uint64(back), 0]), min(high, allowed[np.uint64(back), 1])
    return low, high


@kernel(inline=True)
def _cut(allowed: np.ndarray, back: int, low: float, high: float) -> None:
    while back < allowed.shape[0]:
        row = np.uint64(back)
        allowed[row, 0], allowed[row, 1] = max(allowed[row, 0], low), min(allowed[row, 1], high)
        back += back & -back


@kernel(inline=True)
def across(
    limits: Constraints, core: Core, start: int, end: int, bounds: Bounds, trail: np.ndarray
) -> tuple[int, float, float, int]:
    """``extend`` by the intervals within ``start`` to ``end`` that cover the core."""
    return extend(limits, LEFTWARDS, (~end, ~core[1]), (~core[0], ~start), bounds, trail, 0)


@kernel(inline=True)
def cut_all_lengths(
    limits: Constraints,
    core: Core,
    start: int,
    end: int,
    bounds: Bounds,
    allowed: np.ndarray,
    trail: np.ndarray,
) -> None:
    """Make cuts of the intervals that narrow ``bounds``, which hold from ``start`` to ``end``."""
    beyond, low, high, rows = across(limits, core, start, end, bounds, trail)
    row = min(rows, trail.shape[0] - 1)
    trail[row, POINT], trail[row, LOW], trail[row, HIGH] = max(~beyond, start), low, high
    while row >= 0:
        # What is left of ``bounds`` itself need not hold for later starts.
        low = trail[row, LOW] if trail[row, LOW] > bounds[0] else -np.inf
        high = trail[row, HIGH] if trail[row, HIGH] < bounds[1] else np.inf
        _cut(allowed, core[0] + 1 - np.int64(trail[row, POINT]), low, high)
        row -= 1


@kernel(inline=True)
def cut_dyadic(limits: Constraints, core: Core, end: int, allowed: np.ndarray) -> None:
    """So few intervals end at one point that all of them are made cuts."""
    length = 1
    while end - length > core[0] + 1 - allowed.shape[0]:
        back = core[0] + 1 - (end - length)
        if back > 0:
            total = limits.sums[np.uint64(end)] - limits.sums[np.uint64(end - length)]
            width, share = limits.widths[np.uint64(length - 1)], 1.0 / length
            _cut(allowed, back, (total - width) * share, (total + width) * share)
        length *= 2
