"""A process that runs one job after another, and the handle by which the web process drives it.

Pickles travel over the process's standard input and output. Run as `python -m`, this is the process.
"""

import contextlib
import inspect
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import psutil

from callbacks.server.failures import Failure, JobError, failure_of
from callbacks.server.log import log_to_stderr
from callbacks.server.serialisation import SnapshotPickler, deserialise, serialise
from wdnvv_core.base.errors import WdnvvError
from wdnvv_core.base.processes import work_for
from wdnvv_core.base.progress import Progress
from wdnvv_core.base.sources import source_digest

Work = Callable[..., Any]
"""A picklable function that takes `progress=`, and `so_far=` if it can give its result in stages."""
_PROGRESS_INTERVAL_SECONDS = 0.1
_LOW_PRIORITY = getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10)
_LOWEST_PRIORITY = getattr(psutil, "IDLE_PRIORITY_CLASS", 19)
_CRASH = Failure("The solver stopped unexpectedly: it crashed or ran out of memory. Try again.")


class Worker:
    """The handle of a worker process. `settings` are added to its environment."""

    def __init__(self, **settings: str) -> None:
        self.has_lowest_priority = False
        self._folder = Path(tempfile.mkdtemp(prefix="wdnvv-"))
        environment = {key: value for key, value in os.environ.items() if key != "WDNVV_PASSWORD"}
        environment |= dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(self._folder)) | settings
        environment["PYTHONPATH"] = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)  # noqa: PTH100
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=self._folder,
            env=environment,
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, work: Work, progress: Progress, so_far: Callable[[Any], None]) -> tuple[Any, int]:
        """The work's result and its size in bytes. Its failure is raised as a `JobError`."""
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        try:
            _send(requests, work)
            while (message := pickle.load(replies))[0] in ("progress", "draft"):
                if message[0] == "progress":
                    progress(*message[1:])
                else:
                    so_far(deserialise(message[1], work))
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self.kill()
            raise JobError(_CRASH) from None
        except Exception:
            self.kill()  # it may be left with half a message
            raise
        if message[0] == "error":
            raise JobError(message[1])
        return deserialise(message[1], work), sum(map(len, message[1]))

    def request_stop(self) -> None:
        """End the job at its next progress report. The process stays warm."""
        with contextlib.suppress(OSError):
            (self._folder / "stop").touch()

    def clear_stop(self) -> None:
        (self._folder / "stop").unlink(missing_ok=True)

    def lower_priority(self) -> None:
        """Leave the processors to every other worker. Only root could undo this."""
        self.has_lowest_priority = True
        for process in self._process_tree():
            with contextlib.suppress(psutil.Error):
                process.nice(_LOWEST_PRIORITY)

    def kill(self) -> None:
        """End the process and those it started, and remove their temporary files."""
        processes = self._process_tree()
        self._process.kill()
        for process in processes[1:]:
            with contextlib.suppress(psutil.Error):
                process.kill()
        self._process.wait()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _process_tree(self) -> list[psutil.Process]:
        with contextlib.suppress(psutil.Error):
            if self.alive:
                worker = psutil.Process(self._process.pid)
                return [worker, *worker.children(recursive=True)]
        return []


def _send(stream: IO[bytes], message: Any) -> None:
    SnapshotPickler(stream, pickle.HIGHEST_PROTOCOL).dump(message)
    stream.flush()


def _run(work: Work, replies: IO[bytes]) -> tuple[str, Any]:
    last_report = ("", 0.0)

    def progress(stage: str, fraction: float) -> None:
        nonlocal last_report
        if stage != last_report[0] or time.monotonic() - last_report[1] > _PROGRESS_INTERVAL_SECONDS:
            if Path("stop").exists():
                raise WdnvvError("Cancelled.")
            last_report = stage, time.monotonic()
            _send(replies, ("progress", stage, fraction))

    def so_far(result: Any) -> None:
        _send(replies, ("draft", serialise(result, work)))

    try:
        staged = {"so_far": so_far} if "so_far" in inspect.signature(work).parameters else {}
        return "result", serialise(work(progress=progress, **staged), work)
    except Exception as error:
        return "error", failure_of(error)


def _serve(server_pid: int) -> None:
    # Whatever a library prints, or a child process inherits, must stay out of the pickles.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    with contextlib.suppress(psutil.Error):  # the web process, and so the sliders, come first
        if psutil.Process().nice() != _LOWEST_PRIORITY:
            psutil.Process().nice(_LOW_PRIORITY)
    log_to_stderr()
    source_digest()  # of the code that is running, whatever an update does to the files later
    folder = Path.cwd()
    work_for(server_pid, str(folder))
    with contextlib.suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        while True:
            _send(replies, _run(pickle.load(requests), replies))
    os.chdir(folder.parent)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
