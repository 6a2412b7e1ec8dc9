"""Put the content, the script, the style and the plotting library into one HTML file."""

import base64
import hashlib
import html
import importlib.util
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

from jusd.reporting.encoding import to_json
from jusd.support.version import __version__

#: In the order in which they need each other.
_SCRIPTS = ("text", "series", "plot", "gestures", "trace", "review", "table", "figures", "page")


def library() -> list[Path]:
    """BokehJS, as bokeh ships it. The Python package, which is slow to import, is not needed."""
    found = importlib.util.find_spec("bokeh")
    folder = Path(found.origin).parent / "server/static/js" if found and found.origin else None
    paths = [folder / name for name in ("bokeh.min.js", "bokeh-api.min.js")] if folder else []
    if not paths or not all(each.is_file() for each in paths):
        raise ImportError(
            'a report needs bokeh 3: run pip install ".[report]" in the jusd folder, '
            'or pip install "bokeh<4"'
        )
    return paths


def render(title: str, content: dict[str, Any]) -> bytes:
    data = to_json(content)
    own = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    bokeh = "\n".join(each.read_text(encoding="utf-8") for each in library())
    scripts = {
        "library": bokeh.replace("</script", "<\\/script"),
        "script": f'(() => {{\n"use strict";\n{own}}})();',
    }
    # The browser then runs these two scripts alone, and refuses every request.
    allowed = " ".join(f"'sha256-{_digest(each)}'" for each in scripts.values())
    page = Template(_asset("page.html")).substitute(
        scripts,
        allowed=allowed,
        title=html.escape(title),
        version=__version__,
        style=_asset("page.css"),
        data=data,
        identity=_digest(data),
    )
    return page.encode(errors="backslashreplace")


def _asset(name: str) -> str:
    return (resources.files("jusd.reporting") / "assets" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
