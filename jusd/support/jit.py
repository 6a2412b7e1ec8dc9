"""The one decorator that compiles jusd's kernels."""

import contextlib
import functools
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event


def kernel(*, inline: bool = False, reorder: bool = False) -> Any:
    """Compile a function on first use, without the GIL, and keep the machine code if we can.

    A kernel cannot create arrays: it skips reference counting, which would cost more than a short
    kernel's own work. ``inline``: a small helper. ``reorder``: its sums and maxima may be taken
    in any order, which lets them vectorise; it must never meet a NaN.
    """
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "_nrt": False,
        "forceinline": inline,
        "fastmath": {"nnan", "nsz", "reassoc", "contract"} if reorder else False,
    }

    def compile_lazily(function: Callable[..., Any]) -> Any:
        compiled = numba.njit(**options)(function)
        # RuntimeError: no folder is writable. AttributeError: NUMBA_DISABLE_JIT is set.
        with contextlib.suppress(RuntimeError, AttributeError):
            compiled.enable_caching()
            _survive_full_disk(compiled._cache)
            # Numba watches only the kernel's own file, and would miss an edit to a callee.
            compiled._cache._cache_file._source_stamp = _fingerprint()
        return compiled

    return compile_lazily


@functools.cache
def _fingerprint() -> int:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    return zlib.crc32(b"".join(source for source in sources if b"@kernel" in source))


def _survive_full_disk(cache: Any) -> None:
    save = cache.save_overload

    def save_if_possible(*arguments: Any) -> None:
        with contextlib.suppress(OSError):
            save(*arguments)

    cache.save_overload = save_if_possible


class _CompilationNotice(event.Listener):
    """Explains the pause when a kernel is not in numba's cache."""

    said = False

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith("jusd."):
            self.said = True
            print("jusd: compiling for this machine, which takes some seconds", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
