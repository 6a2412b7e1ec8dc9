"""Run tasks side by side as joblib is configured, with a progress bar when someone is watching."""

import contextlib
import functools
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any, TypeVar

Result = TypeVar("Result")

#: Seconds before a progress bar appears, so that short runs show none.
_PATIENCE = 1.0
#: Tasks queued for each thread. Ctrl-C can be lost while a great many are being submitted.
_QUEUED = 32


class _Task(threading.local):
    #: While this thread is on a task: set once its result is no longer wanted.
    abandoned: threading.Event | None = None


_task = _Task()


def run(
    function: Callable[[Any], Result],
    tasks: Sequence[Any],
    description: str,
    sizes: Sequence[int] | None = None,
) -> list[Result]:
    """Return ``function(task)`` for each task, in order. The bar counts ``sizes``, or tasks.

    It uses threads on all cores unless ``joblib.parallel_config`` says otherwise. Inside one of
    joblib's workers it uses one, as ``joblib.Parallel`` would; inside one of its own tasks, always.
    """
    if _task.abandoned is not None:
        return [_as_task(function, _task.abandoned, task) for task in tasks]
    sizes, results = sizes or [1] * len(tasks), []
    with (
        progress_bar(description, sum(sizes)) as bar,
        contextlib.closing(_outcomes(function, tasks)) as outcomes,
    ):
        for size, result in zip(sizes, outcomes, strict=True):
            results.append(result)
            bar.update(size)
    return results


def _configured() -> tuple[Any, int, str]:
    """Joblib's backend, its number of jobs, and whether threads or processes are preferred."""
    import joblib
    from joblib.parallel import get_active_backend

    with joblib.parallel_config() as configured:
        prefer = "processes" if configured["prefer"] == "processes" else "threads"
    backend = get_active_backend(prefer=prefer)[0]
    n_jobs = configured["n_jobs"]
    if not isinstance(n_jobs, int):
        n_jobs = backend.default_n_jobs if backend.nesting_level else -1
    return backend, n_jobs, prefer


def _outcomes(function: Callable[[Any], Any], tasks: Sequence[Any]) -> Generator[Any, None, None]:
    import joblib
    from joblib.parallel import ThreadingBackend

    backend, n_jobs, prefer = _configured()
    if type(backend) is not ThreadingBackend:
        streaming = "generator" if backend.supports_return_generator else "list"
        parallel = joblib.Parallel(n_jobs=n_jobs, prefer=prefer, return_as=streaming)
        yield from parallel(joblib.delayed(_as_task)(function, None, task) for task in tasks)
    elif (threads := min(backend.effective_n_jobs(n_jobs), len(tasks))) > 1:
        yield from _in_threads(function, tasks, threads)
    else:
        yield from map(function, tasks)


def _in_threads(function: Callable[[Any], Any], tasks: Sequence[Any], count: int) -> Iterator[Any]:
    """Joblib's threads are polled every 10 ms, which is as long as many of these runs take."""
    abandoned, pool = threading.Event(), ThreadPoolExecutor(count, "jusd")
    pending: deque[Future] = deque()
    try:
        with one_blas_thread:
            for task in tasks:
                pending.append(pool.submit(_as_task, function, abandoned, task))
                if len(pending) > _QUEUED * count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        abandoned.set()


def _as_task(function: Callable[[Any], Any], abandoned: threading.Event | None, task: Any) -> Any:
    if abandoned is not None and abandoned.is_set():
        raise CancelledError
    outer, _task.abandoned = _task.abandoned, abandoned or threading.Event()
    try:
        return function(task)
    finally:
        _task.abandoned = outer


class _BlasLimit:
    """The limit holds for the whole process, so runs that overlap must share it."""

    def __init__(self) -> None:
        self._lock, self._runs, self._undo = threading.Lock(), 0, contextlib.ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._runs:
                pools = _thread_pools(len(sys.modules))
                self._undo.enter_context(pools.limit(limits=1, user_api="blas"))
            self._runs += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._runs -= 1
            if not self._runs:
                self._undo.close()


#: Small matrices gain nothing from BLAS threads, which stall each other on a busy machine.
one_blas_thread = _BlasLimit()


@functools.lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """Looking for the libraries is slow, and only an import can bring a new one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class Ticker:
    """Moves a bar on by one for each call. In another process it does nothing."""

    def __init__(self, bar: Any = None) -> None:
        self._bar = bar

    def __call__(self, _: object = None) -> None:
        if self._bar is not None:
            self._bar.update()

    def __reduce__(self) -> tuple:
        return Ticker, ()


def threads() -> int:
    """The number of threads that ``run`` would use; 1 if it would use other workers."""
    from joblib.parallel import ThreadingBackend

    backend, n_jobs, _ = _configured()
    alone = _task.abandoned is not None or type(backend) is not ThreadingBackend
    return 1 if alone else backend.effective_n_jobs(n_jobs)


def run_here(function: Callable[[Any], Result], tasks: Sequence[Any]) -> list[Result]:
    """``run`` for tasks that are too brief to send to another process."""
    count = min(threads(), len(tasks)) if len(tasks) > 1 else 1
    return list(_in_threads(function, tasks, count) if count > 1 else map(function, tasks))


def progress_bar(description: str, total: int) -> Any:
    from tqdm import tqdm

    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(
        total=total,
        desc=description,
        unit="",
        unit_scale=total > 99_999,
        delay=_PATIENCE,
        leave=False,
        disable=not watched,
    )
