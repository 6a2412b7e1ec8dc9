import shlex

import numpy as np
import pandas as pd
import pytest

from jusd import cli


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, trace):
    """Runs a command beside cell.csv and other.npy; returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame({"time (ms)": np.arange(trace.size) / 10, "I (pA)": trace})
    table.to_csv("cell.csv", index=False)
    np.save("other.npy", -trace)

    def run(command):
        try:
            status = cli.main(shlex.split(command))
        except SystemExit as stop:
            status = stop.code
        output, errors = capsys.readouterr()
        return status, output, [line for line in errors.splitlines() if "compiling" not in line]

    return run
