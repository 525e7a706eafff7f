"""Running the kernel over all pipes, on all cores. Importing this module loads Numba."""

import os
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.engine.circuit import Circuit, Pattern, Workspace
from wdnvv_core.engine.kernel import CHUNK
from wdnvv_core.engine.lanes import LANES
from wdnvv_core.engine.model import LinearModel
from wdnvv_core.engine.responses import Responses
from wdnvv_core.engine.shifts import plan_shifts
from wdnvv_core.engine.skeleton import Skeleton
from wdnvv_core.engine.timeline import Timeline

_BUFFER_BYTES = 2**30
_TASK_PIPES = 8 * LANES


def build_responses(
    model: LinearModel,
    skeleton: Skeleton,
    progress: Progress = silent,
    threads: int | None = None,
    pattern: Pattern | None = None,
) -> Responses | None:
    """The responses of all pipes, or None where no pipe has any influence."""
    significant = (skeleton.pipe_branch >= 0) & ~skeleton.insignificant
    if not significant.any():
        return None
    slope, inertia = skeleton.total(model.head_loss_slope), skeleton.total(model.inertia)
    plan = plan_shifts(pattern or Pattern(skeleton), slope, inertia)
    if plan is None:
        return None
    branches, row = np.unique(skeleton.pipe_branch[significant], return_inverse=True)
    source = np.full(model.pipe_count, -1)
    source[significant] = row
    gram = gram_matrices(plan.circuit, branches, skeleton.pipes_per_branch, progress, threads)
    own = own_flows(plan.circuit.pattern.factorise(slope, inertia, np.zeros(1)), branches)
    own = np.where(significant & ~skeleton.fixed_flow, np.maximum(own[source], 0), 0.0)
    return Responses(Timeline(plan.circuit.shifts), plan.slowest_rate, plan.error, gram, source, own)


def own_flows(steady: Circuit, branches: Ints) -> Floats:
    """The flow that a metre of head drives through the branch that it acts in."""
    places, work = np.argsort(steady.pattern.order)[branches], Workspace(steady)
    own, ones = np.empty(len(branches)), np.ones(len(steady.inertia))
    for first in range(0, len(branches), LANES):
        block = places[first : first + LANES]
        lanes = np.arange(len(block))
        work.sources[:] = 0
        work.sources[block, lanes] = 1
        work.sweep(ones)
        own[first : first + LANES] = work.flows[block // CHUNK, 0, block % CHUNK, lanes]
    return own


def gram_matrices(
    circuit: Circuit, branches: Ints, pipes_per_branch: Floats, progress: Progress, threads: int | None
) -> Floats:
    order = circuit.pattern.order
    places, weight = np.argsort(order)[branches], np.sqrt(pipes_per_branch[order])
    k, m = np.tril_indices(len(circuit.shifts))
    scale = 2 * np.sqrt(circuit.shifts[k] * circuit.shifts[m]) * np.where(k == m, 1, 2)
    gram = np.empty((len(branches), len(k)))

    tasks = range(0, len(branches), _TASK_PIPES)
    first_workspace = Workspace(circuit)
    affordable = max(_BUFFER_BYTES // first_workspace.flows.nbytes, 1)
    threads = min(threads or os.cpu_count() or 1, affordable, len(tasks))
    idle: SimpleQueue[Workspace] = SimpleQueue()
    for workspace in [first_workspace, *(Workspace(circuit) for _ in range(threads - 1))]:
        idle.put(workspace)

    def run(task: int) -> None:
        work = idle.get()
        try:
            for first in range(task, min(task + _TASK_PIPES, len(branches)), LANES):
                block = places[first : first + LANES]
                work.sources[:] = 0
                work.sources[block, np.arange(len(block))] = 1
                work.sweep(weight)
                gram[first : first + LANES] = work.products()[k, m, : len(block)].T * scale
        finally:
            idle.put(work)

    pool = ThreadPoolExecutor(threads)
    try:
        for done, _ in enumerate(pool.map(run, tasks), start=1):
            progress("Computing every pipe's response", done / len(tasks))
    finally:
        pool.shutdown(cancel_futures=True)
    return gram
