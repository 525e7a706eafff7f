"""Jobs in real worker processes: failures, cancelling, and taking schedule."""

import contextlib
import threading
import time
from functools import partial

import psutil
import pytest

from callbacks.server.config import Config
from callbacks.server.job import CacheKey, Job, Watcher
from callbacks.server.jobs import Jobs, PendingError
from callbacks.server.scheduler import schedule_jobs
from tests.servers import wait_for
from tests.web import works
from wdnvv_core import WdnvvError
from wdnvv_core.base.progress import ProgressCount

TAB, OTHER = Watcher("tab", "slot"), Watcher("other tab", "slot")


@pytest.fixture(scope="module")
def jobs():
    """With one place in each queue, and one express place."""
    with contextlib.closing(Jobs(Config(workers=1))) as shared:
        yield shared


def key_of(work):
    return CacheKey("test", "Net1", arguments=repr(work))


def ask(jobs, work, watcher=TAB, queue="study", wait=0.05):
    """The result, or else the news of its progress."""
    try:
        return jobs.result(key_of(work), queue, lambda: work, watcher, wait)
    except PendingError as pending:
        return pending


def stage(*arguments, **options):
    return getattr(ask(*arguments, **options), "stage", None)


def running(jobs):
    return [job for job in jobs._runner.jobs if job.started]


@pytest.mark.parametrize(
    ("work", "told", "logged"),
    [
        (partial(works.echo, threading.Lock()), r"fault in WDN-VV \(TypeError\)", "TypeError"),
        (works.faulty, r"fault in WDN-VV \(KeyError\)", "KeyError"),
        (works.on_a_full_disk, "No space left on device", "No space left on device"),
    ],
    ids=["in its thread", "in its worker", "of the system"],
)
def test_any_failure_of_a_job_reaches_the_user_and_the_log(jobs, monkeypatch, work, told, logged):
    lines = []
    monkeypatch.setattr("callbacks.server.log.LOGGER.handle", lambda line: lines.append(line.getMessage()))
    with pytest.raises(WdnvvError, match=told):
        ask(jobs, work, wait=60)
    jobs.release(TAB)
    assert logged in "".join(lines) and lines[-1].startswith("failed ")
    assert ask(jobs, partial(works.echo, told), wait=60) == told


def test_a_job_fails_at_once_if_no_thread_can_be_started_for_it(jobs, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    with pytest.raises(WdnvvError, match="RuntimeError"):
        ask(jobs, partial(works.echo, "no thread"), wait=0)
    assert not jobs._runner.jobs


def test_cancel_stops_a_job_that_only_a_closed_tab_asked_for_too(jobs, tmp_path, monkeypatch):
    monkeypatch.setattr("callbacks.server.jobs._TAB_TIMEOUT_SECONDS", 1.0)
    work = partial(works.until, tmp_path / "never")
    wait_for(lambda: stage(jobs, work, OTHER) == "Working")
    ask(jobs, work)
    jobs.cancel(TAB)
    assert running(jobs), "the other tab was open a moment ago"
    wait_for(lambda: not running(jobs))


def test_a_job_outlives_its_tab_and_its_result_is_there_later(jobs, tmp_path, monkeypatch):
    monkeypatch.setattr("callbacks.server.jobs._TAB_TIMEOUT_SECONDS", 0.0)
    work = partial(works.until, tmp_path / "finished")
    wait_for(lambda: stage(jobs, work) == "Working")
    jobs._stop_unwatched(time.monotonic())
    (tmp_path / "finished").touch()
    assert psutil.pid_exists(wait_for(lambda: jobs.peek(key_of(work))))


def test_a_request_keeps_its_job_while_it_looks_up_others_and_drops_it_once_answered(jobs, tmp_path):
    solved, reading = partial(works.echo, "solved"), partial(works.until, tmp_path / "never")
    with pytest.raises(WdnvvError):
        ask(jobs, works.faulty, queue="loading", wait=60)
    assert ask(jobs, solved, queue="loading", wait=60) == "solved"
    ask(jobs, reading, queue="loading")
    [job] = running(jobs)
    with pytest.raises(WdnvvError):
        ask(jobs, works.faulty, queue="loading", wait=0)
    assert ask(jobs, solved, queue="loading") == "solved"
    assert not job.done.is_set()
    jobs.release(TAB)
    assert job.failure.message == "Cancelled."
    wait_for(lambda: not running(jobs))


@pytest.mark.parametrize("late", ["poll", "answer", "cancel"])
def test_what_a_replaced_request_does_late_leaves_the_new_job_running(jobs, tmp_path, late):
    old, new = (partial(works.until, tmp_path / name) for name in ("old", "new"))
    first, second = (Watcher(late, "study", serial) for serial in (1, 2))
    ask(jobs, old, first, wait=0)
    ask(jobs, new, second, wait=0)
    job = jobs._jobs[key_of(new)]
    {"poll": partial(ask, jobs, old, wait=0), "answer": jobs.release, "cancel": jobs.cancel}[late](first)
    assert job.failure is None and key_of(old) not in jobs._jobs
    (tmp_path / "new").touch()
    assert ask(jobs, new, second, wait=60) == job.result
    wait_for(lambda: not running(jobs))


@pytest.mark.slow
def test_a_short_job_passes_long_ones_which_are_told_their_place_and_finish_later(
    jobs, tmp_path, monkeypatch
):
    monkeypatch.setattr("callbacks.server.job._ESTIMATE_AFTER_SECONDS", 0.2)
    first, second = (partial(works.until, tmp_path / name) for name in ("first", "second"))
    wait_for(lambda: " of 1,000,000, about " in ask(jobs, first).detail)
    [long] = running(jobs)
    ask(jobs, second, OTHER)
    assert len(running(jobs)) == 2, "each gets a trial"
    wait_for(lambda: ask(jobs, second, OTHER).detail == "Number 1 in line")

    assert ask(jobs, partial(works.echo, "short"), Watcher("third tab", "slot"), wait=60) == "short"
    assert running(jobs) == [long] and long.worker.has_lowest_priority
    for name in ("first", "second"):
        (tmp_path / name).touch()
    assert psutil.pid_exists(ask(jobs, second, OTHER, wait=60))


def job(queue="study", ran=None, known=0.0):
    """As it stands at the time 1000."""
    made = Job(key_of(None), queue, works.echo)
    made.started, made.known_seconds = None if ran is None else 1000 - ran, known
    return made


def test_studies_keep_no_network_from_loading():
    studies, network = [job(ran=900), job(ran=1), job(known=100), job()], job("loading")
    schedule = schedule_jobs([*studies, network], 1, 1000)
    assert (schedule.start, schedule.preempt) == ([network], [])


def test_the_longest_express_job_gives_way_to_one_that_has_had_no_trial():
    regular, express, new = [job(ran=900), job(ran=900)], [job(ran=10), job(ran=30)], job()
    assert schedule_jobs([*regular, *express], 2, 1000).preempt == []
    assert schedule_jobs([*regular, *express, job(known=20)], 2, 1000).preempt == []
    assert schedule_jobs([*regular, *express, new], 2, 1000).preempt == [express[1]]
    express[1].stopping = 1000
    assert schedule_jobs([*regular, *express, new], 2, 1000).preempt == []


def test_an_express_job_keeps_its_place_only_if_it_will_soon_end(monkeypatch):
    regular, express = job(ran=900), job(ran=100)
    for left, gives_way in ((10, False), (600, True)):
        monkeypatch.setattr(express, "seconds_left", lambda now, left=left: left)
        assert bool(schedule_jobs([regular, express], 1, 1000).preempt) == gives_way


def test_long_jobs_start_in_the_order_of_their_arrival_and_take_no_express_place():
    ahead, *waiting = job(ran=900), job(known=500), job(known=100)
    schedule = schedule_jobs([ahead, *waiting], 1, 1000)
    assert (schedule.start, [schedule.positions[each] for each in waiting]) == ([], [1, 2])
    assert schedule_jobs(waiting, 1, 1000).start == waiting[:1]


@pytest.mark.parametrize(("seconds", "left"), [(4, "30 s"), (100, "13 min"), (1200, "2.5 h")])
def test_the_time_left_does_not_count_what_came_from_the_cache(monkeypatch, seconds, left):
    resumed = job(ran=0)
    for now, done in ((1000, 1100), (1000 + seconds, 1200)):
        monkeypatch.setattr(
            "callbacks.server.job.time", type("Clock", (), {"monotonic": lambda now=now: now})
        )
        resumed.report("Shutting segments", ProgressCount(done, 2000))
    assert resumed.pending().detail == f"1,200 of 2,000, about {left} left in this step"
