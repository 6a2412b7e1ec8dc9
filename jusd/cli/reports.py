"""Gather a command's results for ``--report``."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from jusd.cli import destinations, messages

if TYPE_CHECKING:
    from jusd.reporting.writing import Page


class Report:
    """Checks the destination at once. Without one, ``add`` and ``finish`` do nothing."""

    def __init__(self, target: str | None, claims: destinations.Claims) -> None:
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
        from jusd.reporting import writing  # Most runs write no page.

        self._page = writing.Page(messages.in_flags)
        self._path.parent.mkdir(parents=True, exist_ok=True)

    def add(self, title: str, result: Any, dead_time: float = 0) -> None:
        if self._page is not None:
            self._page.add(title, result, dead_time)

    def finish(self) -> None:
        """If there is no result, an earlier report stays as it is."""
        if self._page:
            self._page.write(self._path)
