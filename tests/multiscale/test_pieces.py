"""A series solved in pieces has the answer of the whole."""

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import scenarios
from jusd.multiscale import pieces, stretch
from jusd.multiscale.segmenter import Segmenter
from jusd.noise.model import NoiseModel

N = 30_000
WIDTHS = NoiseModel(scenarios.autocovariance("bessel")).half_widths(N, 1.0, 0.0)


def make(shape, seed=0, scales="all"):
    rng = np.random.default_rng(seed)
    mean = {
        "clear": lambda: 10 * scenarios.two_states(N, 15, rng),
        "mixed": lambda: 4 * rng.standard_normal(N)[np.cumsum(rng.random(N) < 0.1)],
        "wave": lambda: 25 * np.sin(np.arange(N) / 30),
        "ramp": lambda: 0.4 * np.arange(N),
        "half": lambda: 10 * scenarios.two_states(N, 15, rng) * (np.arange(N) % 20_000 < 9000),
    }[shape]()
    y = mean + scenarios.noise("bessel", N, rng)
    return Segmenter(y - y.mean(), scales)


def assert_same(found, expected):
    assert_array_equal(found.edges, expected.edges)
    assert_array_equal(found.intervals, expected.intervals)
    assert_allclose(found.shifts, expected.shifts, atol=1e-12)
    for ours, theirs in zip(found.band, expected.band, strict=True):
        assert_array_equal(ours, theirs)


@pytest.fixture
def seams(monkeypatch):
    """Shortens the pieces when called, and returns a list that gathers the seams tried."""

    def shorten(shared=pieces._SHARED_CHANGES):
        tried, find = [], pieces._seam
        monkeypatch.setattr(pieces, "_PIECE", 4000)
        monkeypatch.setattr(pieces, "_PIECE_PER_OVERLAP", 3)
        monkeypatch.setattr(pieces, "_SHARED_CHANGES", shared)
        monkeypatch.setattr(pieces, "_seam", lambda *pair: tried.append(find(*pair)) or tried[-1])
        return tried

    return shorten


@pytest.mark.parametrize("scales", ["all", "dyadic"])
@pytest.mark.parametrize("shared", [5, 12])
@pytest.mark.parametrize("shape", ["clear", "mixed", "wave", "ramp", "half"])
def test_pieces_equal_the_whole(shape, shared, scales, seams):
    segmenters = [make(shape, seed, scales) for seed in range(3)]
    expected = [each.solve(WIDTHS) for each in segmenters]
    tried = seams(shared)
    for segmenter, solution in zip(segmenters, expected, strict=True):
        assert_same(segmenter.solve(WIDTHS), solution)
    assert tried
    if shared == 12 and shape == "clear":
        assert None not in tried
    if shared == 5 and shape == "ramp":
        assert None in tried


@pytest.mark.parametrize("backend", ["threading", pytest.param("loky", marks=pytest.mark.slow)])
def test_the_workers_do_not_matter(backend, seams):
    segmenter = make("clear")
    expected, tried = segmenter.solve(WIDTHS), seams()
    with joblib.parallel_config(backend=backend, n_jobs=2, max_nbytes=100):
        assert_same(segmenter.solve(WIDTHS), expected)
    assert any(tried)


@pytest.mark.parametrize("shape", ["clear", "ramp", "half"])
def test_working_space_that_runs_out_is_enlarged(shape, monkeypatch):
    expected = make(shape).solve(WIDTHS)
    monkeypatch.setattr(stretch, "_TRAIL_ROWS", 32)
    for samples_per_row in (2, 10**6):
        monkeypatch.setattr(stretch, "_SAMPLES_PER_ROW", samples_per_row)
        assert_same(make(shape).solve(WIDTHS), expected)
