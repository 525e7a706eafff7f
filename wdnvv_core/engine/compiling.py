"""Compiling the kernels before the first network needs them, so that the wait can be shown."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import event

from wdnvv_core.base.progress import Progress
from wdnvv_core.engine.circuit import Pattern
from wdnvv_core.engine.inversion import invert
from wdnvv_core.engine.lanes import KERNELS
from wdnvv_core.engine.skeleton import Skeleton
from wdnvv_core.engine.sweep import gram_by_sweep

_is_compiled = threading.Event()


class CompileListener(event.Listener):
    """Calls `report` for each function that this thread compiles. Those cached on disk raise no event."""

    def __init__(self, report: Callable[[], None]) -> None:
        self._report, self._thread = report, threading.current_thread()

    def on_start(self, compilation: Any) -> None:
        if threading.current_thread() is self._thread:
            self._report()

    def on_end(self, compilation: Any) -> None:
        pass


def compile_kernels(progress: Progress) -> None:
    """Run every kernel on three pipes, once in each process."""
    if _is_compiled.is_set():
        return

    def report() -> None:
        done = sum(bool(kernel.signatures) for kernel in KERNELS)
        progress("Compiling the engine for this computer (only once)", done / len(KERNELS))

    ends, pipes, ones = np.array([[2, 0], [0, 1], [1, 2]]), np.arange(3), np.ones(3)
    with event.install_listener("numba:compile", CompileListener(report)):
        pattern = Pattern(Skeleton(2, ends, ends, pipes, ones, ones == 0, ones == 0))
        circuit = pattern.factorise(ones, ones, np.array([1.0, 2.0]))
        circuit.flows(ones)
        invert(circuit, ones, pipes, ones, threads=1)
        gram_by_sweep(circuit, pipes, ones, threads=1)
    _is_compiled.set()
