"""Programs and files of every release keep working. Additions pass; removals and changes fail."""

import json

import pytest

import jusd
from tests.project import release

PROMISED = {
    path.parent.name: json.loads(path.read_text())
    for path in sorted(release.RELEASES.glob("*/promised.json"))
}


def each(part):
    cases = [
        pytest.param(version, name, value, id=f"{version}-{name}")
        for version, promised in PROMISED.items()
        for name, value in promised.get(part, {}).items()
    ]
    assert cases
    return pytest.mark.parametrize(("version", "name", "promised"), cases)


def assert_takes_the_same_calls(found, promised, *, fields=False):
    """A new parameter is optional and keyword-only, or else a dataclass's last field."""
    assert [parameter for parameter in found if parameter in promised] == promised
    for position, (name, kind, default) in enumerate(found):
        if [name, kind, default] not in promised:
            assert default != "required" or kind == "VAR_KEYWORD", name
            assert kind in ("KEYWORD_ONLY", "VAR_KEYWORD") or (fields and position >= len(promised))


@pytest.mark.parametrize("version", PROMISED)
def test_names(version):
    assert set(PROMISED[version]["names"]) <= set(jusd.__all__)
    assert issubclass(jusd.ModelWarning, jusd.JusdWarning)
    assert issubclass(jusd.ConvergenceWarning, jusd.JusdWarning)
    assert issubclass(jusd.JusdWarning, UserWarning)


@each("signatures")
def test_signatures(version, name, promised):
    found = release.parameters(release.resolve(name))
    assert_takes_the_same_calls(found, promised, fields=name[0].isupper())


@each("members")
def test_members(version, name, promised):
    found = release.members(release.resolve(name))
    assert set(promised) <= set(found)
    for member, parameters in promised.items():
        if parameters is None:
            assert found[member] is None, member
        else:
            assert_takes_the_same_calls(found[member], parameters)


@each("flags")
def test_flags(version, name, promised):
    found = release.flags()[name]
    for flag, taken in promised.items():
        assert found[flag]["values"] == taken["values"], flag
        choices = found[flag]["choices"]
        assert not choices or (taken["choices"] and set(taken["choices"]) <= set(choices)), flag


@each("fits")
def test_a_saved_fit_opens_whole_and_saves_again(version, name, promised, tmp_path):
    fit = jusd.Segmentation.load(release.RELEASES / version / name)
    fit.save(tmp_path / name)
    for loaded in (fit, jusd.Segmentation.load(tmp_path / name)):
        found = release.contents(loaded)
        found["table"] = dict(list(found["table"].items())[: len(promised["table"])])
        assert list(found["table"]) == list(promised["table"])
        assert {key: found[key] for key in promised} == promised
        assert f"{loaded.n} samples" in str(loaded)


@each("idealizations")
def test_a_saved_idealization_opens_whole_and_saves_again(version, name, promised, tmp_path):
    ideal = jusd.Idealization.load(release.RELEASES / version / name)
    ideal.save(tmp_path / name)
    for loaded in (ideal, jusd.Idealization.load(tmp_path / name)):
        found = release.states(loaded)
        found["table"] = dict(list(found["table"].items())[: len(promised["table"])])
        assert {key: found[key] for key in promised} == promised
        assert f"{loaded.levels.size} states" in str(loaded)


@each("events")
def test_saved_events_open_whole_and_save_again(version, name, promised, tmp_path):
    events = jusd.Events.load(release.RELEASES / version / name)
    events.save(tmp_path / name)
    for loaded in (events, jusd.Events.load(tmp_path / name)):
        found = release.event_tables(loaded)
        for table in ("table", "sublevels", "excluded"):
            found[table] = dict(list(found[table].items())[: len(promised[table])])
        assert found == promised


@pytest.mark.parametrize("version", PROMISED)
def test_a_new_table_starts_with_the_released_columns(version, trace):
    columns = list(PROMISED[version]["fits"]["command.json"]["table"])
    assert list(jusd.fit(trace, m=6, q=1.5).to_frame())[: len(columns)] == columns


@pytest.mark.slow
@pytest.mark.parametrize("version", [each for each in PROMISED if "columns" in PROMISED[each]])
def test_every_table_starts_with_its_released_columns(version):
    found, promised = release.columns(), PROMISED[version]["columns"]
    assert {name: found[name][: len(promised[name])] for name in promised} == promised


@pytest.mark.parametrize("version", PROMISED)
def test_a_saved_calibration_serves_a_fit(version, rng):
    calibration = jusd.Calibration.load(release.RELEASES / version / "calibration.npz")
    y = rng.standard_normal(calibration.n)
    fit = jusd.fit(y, noise=calibration.autocovariance, calibration=calibration)
    assert fit.q == calibration.quantile() == PROMISED[version]["quantile"]
