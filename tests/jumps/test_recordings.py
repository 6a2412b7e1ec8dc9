"""Fits of real recordings. They skip where the recordings are absent."""

import numpy as np
import pytest

import jusd


@pytest.fixture
def gramicidin(recordings):
    return jusd.read(recordings / "gramicidin.txt")


@pytest.mark.parametrize("noise", ["refined", "plugin"])
def test_the_gramicidin_channel_opens_once(gramicidin, noise):
    changes = jusd.fit(gramicidin, m=6, noise=noise).change_points
    assert abs(changes[0] - 6486) <= 3
    assert changes.size <= 35


def test_the_brief_closures_of_gramicidin(gramicidin):
    table = jusd.fit(gramicidin, filter=jusd.Bessel(4, 0.1)).to_frame()
    closures = table[table["duration"] < 15]
    np.testing.assert_allclose(closures["start"], [12732, 14087, 17253, 24547, 27528], atol=3)
    assert closures["level"].between(27, 32).all()


@pytest.mark.parametrize(
    "options", [{"m": 6}, {"m": 6, "noise": "plugin"}, {}, {"filter": jusd.Bessel(8, 0.2)}]
)
def test_nanopore_blockades(recordings, options):
    y = jusd.read(recordings / "nanopore.f64", dtype="<f8").values
    blocked = jusd.fit(y, **options).levels < 0.75 * np.median(y)
    assert 74 <= np.sum(blocked[1:] & ~blocked[:-1]) <= 78


def test_clear_blockades_are_not_said_to_be_slow_noise(recordings):
    assert (
        jusd.fit(jusd.read(recordings / "nanopore.f64", dtype="<f8"), allow="auto").warnings == ()
    )


def test_auto_removes_the_lines_in_gramicidin_and_keeps_its_closures(gramicidin):
    fit = jusd.fit(gramicidin, filter=jusd.Bessel(4, 0.1), allow="auto")
    assert 1e4 * fit._allowances.frequencies[0] == pytest.approx(915, abs=1)
    closures = fit.to_frame().query("duration < 15 and level < 33")
    np.testing.assert_allclose(closures["start"], [12732, 14087, 17253, 24547, 27528], atol=3)


@pytest.mark.parametrize("allow", ["outliers", "auto"])
def test_the_well_log_without_its_outliers(recordings, allow):
    changes = jusd.fit(
        np.loadtxt(recordings.parent / "truth/well_log.txt"), allow=allow
    ).change_points
    marked = np.array([179, 255, 281, 311, 343, 402, 412, 422, 432])
    assert np.abs(changes[:, None] - marked).min(axis=0).max() <= 2
    assert changes.size <= 14


def test_the_wander_of_an_open_gramicidin_channel_is_no_jump(gramicidin):
    changes = jusd.fit(gramicidin.values[14_500:24_000], allow="auto").change_points
    assert np.sum(np.abs(changes + 14_500 - 17_257) < 12) == 2
    assert changes.size <= 4


def test_a_pores_blockades_are_kept_and_its_wander_is_not(recordings):
    y = jusd.read(recordings / "pore.fast5").values[:400_000]
    fit = jusd.fit(y, allow="auto")
    levels = fit.levels + np.add.reduceat(fit.baseline, fit._edges[:-1]) / np.diff(fit._edges)
    is_open = np.abs(levels - 256) < 8
    # Most of these lie at a blockade so brief and faint that one change is enough to allow it.
    # Their number moves severalfold with the ends of the stretch.
    assert np.mean(is_open[1:] & is_open[:-1]) <= 0.02
    assert np.sum(y[fit._allowances.set_aside] < 226) <= 5


@pytest.mark.parametrize("allow", [(), "auto"])
def test_the_patch_keeps_its_openings_wherever_it_is_cut(recordings, allow):
    y = jusd.read(recordings / "patch.csv").values
    counts = [jusd.fit(y[first:], allow=allow).change_points.size for first in range(0, 400, 50)]
    assert min(counts) > 130
