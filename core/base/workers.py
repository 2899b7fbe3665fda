"""Working on several batches at once. numpy and PROJ let go of the interpreter while they compute."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Callable, TypeVar

WORKERS = min(os.cpu_count() or 1, 4)

Given = TypeVar("Given")
Made = TypeVar("Made")


def in_order(work: Callable[[Given], Made], batches: Iterable[Given]) -> Generator[Made, None, None]:
    """Only a few batches are ever held."""
    pending: deque[Future[Made]] = deque()
    with ThreadPoolExecutor(WORKERS) as pool:
        for batch in batches:
            pending.append(pool.submit(work, batch))
            if len(pending) > WORKERS:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
