"""Running jobs in worker processes, as the scheduler says and within the time limit."""

import threading
import time
from collections.abc import Callable

from callbacks.server.config import MB, Config
from callbacks.server.failures import Failure, failure_of
from callbacks.server.job import Job
from callbacks.server.scheduler import LONG_JOB_SECONDS, schedule_jobs
from callbacks.server.worker import Worker

_GRACE_SECONDS = 1.0
"""A worker that has not stopped this long after it was asked to is killed."""
_LARGE_RESULT_BYTES = 50 * MB
"""A worker that has built a result this large is replaced, to give its memory back."""
_MAX_IDLE_WORKERS = 2
"""With one, a change that is made while a study runs would wait for a new process."""
_SPARE_WORKER_SECONDS = 600.0
"""All but one are ended after this long without work."""


class JobRunner:
    """The active jobs. Call it with `lock` held, as it calls `on_end` for each job that ends by itself."""

    def __init__(self, config: Config, lock: threading.RLock, on_end: Callable[[Job], None]) -> None:
        self._config, self._lock, self._on_end = config, lock, on_end
        self.jobs: list[Job] = []
        """Those that run or wait, by arrival."""
        self._idle: list[tuple[Worker, float]] = []
        """The warm workers, each with the time at which its last job ended. The latest is last."""
        self._closed = False

    def add(self, job: Job) -> None:
        self.jobs.append(job)
        self.reschedule()

    def stop(self, job: Job, failure: Failure) -> None:
        if not job.done.is_set():
            job.failure, job.work = failure, None
            job.done.set()
            if job.started is None:
                self.jobs.remove(job)
            else:
                _request_stop(job)

    def close(self) -> None:
        self._closed = True
        for worker in [*(worker for worker, _ in self._idle), *(job.worker for job in self.jobs)]:
            if worker:
                worker.kill()
        for job in list(self.jobs):
            self.stop(job, Failure("The server is stopping."))

    def reschedule(self) -> None:
        """Start and stop what is due. This must be called several times a second."""
        if self._closed:
            return self.close()
        now = time.monotonic()
        for job in self.jobs:
            if job.started is not None and now - job.started > self._config.job_seconds:
                self._fail(job, Failure(self._timeout_message(job)))
            if job.worker and job.stopping is not None and now - job.stopping > _GRACE_SECONDS:
                job.worker.kill()
        if len(self._idle) > 1 and now - self._idle[0][1] > _SPARE_WORKER_SECONDS:
            self._idle.pop(0)[0].kill()
        schedule = schedule_jobs(self.jobs, self._config.workers, now)
        for job, position in schedule.positions.items():
            job.position = position
        for job in schedule.preempt:
            job.known_seconds = job.expected_seconds(now)
            _request_stop(job)
        for job in schedule.start:
            self._start(job, now)
        self._favour_short_jobs(now)

    def _favour_short_jobs(self, now: float) -> None:
        """Lower the priority of long jobs while a short one runs, since each long one fills every core."""
        workers = {
            job.worker: job.expected_seconds(now) >= LONG_JOB_SECONDS for job in self.jobs if job.worker
        }
        if not all(workers.values()):
            for worker, is_long in workers.items():
                if is_long and not worker.has_lowest_priority:
                    worker.lower_priority()

    def _timeout_message(self, job: Job) -> str:
        seconds = self._config.job_seconds
        text = (
            f"This took longer than the server's limit of {seconds:g} s (WDNVV_JOB_SECONDS) and was stopped."
        )
        if getattr(job.fraction, "kept", False):
            return f"{text} What it had finished is kept: run it again to go on from there."
        return text

    def _start(self, job: Job, now: float) -> None:
        try:
            idle = self._idle.pop()[0] if self._idle else None
            if idle and not idle.alive:
                idle.kill()
            job.worker = idle if idle and idle.alive else Worker()
            job.worker.clear_stop()
            job.report("Starting", 0.0)
            threading.Thread(target=self._run, args=(job, job.worker, job.work), daemon=True).start()
            job.started = now
        except Exception as error:
            self._release_worker(job)
            self._fail(job, failure_of(error))

    def _run(self, job: Job, worker: Worker, work: Callable[..., object]) -> None:
        result, failure = None, None
        try:
            result, job.size = worker.run(work, job.report, job.add_draft)
        except Exception as error:
            failure = failure_of(error)
        with self._lock:
            was_preempted, job.started, job.stopping = job.stopping is not None, None, None
            if job.done.is_set():
                self.jobs.remove(job)
            elif failure is None:
                job.result, job.work = result, None
                job.done.set()
                self.jobs.remove(job)
                self._on_end(job)
            elif not was_preempted:
                self._fail(job, failure)
            self._release_worker(job)
            self.reschedule()

    def _fail(self, job: Job, failure: Failure) -> None:
        if not job.done.is_set():
            self.stop(job, failure)
            self._on_end(job)

    def _release_worker(self, job: Job) -> None:
        worker, job.worker = job.worker, None
        is_wanted = len(self._idle) < _MAX_IDLE_WORKERS and job.size < _LARGE_RESULT_BYTES
        if worker and worker.alive and is_wanted and not worker.has_lowest_priority:
            self._idle.append((worker, time.monotonic()))
        elif worker:
            worker.kill()


def _request_stop(job: Job) -> None:
    if job.worker and job.stopping is None:
        job.stopping = time.monotonic()
        job.worker.request_stop()
