"""A fit's table, summary, figures and file."""

import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates, pyplot
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import jusd
from benchmarks import scenarios
from jusd.calibration.significance import Known
from tests.helpers import DATA, assert_same_fit

STEP = np.repeat([0.0, 10.0], [40, 20]) + np.tile([0.5, -0.5], 30)
INDEXES = {
    "years": pd.Index(range(1950, 2010), name="year"),
    "seconds": pd.Index(np.arange(60) / 8),
    "days": pd.date_range("2024-01-01", periods=60),
    "months": pd.date_range("2024-01-01", periods=60, freq="MS"),
    "zoned": pd.date_range("2024-03-30", periods=60, freq="h", tz="Europe/Berlin"),
    "periods": pd.period_range("2000Q1", periods=60, freq="Q"),
    "offsets": pd.timedelta_range("0s", periods=60, freq="ms"),
    "names": pd.Index([f"probe {k}" for k in range(60)]),
}


def fit_step(index=None, **options):
    return jusd.fit(pd.Series(STEP, index), noise=[0.25], **options)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("rate", [None, 250.5])
def test_the_table(rate):
    table, unit = fit_step(rate=rate).to_frame(), rate or 1
    times = table[["start", "end", "duration", "start_low", "start_high"]] * unit
    assert_allclose(times, [[0, 40, 40, np.nan, np.nan], [40, 60, 20, 40, 40]])
    assert_allclose(table[["level", "jump", "samples"]], [[0, np.nan, 40], [10, 10, 20]])
    assert_allclose(table["std"], [STEP[:40].std(ddof=1), STEP[40:].std(ddof=1)])


@pytest.mark.parametrize("kind", INDEXES)
def test_an_index_carries_through_to_table_summary_plot_and_file(kind, tmp_path):
    index = INDEXES[kind]
    fit = fit_step(index)
    table = fit.to_frame()
    assert table["start"].tolist() == [index[0], index[40]]
    assert table["end"][0] == table["start_low"][1] == index[40]
    assert "1 change point in 60 samples" in str(fit)
    fit.plot().canvas.draw()
    fit.save(tmp_path / "fit.json")
    assert_frame_equal(jusd.Segmentation.load(tmp_path / "fit.json").to_frame(), table)


def test_dates_give_durations_and_a_date_axis():
    fit = fit_step(INDEXES["days"])
    assert fit.to_frame()["duration"].dt.days.tolist() == [40, 20]
    assert fit.plot().axes[0].get_xlim()[0] == dates.date2num(INDEXES["days"][0])


def test_a_long_plot_is_thinned_but_keeps_a_spike_and_refines_on_zoom(rng):
    y = rng.standard_normal(1_000_000)
    y[654_321] = 40
    ax = jusd.fit(y, noise=[1.0], q=2).plot().axes[0]
    data, steps = ax.lines[:2]
    assert data.get_xdata().size < 20_000
    assert data.get_ydata().max() == steps.get_ydata().max() == 40
    assert data.get_ydata().min() == y.min()
    ax.set_xlim(1000, 1100)
    assert set(range(1000, 1101)) <= set(data.get_xdata())


def test_a_name_is_not_read_as_mathematics():
    figure = jusd.fit(pd.Series(STEP, name=r"$\nonsense$"), noise=[0.25]).plot()
    figure.canvas.draw()
    assert figure.axes[0].get_ylabel() == r"$\nonsense$"


def test_the_diagnostic_figure_sets_residuals_against_the_model(trace):
    fit = jusd.fit(trace, m=6)
    correlation, sums, quantiles, _ = fit.plot_diagnostics().axes
    assert_allclose(
        correlation.lines[0].get_ydata()[:7], fit.autocovariance / fit.autocovariance[0]
    )
    for ax, tolerance in ((correlation, 0.15), (quantiles, 0.8)):
        assert_allclose(ax.lines[1].get_ydata(), ax.lines[0].get_ydata(), atol=tolerance)
    assert_allclose(sums.lines[1].get_ydata()[:8], sums.lines[0].get_ydata()[:8], rtol=0.3)


@pytest.mark.parametrize("options", [{"m": 6}, {"filter": jusd.Bessel(4, 0.1), "rate": 1e4 / 3}])
@pytest.mark.parametrize("flat", [False, True])
def test_a_saved_fit_loads_whole(trace, tmp_path, options, flat):
    fit = jusd.fit(trace[400:700] if flat else trace, **options)
    fit.save(tmp_path / "fit.json")
    loaded = jusd.Segmentation.load(tmp_path / "fit.json")
    assert_same_fit(loaded, fit)
    assert str(loaded) == str(fit)
    loaded.plot().canvas.draw()
    with pytest.raises(ValueError, match="does not hold the data"):
        _ = loaded.residuals


def test_a_fit_of_format_1_opens():
    fit = jusd.Segmentation.load(DATA / "fit-1.json")
    assert (fit.breakpoints, fit.rate, fit.filter) == ([101, 200], 1000, jusd.Bessel(4, 0.1))
    assert_allclose(fit.positions, [100.5], atol=0.2)
    assert_allclose(fit.to_frame()["level"], [0, 50], atol=1)
    assert np.all((fit.band[:, 0] < fit.fitted) & (fit.fitted < fit.band[:, 1]))
    assert np.isnan(fit.pvalues).all()
    assert fit.to_frame()["pvalue"].isna().all()
    assert not fit.baseline.any()
    assert "control: fwer" in str(fit)


def test_a_fit_of_format_2_opens_and_is_written_back_unchanged(tmp_path):
    fit = jusd.Segmentation.load(DATA / "fit-2.json")
    assert (fit.breakpoints, fit.rate) == ([160, 300], 1000)
    assert_allclose(fit.to_frame()[["start_low", "start_high"]].iloc[1], [2.15, 2.16])
    assert_allclose(fit.baseline, 2 * np.sin(2 * np.pi * np.arange(300) / 20), atol=0.3)
    assert fit.pvalues[0] < 0.001
    for line in ("outliers (1 sample set aside)", "missing: 10 samples in 1 gap", "control: fdr"):
        assert line in str(fit)
    fit.save(tmp_path / "again.json")
    old, new = (
        json.loads(path.read_text()) for path in (DATA / "fit-2.json", tmp_path / "again.json")
    )
    assert old.pop("settings").items() <= new["settings"].items()
    assert {key for key in old if old[key] != new[key]} <= {"format_version", "jusd_version"}


@pytest.fixture
def corrected(rng):
    y = scenarios.spoiled("all", rng, n=6000)[1]
    y[2000:2100] = np.nan
    recording = jusd.Recording(y, 10_000.0, start=30_000)
    return jusd.fit(recording, m=6, allow="auto", nan_policy="omit")


def test_what_was_allowed_for_survives_saving_and_pickling(corrected, tmp_path):
    corrected.save(tmp_path / "fit.json")
    loaded = jusd.Segmentation.load(tmp_path / "fit.json")
    for copy in (loaded, pickle.loads(pickle.dumps(corrected))):
        assert_same_fit(copy, corrected)
        assert str(copy) == str(corrected)
        assert_frame_equal(copy.to_frame(), corrected.to_frame())
        np.testing.assert_array_equal(copy.baseline, corrected.baseline)
        assert not copy.baseline.flags.writeable
        assert not copy.pvalues.flags.writeable
        copy.plot().canvas.draw()


@pytest.mark.parametrize("own_axes", [False, True])
def test_the_plot_shows_the_baseline_and_marks_the_outliers(corrected, own_axes):
    figure = corrected.plot(pyplot.subplots()[1] if own_axes else None)
    lines = {line.get_label(): line for ax in figure.axes for line in ax.lines}
    assert np.ptp(lines["baseline + mean level"].get_ydata()) == pytest.approx(
        np.ptp(corrected.baseline)
    )
    marked = np.rint(lines["set aside"].get_xdata() * 10_000).astype(int) - 30_000
    assert set(np.flatnonzero(np.abs(corrected.residuals) > 7)) <= set(marked)
    assert_allclose(figure.axes[0].get_xlim(), [3, 3.5999])
    quantiles = corrected.plot_diagnostics().axes[2]
    assert np.abs(quantiles.lines[1].get_ydata()).max() < 6


@pytest.mark.parametrize("rate", [None, 10.0])
def test_a_window_keeps_the_recordings_times_and_its_own_indices(rate):
    fit = jusd.fit(jusd.Recording(STEP, rate, start=500), noise=[0.25])
    assert fit.change_points.tolist() == [40]
    times = fit.to_frame()[["start", "end", "duration", "start_low"]] * (rate or 1)
    assert_allclose(times, [[500, 540, 40, np.nan], [540, 560, 20, 540]])


def test_the_pvalues_are_the_tables_last_column():
    fit = dataclasses.replace(fit_step(), _significance=Known(0.01, np.array([0.02])))
    assert_allclose(fit.to_frame().iloc[:, -1], [np.nan, 0.02])


@pytest.mark.parametrize(("count", "said"), [(None, False), (1, False), (4, True)])
def test_the_summary_says_when_fdr_would_report_more(count, said):
    fit = dataclasses.replace(fit_step(), _significance=Known(0.01, np.array([0.02]), count))
    assert (
        ('control="fdr" would report' in str(fit)) == ("would report about 4" in str(fit)) == said
    )


@pytest.mark.parametrize("control", ["fwer", "fdr"])
def test_only_family_wise_control_promises_a_band(control):
    fit = fit_step(control=control)
    assert f"control: {control}" in str(fit)
    assert ("95% band" in fit.plot().axes[0].get_legend_handles_labels()[1]) == (control == "fwer")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps({"format": "jusd fit", "format_version": 99}), "upgrade jusd"),
        (json.dumps({"format": "jusd fit", "format_version": 1}), "damaged"),
        ("1,2\n3,4\n", "not a fit"),
    ],
)
def test_files_that_cannot_be_loaded(tmp_path, text, message):
    (tmp_path / "fit.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        jusd.Segmentation.load(tmp_path / "fit.json")
