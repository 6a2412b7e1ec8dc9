"""Keep the kernels' machine code on disk, and use it only while it is sound and current.

Numba's cache watches only a kernel's own file, trusts whatever it reads, and fails on a full disk.
It has no public hook for these, so one private object is wrapped. If a release of numba moves that
object, kernels are compiled in each process instead.
"""

import contextlib
import functools
import hashlib
import inspect
import pickle
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np

#: A digest of each kernel's file, as it was when it was imported.
_SOURCES: dict[Callable[..., Any], bytes] = {}


def register(function: Callable[..., Any]) -> None:
    _SOURCES[function] = _digest_of_file(inspect.getfile(function))


def dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Numba's compiled form of a registered function, for calls from Python."""
    try:
        compiled = numba.njit(cache=True, nogil=True, **options)(function)
        compiled._cache._cache_file = _CheckedFiles(compiled._cache._cache_file, function)
    except (RuntimeError, AttributeError):  # No folder is writable, or numba has changed.
        return numba.njit(nogil=True, **options)(function)
    return compiled


def is_lacking(compiled: Any) -> bool:
    """Whether this dispatcher could keep machine code on disk, and has none yet."""
    with contextlib.suppress(Exception):
        return not compiled._cache._cache_file.index()
    return False


class _CheckedFiles:
    """Numba's files for one kernel, with a seal on the machine code and on what it was made from.

    Whatever goes wrong with them only costs a compilation.
    """

    def __init__(self, files: Any, function: Callable[..., Any]) -> None:
        self._load, self._save, self.flush = files.load, files.save, files.flush
        self._function, self.index = function, files._load_index

    def load(self, key: Any) -> Any:
        with contextlib.suppress(Exception):  # Unpickling a damaged file can raise anything.
            seal, code = self._load(key)
            if seal == self._seal(key, code):
                return pickle.loads(code)
        return None

    def save(self, key: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            code = numba.core.serialize.dumps(compiled)
            entry = self._seal(key, code), code
            try:
                self._save(key, entry)
            except Exception:
                self.flush()  # Starts a damaged index afresh.
                self._save(key, entry)

    def _seal(self, key: Any, code: bytes) -> bytes:
        parts = [_compiler_digest(), repr(key).encode(), code]
        return hashlib.sha256(b"".join([*parts, *_ingredients(self._function, set())])).digest()


@functools.cache
def _compiler_digest() -> bytes:
    paths = (Path(__file__).with_name(name) for name in ("jit.py", "linking.py"))
    return b"".join(_digest_of_file(str(path)) for path in paths)


def _ingredients(function: Any, seen: set[Any]) -> Iterator[bytes]:
    """What is compiled into a kernel: its file, its constants, and the same of all it calls."""
    seen.add(function)
    yield _SOURCES[function]
    names = list(_names(function.__code__))
    values = [function.__globals__.get(name) for name in names]
    for module in filter(inspect.ismodule, values.copy()):
        if module.__name__.partition(".")[0] == function.__module__.partition(".")[0]:
            yield _digest_of_file(module.__file__ or "")
            values += [vars(module).get(name) for name in names]
    for value in values:
        if inspect.isfunction(value):
            called = inspect.unwrap(value)
            if called in _SOURCES and called not in seen:
                yield from _ingredients(called, seen)
            elif called not in _SOURCES and called.__module__ not in seen:
                seen.add(called.__module__)  # Such as that of the lanes.
                yield _digest_of_file(inspect.getfile(called))
        elif isinstance(value, np.ndarray):
            yield value.tobytes()
        elif isinstance(value, int | float | tuple | np.generic):
            yield repr(value).encode()
    for annotation in function.__annotations__.values():  # A named tuple's fields may be reordered.
        yield repr(getattr(annotation, "_fields", "")).encode()


def _names(code: Any) -> Iterator[str]:
    yield from code.co_names
    for nested in filter(inspect.iscode, code.co_consts):
        yield from _names(nested)


def _digest_of_file(path: str) -> bytes:
    try:
        return hashlib.sha256(Path(path).read_bytes()).digest()
    except OSError:  # In an archive or a frozen program, which numba watches as a whole.
        return b""
