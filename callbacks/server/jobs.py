"""Work done in other processes, with progress, cancel and a time limit, and a bounded cache of results."""

import logging
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any

from callbacks.server.config import MB, Config
from callbacks.server.journal import record
from callbacks.server.parcels import given_to
from callbacks.server.worker import Work, Worker
from wdnvv_core.base.errors import WdnvvError

Watcher = tuple[str, str]
"""A browser tab and what it is waiting for. A watcher waits for one job at a time."""

STARTING: Watcher = ("server", "start")
"""The server itself. What fails for it is told in the terminal, and so is not logged as well."""

_CANCELLED = "Cancelled."
_MOST_WAITING = 40
_GRACE_SECONDS = 1.0
_SMALLEST = 50_000
_BLOATING = 50 * MB
"""A worker that has built a result this large is replaced, to give its memory back."""


class PendingError(Exception):
    """The result is not there yet; ask again."""

    def __init__(self, stage: str, fraction: float, drafts: int) -> None:
        self.stage, self.fraction, self.drafts = stage, fraction, drafts


class Job:
    def __init__(self) -> None:
        self.stage, self.fraction = "Waiting for a free worker", 0.0
        self.done = threading.Event()
        self.result: Any = None
        """Until it is done, the last of its `drafts`."""
        self.drafts = 0
        self.given: list[Any] = []
        self.error: str | None = None
        self.size = _SMALLEST
        self.watchers: set[Watcher] = set()
        self.worker: Worker | None = None

    def report(self, stage: str, fraction: float) -> None:
        self.stage, self.fraction = stage, fraction

    def draft(self, result: Any) -> None:
        if not self.done.is_set():
            self.result, self.drafts = result, self.drafts + 1


class Jobs:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._lock = threading.RLock()
        self._jobs: OrderedDict[Hashable, Job] = OrderedDict()
        # Studies have their own lane, so that they never keep a network from loading.
        self._lanes = {lane: threading.Semaphore(config.workers) for lane in ("network", "study")}
        self._idle: Worker | None = None
        self._closed = False

    @property
    def cached_bytes(self) -> int:
        with self._lock:
            return sum(job.size for job in self._jobs.values() if job.done.is_set())

    def result(
        self, key: Hashable, lane: str, make_work: Callable[[], Work], watcher: Watcher, wait: float | None
    ) -> Any:
        """The result for a key, starting its job if need be. Raises `PendingError` after `wait` seconds."""
        job = self._watch(key, watcher) or self._start(key, lane, make_work(), watcher)
        if not job.done.wait(wait):
            raise PendingError(job.stage, job.fraction, job.drafts)
        with self._lock:
            job.watchers.discard(watcher)
        if job.error is not None:
            raise WdnvvError(job.error)
        return job.result

    def peek(self, key: Hashable) -> Any:
        """The result, or what there is of it so far or was when it was stopped, or None."""
        with self._lock:
            job = self._jobs.get(key)
            return job.result if job else None

    def cancel(self, watcher: Watcher, keep: Job | None = None) -> None:
        """Stop waiting. A job stops when nobody is waiting for it any more."""
        with self._lock:
            for key, job in list(self._jobs.items()):
                if watcher in job.watchers and job is not keep:
                    job.watchers.remove(watcher)
                    if not job.watchers and not job.done.is_set():
                        self._stop(job if job.drafts else self._jobs.pop(key), _CANCELLED)

    def forget(self, matches: Callable[[Any], bool]) -> None:
        with self._lock:
            for key in [key for key in self._jobs if matches(key)]:
                self._stop(self._jobs.pop(key), "The network was deleted.")

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in [self._idle, *(job.worker for job in self._jobs.values())]:
                if worker:
                    worker.kill()

    def _watch(self, key: Hashable, watcher: Watcher) -> Job | None:
        with self._lock:
            job = self._jobs.get(key)
            if job and job.error is not None and watcher not in job.watchers:
                job = None  # each watcher hears of a failure once; asking again tries again
            if job:
                self.cancel(watcher, keep=job)
                job.watchers.add(watcher)
                self._jobs.move_to_end(key)
            return job

    def _start(self, key: Hashable, lane: str, work: Work, watcher: Watcher) -> Job:
        with self._lock:
            if started_meanwhile := self._watch(key, watcher):
                return started_meanwhile
            if sum(not job.done.is_set() for job in self._jobs.values()) >= _MOST_WAITING:
                raise WdnvvError("The server is busy with other networks. Try again in a few minutes.")
            self.cancel(watcher)
            job = self._jobs[key] = Job()
            job.watchers.add(watcher)
            job.given = given_to(work)
        threading.Thread(target=self._run, args=(key, job, lane, work), daemon=True).start()
        return job

    def _run(self, key: Hashable, job: Job, lane: str, work: Work) -> None:
        seconds = self._config.job_seconds
        too_long = (
            f"This took longer than the server's limit of {seconds:g} s (WDNVV_JOB_SECONDS) and was stopped."
        )
        limit = _timer(seconds, self._stop, job, too_long)
        result, failure, logged = None, None, STARTING not in job.watchers
        with self._lanes[lane]:
            try:
                if worker := self._assign(job):
                    limit.start()
                    result, job.size = worker.run(work, job.report, job.draft)
            except WdnvvError as error:
                failure = str(error)
            except OSError as error:
                failure = f"The server cannot start its solver: {error.strerror}."
            limit.cancel()
            with self._lock:
                self._release(job)
                if not job.done.is_set():
                    job.result, job.error = job.result if failure else result, failure
                    job.done.set()
                if self._jobs.get(key) is job:
                    if job.error not in (None, _CANCELLED) and logged:
                        record(f"failed {_name_of(key, lane)}: {job.error}", logging.ERROR)
                    self._jobs.move_to_end(key)
                self._evict()

    def _assign(self, job: Job) -> Worker | None:
        with self._lock:
            if job.done.is_set() or self._closed:
                return None
            idle, self._idle = self._idle, None
            if idle and not idle.alive:
                idle.kill()
            job.worker = idle if idle and idle.alive else Worker()
            job.worker.resume()
            job.report("Starting", 0.0)
            return job.worker

    def _release(self, job: Job) -> None:
        worker, job.worker = job.worker, None
        if worker and worker.alive and not self._idle and job.size < _BLOATING:
            self._idle = worker
        elif worker:
            worker.kill()

    def _stop(self, job: Job, reason: str) -> None:
        with self._lock:
            if not job.done.is_set():
                job.error = reason
                job.done.set()
            if job.worker:
                job.worker.ask_to_stop()
                _timer(_GRACE_SECONDS, self._kill, job).start()

    def _kill(self, job: Job) -> None:
        with self._lock:
            if job.worker:
                job.worker.kill()

    def _evict(self) -> None:
        """Drop the results used longest ago. The newest two stay, or a comparison could never be shown."""
        excess = self.cached_bytes - self._config.cache_mb * MB
        for key in [key for key, job in self._jobs.items() if job.done.is_set()][:-2]:
            if excess > 0 and (job := self._jobs.pop(key, None)):
                excess -= job.size
                # A study refers to its solved network, and would keep that in memory uncounted.
                solved = getattr(job.result, "analysis", None) if not job.given else None
                for other, study in list(self._jobs.items()):
                    if study.done.is_set() and any(value is solved for value in study.given):
                        excess -= self._jobs.pop(other).size


def _name_of(key: Hashable, lane: str) -> str:
    """A key starts with its network, and a study's goes on with the study's name."""
    network, study, *_ = key if isinstance(key, tuple) and len(key) > 1 else (key, lane)
    return f"{'loading' if lane == 'network' else study} of {network}"


def _timer(seconds: float, function: Callable[..., None], *arguments: Any) -> threading.Timer:
    timer = threading.Timer(seconds, function, arguments)
    timer.daemon = True
    return timer
