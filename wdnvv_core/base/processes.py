"""Helper processes that leave nothing behind, however the program that started them ends."""

import os
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_WATCH_SECONDS = 0.5


@contextmanager
def process_pool(size: int) -> Iterator[Any]:
    """An executor. At the end its processes are killed, and their temporary files removed."""
    import loky  # unlike multiprocessing, it works from scripts without a main guard

    with tempfile.TemporaryDirectory(prefix="wdnvv-", ignore_cleanup_errors=True) as folder:
        pool = loky.ProcessPoolExecutor(
            size, initializer=work_for, initargs=(os.getpid(), folder), env=_ONE_THREAD
        )
        try:
            yield pool
        finally:
            pool.shutdown(kill_workers=True)


def work_for(parent: int, folder: str) -> None:
    """Keep this process's temporary files in `folder`. If the parent dies, remove that and end too."""
    tempfile.tempdir = folder
    threading.Thread(target=_exit_with_parent, args=(parent, folder), daemon=True).start()


def _exit_with_parent(parent: int, folder: str) -> None:
    import psutil

    with suppress(psutil.NoSuchProcess):
        watched = psutil.Process(parent)
        # Windows has no zombies, and asking it for a status lists every process.
        while watched.is_running() and (psutil.WINDOWS or watched.status() != psutil.STATUS_ZOMBIE):
            time.sleep(_WATCH_SECONDS)
    with suppress(OSError):
        os.chdir(Path(folder).parent)  # Windows keeps a folder that a process is in
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)
