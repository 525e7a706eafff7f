"""One piece of work for a worker process: its key, who waits for it, how far it has got, and its result."""

import threading
import time
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from callbacks.server.failures import Failure
from callbacks.server.serialisation import shared_inputs
from callbacks.server.worker import Work, Worker
from wdnvv_core.base.progress import ProgressCount

Queue = Literal["study", "loading"]
"""There are two, so that studies never keep a network or a file from loading."""

_ESTIMATE_AFTER_SECONDS = 4.0
"""How long a stage runs before its speed is believed."""
_MIN_RESULT_BYTES = 50_000


@dataclass(frozen=True)
class CacheKey:
    """Everything that a result depends on."""

    stage: str
    """What is computed, such as "loading", a kind of record, or a study's name."""
    network: str
    uploads: tuple[tuple[str, str], ...] = ()
    """The kind and the token of each upload that it comes from. It is served only while all are stored."""
    arguments: Hashable = ()

    @property
    def tokens(self) -> list[str]:
        return [token for _, token in self.uploads]


class Watcher(NamedTuple):
    """A request from a browser tab, which makes one at a time in each slot and repeats it until answered."""

    tab: str
    slot: str
    serial: int = 0
    """The tab numbers its requests, since they may reach the server in another order."""

    @property
    def channel(self) -> tuple[str, str]:
        return self.tab, self.slot


class PendingError(Exception):
    """The result is not there yet; ask again."""

    def __init__(self, stage: str, fraction: float = 0.0, drafts: int = 0, detail: str = "") -> None:
        self.stage, self.fraction, self.drafts, self.detail = stage, fraction, drafts, detail


class Job:
    """A result in the cache, finished or not. Times are those of `time.monotonic`."""

    def __init__(self, key: CacheKey, queue: Queue, work: Work) -> None:
        self.key, self.queue, self.inputs = key, queue, shared_inputs(work)
        self.work: Work | None = work
        self.done = threading.Event()
        self.result: Any = None
        """Until it is done, the last of its `drafts`."""
        self.drafts, self.size = 0, _MIN_RESULT_BYTES
        self.failure: Failure | None = None
        self.watchers: dict[tuple[str, str], float] = {}
        """When each channel last asked; infinite while it is waiting for the answer."""
        self.position = 1
        """Among those that wait to start."""
        self.worker: Worker | None = None
        self.started: float | None = None
        """None while it is not running."""
        self.stopping: float | None = None
        """When its worker was asked to stop."""
        self.known_seconds = 0.0
        """How long it takes at least, as far as it showed before it was preempted."""
        self.stage, self.fraction = "", 0.0
        self._stage_start = 0.0, 0.0

    def report(self, stage: str, fraction: float) -> None:
        if stage != self.stage:
            self._stage_start = time.monotonic(), fraction
        self.stage, self.fraction = stage, fraction

    def add_draft(self, result: Any) -> None:
        if not self.done.is_set():
            self.result, self.drafts = result, self.drafts + 1

    def seconds_left(self, now: float) -> float | None:
        """The time left in this stage at its speed so far, not counting what it took from the cache."""
        start, start_fraction = self._stage_start
        if now - start < _ESTIMATE_AFTER_SECONDS or self.fraction <= start_fraction:
            return None
        return (now - start) * (1 - self.fraction) / (self.fraction - start_fraction)

    def expected_seconds(self, now: float) -> float:
        """A lower bound of its whole duration."""
        if self.started is None:
            return self.known_seconds
        return max(self.known_seconds, now - self.started + (self.seconds_left(now) or 0))

    def pending(self) -> PendingError:
        if self.started is None:
            detail = f"Number {self.position} in line"
            return PendingError("Waiting for a free worker", 0.0, self.drafts, detail)
        parts, fraction = [], self.fraction
        if isinstance(fraction, ProgressCount):
            parts.append(fraction.in_words)
        if left := self.seconds_left(time.monotonic()):
            parts.append(f"about {_rounded_duration(left)} left in this step")
        return PendingError(self.stage, float(fraction), self.drafts, ", ".join(parts))


def _rounded_duration(seconds: float) -> str:
    """A duration coarse enough not to flicker, or to promise more than is known."""
    if seconds < 57:
        return f"{max(round(seconds / 5), 1) * 5} s"
    if seconds < 90 * 60:
        return f"{round(seconds / 60)} min"
    return f"{round(seconds / 1800) / 2:g} h"
