"""Decide where each result goes, and refuse, before any work, a place that would lose data."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path


def is_folder(target: str) -> bool:
    return target.endswith(("/", os.sep)) or os.path.isdir(target)


def per_file(flag: str, target: str, files: list[str], ending: str) -> dict[str, Path]:
    """Each recording's own output: ``target`` itself, or a file with ``ending`` in that folder."""
    if is_folder(target):
        return {file: Path(target, stem + ending) for file, stem in _stems(files).items()}
    if len(files) > 1:
        raise ValueError(
            f"{flag} {target} can hold one recording, not {len(files)}; name a folder, as in "
            f"{flag} results/"
        )
    return {files[0]: single(target)}


def single(target: str) -> Path:
    path = Path(target)
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {target}: there is no folder {path.parent}; create it")
    return path


def file_name_part(text: str) -> str:
    return re.sub(r"[^\w.-]+", "_", text).strip("._")


def _stems(files: list[str]) -> dict[str, str]:
    """Each file's bare name or, where two share one, its whole path as a name."""
    counts = Counter(Path(file).stem.casefold() for file in files)
    return {
        file: Path(file).stem if counts[Path(file).stem.casefold()] == 1 else file_name_part(file)
        for file in files
    }


def check_distinct(outputs: Iterable[Path], inputs: Iterable[str]) -> None:
    """No output may be an input, or another output, under any of its names."""
    taken = {_identity(os.path.expanduser(file)): f"the input {file}" for file in inputs}
    for path in outputs:
        if (identity := _identity(path)) in taken:
            raise ValueError(f"writing {path} would replace {taken[identity]}; choose another name")
        taken[identity] = "another of the results"


def _identity(path: str | Path) -> object:
    try:
        status = os.stat(path)
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino
