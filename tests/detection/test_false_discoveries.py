"""control="fdr", and both modes' p-values: small versions of benchmarks/faint.py, and more."""

import numpy as np
import pytest

import jusd
from benchmarks import faint, level, scenarios
from tests.helpers import assert_same_fit

each_control = pytest.mark.parametrize("control", ["fwer", "fdr"])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["white", "bessel"])
@pytest.mark.parametrize(("signal", "least"), [("fainter", 0.9), ("teeth", 0.95), ("busy", 0.8)])
def test_faint_jumps_are_found_with_few_false(kind, signal, least, rng):
    found, false, held, covered = faint.promises(signal, kind, 0.05, 20, rng)
    assert found >= least
    assert false <= 0.05
    assert held >= 0.95
    assert covered >= 0.85


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "n"), [("white", 1600), ("bessel", 1600), ("bessel", 10_000)])
def test_noise_alone(kind, n, rng):
    assert level.false_reports(level.pure_noise(kind, n), 100, rng, m=6, control="fdr") <= 0.07


@pytest.mark.slow
def test_the_correlation_places_sharp_steps_and_does_not_harm_smeared_ones():
    def error(smear, control):
        return faint.location_error(smear, 25, np.random.default_rng(0), control=control)

    assert error(False, "fdr") < 0.5
    assert error(True, "fdr") < 1.1 * error(True, "fwer")


def test_the_parts_of_a_result_agree(rng, tmp_path):
    y = scenarios.faint("busy", "bessel", rng) + scenarios.noise("bessel", 5000, rng)
    fit = jusd.fit(y, control="fdr")
    low, high = fit.intervals.T
    assert np.all((low <= fit.change_points) & (fit.change_points <= high))
    assert np.all(np.diff(fit.change_points) > 0)
    assert np.all((fit.band[:, 0] <= fit.fitted) & (fit.fitted <= fit.band[:, 1]))
    assert_same_fit(jusd.fit_many([y], control="fdr")[0], fit)
    fit.save(tmp_path / "fit.json")
    np.testing.assert_array_equal(
        jusd.Segmentation.load(tmp_path / "fit.json").pvalues, fit.pvalues
    )


def test_a_filtered_jump_counts_once(rng):
    y = scenarios.filtered([(2000.3, 30), (3500.6, -30)], 5000, rng)
    fit = jusd.fit(y, filter=jusd.Bessel(4, 0.1), control="fdr")
    np.testing.assert_allclose(fit.positions, [2000.3, 3500.6], atol=0.5)
    assert fit.pvalues.max() < 1e-3


def test_steps_without_noise_are_returned_as_they_are():
    fit = jusd.fit(np.repeat([0.0, 2, 1], [2000, 100, 3000]), control="fdr")
    assert fit.change_points.tolist() == [2000, 2100]


@each_control
def test_a_strong_jump_and_a_marginal_one_read_differently(control, rng):
    noise = rng.standard_normal(6000)
    for size in np.arange(0.05, 0.5, 0.005):
        fit = jusd.fit(np.repeat([5, 0, size], 2000) + noise, noise=[1.0], control=control)
        if fit.pvalues.size > 1:
            break
    assert fit.pvalues[0] < 1e-3
    assert fit.pvalues[1] > 0.01
    assert (fit.pvalues[1] <= 0.05) or control == "fdr"


@pytest.mark.slow
@each_control
def test_pvalues_allow_for_the_search(control, rng):
    fits = [
        jusd.fit(rng.standard_normal(400), alpha=0.6, noise=[1.0], control=control)
        for _ in range(300)
    ]
    least = np.array([fit.pvalues.min(initial=1) for fit in fits])
    assert np.mean(least < 1) > 0.15
    for bound in (0.05, 0.2):
        assert np.mean(least <= bound) <= bound


def test_the_summary_says_when_the_other_control_would_report_more(rng):
    y = scenarios.faint("busy", "white", rng) + rng.standard_normal(5000)
    bold = jusd.fit(y, m=0, control="fdr")
    said = str(jusd.fit(y, m=0)).split('control="fdr" would report about ')[1].split()[0]
    assert int(said) == pytest.approx(bold.change_points.size, rel=0.05)
    assert "would report" not in str(bold)


def test_options_of_the_other_control_are_refused(trace):
    for option in ({"scales": "dyadic"}, {"calibration": jusd.calibrate(1600, [1.0], n_sim=50)}):
        with pytest.raises(ValueError, match="statistic of its own"):
            jusd.fit(trace, control="fdr", **option)
