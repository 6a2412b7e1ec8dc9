"""Lets MkDocs use what lies outside docs/: the README as the home page, and the notebooks."""

from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]


def on_files(files, config):
    home = (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=home))
    others = (ROOT / name for name in ("LICENSE", "CITATION.cff", "CHANGELOG.md"))
    for path in [*sorted(ROOT.glob("notebooks/*.ipynb")), *others]:
        name = path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown, **_):
    """Links are written for the repository, in which those files are one folder up."""
    return markdown.replace("](../README.md", "](index.md").replace("](../", "](")


def on_page_content(html, **_):
    """A docstring opens a formula with two colons."""
    return html.replace("::</p>", ":</p>")
