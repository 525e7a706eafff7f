"""Each pipe's impulse response, kept as the small matrix Γ of its ADI vectors' inner products."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.notes import Note
from wdnvv_core.engine.time_basis import TimeBasis

_MAX_ROW_WISE_ENTRIES = 2**22
_MAX_ROW_WISE_SOURCES = 16


@cache
def _lower_triangle(size: int) -> Ints:
    rows, columns = np.tril_indices(size)
    return rows * size + columns


def contract(gram: Floats, matrices: Floats) -> Floats:
    """⟨Γ, Q⟩ for every Q and every Γ: [matrix, source]."""
    packed = matrices.reshape(len(matrices), -1)[:, _lower_triangle(matrices.shape[-1])]
    if gram.size < _MAX_ROW_WISE_ENTRIES and (len(packed) == 1 or len(gram) <= _MAX_ROW_WISE_SOURCES):
        # Row by row, this wakes none of BLAS's threads, which would then spin for a tenth of a second.
        return np.maximum((gram[:, None] @ np.ascontiguousarray(packed).T)[:, 0].T, 0.0)
    return np.maximum(packed @ gram.T, 0.0)


def outer(left: np.ndarray, right: np.ndarray | None = None) -> np.ndarray:
    """u·vᵀ for each pair of rows, or u·uᵀ for each row."""
    return left[:, :, None] * (left if right is None else right)[:, None, :]


@dataclass(frozen=True, eq=False)
class Responses:
    """The reduced model of every pipe's response: its Γ, and the functions of time that all share."""

    timeline: TimeBasis
    slowest_rate: float
    error: float
    """The measured share of the worst mode that the reduction leaves out."""
    gram: Floats
    """A row for each source: the lower triangle of Γ, with the off-diagonal entries doubled."""
    source: Ints
    """Each pipe's row, shared by pipes in series; −1 for a pipe without influence."""
    own_conductance: Floats
    """H_mm(0) for each pipe: the settled change of its own flow for a metre of head; 0 if there is none."""
    notes: tuple[Note, ...] = ()
    """For the model check."""

    @cached_property
    def samples(self) -> Floats:
        """The matrices Q that every measure is made of, at times that double."""
        timeline, times = self.timeline, self.timeline.edges[1:]
        recovery = timeline.after_pulse_integral(times, np.full(len(times), np.inf))
        parts = (outer(timeline.step(times)), timeline.step_integral(times), timeline.impulse_integral(times))
        return np.concatenate([*parts, recovery])

    @property
    def t_max(self) -> float:
        """The paper's T_max in seconds: five of the slowest time constants."""
        return 5 / self.slowest_rate

    @property
    def time_range(self) -> tuple[float, float]:
        """Seconds from well before the fast modes act to well after the slowest has settled."""
        shortest = min(max(0.1 / self.timeline.shifts[-1], 1e-6 * self.t_max), 1e-3 * self.t_max)
        return 10.0 ** math.floor(math.log10(shortest)), 10 * self.t_max

    def per_pipe(self, values: Floats) -> Floats:
        """Values of the sources (on the last axis) as values of the pipes; 0 where there is no influence."""
        return np.where(self.source >= 0, values[..., self.source], 0.0)
