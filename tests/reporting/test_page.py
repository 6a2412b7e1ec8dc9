"""The page, in a real browser. Opening one is slow, so each test makes several checks."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from selenium.webdriver import Keys

import jusd
from benchmarks import browser as browsers
from jusd.reporting import writing

pytestmark = pytest.mark.slow

MARKUP = "</script><img src=x onerror=\"document.title='ran'\"><b>&amp; $a$ <!--<script>"


def samples(times):
    return np.rint(np.asarray(times) * 10_000 - 1000).astype(int)


def read(path):
    return pd.read_csv(path)


def test_two_fits(page, fit, values):
    page.open({"first": fit, "second": fit.prune(min_length=5)})
    check_zooming_to_single_samples(page, fit, values)
    check_sorting_stepping_rejecting_and_downloading(page, fit)


def check_zooming_to_single_samples(page, fit, values):
    assert page.texts("#heading, #settings li") == [
        line.strip() for line in str(fit).split("\n\n")[0].splitlines()
    ]
    assert page.span == pytest.approx((0.1, 2.1))
    for plot in ("#upper", "#overview"):
        x, y, top = page.drawn("data columns", plot)
        assert x.size < values.size / 3
        assert [y.min(), top.max()] == pytest.approx([values.min(), values.max()])
        assert abs(samples(x[y.argmin()]) - 12_345) < 60

    page.scroll(-200)
    start, stop = page.span
    assert stop - start < 1.5
    assert (start + stop) / 2 == pytest.approx(1.1, abs=0.01)
    page.drag("#trace-surface", 0, -100)
    moved = 100 / page.find("#trace-surface").size["width"] * (stop - start)
    assert page.span == pytest.approx((start + moved, stop + moved), abs=0.003)

    page.press("+" * 11)
    x, y, _ = page.drawn("data")
    assert 8 <= x.size <= 11
    np.testing.assert_allclose(y, values[samples(x)], rtol=1e-6)
    page.act(lambda do: do.move_to_element(page.find("#trace-surface")))
    time, value, level = (float(each.split()[-1]) for each in page.texts("#readout")[0].split("·"))
    assert [value, level] == pytest.approx([values[samples(time)], fit.fitted[samples(time)]], 1e-5)

    page.drag("#overview-surface", 0, -page.find("#overview").size["width"] // 4)
    assert page.span[0] == pytest.approx(0.6, abs=0.02)
    page.click("#whole")
    assert page.span == pytest.approx((0.1, 2.1))


def check_sorting_stepping_rejecting_and_downloading(page, fit):
    page.click("th [name=duration]")
    assert page.column("segment") == ["2", "3", "4", "0", "1"]
    page.click("#table tbody tr td:last-child")
    assert samples(page.span).tolist() == [12_305, 12_386]
    x, y, _ = page.drawn("fit")
    assert samples(x).tolist() == [12_305, 12_345, 12_345, 12_346, 12_346, 12_386]
    np.testing.assert_array_equal(y, fit.levels[1:4].repeat(2))
    x, y, _ = page.drawn("band")
    assert fit.band[12_305, 0] in y and fit.band[12_305, 1] in y

    page.press("r", "a", Keys.LEFT, Keys.RIGHT, Keys.RIGHT)
    assert page.texts("[aria-current=true] td")[1] == "0"
    page.click("tr[data-row='1'] .reject")
    page.press(Keys.RIGHT, shift=True)
    assert page.texts("#table-title") == ["3 segments"]
    page.click("tr[data-row='0'] .accept")
    page.click("#reject-trace")

    page.open()  # The decisions outlast the page.
    assert page.texts("#tally") == ["1 accepted · 2 rejected · 2 undecided"]
    table = read(page.download("cell.segments.csv"))
    assert table["decision"].fillna("").tolist() == [
        *("", "rejected", "rejected", "accepted", ""),
        *["rejected"] * 3,
    ]
    assert table["result"].tolist() == ["first"] * 5 + ["second"] * 3
    assert {*table["unit"], *table["time_unit"]} == {"pA", "s"}
    expected = fit.to_frame().reset_index()
    pd.testing.assert_frame_equal(table[expected.columns][:5], expected, rtol=1e-14, atol=0)


def test_events_and_an_idealisation(page, events, pore, ideal, sweeps):
    page.open({"pore": events, "sweeps": ideal})
    check_the_scatter_plot(page, events, pore)
    page.press(Keys.RIGHT, shift=True)
    check_two_traces_and_their_figures(page, ideal, sweeps)


def check_two_traces_and_their_figures(page, ideal, sweeps):
    dwells = ideal.to_frame()
    page.click("#next-page")
    page.click("tr[data-row='101'] td:last-child")
    assert page.texts("#traces :checked") == ["sweeps: b"]
    x, y, _ = page.drawn("data")
    np.testing.assert_allclose(y, sweeps["b"][np.rint(1000 * x).astype(int)], atol=1e-6)
    start, duration = dwells.loc[101, ["start", "duration"]]
    x, *_ = page.drawn("chosen")
    assert [x.min(), x.max()] == pytest.approx([start, start + duration])

    page.press("r")
    page.press("a", Keys.LEFT, shift=True)
    assert page.texts("#traces option")[1:] == ["sweeps: a", "✓ sweeps: b"]
    table = read(page.download("cell.dwells.csv"))
    expected = np.where(dwells["trace"] == "b", "accepted", "")
    expected[101] = "rejected"
    assert table["decision"].fillna("").tolist() == expected.tolist()
    pd.testing.assert_frame_equal(
        table.set_index("dwell")[dwells.columns], dwells, check_dtype=False
    )

    assert "95% interval" in page.texts("#model th")
    assert page.texts("#figures figcaption") == [
        *("Amplitudes", "Dwell times in state 0", "Dwell times in state 1", "The noise’s spectrum")
    ]
    browsers.resize(page.browser, 390, 500)
    page.show_figures()
    _, roots, _ = page.drawn("bars", "#figures .plot")
    assert (roots**2).sum() / 2 == pytest.approx(sum(each.size for each in sweeps.values()))
    assert page.browser.execute_script("return document.documentElement.scrollWidth") <= 390


def test_a_long_trace_is_thinned_and_a_short_spoiled_one_is_whole(
    page, fit, values, rng, monkeypatch
):
    spoiled = 1e9 + np.repeat([0.0, 8], 250) + rng.standard_normal(500) + np.linspace(0, 6, 500)
    spoiled[200:220], spoiled[400] = np.nan, 1e9 + 60
    short = jusd.fit(spoiled, m=0, allow=["drift", "outliers"], nan_policy="omit")
    monkeypatch.setattr(writing, "MOST_SAMPLES", 1500)
    page.open([fit, short])
    assert "of this trace’s 20,000 are kept, around the jumps" in page.texts("#note")[0]
    page.click("tr[data-row='2'] td:last-child")
    x, y, _ = page.drawn("data")
    np.testing.assert_allclose(y, values[12_305:12_387], rtol=1e-6)
    page.drag("#overview-surface", -290, -291)
    assert not page.drawn("data").size
    x, y, _ = page.drawn("data envelope")
    first, stop = samples(x[:2])
    piece = values[(stop - 1) // 64 * 64 :][:64]
    assert first < stop and y[0] == pytest.approx(piece.max())

    page.click("#next-trace")
    assert page.texts("#note") == [""]
    for name, plot, expected in (
        ("raw", "#lower", spoiled),
        ("data", "#upper", spoiled - short.baseline),
    ):
        np.testing.assert_allclose(page.drawn(name, plot)[1], expected, rtol=0, atol=1e-4)
    assert np.ptp(page.drawn("baseline", "#lower")[1] - short.baseline) < 1e-4
    assert 400 in page.drawn("set aside")[0]
    page.click("#legend label")
    assert not page.drawn("data").size


def check_the_scatter_plot(page, events, pore):
    table = events.to_frame()
    row = table["depth"].idxmax()
    start, duration, depth, baseline = table.loc[row, ["start", "duration", "depth", "baseline"]]
    page.click_point(duration, depth)
    page.wait_for(lambda: page.texts("[aria-current=true]"))
    assert page.texts("[aria-current=true] td")[1] == str(row)
    x, y, _ = page.drawn("data")
    assert x[0] < start < start + duration < x[-1]
    np.testing.assert_allclose(y, pore[np.rint(1e5 * x).astype(int)], rtol=1e-6)
    x, y, _ = page.drawn("fit")
    assert y[~np.isnan(y)] == pytest.approx(
        [baseline] * 2 + [baseline - depth] * 2 + [baseline] * 2
    )
    assert x[~np.isnan(y)] == pytest.approx([start] * 3 + [start + duration] * 3)

    page.press("r")
    assert page.drawn("rejected", "#scatter")[:2].ravel().tolist() == [duration, depth]
    assert page.drawn("chosen", "#scatter")[1] == table["depth"][row + 1]
    saved = read(page.download("cell.events.csv")).set_index("event")
    assert saved["decision"].dropna().to_dict() == {row: "rejected"}
    pd.testing.assert_frame_equal(saved[table.columns], table, check_dtype=False)


def test_odd_names_and_loaded_results(page, fit, ideal, events, tmp_path):
    def loaded(result):
        result.save(tmp_path / "saved.json")
        return type(result).load(tmp_path / "saved.json")

    labels = dataclasses.replace(fit._labels, name=MARKUP, unit="=" + MARKUP)
    named = dataclasses.replace(loaded(fit), _labels=labels, warnings=(MARKUP,))
    others = dict.fromkeys(["=1+1", "1-2", 'µ "a"; b\udce9'], fit)
    page.open({MARKUP: named, "pore": loaded(events), "sweeps": loaded(ideal), **others})
    check_that_names_stay_text(page)

    currents = [*events.sublevels()["level"], *events.to_frame()["baseline"]]
    for levels in (fit.levels, currents, ideal.trace_levels[0]):
        assert "does not hold its data" in page.texts("#note")[0]
        y = page.drawn("fit")[1]
        assert {*y[~np.isnan(y)]} == {*levels}
        page.click("#next-trace")


def check_that_names_stay_text(page):
    assert page.texts("#warnings li") == [f"Warning: {MARKUP}"]
    assert page.texts("#traces option:first-child") == [f"{MARKUP} ⚠"]
    assert page.label("#upper", "left") == f"{MARKUP} (={MARKUP})"
    assert page.texts("img, a") == []
    assert page.browser.title == "cell – jusd"

    path = page.download("cell.segments.csv")
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    table = read(path)
    assert table["result"].unique().tolist() == [MARKUP, "'=1+1", "'1-2", 'µ "a"; b\\udce9']
    assert table["unit"][0] == "'=" + MARKUP
