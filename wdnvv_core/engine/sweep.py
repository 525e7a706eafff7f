"""Γ by the ADI sweep, which solves the network for each source: the inversion's check and fallback."""

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.engine.circuit import Circuit, SweepBuffers
from wdnvv_core.engine.lanes import LANES
from wdnvv_core.engine.threads import ThreadPool, with_buffers

_BRANCHES_PER_TASK = 8 * LANES


def gram_by_sweep(
    circuit: Circuit,
    branches: Ints,
    pipes_per_branch: Floats,
    progress: Progress = silent,
    threads: int | None = None,
) -> Floats:
    """Γ for each of `branches`, packed as in `Responses.gram`."""
    pattern = circuit.pattern
    places, weight = pattern.place[branches], np.sqrt(pipes_per_branch[pattern.order])
    k, m = np.tril_indices(len(circuit.shifts))
    scale = 2 * np.sqrt(circuit.shifts[k] * circuit.shifts[m]) * np.where(k == m, 1, 2)
    gram = np.empty((len(branches), len(k)))

    def run(buffers: SweepBuffers, task: int) -> None:
        for first in range(task, min(task + _BRANCHES_PER_TASK, len(branches)), LANES):
            block = places[first : first + LANES]
            buffers.sources[:] = 0
            buffers.sources[block, np.arange(len(block))] = 1
            buffers.sweep(weight)
            gram[first : first + LANES] = buffers.products()[k, m, : len(block)].T * scale

    tasks = range(0, len(branches), _BRANCHES_PER_TASK)
    with ThreadPool(threads, circuit.conductance.nbytes * LANES) as pool:
        for done, _ in enumerate(pool.map(with_buffers(lambda: SweepBuffers(circuit), run), tasks), start=1):
            progress("Solving pipe by pipe, for accuracy", done / len(tasks))
    return gram
