"""``filter="auto"``."""

import numpy as np
import pytest

import jusd
from benchmarks import scenarios
from jusd import cli
from jusd.detection.rise import learned_filter

RC = jusd.Bessel(1, 1 / (2 * np.pi * 5))


def steps(bessel, rng):
    times = np.arange(2000)[:, None] - [500.3, 1000.6, 1500.1]
    noise = scenarios.filtered([], 2000, rng, bessel.cutoff, bessel.poles)
    return bessel.step_response(times) @ [20, 10, -30] + noise


@pytest.mark.parametrize(
    "bessel", [RC, jusd.Bessel(4, 0.1), jusd.Bessel(8, 0.02), jusd.Bessel(2, 0.3)]
)
def test_the_cutoff_is_learned(bessel, rng):
    assert learned_filter([steps(bessel, rng)]).filter.cutoff == pytest.approx(
        bessel.cutoff, rel=0.25
    )


def test_sharp_steps_and_pure_noise_have_no_filter(rng):
    noise = scenarios.noise("bessel", 1200, rng)
    assert learned_filter([np.repeat([0, 9, 3, 30], 300) + noise]).filter is None
    assert learned_filter([noise]) == learned_filter([np.ones(5)]) == (None, 0)


def test_the_edges_of_a_long_series_are_found(rng):
    values = RC.step_response(np.arange(300_000) - 280_000.5) * 30 + rng.standard_normal(300_000)
    values[::1000] = np.nan
    assert learned_filter([values]).filter.cutoff == pytest.approx(RC.cutoff, rel=0.2)


@pytest.mark.slow
def test_each_smeared_jump_counts_once(rng, tmp_path, capsys):
    values = steps(RC, rng)
    fit = jusd.fit(values, filter="auto", q=1.4)
    assert fit.change_points.size == 3
    assert fit.breakpoints == jusd.fit(values, filter=fit.filter, q=1.4).breakpoints
    for pooled in (False, True):
        (many,) = jusd.fit_many([values], filter="auto", q=1.4, pool_noise=pooled)
        assert many.filter == fit.filter
    assert any('filter="auto"' in each for each in jusd.fit(values, q=1.4).warnings)
    np.save(tmp_path / "rc.npy", values)
    assert cli.main(["fit", str(tmp_path / "rc.npy"), "--filter", "auto", "--q", "1.4"]) == 0
    assert "-pole Bessel" in capsys.readouterr().out
