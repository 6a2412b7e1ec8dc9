"""Every analysing command takes ``--report``."""

import numpy as np
import pytest

from benchmarks import scenarios


@pytest.mark.slow
@pytest.mark.parametrize("command", ["fit", "idealize --n-states 2", "events"])
def test_one_page_holds_the_result(command, run, rng, tmp_path):
    blocked = np.arange(4000) // 40 % 10 == 5
    np.save("pore.npy", 100 - 20 * scenarios.smeared(1.0 * blocked) + rng.standard_normal(4000))
    status, output, _ = run(f"{command} pore.npy --filter auto --report page.html")
    assert status == 0
    assert "Bessel" in output
    assert "pore.npy" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_page_needs_its_ending(run):
    status, _, errors = run("fit cell.csv --report page.csv")
    assert status == 1
    assert ".html" in errors[0]
