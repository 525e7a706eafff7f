"""Work for a worker process to do. It has to import this module, so this imports nothing slow."""

import errno
import os
import time

from wdnvv_core.base.progress import ProgressCount


def echo(value, progress):
    return value


def until(path, progress):
    """Go on until the file exists, at a speed that promises hours."""
    done = 0
    while not path.exists():
        progress("Working", ProgressCount(done := done + 1, 10**6))
        time.sleep(0.02)
    return os.getpid()


def faulty(progress):
    return {}["missing"]


def on_a_full_disk(progress):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
