"""Builds every pipe's response from the linear model. Importing this module loads Numba."""

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.notes import Note, counted
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.engine.circuit import Circuit, SparsityPattern
from wdnvv_core.engine.compiling import compile_kernels
from wdnvv_core.engine.inversion import Inversion, invert
from wdnvv_core.engine.lanes import LANES
from wdnvv_core.engine.model import LinearModel
from wdnvv_core.engine.responses import Responses, contract, outer
from wdnvv_core.engine.shifts import plan_shifts
from wdnvv_core.engine.skeleton import Skeleton
from wdnvv_core.engine.sweep import gram_by_sweep
from wdnvv_core.engine.time_basis import TimeBasis

_RELATIVE_TOLERANCE = 1e-7
"""How closely squared influences by the inversion must match the sweep's. Usually they do to 1e-10."""
_RECOVERY_TOLERANCE = 1e-5
"""The same for the recovery from a long pulse, which in a fast pipe is a small difference of large terms."""
_ROUNDING_FLOOR = 1e-12
"""Relative to a slow recovery from the same flows. Neither method is more accurate than this."""
_MIN_SURVIVING_FRACTION = 1e-8
"""Where less of G survives cancellation, the sweep is the more accurate, even if the two agree."""
_FIRST_BATCH_ROWS = 256


def build_responses(
    model: LinearModel,
    skeleton: Skeleton,
    progress: Progress = silent,
    threads: int | None = None,
    pattern: SparsityPattern | None = None,
) -> Responses | None:
    """The responses of all pipes, or None where no pipe has any influence."""
    significant = (skeleton.pipe_branch >= 0) & ~skeleton.insignificant
    if not significant.any():
        return None
    compile_kernels(progress)
    pattern = pattern or SparsityPattern(skeleton)
    slope, inertia = skeleton.total(model.head_loss_slope), skeleton.total(model.inertia)
    plan = plan_shifts(pattern, slope, inertia, threads)
    if plan is None:
        return None
    # Rows in the pattern's order keep the kernels in cache.
    positions, row = np.unique(pattern.place[skeleton.pipe_branch[significant]], return_inverse=True)
    branches, source = pattern.order[positions], np.full(model.pipe_count, -1)
    source[significant] = row

    weight, timeline = skeleton.pipes_per_branch, TimeBasis(plan.circuit.shifts)
    inversion, swept = checked_inversion(plan.circuit, timeline, slope, branches, weight, progress, threads)
    notes = (_fallback_note(int(np.isin(row, swept).sum())),) if len(swept) else ()
    own_conductance = np.maximum(inversion.own_conductance[source], 0)
    own_conductance[~significant | skeleton.fixed_flow] = 0
    return Responses(timeline, plan.slowest_rate, plan.error, inversion.gram, source, own_conductance, notes)


def checked_inversion(
    circuit: Circuit,
    timeline: TimeBasis,
    slope: Floats,
    branches: Ints,
    weight: Floats,
    progress: Progress,
    threads: int | None,
) -> tuple[Inversion, Ints]:
    """The inversion, and the rows of it that were replaced by the sweep's because they disagreed.

    Rows are checked from the most cancelled on, with some from all over the network, in batches that double
    until a whole batch was right.
    """
    inversion = invert(circuit, slope, branches, weight, progress, threads)
    times = timeline.edges[:0:-2]
    steady, recovery = outer(timeline.step(times[:1])), timeline.after_pulse_integral(times[:1], times[:1])
    measures = np.r_[outer(timeline.step(times)), timeline.impulse_integral(times), recovery]
    tolerances = _RELATIVE_TOLERANCE * measures
    tolerances[-1] = _RECOVERY_TOLERANCE * recovery[0] + _ROUNDING_FLOOR / timeline.shifts[0] * steady[0]
    unchecked = np.argsort(inversion.surviving_fraction)
    batch_size, replaced = LANES, np.zeros(0, dtype=np.int64)
    while len(unchecked):
        evenly_spaced = np.linspace(0, len(unchecked) - 1, batch_size // 4 + 1).astype(int)
        batch = np.union1d(np.arange(min(batch_size - batch_size // 4, len(unchecked))), evenly_spaced)
        rows, unchecked = unchecked[batch], np.delete(unchecked, batch)
        gram = gram_by_sweep(circuit, branches[rows], weight, progress if len(replaced) else silent, threads)
        by_inversion, by_sweep = contract(inversion.gram[rows], measures), contract(gram, measures)
        if (np.abs(by_inversion - by_sweep) <= contract(gram, tolerances)).all():
            cancelled = inversion.surviving_fraction[rows] < _MIN_SURVIVING_FRACTION
            inversion.gram[rows[cancelled]] = gram[cancelled]
            break
        inversion.gram[rows] = gram
        replaced, batch_size = np.r_[replaced, rows], max(2 * batch_size, _FIRST_BATCH_ROWS)
    return inversion, replaced


def _fallback_note(pipes: int) -> Note:
    return Note(
        "info",
        f"The slower sweep was used for {counted(pipes, 'pipe')}, because the fast method lost digits there. "
        "That takes extreme differences between links: check their lengths, diameters and settings.",
    )
