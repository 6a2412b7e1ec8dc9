"""Open HDF5 files through h5py, and read their datasets and attributes."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from jusd.io.libraries import in_plain_words, require
from jusd.io.request import Request
from jusd.io.tables.matrices import Array

# The number under which ONT's compression is registered as an HDF5 filter.
_VBZ = 32020


@contextlib.contextmanager
def opened(request: Request, title: str, remedy: str = "") -> Iterator[Any]:
    h5py = require("h5py", title, "files")
    with in_plain_words(title, remedy):
        file = h5py.File(request.path, "r")
    with file:
        yield file


def array_of(dataset: Any) -> Array:
    def get(key: tuple) -> np.ndarray:
        with in_plain_words("HDF5"):
            try:
                return dataset[key]
            except OSError:
                _load_plugins(dataset)
                return dataset[key]

    return Array(dataset.shape, dataset.dtype, get)


def _load_plugins(dataset: Any) -> None:
    """Importing a plugin registers its kinds of compression with h5py."""
    from h5py import h5z

    settings = dataset.id.get_create_plist()
    for code, *_ in map(settings.get_filter, range(settings.get_nfilters())):
        if code == _VBZ:
            require("vbz_h5py_plugin", "VBZ-compressed", None)
        elif not h5z.filter_avail(code):
            require("hdf5plugin", f"filter {code} in HDF5", None)


def text_of(attribute: Any) -> str | None:
    if np.size(attribute) != 1:
        return None
    value = np.asarray(attribute).item()
    value = value.decode(errors="replace") if isinstance(value, bytes) else value
    return value.strip() or None if isinstance(value, str) else None


def numbers_of(attribute: Any) -> np.ndarray:
    """Return NaN for what is no number. A float32 is taken at its shortest digits, as typed."""
    try:
        return np.array([float(text_of(each) or str(each)) for each in np.ravel(attribute)])
    except ValueError:
        return np.array([np.nan])


def number_of(attribute: Any) -> float:
    numbers = numbers_of(attribute)
    return float(numbers[0]) if numbers.size == 1 else np.nan
