import dataclasses
from xml.etree import ElementTree

from jusd.results.html import summary_html, summary_of


def words(result):
    return " ".join(ElementTree.fromstring(summary_html(result)).itertext()).split()


def test_it_has_the_printed_words_in_tables(fit, ideal, events):
    for result in (fit, ideal, events):
        assert sorted(words(result)) == sorted(str(result).split())
    assert summary_of(fit).tables[0][0][:3] == ["", "start", "end"]
    assert summary_of(fit).tables[0][2][:3] == ["1", "0.6", "1.3345"]
    assert summary_of(ideal).tables[1][0] == ["from", "to", "rate (per s)", "95% interval"]


def test_names_and_warnings_stay_text(fit):
    labels = dataclasses.replace(fit._labels, unit="<b>\udce9")
    named = dataclasses.replace(fit, _labels=labels, warnings=("<i>odd",))
    assert {"<b>\\udce9", "Warning:", "<i>odd"} <= {*words(named)}
