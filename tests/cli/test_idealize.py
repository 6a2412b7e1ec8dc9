"""``jusd idealize``."""

import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jusd

pytestmark = pytest.mark.slow


@pytest.fixture
def channel(run, rng):
    """Two sweeps of a two-state channel at 1 kHz, as the columns of channel.csv."""
    sweeps = {
        name: 2.0 * (np.cumsum(rng.random(1500) < 0.02) % 2) + 0.2 * rng.normal(size=1500)
        for name in ("a (pA)", "b (pA)")
    }
    pd.DataFrame({"time (ms)": np.arange(1500), **sweeps}).to_csv("channel.csv", index=False)


def test_summary_table_saved_result_and_figures(run, channel):
    outputs = "-o out/ --save s.json --figure out/ --dwells out/"
    status, output, errors = run(f"idealize channel.csv --all --dead-time 0.003 {outputs}")
    expected = jusd.idealize(jusd.read_all("channel.csv"))
    assert (status, errors) == (0, [])
    assert output == f"2 traces of channel.csv\n{expected}\n"
    endings = ("dwells.csv", "dwells.png", "states.png")
    assert sorted(os.listdir("out")) == [f"channel.{ending}" for ending in endings]
    table, dwells = pd.read_csv("out/channel.dwells.csv"), expected.to_frame(0.003)
    assert len(dwells) < len(expected.to_frame())
    np.testing.assert_allclose(table["duration"], dwells["duration"])
    assert table.iloc[-1][["trace", "file", "unit"]].tolist() == ["b", "channel.csv", "pA"]
    np.testing.assert_array_equal(jusd.Idealization.load("s.json").rates, expected.rates)


def test_a_window_as_a_dwell_list_and_on_standard_output(run, channel):
    flags = "--column a --start 500 --n-states 2"
    output = run(f"idealize channel.csv {flags} -o - --save s.dwt")[1]
    assert pd.read_csv(io.StringIO(output))["start"][0] == 0.5
    assert "Sampling(ms): 1 Start(ms): 500 ClassCount: 2" in Path("s.dwt").read_text()
