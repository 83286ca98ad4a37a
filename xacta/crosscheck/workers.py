"""Share slow work among copies of this process, where it can be copied safely and has cores to spare."""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

Done = TypeVar("Done")

MOST_WORKERS, LEAST_TASKS = 8, 2  # in all; for each worker, which first has to set up its solvers
_work: Callable[[int], Any]  # in a worker


def mapped(work: Callable[[int], Done], tasks: Sequence[int], is_slow: bool) -> Generator[Done, None, None]:
    """The results in order. What the workers leave undone, because they cannot start or they die, is done here."""
    workers, done = min(_usable_cores(), MOST_WORKERS, len(tasks) // LEAST_TASKS), 0
    if is_slow and workers > 1:
        with suppress(BrokenExecutor, OSError, NotImplementedError):
            context = multiprocessing.get_context("fork")
            stopped = context.RawValue("b", 0)  # so that Ctrl-C need not wait for the tasks that are queued
            pool = ProcessPoolExecutor(workers, context, _start, (lambda task: None if stopped.value else work(task),))
            try:
                with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of BLAS's idle threads
                    results = pool.map(_do, tasks)
                for result in results:
                    done += 1
                    yield result
            finally:
                stopped.value = 1
                pool.shutdown(cancel_futures=True)
    yield from map(work, tasks[done:])


def _usable_cores() -> int:
    """A fork inherits the user's classes as they are. It is safe only on Linux, and with no other thread running."""
    if sys.platform != "linux" or threading.active_count() > 1 or multiprocessing.parent_process():
        return 1
    return len(os.sched_getaffinity(0))


def _start(work: Callable[[int], Any]) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _do(task: int) -> Any:
    return _work(task)
