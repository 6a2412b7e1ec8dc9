"""Read NumPy's .npy and .npz files."""

import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from jusd.io.formats.variables import Variable, Variables, read_variables
from jusd.io.libraries import in_plain_words
from jusd.io.recording import Found
from jusd.io.request import Request
from jusd.io.scratch import scratch_folder
from jusd.io.tables.extraction import extract
from jusd.io.tables.matrices import Array, as_table
from jusd.io.unpacking import zip_members

_PICKLED = "pickled objects, which are unsafe to load; save it as numbers"


def read_npy(request: Request) -> Iterator[Found]:
    array = _mapped(request.path, ".npy")
    if array is None:
        raise ValueError(f"the array holds {_PICKLED}")
    return extract(as_table(array, request, prefers_rows=True), request)


def read_npz(request: Request) -> Iterator[Found]:
    """The arrays are unpacked to disk, where a window of one can be read without the rest."""
    variables: Variables = {}
    members = zip_members(request.path)
    with (
        scratch_folder() as folder,
        zipfile.ZipFile(request.path) as archive,
    ):
        for number, member in enumerate(members):
            path, name = folder / str(number), member.removesuffix(".npy")
            with (
                in_plain_words(".npz"),
                archive.open(member) as packed,
                path.open("wb") as unpacked,
            ):
                shutil.copyfileobj(packed, unpacked)
            array = _mapped(path, ".npz")
            if array is None and (name == request.variable or len(members) == 1):
                raise ValueError(f"{name!r} holds {_PICKLED}")
            if array is not None and array.dtype.kind not in "SU":
                variables[(name,)] = Variable(array)
        yield from read_variables(variables, "/", request, prefers_rows=True)


def _mapped(path: Path, title: str) -> Array | None:
    """Mapping checks the size before anything is allocated. Pickled objects give None."""
    with in_plain_words(title):
        try:
            return Array.mapped(lambda: np.lib.format.open_memmap(path, mode="r"))
        except ValueError as error:
            if "Python objects" in str(error):
                return None
            raise
