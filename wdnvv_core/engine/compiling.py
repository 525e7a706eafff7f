"""Compiling the kernels before the first network needs them, so that the wait can be shown."""

import threading
from typing import Any

import numpy as np
from numba.core import event

from wdnvv_core.base.progress import Progress
from wdnvv_core.engine.circuit import Pattern
from wdnvv_core.engine.inversion import invert
from wdnvv_core.engine.lanes import KERNELS
from wdnvv_core.engine.skeleton import Skeleton
from wdnvv_core.engine.sweep import gram_by_sweep

_ready = threading.Event()


class _Reporter(event.Listener):
    """Numba calls this only for what it really compiles, and not for what it finds on disk."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._thread = progress, threading.current_thread()

    def on_start(self, compilation: Any) -> None:
        if threading.current_thread() is self._thread:
            done = sum(bool(kernel.signatures) for kernel in KERNELS)
            self._progress("Compiling the engine for this computer (only once)", done / len(KERNELS))

    def on_end(self, compilation: Any) -> None:
        pass


def compile_kernels(progress: Progress) -> None:
    """Run every kernel on three pipes, once in each process."""
    if _ready.is_set():
        return
    ends, pipes, ones = np.array([[2, 0], [0, 1], [1, 2]]), np.arange(3), np.ones(3)
    with event.install_listener("numba:compile", _Reporter(progress)):
        pattern = Pattern(Skeleton(2, ends, ends, pipes, ones, ones == 0, ones == 0))
        circuit = pattern.factorise(ones, ones, np.array([1.0, 2.0]))
        circuit.flows(ones)
        invert(circuit, ones, pipes, ones, threads=1)
        gram_by_sweep(circuit, pipes, ones, threads=1)
    _ready.set()
