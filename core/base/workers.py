"""Runs batches on several threads. That pays because numpy and PROJ release the interpreter lock as they compute."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Callable, TypeVar

import numpy as np

_MAX_WORKERS = 4
WORKERS = min(os.cpu_count() or 1, _MAX_WORKERS)

_THREAD_NAME_PREFIX = "datumgrids"

_ALLOCATOR_PRIMING_BYTES = 24 * 2**20
"""Once it has freed a block this large, glibc stops handing each batch's arrays back to the system and asking again."""

BatchT = TypeVar("BatchT")
ResultT = TypeVar("ResultT")


def _new_pool() -> ThreadPoolExecutor:
    np.empty(_ALLOCATOR_PRIMING_BYTES, np.uint8)
    return ThreadPoolExecutor(WORKERS, _THREAD_NAME_PREFIX)


def in_order(work: Callable[[BatchT], ResultT], batches: Iterable[BatchT]) -> Generator[ResultT, None, None]:
    """Runs `work` on the batches in parallel, and yields the results in order. Only a few are in memory at once."""
    pending: deque[Future[ResultT]] = deque()
    with _new_pool() as pool:
        for batch in batches:
            pending.append(pool.submit(work, batch))
            if len(pending) > WORKERS:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def run_in_parallel(work: Callable[[BatchT], None], batches: Iterable[BatchT]) -> None:
    """Runs `work` on all the batches in parallel, and waits until they are done."""
    with _new_pool() as pool:
        for _ in pool.map(work, batches):
            pass  # Taking a result raises the error that the work raised, if any.


def is_worker() -> bool:
    """Tells whether the current thread is one of these workers."""
    return threading.current_thread().name.startswith(_THREAD_NAME_PREFIX)
