"""The examples in the README, the docs and the notebooks run, and print what they claim."""

import glob
import re
import shlex

import nbformat
import pytest
from matplotlib import pyplot
from nbclient import NotebookClient

import jusd
from jusd import cli
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def check_command(line):
    """Runs jusd's own commands. Installing, and the long benchmarks, can only be looked up."""
    match shlex.split(line, comments=True):
        case ["jusd", *words]:
            expanded = [name for word in words for name in sorted(glob.glob(word)) or [word]]
            assert cli.main(expanded) == 0
        case ["make", target]:
            assert f"\n{target}:" in (ROOT / "Makefile").read_text()
        case ["pip", "install", target]:
            for extra in re.findall(r"\w+", target):
                assert f"\n{extra} = [" in (ROOT / "pyproject.toml").read_text()
        case _:
            pytest.fail(f"no way to check {line!r}")


@each_page
def test_examples(page, tmp_path, monkeypatch, capsys, empty_cache):
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "sh":
            for line in code.splitlines():
                check_command(line)
            continue
        exec(compile(code, str(page), "exec"), namespace)
        printed = capsys.readouterr().out.splitlines()
        for claimed in re.findall(r"print\(.*\)  # (.*)", code):
            assert claimed in printed
    pyplot.close("all")
    for module in re.findall(r"python -m (benchmarks\.\w+)", text):
        assert (ROOT / f"{module.replace('.', '/')}.py").exists()


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_reference_has_each_public_name_and_column(trace):
    text = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    listed = re.findall(r"^::: jusd\.(\w+)$", text, re.MULTILINE)
    assert sorted([*listed, "__version__"]) == sorted(jusd.__all__)
    for column in jusd.fit(trace, m=6, q=1.5).to_frame():
        assert f"`{column}`" in text


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebook(path, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
