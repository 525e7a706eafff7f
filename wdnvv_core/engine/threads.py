"""Running compiled tasks side by side, each thread with buffers of its own."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from queue import Empty, SimpleQueue
from typing import Any, Self, TypeVar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_BUFFER_BYTES = 2**30


class Crew:
    """As many threads as are asked for (by default, one a core) and have room for their buffers."""

    def __init__(self, threads: int | None, buffer_bytes: int) -> None:
        count = min(threads or _cores(), max(_BUFFER_BYTES // max(buffer_bytes, 1), 1))
        self._pool = ThreadPoolExecutor(count) if count > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def map(self, run: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        return self._pool.map(run, tasks) if self._pool and len(tasks) > 1 else map(run, tasks)


def with_buffers(make: Callable[[], Any], run: Callable[[Any, Task], Outcome]) -> Callable[[Task], Outcome]:
    """`run(buffers, task)` as a function of the task. Buffers are made when all others are in use."""
    idle: SimpleQueue[Any] = SimpleQueue()

    def borrowing(task: Task) -> Outcome:
        try:
            buffers = idle.get_nowait()
        except Empty:
            buffers = make()
        try:
            return run(buffers, task)
        finally:
            idle.put(buffers)

    return borrowing


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
