"""Read MATLAB files: up to version 7 through scipy, and 7.3, which is HDF5, through h5py."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jusd.io.formats import datasets, spike2
from jusd.io.formats.variables import Place, Variable, read_variables
from jusd.io.libraries import in_plain_words
from jusd.io.recording import Found
from jusd.io.request import Request
from jusd.io.tables.matrices import Array

_NOT_NUMBERS = {"MATLAB_empty", "MATLAB_sparse", "MATLAB_object_decode"}
# Deeper structs than this can only be a damaged file whose references run in a circle.
_MOST_DEPTH = 32

_Walk = Iterator[tuple[Place, Variable | str]]


def read_mat(request: Request) -> Iterator[Found]:
    from scipy.io import loadmat

    with request.path.open("rb") as file, in_plain_words(".mat"):
        contents = loadmat(file, simplify_cells=True)
    named = {name: value for name, value in contents.items() if not name.startswith("__")}
    return _read(dict(_walk(named, ())), request)


def _read(contents: dict[Place, Variable | str], request: Request) -> Iterator[Found]:
    variables = {path: each for path, each in contents.items() if isinstance(each, Variable)}
    texts = {path: each for path, each in contents.items() if isinstance(each, str)}
    return read_variables(spike2.as_exported(variables, texts), ".", request)


def _walk(value: Any, path: Place) -> _Walk:
    """Go through structs and cells, naming what they hold as in ``cell.sweeps.0``."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = list(value.ravel())
    if hasattr(value, "_fieldnames"):  # scipy leaves the structs in a matrix of cells as objects.
        value = {name: getattr(value, name) for name in value._fieldnames}
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _walk(item, (*path, str(key)))
    elif isinstance(value, str):
        yield path, value.strip()
    elif np.asarray(value).dtype.kind in "biufc":
        yield path, Variable(Array.of(np.asarray(value)))


def read_mat_7_3(request: Request) -> Iterator[Found]:
    with datasets.opened(
        request, "MATLAB 7.3", "if MATLAB opens it, use save(name, '-v7')"
    ) as file:
        with in_plain_words("MATLAB 7.3"):
            contents = dict(_walk_hdf5(file, ()))
        yield from _read(contents, request)


def _walk_hdf5(node: Any, path: Place) -> _Walk:
    if not _NOT_NUMBERS.isdisjoint(node.attrs) or len(path) > _MOST_DEPTH:
        return
    if datasets.text_of(node.attrs.get("MATLAB_class")) == "char":
        yield path, node[()].astype("<u2").tobytes().decode("utf-16-le", "replace").strip()
    elif hasattr(node, "keys"):
        for name in node:
            if not name.startswith("#"):
                yield from _walk_hdf5(node[name], (*path, name))
    elif node.dtype.kind == "O":
        # A field of a struct array has no class, and its index goes before its name.
        is_field = "MATLAB_class" not in node.attrs
        references = node[()].T.ravel()
        for index, reference in enumerate(references):
            place = (*path[:-1], str(index), path[-1]) if is_field else (*path, str(index))
            yield from _walk_hdf5(node.file[reference], place if references.size > 1 else path)
    elif node.dtype.kind in "biuf":
        yield path, Variable(datasets.array_of(node).transposed())
