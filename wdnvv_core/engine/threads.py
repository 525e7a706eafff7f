"""Running compiled tasks side by side, each thread with buffers of its own."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from queue import Empty, SimpleQueue
from typing import Any, Self, TypeVar

import loky

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_MAX_BUFFER_BYTES = 2**30
_MIN_TASK_FLOPS = 2**18
"""A smaller task is not worth handing to another thread."""
_MAX_TASK_FLOPS = 2**26
"""A larger task would hold up the progress bar."""


class ThreadPool:
    """A thread pool, by default with a thread a core, and never more than have room for their buffers."""

    def __init__(self, threads: int | None, buffer_bytes: int) -> None:
        self._size = min(threads or cores(), max(_MAX_BUFFER_BYTES // max(buffer_bytes, 1), 1))
        self._executor = ThreadPoolExecutor(self._size) if self._size > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        if self._executor:
            self._executor.shutdown(cancel_futures=True)

    def partition(self, count: int, flops: int) -> list[slice]:
        """Slices of `count` items of so many multiplications each. Few, since each waits for the GIL."""
        total = count * flops
        parts = min(8 * self._size, total // _MIN_TASK_FLOPS) if self._executor else 1
        parts = max(parts, total // _MAX_TASK_FLOPS, 1)
        edges = [count * part // parts for part in range(parts + 1)] if parts < count else range(count + 1)
        return [slice(*ends) for ends in pairwise(edges)]

    def map(self, run: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        return self._executor.map(run, tasks) if self._executor and len(tasks) > 1 else map(run, tasks)


def with_buffers(create: Callable[[], Any], run: Callable[[Any, Task], Outcome]) -> Callable[[Task], Outcome]:
    """`run(buffers, task)` as a function of the task. Buffers are made when all others are in use."""
    idle: SimpleQueue[Any] = SimpleQueue()

    def run_with_buffers(task: Task) -> Outcome:
        try:
            buffers = idle.get_nowait()
        except Empty:
            buffers = create()
        try:
            return run(buffers, task)
        finally:
            idle.put(buffers)

    return run_with_buffers


@cache
def cores() -> int:
    """The number of cores that this process's affinity and its container's CPU quota allow."""
    return int(loky.cpu_count())
