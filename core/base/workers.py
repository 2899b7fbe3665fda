"""Working on several batches at once. numpy and PROJ let go of the interpreter while they compute."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Callable, TypeVar

import numpy as np

WORKERS = min(os.cpu_count() or 1, 4)
_NAME = "datumgrids"

Given = TypeVar("Given")
Made = TypeVar("Made")


def _pool() -> ThreadPoolExecutor:
    # Once it has freed a block this large, glibc stops handing each batch's arrays back to the system and asking again.
    np.empty(24 << 20, np.uint8)
    return ThreadPoolExecutor(WORKERS, _NAME)


def in_order(work: Callable[[Given], Made], batches: Iterable[Given]) -> Generator[Made, None, None]:
    """Only a few batches are ever held."""
    pending: deque[Future[Made]] = deque()
    with _pool() as pool:
        for batch in batches:
            pending.append(pool.submit(work, batch))
            if len(pending) > WORKERS:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def share_out(work: Callable[[Given], None], parts: Iterable[Given]) -> None:
    with _pool() as pool:
        deque(pool.map(work, parts), maxlen=0)


def is_worker() -> bool:
    return threading.current_thread().name.startswith(_NAME)
