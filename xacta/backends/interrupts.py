"""Ctrl-C while a library runs: compiled loops would not see it, and CasADi would swallow it."""

import ctypes
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

BRIEF = 64  # samples: a loop over fewer ends soon enough, and is not worth a thread
LONGEST_WAIT = 0.05  # s: on Windows, Ctrl-C does not end a wait, and is seen only between two


def run_loops(loops: Sequence[Callable[[int], object]], samples: int, threads: int = 1) -> None:
    """Run C loops that end once the int at the address that they are given is set, which Ctrl-C does."""
    stop = ctypes.c_int(0)
    if samples < BRIEF:
        for loop in loops:
            loop(ctypes.addressof(stop))
        return
    with ThreadPoolExecutor(threads) as pool:
        try:
            for running in [pool.submit(loop, ctypes.addressof(stop)) for loop in loops]:
                while not running.done():
                    wait([running], LONGEST_WAIT)
                running.result()
        finally:
            stop.value = 1


@contextmanager
def deferred_interrupt() -> Iterator[None]:
    """Hold Ctrl-C back until the block ends."""
    handler, received = signal.getsignal(signal.SIGINT), list[tuple[int, Any]]()
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    signal.signal(signal.SIGINT, lambda number, frame: received.append((number, frame)))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if received:
            handler(*received[0])
