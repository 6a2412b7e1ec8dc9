"""The sampling rate that a time column gives, and the unevenness that it exposes."""

import numpy as np
import pandas as pd
import pytest

from jusd.io import read
from jusd.support.errors import JusdWarning

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def timed(tmp_path):
    def save(times, label="Time (s)", style="{}", delimiter=","):
        rows = [f"{style.format(time)}{delimiter}{i * 7 % 5}.5\n" for i, time in enumerate(times)]
        path = tmp_path / "trace.csv"
        path.write_text(f"{label}{delimiter}I\n" * bool(label) + "".join(rows), encoding="utf-8")
        return path

    return save


@pytest.mark.parametrize(
    ("label", "rate"),
    [
        ("Time (s)", 10),
        ("time_ms", 1e4),
        ("TimeMs", 1e4),
        ("Zeit in ms", 1e4),
        ("t [µs]", 1e7),
        ("TIME (US)", 1e7),
        ("ms", 1e4),
        ("Elapsed time (min)", 1 / 6),
    ],
)
def test_units_of_time(timed, label, rate):
    assert read(timed(np.arange(50) / 10, label)).rate == pytest.approx(rate, rel=1e-11)


def test_a_rate_is_not_rounded_to_a_whole_number(timed):
    assert read(timed(np.arange(50) * 30, "time_us")).rate == pytest.approx(1e5 / 3, rel=1e-11)


@pytest.mark.parametrize("style", ["{:.5f}", "{:.6f}", "{:g}", "{:.4e}"])
@pytest.mark.parametrize("rate", [3000, 30_000, 44_100, 48_000, 12_345.6])
def test_rounded_times_give_the_rate_and_still_show_a_gap(timed, style, rate):
    times = np.arange(3000) / rate
    assert read(timed(times, style=style)).rate == pytest.approx(rate, rel=1e-5)
    with pytest.raises(ValueError, match="gap at line 1502"):
        read(timed(np.delete(times, 1500), style=style))


@pytest.mark.parametrize(
    "times",
    [
        1.7e9 + np.arange(2000) / 1e4,
        np.arange(-1999, 1) / 1e4,
        (np.arange(2000) / 1e4).astype(np.float32).astype(float),
    ],
)
def test_times_need_not_be_exact_or_start_at_zero(timed, times):
    assert read(timed(times)).rate == pytest.approx(1e4, rel=1e-6)


@pytest.mark.parametrize("rate", [800, 10_000])
def test_times_too_coarse_to_show_a_gap_warn(timed, rate):
    with pytest.warns(JusdWarning, match="too few digits"):
        recording = read(timed(np.arange(3000) / rate, style="{:.3f}"))
    assert recording.rate == pytest.approx(rate, rel=1e-3)


STEPS = np.arange(200.0)


@pytest.mark.parametrize("label", ["Time (s)", ""])
@pytest.mark.parametrize(
    ("times", "message"),
    [
        (np.delete(STEPS, 1), "gap"),
        (np.delete(STEPS, 100), "gap"),
        (np.delete(STEPS, 198), "gap"),
        (np.delete(STEPS, [3, 9, 20, 22, 90, 170]), "gap"),
        (np.r_[STEPS, STEPS + 1e6], "gap"),
        (np.insert(STEPS, 50, 50), "repeated"),
        (np.r_[STEPS, STEPS], "backwards"),
        (np.r_[STEPS, 200 + 1.1 * STEPS], "uneven"),
        (np.r_[STEPS, 200 + 2 * STEPS], "uneven"),
        (STEPS + np.random.default_rng(0).uniform(-0.1, 0.1, 200), "uneven"),
    ],
)
def test_uneven_sampling_is_refused_even_with_a_rate(timed, label, times, message):
    path = timed(times / 1000, label)
    with pytest.raises(ValueError, match=rf"{message}.* line \d+.*time='none'"):
        read(path, rate=1000)
    recording = read(path, time="none")
    assert (recording.values.size, recording.rate) == (times.size, None)


def test_times_without_a_unit(timed):
    assert read(timed(STEPS / 1e5, "")).rate == 100_000
    path = timed(STEPS / 10, "")
    with pytest.warns(JusdWarning, match="taken as seconds.*time_unit="):
        assert read(path).rate == 10
    assert read(path, time_unit="ms").rate == 10_000
    assert read(path, rate="12.5").rate == 12.5


@pytest.mark.parametrize("label", ["", "sample", "Year", "x"])
def test_a_running_number_gives_no_rate(timed, label):
    assert read(timed(STEPS + 1800, label)).rate is None


def test_an_unknown_unit_of_time_is_not_guessed(timed):
    with pytest.raises(ValueError, match=r"'ticks'.*time_unit="):
        read(timed(STEPS, "Time (ticks)"))


def test_time_names_a_column(tmp_path):
    path = tmp_path / "trace.csv"
    path.write_text("I,clock\n5,0\n3,2\n4,4\n")
    assert read(path, time="clock", time_unit="ms").rate == 500


@pytest.mark.parametrize(
    ("style", "step", "rate"),
    [
        ("%Y-%m-%dT%H:%M:%S.%fZ", "2ms", 500),
        ("%Y-%m-%d %H:%M:%S", "10s", 0.1),
        ("%Y/%m/%d", "1D", 1 / 86400),
        ("%d.%m.%Y", "1D", 1 / 86400),
        ("%m/%d/%Y %I:%M %p", "1h", 1 / 3600),
        ("%d/%m/%y %H:%M", "1h", 1 / 3600),
        ("%d %b %Y", "7D", 1 / 604800),
        ("%d.%m.%Y;%H:%M:%S,%f", "500ms", 2),
        ("%H:%M:%S.%f", "500ms", 2),
        ("%H:%M", "1min", 1 / 60),
        ("%M:%S.%f", "100ms", 10),
        ("%Y-%m-%d", "MS", None),
        ("%Y-%m", "MS", None),
        ("%b-%y", "MS", None),
        ("%Y%m", "MS", None),
        ("%Y%m%d", "1D", 1 / 86400),
        ("%Y%m%d%H%M%S", "1s", 1),
        ("%Y%m%dT%H%M%S", "1s", 1),
        ("%d-%b-%y", "5D", 1 / 432000),
        ("%d%b%Y", "5D", 1 / 432000),
        ("%B %d, %Y", "5D", 1 / 432000),
        ("%a, %d %b %Y %H:%M:%S GMT", "1s", 1),
        ("%Y.%m.%d %H:%M:%S", "1s", 1),
        ("%d-%b-%Y %H:%M:%S.%f", "250ms", 4),
        ("%m/%d/%y;%I:%M:%S %p", "1s", 1),
        ("%I:%M:%S %p", "30min", 1 / 1800),
        ("%M:%S", "1s", 1),
    ],
)
def test_dates_and_times_of_day(timed, style, step, rate):
    stamps = pd.date_range("2024-01-02 23:59:50", periods=40, freq=step).strftime(style)
    label = "Date;Time" if ";" in style else "when"
    assert read(timed(stamps, label, delimiter=";")).rate == pytest.approx(rate)
    with pytest.raises(ValueError, match="gap at line 32"):
        read(timed(stamps.delete(30), label, delimiter=";"))


def test_a_change_of_utc_offset_is_no_gap(timed):
    stamps = ["2024-03-31T00:00+01:00", "2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00"]
    assert read(timed(stamps, "date")).rate == pytest.approx(1 / 3600)


def test_days_or_months_is_not_guessed(timed):
    path = timed(["01/01/2024", "02/01/2024", "03/01/2024"], "date")
    with pytest.raises(ValueError, match=r"line 3.*02/01/2024.*rate="):
        read(path)
    assert read(path, rate=1 / 86400).values.size == 3


def test_an_impossible_date_is_named(timed):
    with pytest.raises(ValueError, match=r"line 4.*2023-02-29"):
        read(timed(["2023-02-27", "2023-02-28", "2023-02-29"], "date"))


@pytest.mark.parametrize(
    ("stamps", "rate"),
    [
        (["2024-03-01 23:00:00", "2024-03-02", "2024-03-02 01:00:00"], 1 / 3600),
        (["3/1/2024 10:00:00", "3/1/2024 10:00:00.5", "3/1/2024 10:00:01"], 2),
        (["0 days 23:59:59.500000", "1 days 00:00:00", "1 days 00:00:00.500000"], 2),
        (["10:11:12:998", "10:11:12:999", "10:11:13:000"], 1000),
        (["00:00", "00:00.5", "00:01"], 2),
        (["59:58", "59:59", "1:00:00"], 1),
        (["11/03/24", "12/03/24", "13/03/24"], 1 / 86400),
    ],
)
def test_the_first_cell_does_not_decide_the_format(timed, stamps, rate):
    assert read(timed(stamps, "when")).rate == pytest.approx(rate)


def test_minutes_or_hours_is_said_aloud_until_settled(timed):
    stamps = [f"03:{second:02}" for second in range(20)]
    with pytest.warns(JusdWarning, match="hours and minutes; pass time_unit='s'"):
        assert read(timed(stamps, "Time")).rate == pytest.approx(1 / 60)
    assert read(timed(stamps, "Time"), time_unit="s").rate == 1
    assert read(timed(stamps, "Time [min:s]")).rate == 1
    assert read(timed(stamps, "Time (hh:mm)")).rate == pytest.approx(1 / 60)


@pytest.mark.parametrize("style", ["%Y-%m-%d %H:%M:%S%z", "%d.%m.%Y %H:%M", "%Y-%m-%d %H:%M %Z"])
@pytest.mark.parametrize("step", ["30min", "1h", "1D"])
@pytest.mark.parametrize(
    ("zone", "day"),
    [("Europe/Berlin", "03-30"), ("Europe/London", "10-26"), ("America/Denver", "11-02")],
)
def test_a_change_of_the_clocks_is_no_gap(timed, style, step, zone, day):
    stamps = pd.date_range(f"2024-{day}", periods=80, freq=step, tz=zone).strftime(style)
    assert read(timed(stamps, "when")).rate == pytest.approx(1 / pd.Timedelta(step).total_seconds())
    with pytest.raises(ValueError, match="gap at line 72"):
        read(timed(stamps.delete(70), "when"))


def test_a_spreadsheets_day_numbers_are_not_silently_seconds(timed):
    path = timed(45_352 + STEPS / 86400, "Time")
    with pytest.warns(JusdWarning, match="time_unit='d'"):
        read(path)
    assert read(path, time_unit="d").rate == pytest.approx(1)
    assert read(timed(45_352 + STEPS, "Date")).rate == pytest.approx(1 / 86400)


@pytest.mark.parametrize("rate", [9999.4, 10_000, 10_001.1])
def test_times_whose_last_digit_grows_to_a_whole_step(timed, rate):
    times = np.arange(1, 25_000) / rate
    assert read(timed(times, style="{:.5g}")).rate == pytest.approx(rate, rel=1e-6)
    with pytest.raises(ValueError, match="line 22002"):
        read(timed(np.delete(times, 22_000), style="{:.5g}"))
