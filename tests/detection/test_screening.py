"""What the pilot skips to save time changes next to nothing."""

from unittest import mock

import numpy as np
import pytest

from benchmarks import scenarios
from jusd.detection import pilot, start
from jusd.detection.detector import Detector
from jusd.detection.screening import likely_places
from jusd.detection.smearing import smeared_jumps
from jusd.noise.model import NoiseModel
from jusd.support.arrays import partial_sums


@pytest.mark.parametrize("kind", scenarios.NOISES)
@pytest.mark.parametrize(("jump", "dwell"), [(6, 100), (1.5, 500), (0.3, 20_000)])
def test_the_likely_places_lose_few_of_the_steps_that_all_would_show(kind, jump, dwell, rng):
    n, noise = 100_003, NoiseModel(scenarios.autocovariance(kind))
    mean = jump * scenarios.two_states(n, dwell, rng)
    y = mean + scenarios.noise(kind, n, rng)
    everywhere = Detector(partial_sums(y), 1.0, 0.0).edges(noise.contrast_variances(n, 0, 0), 1.5)
    screened = pilot.changes(y, noise)
    assert (screened[0], screened[-1]) == (0, n)
    ours, theirs = (scenarios.score(mean, each[1:-1])[0] for each in (screened, everywhere))
    assert ours >= theirs - 0.03


def test_noise_has_few_likely_places_and_a_single_sample_has_its_own(rng):
    y, at = rng.standard_normal(100_000), np.arange(500, 100_000, 999)
    y[at] = 6.0
    places = likely_places(y, partial_sums(y), NoiseModel(np.ones(1)))
    assert places.size < 0.06 * y.size
    assert np.isin([at, at + 1], places).all()


def test_the_start_reads_no_coarser_grid_of_gaussian_noise_that_suits_m(rng):
    with mock.patch.object(start, "_best_rung", wraps=start._best_rung) as read:
        for _ in range(20):
            start.read(scenarios.noise("bessel", 1600, rng), 1e-9, 6)
    assert read.call_count < 2 * 20


def test_the_start_finds_smeared_steps_to_levels_that_are_gaussian(rng):
    mean = np.repeat(12 * rng.standard_normal(100), 30)
    y = scenarios.smeared(mean) + scenarios.noise("bessel", mean.size, rng)
    assert start.read(y - y.mean(), 1e-9, 100)[0].size > 60


def test_close_steps_in_one_direction_are_one_jump():
    levels, lengths = [0, 1, 2, 3, 4, 0, 5], [20, 2, 2, 20, 20, 2, 20]
    groups, jumps = smeared_jumps(
        partial_sums(np.repeat(levels, lengths)), np.cumsum([0, *lengths]), 3
    )
    assert groups.tolist() == [[1, 3], [4, 4], [5, 5], [6, 6]]
    assert jumps.tolist() == np.diff(levels).tolist()
