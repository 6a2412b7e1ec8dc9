"""Call the libraries that read other people's formats, and put their failures in plain words."""

import contextlib
import errno
import importlib
from collections.abc import Iterator
from types import ModuleType

# These faults are the machine's, whatever the file holds.
_SYSTEM_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EMFILE, errno.ENFILE, errno.EACCES, errno.EIO)


def require(module: str, title: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"reading {title} files needs {package}; "
            f'run pip install ".[{extra}]" in the jusd folder, or pip install {package}'
        ) from error


@contextlib.contextmanager
def blaming_the_file(title: str, remedy: str = "") -> Iterator[None]:
    """A damaged file can make a library raise anything."""
    try:
        yield
    except Exception as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) in _SYSTEM_FAULTS:
            raise
        raise ValueError(
            f"the {title} file is damaged, cut short or of a kind that cannot be read: {error}"
            + f"; {remedy}" * bool(remedy)
        ) from error
