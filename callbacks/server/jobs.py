"""The server's one cache: results by key, each from a job that all who ask for it share."""

import logging
import math
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

from callbacks.server.config import MB, Config
from callbacks.server.failures import Failure, JobError
from callbacks.server.job import CacheKey, Job, PendingError, Queue, Watcher
from callbacks.server.log import log, log_traceback
from callbacks.server.runner import JobRunner
from callbacks.server.worker import Work
from wdnvv_core.base.errors import WdnvvError

__all__ = ["STARTUP", "Jobs", "PendingError", "Watcher"]

STARTUP = Watcher("server", "start")
"""The server itself. What fails for it is printed in the terminal, and so is not logged as well."""

_MAX_ACTIVE_JOBS = 40
_MAX_CHANNELS = 10_000
_SUPERVISION_SECONDS = 0.25
_TAB_TIMEOUT_SECONDS = 4.0
"""An open tab asks several times a second, so one that is silent for this long has been closed."""


class Jobs:
    """The jobs that run or wait, and the results of those that have ended, within a limit of memory.

    A request may need several results, one after another, and is repeated until it has them all. So a watcher
    leaves a job only when it turns to an unfinished one in the same queue, when its request has been
    answered, or when it cancels. The job then stops, unless another open tab waits for it. Closing a tab
    stops nothing: its link finds the result later. A request that its tab has replaced starts and stops none.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self._lock = threading.RLock()
        self._jobs: OrderedDict[CacheKey, Job] = OrderedDict()
        self._runner = JobRunner(config, self._lock, self._on_end)
        self._serials: OrderedDict[tuple[str, str], int] = OrderedDict()
        """The newest request's, by channel."""
        self._left_at: dict[Job, float] = {}
        """When a watcher last left each job that others may still be waiting for."""
        self._closed = threading.Event()
        threading.Thread(target=self._supervise, daemon=True).start()

    def result(
        self, key: CacheKey, queue: Queue, make_work: Callable[[], Work], watcher: Watcher, wait: float | None
    ) -> Any:
        """The result for a key, starting its job if need be. Raises `PendingError` after `wait` seconds."""
        job = self._watch(key, watcher) or self._start(key, queue, make_work(), watcher)
        job.done.wait(wait)
        with self._lock:
            if watcher.channel in job.watchers:
                job.watchers[watcher.channel] = time.monotonic()
            self._require_current(watcher)
            if not job.done.is_set():
                raise job.pending()
            # A request that goes on past a failure must not start that job anew each time it is repeated.
            if job.failure is None or wait is None:
                job.watchers.pop(watcher.channel, None)
        if job.failure is not None:
            raise JobError(job.failure)
        return job.result

    def store(self, key: CacheKey, work: Work, result: Any, size: int) -> None:
        """Cache a result that was computed ahead of its first request, unless that has come meanwhile."""
        job = Job(key, "study", work)
        job.result, job.size, job.work = result, size, None
        job.done.set()
        with self._lock:
            if key not in self._jobs or self._jobs[key].failure is not None:
                self._jobs[key] = job
            self._evict()

    def is_done(self, key: CacheKey) -> bool:
        with self._lock:
            job = self._jobs.get(key)
            return job is not None and job.done.is_set() and job.failure is None

    def peek(self, key: CacheKey) -> Any:
        """The result, or its last draft, or None."""
        with self._lock:
            job = self._jobs.get(key)
            return job.result if job else None

    def release(self, watcher: Watcher) -> None:
        """Leave the jobs of a request that has been answered, but none that is being waited for just now."""
        with self._lock:
            for job in list(self._jobs.values()) if self._is_current(watcher) else ():
                if job.watchers.get(watcher.channel, math.inf) < math.inf:
                    self._leave(job, watcher.channel)

    def cancel(self, watcher: Watcher) -> None:
        """Stop waiting for the watcher's jobs, in every slot of its tab."""
        with self._lock:
            watched = [job for job in self._jobs.values() if watcher.channel in job.watchers]
            for job in watched if self._is_current(watcher) else ():
                for channel in [(tab, slot) for tab, slot in job.watchers if tab == watcher.tab]:
                    self._leave(job, channel)

    def tokens(self) -> set[str]:
        """The uploads that any job or result comes from."""
        with self._lock:
            return {token for key in self._jobs for token in key.tokens}

    def invalidate(self, token: str) -> None:
        """Drop the results that come from this upload, and stop such jobs."""
        with self._lock:
            for key in [key for key in self._jobs if token in key.tokens]:
                self._runner.stop(self._jobs.pop(key), Failure("The file that this needs was deleted."))

    def close(self) -> None:
        self._closed.set()
        with self._lock:
            self._runner.close()

    def _is_current(self, watcher: Watcher) -> bool:
        """Whether no later request has come in its channel. It counts as having come itself."""
        newest = self._serials[watcher.channel] = max(self._serials.pop(watcher.channel, 0), watcher.serial)
        if len(self._serials) > _MAX_CHANNELS:
            self._serials.popitem(last=False)
        return watcher.serial == newest

    def _require_current(self, watcher: Watcher) -> None:
        if not self._is_current(watcher):
            raise PendingError("Replaced by a later request")

    def _watch(self, key: CacheKey, watcher: Watcher) -> Job | None:
        with self._lock:
            self._require_current(watcher)
            job = self._jobs.get(key)
            if job and job.failure is not None and watcher.channel not in job.watchers:
                job = None  # each request hears of a failure once; asking again tries again
            if job:
                self._join(job, watcher)
                self._jobs.move_to_end(key)
            return job

    def _start(self, key: CacheKey, queue: Queue, work: Work, watcher: Watcher) -> Job:
        with self._lock:
            if started_meanwhile := self._watch(key, watcher):
                return started_meanwhile
            if len(self._runner.jobs) >= _MAX_ACTIVE_JOBS:
                raise WdnvvError("The server is busy with other networks. Try again in a few minutes.")
            job = self._jobs[key] = Job(key, queue, work)
            self._join(job, watcher)
            self._runner.add(job)
            return job

    def _join(self, job: Job, watcher: Watcher) -> None:
        if not job.done.is_set():
            for other in list(self._runner.jobs):
                if other is not job and other.queue == job.queue and watcher.channel in other.watchers:
                    self._leave(other, watcher.channel)
        job.watchers[watcher.channel] = math.inf

    def _leave(self, job: Job, channel: tuple[str, str]) -> None:
        job.watchers.pop(channel, None)
        self._left_at[job] = now = time.monotonic()
        self._stop_unwatched(now)

    def _stop_unwatched(self, now: float) -> None:
        """Stop the jobs that all have left. A tab that has just closed looks open, so this is tried again."""
        for job, left_at in list(self._left_at.items()):
            is_watched = any(now - asked_at < _TAB_TIMEOUT_SECONDS for asked_at in job.watchers.values())
            if not is_watched and not job.done.is_set():
                job.watchers.clear()
                self._runner.stop(job, Failure("Cancelled."))
                if not job.drafts:
                    del self._jobs[job.key]
            if job.done.is_set() or now - left_at > 2 * _TAB_TIMEOUT_SECONDS:
                del self._left_at[job]

    def _supervise(self) -> None:
        while not self._closed.wait(_SUPERVISION_SECONDS):
            try:
                with self._lock:
                    self._stop_unwatched(time.monotonic())
                    self._runner.reschedule()
            except Exception as error:  # without this thread, no job would be stopped again
                log_traceback(error)

    def _on_end(self, job: Job) -> None:
        if job.failure is not None and STARTUP.channel not in job.watchers:
            subject = job.key.network or job.key.tokens[0]
            log(f"failed {job.key.stage} of {subject}: {job.failure.log_text}", logging.ERROR)
        self._jobs.move_to_end(job.key)
        self._evict()

    def _evict(self) -> None:
        """Drop the results used longest ago. The newest two stay, or a comparison could never be shown."""
        finished = [job for job in self._jobs.values() if job.done.is_set()]
        excess = sum(job.size for job in finished) - self._config.cache_mb * MB
        for job in finished[:-2]:
            if excess > 0 and job.key in self._jobs:
                excess -= self._jobs.pop(job.key).size
                is_network = job.key.stage == "loading" or not job.inputs
                # A study refers to its solved network, and would keep that in memory uncounted.
                solved = getattr(job.result, "analysis", None) if is_network else None
                for study in finished:
                    if any(value is solved for value in study.inputs) and study.key in self._jobs:
                        excess -= self._jobs.pop(study.key).size
