"""Draw figures into files, with no display."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from jusd.results import canvas
from jusd.support.storage import is_stream, replacing

_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".tif", ".tiff")


def check_drawable(path: Path) -> None:
    if _format(path) not in _FORMATS:
        raise ValueError(f"cannot draw into {path}; end its name with .png, .pdf or .svg")
    canvas.pyplot().switch_backend("agg")


def _format(path: Path) -> str:
    """A pipe has no ending to go by."""
    return path.suffix.lower() or ".png" * is_stream(path)


def save(draw: Callable[[], Any], path: Path, title: str) -> None:
    figure = draw()
    try:
        printable = title.encode(errors="backslashreplace").decode()
        figure.suptitle(printable, parse_math=False, fontsize="medium")
        with replacing(path) as file:
            figure.savefig(file, format=_format(path)[1:], dpi=150)
    finally:
        canvas.pyplot().close(figure)
