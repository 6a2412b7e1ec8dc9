"""Run tasks through joblib, with a progress bar when someone is watching."""

import sys
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

Result = TypeVar("Result")

#: Seconds before a progress bar appears, so that short runs show none.
_PATIENCE = 1.0


def run(
    function: Callable[[Any], Result],
    tasks: Sequence[Any],
    description: str,
    sizes: Sequence[int] | None = None,
) -> list[Result]:
    """Return ``function(task)`` for each task, in order. The bar counts ``sizes``, or tasks.

    It uses threads on all cores unless ``joblib.parallel_config`` says otherwise.
    """
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    sizes = sizes or [1] * len(tasks)
    backend, n_jobs = get_active_backend()
    streaming = "generator" if backend.supports_return_generator else "list"
    parallel = Parallel(n_jobs=n_jobs or -1, prefer="threads", return_as=streaming)
    results = []
    with _progress_bar(description, sum(sizes)) as bar:
        for size, result in zip(sizes, parallel(map(delayed(function), tasks)), strict=True):
            results.append(result)
            bar.update(size)
    return results


def _progress_bar(description: str, total: int) -> Any:
    from tqdm import tqdm

    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(
        total=total, desc=description, unit="", delay=_PATIENCE, leave=False, disable=not watched
    )
