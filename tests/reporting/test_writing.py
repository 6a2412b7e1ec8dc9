import base64
import importlib.util
import json
import re

import numpy as np
import pandas as pd
import pytest

import jusd
from jusd.cli import destinations
from jusd.cli.reports import Report
from jusd.reporting import figures, series, writing
from tests.helpers import DATA


def _array(packed):
    if "base64" not in packed:
        return packed
    return np.frombuffer(base64.b64decode(packed["base64"]), "<" + packed["type"])


def content(path):
    text = re.search(r'type="application/json">([^<]*)</script>', path.read_text("utf-8"))[1]
    return json.loads(text, object_hook=_array)["results"]


@pytest.fixture
def written(tmp_path):
    def written(results):
        jusd.report(results, tmp_path / "report.html")
        return content(tmp_path / "report.html")

    return written


def test_a_list_keeps_its_numbers_where_a_fit_failed(written, fit, ideal):
    assert [each["title"] for each in written([fit, None, ideal])] == ["result 0", "result 2"]


@pytest.mark.parametrize(
    ("results", "error", "message"),
    [
        ([], ValueError, "no result"),
        (None, ValueError, "no result"),
        ("fit.json", TypeError, "but got str"),
        (np.zeros(5), TypeError, r"call report\(jusd.fit"),
        ({"a": [1]}, TypeError, "but got list"),
    ],
)
def test_what_is_no_result(results, error, message, tmp_path):
    with pytest.raises(error, match=message):
        jusd.report(results, tmp_path / "report.html")
    assert not list(tmp_path.iterdir())


def test_bad_paths_and_a_missing_library(fit, tmp_path, monkeypatch):
    with pytest.raises(TypeError, match="path must name a file"):
        jusd.report(fit, None)
    with pytest.raises(FileNotFoundError, match=r"absent.report\.html"):
        jusd.report(fit, tmp_path / "absent" / "report.html")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match=r"\.\[report\]"):
        Report(str(tmp_path / "report.html"), destinations.Claims([]))


def test_many_traces_share_the_samples(written, fit, ideal, monkeypatch):
    monkeypatch.setattr(writing, "MOST_SAMPLES", 10_000)
    traces = [each for result in written([fit, fit, ideal, fit]) for each in result["traces"]]
    held = [each["series"]["data"]["samples"].size for each in traces]
    assert 9000 < sum(held) <= 10_000
    assert [bool(each["note"]) for each in traces] == [True, True, False, False, True]
    monkeypatch.setattr(writing, "MOST_SAMPLES", 64)
    assert "around 25% of the jumps" in written(fit)[0]["traces"][0]["note"]


@pytest.mark.parametrize(
    ("index", "clock"),
    [
        (
            pd.date_range("2024", periods=40, freq="2s"),
            [0, 0.5, "time (s from 2024-01-01 00:00:00)"],
        ),
        (pd.Index(5 + np.arange(40) / 4, name="depth"), [5, 4, "depth"]),
        (pd.Index(np.arange(40) ** 2), [0, 1, "sample"]),
        (pd.Index([f"={k}" for k in range(40)]), [0, 1, "sample"]),
        (pd.period_range("2024", periods=40, freq="M"), [0, 1, "sample"]),
    ],
)
def test_the_time_axis_of_an_index(written, index, clock, values):
    fit = jusd.fit(pd.Series(values[4980:5020], index), m=0)
    (result,) = written(fit)
    assert list(result["traces"][0]["clock"].values()) == clock
    start = result["columns"][1]
    if "cells" in start:
        cells = [start["cells"][int(code)] for code in start["values"]]
        assert cells == [re.sub("^=", "'=", str(each)) for each in fit.to_frame()["start"]]


def test_bare_steps_and_older_files(written):
    results = [jusd.fit(np.zeros(50), m=0), jusd.fit(np.repeat([0.0, 1], 25), m=0)]
    results += [jusd.Segmentation.load(path) for path in DATA.glob("fit-*.json")]
    results += [jusd.Idealization.load(path) for path in DATA.glob("idealization-*.json")]
    assert [each["places"].size // 3 for each in written(results)] == [
        len(each.to_frame()) for each in results
    ]


def test_a_file_of_events_is_read_again_in_pieces(written, pore, tmp_path, monkeypatch):
    np.save(tmp_path / "pore.npy", pore)
    events = jusd.find_events(tmp_path / "pore.npy", start=500)
    monkeypatch.setattr(series, "_READ_AT_ONCE", 4096)
    monkeypatch.setattr(writing, "MOST_SAMPLES", 3000)
    (trace,) = written(events)[0]["traces"]
    data = trace["series"]["data"]
    kept = np.repeat(data["detailed"], np.diff(data["edges"])).astype(bool)
    assert kept[pore[500:] < 90].all() and kept.sum() <= 3000
    np.testing.assert_allclose(data["scale"] * data["samples"], pore[500:][kept], rtol=1e-6)
    assert "are kept, around the events" in trace["note"]

    (tmp_path / "pore.npy").unlink()
    assert "moved or changed" in written(events)[0]["traces"][0]["note"]


@pytest.mark.slow
def test_a_scheme_brings_its_diagram_and_its_curves(written, sweeps):
    ideal = jusd.idealize(sweeps, 2, rate=1000, scheme="0-1")
    (result,) = written(ideal)
    diagram, _, dwells, *_ = result["figures"]
    assert base64.b64decode(diagram["image"].partition(",")[2]).startswith(b"\x89PNG")
    assert dwells["marks"][-1]["label"].startswith("scheme: τ = ")
    assert "Scheme: 0-1, as given" in result["model"]


def test_no_events(written, pore):
    (result,) = written(jusd.find_events(pore[:2000], min_depth=10))
    assert (result["places"].size, result["scatter"]) == (0, None)


def test_both_spectra_have_the_noises_power(written, fit, rng):
    (ours,) = figures.spectrum_of([0.5 * rng.standard_normal(20_000)], 10_000, "pA")
    for figure in (ours, written(fit)[0]["figures"][-1]):
        assert figure["y"][0] == "power (pA²/Hz)"
        assert figure["marks"][0]["y"][-10:].mean() == pytest.approx(0.25 / 5000, rel=0.05)


def test_values_on_a_grid_fill_each_bin_alike():
    (figure,) = figures.amplitudes("", "", "", [0.3 * (np.arange(20_000) % 200)])
    assert {*figure["marks"][0]["y"]} - {0} == {200}


def test_the_collector_checks_its_destination_at_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "input.html").write_text("1")
    refusals = {
        "a.csv": "end its name with .html",
        "no/a.html": "no folder",
        "input.html": "replace",
    }
    for target, message in refusals.items():
        with pytest.raises(ValueError, match=message):
            Report(target, destinations.Claims(["input.html"]))
    Report("input.html", destinations.Claims([])).finish()
    assert (tmp_path / "input.html").read_text() == "1"


def test_the_collector_speaks_in_flags_and_applies_the_dead_time(tmp_path, ideal, values):
    spiked = jusd.fit(values + 2 * np.sin(np.arange(values.size) / 10), m=0)
    for target in (None, f"{tmp_path}/new/"):
        report = Report(target, destinations.Claims([]))
        report.add("cell.abf", spiked)
        report.add("2 traces", ideal, dead_time=0.015)
        report.finish()
    first, second = content(tmp_path / "new" / "report.html")
    assert first["title"] == "cell.abf"
    assert "--allow hum" in " ".join(first["warnings"])
    durations = np.diff(second["places"].reshape(-1, 3)[:, 1:]).ravel() / 1000
    np.testing.assert_array_equal(durations, ideal.to_frame(0.015)["duration"])
