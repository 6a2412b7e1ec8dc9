"""LabVIEW's files, in which each channel and each segment may have a rate of its own."""

import numpy as np
import pytest

from jusd.io import read, read_all
from tests.io.test_ordinary_files import DATA

pytestmark = pytest.mark.filterwarnings("error")

TRACE = np.random.default_rng(0).normal(size=40).round(3)


def lvm(starts, steps, has_times=False):
    """Return segments of 40 rows. The second channel fills 10 of them, four times slower."""
    text = "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n"
    for start, step in zip(starts, steps, strict=True):
        text += f"\t\nChannels\t2\nX0\t{start}\t{start}\nDelta_X\t{step:f}\t{4 * step:f}\n"
        text += "***End_of_Header***\t\nX_Value\tfast\tslow\tComment\n"
        for row, value in enumerate(TRACE):
            text += f"{start + row * step:f}" * has_times + f"\t{value}\t"
            text += f"{-value}" * (row < 10) + "\n"
    return text


def test_each_lvm_channel_has_its_rate():
    found = read_all(DATA / "two_rates.lvm")
    assert [(each.values.size, each.rate) for each in found] == [(40, 1000), (4, 100)]
    assert read(DATA / "two_rates.lvm", channel=1).rate == 100


@pytest.mark.parametrize("has_times", [False, True])
def test_a_slow_channel_runs_on_through_the_segments(saved, has_times):
    fast, slow = read_all(saved(lvm([0, 0.04], [1e-3] * 2, has_times), "cell.lvm"))
    assert (fast.values.tolist(), fast.rate) == (TRACE.tolist() * 2, 1000)
    assert (slow.values.tolist(), slow.rate) == ((-TRACE[:10]).tolist() * 2, 250)


def test_a_rounded_step_is_no_gap(saved):
    recording = read(DATA / "rounded_segments.lvm")
    assert (recording.values.size, recording.rate) == (3072, 1024)
    path = saved(lvm(np.arange(3) * 40 / 51_200, [1 / 51_200] * 3), "cell.lvm")
    assert read(path, channel=0).rate == 51_200


@pytest.mark.parametrize(
    ("starts", "steps"), [([0, 0.041], [1e-3, 1e-3]), ([0, 0.04], [1e-3, 1e-4])]
)
def test_a_true_gap_or_change_of_rate_is_refused(saved, starts, steps):
    with pytest.raises(ValueError, match=r"(gap|uneven) at line"):
        read(saved(lvm(starts, steps), "cell.lvm"), channel=0)


def test_sweeps_keep_their_own_rates(saved):
    found = read_all(saved(lvm([0, 0], [1e-3, 1e-4]), "cell.lvm"), channel="slow")
    assert [(each.values.size, each.rate) for each in found] == [(10, 250), (10, 2500)]


def test_a_tdms_rate_that_changes_is_refused_and_each_part_is_read():
    path = DATA / "rate_changes.tdms"
    with pytest.raises(ValueError, match=r"0\.001 to 0\.0001 at sample 40.*stop=40"):
        read(path)
    assert read(path, stop=40).rate == 1000
    assert read(path, start=40, time="none").rate is None
    assert read(path, start=40, time="none", rate=1e4).values.size == 40


def write_tdms(path, segments):
    """Write a segment for each of ``segments``: the samples and properties of channel I."""
    nptdms = pytest.importorskip("nptdms")
    with nptdms.TdmsWriter(path) as writer:
        for values, properties in segments:
            steady = nptdms.ChannelObject("it's", "V", TRACE, {"wf_increment": 0.5})
            writer.write_segment([steady, nptdms.ChannelObject("it's", "I", values, properties)])
    return path


def test_a_tdms_scale_that_changes_spoils_only_its_channel(tmp_path):
    segments = [(TRACE, {"NI_Scale[0]_Linear_Slope": slope}) for slope in (1.0, 2.0)]
    path = write_tdms(tmp_path / "cell.tdms", segments)
    with pytest.raises(ValueError, match="Linear_Slope from 1 to 2 at sample 40"):
        read(path, channel="I")
    assert read(path, channel="V").rate == 2


def test_a_tdms_rate_may_be_set_before_the_first_sample(tmp_path):
    segments = [(TRACE[:0], {"wf_increment": 1.0}), (TRACE, {"wf_increment": 0.01})]
    assert read(write_tdms(tmp_path / "cell.tdms", segments), channel="I").rate == 100


def test_tdms_channels_do_not_count_the_times():
    for options in ({"channel": 0}, {"column": 1}):
        recording = read(DATA / "time_channel.tdms", **options)
        assert (recording.values[0], recording.rate) == (0.126, 10_000)
