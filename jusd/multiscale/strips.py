"""Enclose a series, block by block, between two parallel lines.

A block of level ``k`` is ``lanes.COUNT << k`` successive points that start at a multiple of that
number. Its strip is a row of the height of its middle line at the block's first point, the slope,
and the distance to either edge.
"""

import numpy as np

from jusd.multiscale import lanes
from jusd.support.jit import kernel

HEIGHT, SLOPE, RADIUS = range(3)


def room_for_strips(points: int) -> np.ndarray:
    return np.empty((2 * (points >> lanes.BITS) + 2 * points.bit_length() + 2, 3))


@kernel(inline=True)
def strip_row(points: int, level: int, point: int) -> np.uint64:
    """Where the strip of the block of this level around ``point`` is kept."""
    blocks = points >> lanes.BITS
    return np.uint64(2 * (blocks - (blocks >> level) + level) + (point >> (lanes.BITS + level)))


@kernel()
def fill_strips(series: np.ndarray, strips: np.ndarray) -> int:
    """Return the top level, at which one block covers the series."""
    level = 0
    while True:
        size, start = lanes.COUNT << level, 0
        row = strip_row(series.size, level, start)
        while start < series.size:
            count = min(size, series.size - start)
            origin = series[np.uint64(start)]
            if count > lanes.COUNT:
                # Under negative correlation a chord's two ends are as noisy as the whole block.
                rises = lanes.load(series, start + count - lanes.COUNT) - lanes.load(series, start)
                slope = lanes.total(rises) / (lanes.COUNT * (count - lanes.COUNT))
            else:
                slope = (series[np.uint64(start + count - 1)] - origin) / (lanes.COUNT - 1)
            steps, done = lanes.counting(0.0), 0
            lowest = highest = lanes.full(0.0)
            while done < count:
                offsets = lanes.load(series, start + done) - origin - steps * slope
                lowest, highest = lanes.smaller(lowest, offsets), lanes.larger(highest, offsets)
                steps, done = steps + lanes.COUNT, done + lanes.COUNT
            below, above = lanes.least(lowest), lanes.largest(highest)
            strips[row, HEIGHT] = origin + (above + below) / 2
            strips[row, SLOPE], strips[row, RADIUS] = slope, (above - below) / 2
            start, row = start + size, row + np.uint64(1)
        if size >= series.size:
            return level
        level += 1
