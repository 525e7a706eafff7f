"""Compiling the kernels before the first network needs them, so that the wait can be shown."""

import threading

import numpy as np

from wdnvv_core.base.compiling import KERNELS, on_compilation
from wdnvv_core.base.progress import Progress
from wdnvv_core.engine.circuit import SparsityPattern
from wdnvv_core.engine.inversion import invert
from wdnvv_core.engine.skeleton import Skeleton
from wdnvv_core.engine.sweep import gram_by_sweep

_is_compiled = threading.Event()


def compile_kernels(progress: Progress) -> None:
    """Run every kernel on three pipes, once in each process."""
    if _is_compiled.is_set():
        return

    def report() -> None:
        done = [bool(kernel.signatures) for kernel in KERNELS if ".engine." in kernel.__module__]
        progress("Compiling the engine for this computer (only once)", sum(done) / len(done))

    ends, pipes, ones = np.array([[2, 0], [0, 1], [1, 2]]), np.arange(3), np.ones(3)
    with on_compilation(report):
        pattern = SparsityPattern(Skeleton(2, ends, ends, pipes, ones, ones == 0, ones == 0))
        circuit = pattern.factorise(ones, ones, np.array([1.0, 2.0]))
        circuit.flows(ones)
        invert(circuit, ones, pipes, ones, threads=1)
        gram_by_sweep(circuit, pipes, ones, threads=1)
    _is_compiled.set()
