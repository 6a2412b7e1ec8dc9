"""Temporary folders that are removed even if a signal ends the process."""

import contextlib
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

# By default these end Python at once, with no ``finally`` run.
_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_folders: set[str] = set()


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """A program's own handler is left in place, and only the main thread may set one."""
    is_main = threading.current_thread() is threading.main_thread()
    with contextlib.ExitStack() as stack:
        for number in _ENDINGS:
            if is_main and signal.getsignal(number) is signal.SIG_DFL:
                signal.signal(number, _clean_up_and_end)
                stack.callback(signal.signal, number, signal.SIG_DFL)
        folder = tempfile.mkdtemp(prefix="jusd-")
        _folders.add(folder)
        stack.callback(_folders.discard, folder)
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        yield Path(folder)


def _clean_up_and_end(number: int, _: object) -> None:
    for folder in list(_folders):
        shutil.rmtree(folder, ignore_errors=True)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
