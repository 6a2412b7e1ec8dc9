"""Lanes in a kernel do what their numpy definitions do, and strips enclose their blocks."""

import numpy as np
import pytest

from jusd.multiscale import lanes, strips
from jusd.support.jit import kernel


@kernel()
def use_everything(values, start, out):
    a, b = lanes.load(values, start), lanes.backwards(lanes.counting(-7)) * lanes.full(0.3)
    mixed = lanes.where((a < b) & (a >= -1) | (a > 1.5), lanes.larger(a, 0) / 3, 2 - a + b)
    stored = lanes.store(out, 0, lanes.smaller(mixed, 2.5))
    out[3] += stored[5]
    out[-1], out[-2], out[-3] = lanes.largest(a), lanes.least(a), lanes.total(a)
    out[-4], out[-5] = lanes.marks(a <= b), lanes.lowest_bit(start)


@pytest.mark.parametrize("size", [1, 5, 16, 40])
def test_compiled_lanes_equal_numpys(size, rng):
    values = rng.standard_normal(size)
    for start in range(-20, size + 4):
        found, expected = np.empty((2, lanes.COUNT + 5))
        use_everything(values, start, found)
        use_everything.__wrapped__(values, start, expected)
        np.testing.assert_allclose(found, expected, atol=1e-14)


@kernel()
def use_singles(values, singles):
    lanes.store_single(singles, 1, lanes.root(lanes.fetch(values, 2)))
    lanes.store(values, 0, lanes.fetch_single(singles, 0))


def test_compiled_lanes_in_single_precision_equal_numpys(rng):
    found, expected = np.tile(rng.random(lanes.COUNT + 2), (2, 1))
    use_singles(found, np.ones(lanes.COUNT + 1, np.float32))
    use_singles.__wrapped__(expected, np.ones(lanes.COUNT + 1, np.float32))
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("size", [1, 2, 16, 17, 33, 255, 1000])
def test_strips_enclose_their_blocks(size, rng):
    series, found = rng.standard_normal(size).cumsum(), strips.room_for_strips(size)
    top = strips.fill_strips(series, found)
    assert lanes.COUNT << top >= size
    for level in range(top + 1):
        for start in range(0, size, lanes.COUNT << level):
            block = series[start : start + (lanes.COUNT << level)]
            height, slope, radius = found[strips.strip_row(size, level, start)]
            strays = np.abs(block - height - slope * np.arange(block.size)).max()
            assert strays <= radius + 1e-12
            assert block.size % lanes.COUNT or strays == pytest.approx(radius)
