"""An idealisation's table, summary, figures and files."""

import json
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.cbook import is_math_text
from matplotlib.text import Text

import jusd
from tests.helpers import DATA

STATES, LENGTHS = [0, 1, 0, 1, 0, 1, 0], [50, 30, 2, 40, 60, 3, 55]


def two_sweeps():
    path, rng = np.repeat(STATES, LENGTHS), np.random.default_rng(0)
    traces = (2 * each + 0.1 * rng.standard_normal(path.size) for each in (path, 1 - path))
    return [jusd.Recording(y, 1000.0, "pA", "Im", start=100) for y in traces]


@pytest.fixture(scope="module")
def ideal():
    return jusd.idealize(two_sweeps())


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


def test_the_table(ideal):
    table = ideal.to_frame()
    assert list(table) == ["trace", "state", "start", "duration", "level", "cut_off"]
    first = table[table["trace"] == 0]
    assert first["state"].tolist() == STATES
    np.testing.assert_allclose(first["duration"], np.array(LENGTHS) / 1000)
    np.testing.assert_allclose(first["start"], np.cumsum([100, *LENGTHS[:-1]]) / 1000)
    assert np.flatnonzero(table["cut_off"]).tolist() == [0, 6, 7, 13]


def test_a_dwell_of_just_the_dead_time_is_kept(ideal):
    table = ideal.to_frame(dead_time=0.003).query("trace == 0")
    np.testing.assert_allclose(1000 * table["duration"], [50, 72, 60, 3, 55])


@pytest.mark.parametrize(
    ("dead_time", "message"), [(-1, "zero or more"), (5, "give it in s"), ("1", "number")]
)
def test_a_bad_dead_time(ideal, dead_time, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ideal.to_frame(dead_time)


def test_the_summary(ideal):
    text = str(ideal)
    assert "2 states, chosen from the data, in 480 samples of 2 traces (0.48 s at 1000 Hz)" in text
    for part in (
        "level (pA)",
        f"{1 / ideal.rates[0, 1]:.4g}",
        f"to {ideal.rate_intervals[1, 0, 1]:.4g}",
    ):
        assert part in text


def test_it_cannot_be_changed(ideal):
    for each in (ideal, pickle.loads(pickle.dumps(ideal))):
        for array in (each.levels, each.paths[1]):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 1


def test_the_figure_shows_the_chosen_trace(ideal):
    data, steps = ideal.plot(1).axes[0].lines
    np.testing.assert_allclose(data.get_ydata(), two_sweeps()[1].values, atol=1e-12)
    np.testing.assert_array_equal(steps.get_ydata(), ideal.levels[ideal.paths[1]])
    assert steps.get_xdata()[0] == 0.1
    with pytest.raises(ValueError, match="choose from 0, 1"):
        ideal.plot(2)


def test_a_long_trace_is_thinned_until_zoomed(rng):
    y = rng.standard_normal(30_000)
    ax = jusd.idealize(y, 1).plot().axes[0]
    assert ax.lines[0].get_ydata().size < 10_000
    assert ax.lines[0].get_ydata().max() == pytest.approx(y.max())
    ax.set_xlim(1001, 1099)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), y[1000:1100], atol=1e-12)


def test_the_dwell_figure_fits_its_histogram(rng):
    path = np.repeat(np.tile([0, 1], 400), rng.geometric(np.tile([1 / 8, 1 / 30], 400)))
    figure = jusd.idealize(path * 1.0, 2, rate=1000).plot_dwells(dead_time=0.001)
    for ax, mean in zip(figure.axes, (8, 30), strict=True):
        constant = float(ax.get_legend().get_texts()[0].get_text().split()[2])
        assert constant == pytest.approx(mean, rel=0.15)
        heights, edges, _ = ax.patches[0].get_data()
        times, curve = ax.lines[-1].get_data()
        area = np.diff(np.log(times)) @ (curve[1:] + curve[:-1]) / 2
        assert area == pytest.approx(heights @ np.diff(np.log(edges)), rel=0.03)


def test_json_loads_back_whole(ideal, tmp_path):
    ideal.save(tmp_path / "a.json")
    loaded = jusd.Idealization.load(tmp_path / "a.json")
    assert str(loaded) == str(ideal)
    pd.testing.assert_frame_equal(loaded.to_frame(), ideal.to_frame())
    loaded.save(tmp_path / "b.json")
    assert (tmp_path / "a.json").read_text() == (tmp_path / "b.json").read_text()
    assert len(loaded.plot().axes) == len(loaded.plot_dwells().axes) == 2


def test_a_file_of_format_1():
    loaded = jusd.Idealization.load(DATA / "idealization-1.json")
    np.testing.assert_array_equal(loaded.paths[0], np.repeat(STATES, LENGTHS))
    assert loaded.levels == pytest.approx([0, 2], abs=0.02)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "upgrade jusd"),
        ({"format": "jusd fit"}, "Segmentation.load"),
        ({"rates": [1.0]}, "damaged"),
        ({"traces": []}, "damaged"),
        (
            {"traces": [{"name": 0, "start": 0, "states": [2], "samples": [9], "gaps": []}]},
            "damaged",
        ),
    ],
)
def test_a_bad_file(change, message, tmp_path):
    content = json.loads((DATA / "idealization-1.json").read_text()) | change
    (tmp_path / "bad.json").write_text(json.dumps(content))
    with pytest.raises(ValueError, match=message):
        jusd.Idealization.load(tmp_path / "bad.json")


def test_the_dwell_list(ideal, tmp_path):
    ideal.save(tmp_path / "a.DWT")
    lines = (tmp_path / "a.DWT").read_text().splitlines()
    for number, line in enumerate(lines[::8], 1):
        head, classes = line.split(" ClassCount: 2 ")
        assert (
            head == f"Segment: {number} Dwells: 7 Sampling(ms): 1 Start(ms): {240 * (number - 1)}"
        )
        assert list(map(float, classes.split())) == pytest.approx([0, 0.1, 2, 0.1], abs=0.02)
    assert lines[1:8] == [
        f"{state}\t{length}" for state, length in zip(STATES, LENGTHS, strict=True)
    ]
    assert len(lines) == 16
    with pytest.raises(ValueError, match="dwell list"):
        jusd.Idealization.load(tmp_path / "a.DWT")


def test_a_dwell_list_needs_the_rate(tmp_path):
    with pytest.raises(ValueError, match="pass rate="):
        jusd.idealize(two_sweeps()[0].values).save(tmp_path / "a.dwt")
    assert not list(tmp_path.iterdir())


def test_a_file_that_claims_many_samples_takes_little_memory(tmp_path):
    content = json.loads((DATA / "idealization-1.json").read_text())
    content["traces"][0]["samples"][0] = 900_000_000
    (tmp_path / "long.json").write_text(json.dumps(content))
    content = json.loads((DATA / "fit-1.json").read_text()) | {"n": 1_000_000_000}
    (tmp_path / "fit.json").write_text(json.dumps(content))
    tracemalloc.start()
    for loaded in (
        jusd.Idealization.load(tmp_path / "long.json"),
        jusd.Segmentation.load(tmp_path / "fit.json"),
    ):
        assert ",000," in str(loaded)
        assert loaded.to_frame()["duration"].max() > 800_000
        loaded.save(tmp_path / "again.json")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7


def test_an_index_is_never_read_as_mathematics(rng):
    y = np.repeat([0, 8] * 10, 20) + rng.standard_normal(400)
    ideal = jusd.idealize(pd.Series(y, pd.Index(np.arange(400) / 2, name="$x^$"), name="$y^$"))
    for figure in (ideal.plot(), ideal.plot_dwells()):
        figure.canvas.draw()  # As mathematics, the label would be an error here.
        named = [text for text in figure.findobj(Text) if "^$" in text.get_text().replace("\\", "")]
        assert named
        assert not any(text.get_parse_math() and is_math_text(text.get_text()) for text in named)
