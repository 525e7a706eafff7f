"""Tasks on a Dask cluster."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from queue import Empty, SimpleQueue
from typing import Any

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import quoted

_GREETING_SECONDS = 10
_POLL_SECONDS = 1.0
"""After this long without an outcome, the scheduler is asked whether it has workers."""


def run_on_cluster(
    scheduler: str,
    function: Callable[..., Any],
    shared: Any,
    tasks: Sequence[Any],
    finish: Callable[[int, Any], None],
    crashed: Callable[[int], None],
) -> None:
    """`finish` gets each task's index and outcome, and `crashed` the index of one that kills its workers."""
    try:
        import distributed
    except ImportError as error:
        raise SettingsError("A scheduler needs Dask: install wdnvv with its [cluster] extra.") from error

    with _connect(scheduler) as client:
        # Submitted rather than scattered, so that the scheduler can restore it when a worker dies.
        common = client.submit(_unwrap, _DaskOpaque(shared), pure=False)
        futures = {
            client.submit(function, common, task, pure=False): index for index, task in enumerate(tasks)
        }
        for future in _as_completed(client, list(futures), scheduler):
            try:
                finish(futures[future], future.result())
            except distributed.KilledWorker:
                crashed(futures[future])


def _connect(scheduler: str) -> Any:
    import distributed

    async def greet() -> None:
        probe = distributed.Client(scheduler, asynchronous=True, set_as_default=False)
        try:
            await asyncio.wait_for(probe, _GREETING_SECONDS)
        finally:
            await probe.close()

    try:
        # A client's own timeout never ends the wait on a port that accepts but is not a scheduler.
        with ThreadPoolExecutor(1) as thread:  # a notebook's thread has an event loop already
            thread.submit(asyncio.run, greet()).result()
        return distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SettingsError(f"No Dask scheduler answers at {quoted(scheduler)}.") from error


def _as_completed(client: Any, futures: list[Any], scheduler: str) -> Iterator[Any]:
    """The futures as they finish. A scheduler without workers is reported, and given time to start some.

    Once a task has finished there is work to lose, so from then on it is waited for without a limit.
    """
    import dask

    timeout = dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    empty = f"The Dask scheduler at {quoted(scheduler)} has no workers."
    finished: SimpleQueue[Any] = SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    count, empty_since = 0, None
    while count < len(futures):
        try:
            future = finished.get(timeout=_POLL_SECONDS)
        except Empty:
            if client.nthreads():
                empty_since = None
            elif empty_since is None:
                empty_since = time.monotonic()
                limit = "" if count else f" up to {timeout:g} s"
                logging.getLogger("wdnvv").warning("%s Waiting%s for one.", empty, limit)
            elif not count and time.monotonic() - empty_since > timeout:
                raise SettingsError(f"{empty} Start some with 'dask worker', or run without it.") from None
        else:
            count, empty_since = count + 1, None
            yield future


class _DaskOpaque:
    """Keeps Dask from walking through the shared data in search of its own objects."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _unwrap(wrapped: _DaskOpaque) -> Any:
    return wrapped.value
