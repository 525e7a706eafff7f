"""Independent tasks on this machine's cores, or on a Dask cluster."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from typing import Any, TypeVar

from wdnvv_core.base.cluster import run_on_cluster
from wdnvv_core.base.errors import WdnvvError
from wdnvv_core.base.processes import process_pool

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_WORTH_PROCESSES = 2.5
"""Seconds of work below which starting worker processes costs more than it saves."""
_BATCH_SOLVES = 512
_BATCH_LINK_SOLVES = 2_000_000
"""The most work in a batch, a second or two: in steps of EPANET, and in those times the links."""


def batches(count: int, links: int, solves_each: float) -> list[slice]:
    """`count` items in batches. An item costs as much as so many solves of a network with so many links.

    The first are small, so that results come early, and so are the last, so that all cores end together.
    """
    largest = min(max(int(min(_BATCH_SOLVES, _BATCH_LINK_SOLVES / links) / solves_each), 2), _BATCH_SOLVES)
    smallest, slices, start = min(max(largest // 4, 2), 32), [], 0
    while start < count:
        size = max(min(start // 2, (count - start) // 3, largest), smallest)
        slices.append(slice(start, start := min(start + size, count)))
    return slices


def run_tasks(
    function: Callable[[Shared, Task], Outcome],
    shared: Shared,
    tasks: Sequence[Task],
    report: Callable[[float], None],
    scheduler: str | None = None,
    on_crash: Callable[[Task], Outcome] | None = None,
    on_outcome: Callable[[int, Outcome], None] | None = None,
    join_in: bool = False,
) -> list[Outcome]:
    """`function(shared, task)` for each task, in order. Tasks carry their data, so workers need no files.

    With `on_crash`, a task that kills its process gives that outcome and the others go on.
    `on_outcome` gets each task's index and outcome as they arrive.
    With `join_in`, this process takes a worker's place and so loses no time to their start. That suits
    short tasks on one thread.
    """
    outcomes: dict[int, Outcome] = {}

    def finish(index: int, outcome: Outcome) -> None:
        outcomes[index] = outcome
        if on_outcome:
            on_outcome(index, outcome)
        report(len(outcomes) / len(tasks))

    def crashed(index: int) -> None:
        if on_crash is None:
            raise WdnvvError("A worker process keeps stopping unexpectedly. It may have run out of memory.")
        finish(index, on_crash(tasks[index]))

    report(0.0)
    if scheduler:
        run_on_cluster(scheduler, function, shared, tasks, finish, crashed)
    else:
        # A worker takes a second to start, and is waited for. Joining in spares only a little of that.
        break_even = _WORTH_PROCESSES * (0.8 if join_in else 1)
        while on_crash is None and len(outcomes) < len(tasks):
            started = time.perf_counter()
            finish(len(outcomes), function(shared, tasks[len(outcomes)]))
            remaining = (time.perf_counter() - started) * (len(tasks) - len(outcomes))
            if remaining > break_even and (len(outcomes) > 1 or join_in or remaining > 10 * break_even):
                break
        pending = {index: task for index, task in enumerate(tasks) if index not in outcomes}
        # When a process dies, every task in the pool fails with it; alone, only the one that killed it does.
        while pending:
            for index in _run_in_pool(function, shared, pending, finish, join_in):
                if _run_in_pool(function, shared, {index: tasks[index]}, finish, False):
                    crashed(index)
            pending = {index: task for index, task in pending.items() if index not in outcomes}
    return [outcomes[index] for index in range(len(tasks))]


def _run_in_pool(
    function: Callable[..., Any],
    shared: Any,
    tasks: dict[int, Any],
    finish: Callable[[int, Any], None],
    join_in: bool,
) -> list[int]:
    """Run tasks until all are done or a worker dies, and return those that were in the pool when it did.

    Each worker has two tasks in hand, and one towards the end.
    """
    import loky

    workers, queue, lost = min(loky.cpu_count(), len(tasks)) - join_in, deque(tasks), list[int]()
    running: dict[Future[Any], int] = {}
    with process_pool(max(workers, 1)) as pool:  # it starts none until it has a task
        while running or (queue and not lost):
            with suppress(loky.BrokenProcessPool):
                while len(queue) > join_in and len(running) < workers * (1 + (len(queue) > 2 * workers)):
                    running[pool.submit(function, shared, tasks[queue[0]])] = queue[0]
                    queue.popleft()
            if queue and join_in:
                index = queue.popleft()
                finish(index, function(shared, tasks[index]))
            elif not running:
                break
            for future in wait(running, 0 if queue and join_in else None, FIRST_COMPLETED).done:
                if isinstance(future.exception(), loky.BrokenProcessPool):
                    lost.append(running.pop(future))
                else:
                    finish(running.pop(future), future.result())
    return lost
