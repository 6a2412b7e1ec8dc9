"""Gather a command's results for ``--report``."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from jusd.cli import destinations, messages
from jusd.reporting.writing import Page


class Report:
    """Checks the destination at once. Without one, ``add`` and ``finish`` do nothing."""

    def __init__(
        self, target: str | None, claims: destinations.Claims, reword: Callable[[str], str] = str
    ) -> None:
        """``reword`` turns a command's own keywords into flags."""
        self._page: Page | None = None
        if target is None:
            return
        if destinations.is_folder(target):
            self._path = Path(target, "report.html")
        elif Path(target).suffix.lower() in (".html", ".htm"):
            self._path = destinations.single(target)
        else:
            raise ValueError(f"cannot write a report into {target}; end its name with .html")
        claims.claim(self._path)
        self._page = Page(lambda text: messages.in_flags(reword(text)))
        self._path.parent.mkdir(parents=True, exist_ok=True)

    def add(self, title: str, result: Any, dead_time: float = 0) -> None:
        if self._page is not None:
            self._page.add(title, result, dead_time)

    def finish(self) -> None:
        """If there is no result, an earlier report stays as it is."""
        if self._page:
            self._page.write(self._path)
