"""Call the libraries that read other people's formats, and put their failures in plain words."""

import contextlib
import errno
import importlib
from collections.abc import Iterator
from types import ModuleType

# These faults are the machine's, whatever the file holds.
_SYSTEM_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EMFILE, errno.ENFILE, errno.EACCES, errno.EIO)


def require(module: str, title: str, extra: str | None) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0].replace("_", "-")
        by_extra = f'pip install ".[{extra}]" in the jusd folder, or ' * bool(extra)
        raise ImportError(
            f"reading {title} files needs {package}; run {by_extra}pip install {package}"
        ) from error


@contextlib.contextmanager
def in_plain_words(title: str, remedy: str = "") -> Iterator[None]:
    """A library may raise anything, and for a sound file too, so none is called damaged here."""
    try:
        yield
    except (MemoryError, ImportError):
        raise
    except Exception as error:
        if getattr(error, "errno", None) in _SYSTEM_FAULTS:
            raise
        raise ValueError(
            f"the {title} file could not be read ({error}); it may be cut short, or of a kind "
            f"that jusd does not know; {remedy or 'copy or export it again'}"
        ) from error
