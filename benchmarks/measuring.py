"""Timing, memory, and the table of results."""

import contextlib
import statistics
import threading
import time

import psutil


def timed(function, repeats=1):
    """The median time in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - started)
    return statistics.median(times), result


def duration(seconds):
    return f"{seconds * 1000:.3g} ms" if seconds < 1 else f"{seconds:,.1f} s"


def row(work, ours, baseline, ratio, target, met):
    """Print one row of the table, marked if its target was not met."""
    print(f"| {work} | {ours} | {baseline} | {ratio} | {target}{'' if met else ' **missed**'} |", flush=True)


def compare(work, ours, baseline, target):
    """Print a row for two times in seconds. The target is how many times as fast ours must be."""
    ratio = baseline / ours
    row(
        work,
        duration(ours),
        duration(baseline),
        f"{ratio:,.{0 if ratio >= 20 else 2}f}×",
        f"{target}×",
        ratio >= target,
    )


@contextlib.contextmanager
def peak_memory(pid):
    """A list whose one entry is the most resident memory, in MB, that a process and its children held."""
    peak, done = [0.0], threading.Event()

    def watch():
        while not done.wait(0.1):
            with contextlib.suppress(psutil.Error):
                family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
                peak[0] = max(peak[0], sum(process.memory_info().rss for process in family) / 2**20)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield peak
    finally:
        done.set()


def within(work, seconds, limit):
    """Print a row for a time that must not pass a limit."""
    row(work, duration(seconds), duration(limit), f"{limit / seconds:.2f}×", "1×", seconds <= limit)
