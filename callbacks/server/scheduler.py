"""Which jobs run, and which wait. Nobody knows beforehand how long a job takes, so each gets a trial.

In each queue, the first few jobs by arrival run for as long as they need. As many again, from any queue, run
in express slots, and are preempted if they turn out long. So a short job never waits for a long one to end.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from callbacks.server.job import Job

LONG_JOB_SECONDS = 60.0
TIME_SLICE_SECONDS = 5.0
"""A job keeps its express slot at least this long, even if others have not had their trial."""


@dataclass(frozen=True)
class Schedule:
    start: list[Job]
    preempt: list[Job]
    """They are stopped, and start again later."""
    positions: dict[Job, int]
    """For those that wait, from 1."""


def _is_far_from_done(job: Job, now: float) -> bool:
    """Whether to preempt it in any case. One that will soon end may have nothing on disk to resume from."""
    elapsed = now - (job.started or 0)
    return (job.seconds_left(now) or 0) >= LONG_JOB_SECONDS or elapsed >= 5 * LONG_JOB_SECONDS


def schedule_jobs(jobs: Sequence[Job], slots: int, now: float) -> Schedule:
    """What to do with the jobs that run or wait, given by arrival. Each queue has this many `slots`."""
    counts, overflow = Counter[str](), {}
    for job in jobs:
        counts[job.queue] += 1
        if counts[job.queue] > slots:
            overflow[job] = counts[job.queue] - slots

    express = [job for job in overflow if job.started is not None]
    short = [job for job in overflow if job.started is None and job.known_seconds < LONG_JOB_SECONDS]
    short.sort(key=lambda job: job.known_seconds)
    free = max(slots - len(express), 0)
    start = [job for job in jobs if job not in overflow and job.started is None] + short[:free]

    untried = sum(not job.known_seconds for job in short[free:])
    slots_needed = untried - sum(job.stopping is not None for job in express)
    preempt: list[Job] = []
    for job in sorted(express, key=lambda job: job.expected_seconds(now), reverse=True):
        is_blocking = len(preempt) < slots_needed and now - (job.started or 0) >= TIME_SLICE_SECONDS
        if job.stopping is None and (is_blocking or _is_far_from_done(job, now)):
            preempt.append(job)
    return Schedule(start, preempt, overflow | {job: at for at, job in enumerate(short[free:], 1)})
