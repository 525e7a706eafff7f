"""Compiling with Numba, and its cache on disk. Import it late: the web process never loads Numba."""

import hashlib
import pickle
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import caching, event

from wdnvv_core.base.sources import import_digest

KERNELS: list[Any] = []
"""Every function that `compiled` has made."""
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def compiled(function: Callable[..., Any]) -> Any:
    """A kernel that is compiled on first use, runs without the GIL, and is cached on disk if it can be."""
    try:
        kernel = njit(nogil=True, error_model="numpy", cache=True)(function)
    except RuntimeError:  # there is no folder to write to
        kernel = njit(nogil=True, error_model="numpy")(function)
    else:
        # Numba looks only at the kernel's own file, and would miss a change to what that imports.
        if cache := getattr(kernel, "_cache", None):  # it has none with NUMBA_DISABLE_JIT
            stamp = import_digest(function.__module__)
            cache._cache_file = _CheckedCacheFile(cache.cache_path, cache._impl.filename_base, stamp)
    KERNELS.append(kernel)
    return kernel


def subroutine(function: Callable[..., Any]) -> Any:
    """A function that only kernels call. It compiles faster, and is cached within its caller."""
    return njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)


def on_compilation(callback: Callable[[], None]) -> AbstractContextManager[Any]:
    """A block in which `callback` is called whenever this thread compiles what it did not find on disk."""
    return event.install_listener("numba:compile", _CompilationListener(callback))


class _CheckedCacheFile(caching.IndexDataCacheFile):
    """Numba's index and data files. One that is damaged counts as missing, and so is written again."""

    def _dump(self, obj: Any) -> bytes:
        data = super()._dump(obj)
        return bytes(data + hashlib.sha256(data).digest())

    def _load_index(self) -> Any:
        return super()._load_index() if _is_intact(self._index_path, self._version) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_intact(self._data_path(name)) else None


def _is_intact(path: str, version: str | None = None) -> bool:
    """Whether a cache file matches the checksum at its end. An index has Numba's `version` before that."""
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    header = pickle.dumps(version, protocol=-1) if version else b""
    data, checksum = content[len(header) : -_CHECKSUM_BYTES], content[-_CHECKSUM_BYTES:]
    return content.startswith(header) and hashlib.sha256(data).digest() == checksum


class _CompilationListener(event.Listener):
    def __init__(self, callback: Callable[[], None]) -> None:
        self._callback, self._thread = callback, threading.current_thread()

    def on_start(self, compilation: Any) -> None:
        if threading.current_thread() is self._thread:
            self._callback()

    def on_end(self, compilation: Any) -> None:
        pass
