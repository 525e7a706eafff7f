"""Whole flow responses, for the studies that need more than each pipe's small matrix."""

from dataclasses import replace

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.engine.time_basis import TimeBasis
from wdnvv_core.influence.solved import SolvedNetwork


class FlowDynamics:
    """The analysis's circuit, factorised again. Vectors run over the skeleton's branches."""

    def __init__(self, analysis: SolvedNetwork) -> None:
        from wdnvv_core.engine.circuit import SparsityPattern  # loads Numba

        self.timeline = analysis.require_responses().timeline
        skeleton = self.skeleton = analysis.skeleton
        self.inertia = skeleton.total(analysis.model.inertia)
        self.weight = skeleton.pipes_per_branch
        self.pattern = SparsityPattern(skeleton)
        slope = skeleton.total(analysis.model.head_loss_slope)
        self._circuit = self.pattern.factorise(slope, self.inertia, self.timeline.shifts)
        self._beta = np.sqrt(2 * self.timeline.shifts)

    def basis(self, source: Floats) -> Floats:
        """[r, branch]: the ADI vectors z of a head source; its impulse response is ψ(t)·z."""
        return self._beta[:, None] * self._circuit.drive(source[:, None])[0][..., 0]

    def overlaps(self, flows: Floats) -> Floats:
        """[r, source branch, column]: each source's z against columns of flows, over all pipes."""
        return self._beta[:, None, None] * self._circuit.transposed().drive(self.weight[:, None] * flows)[0]

    def project(self, pipe_flows: Floats) -> Floats:
        """The nearest flow change that keeps every junction in balance: the paper's U₂U₂ᵀq."""
        pattern = type(self.pattern)(replace(self.skeleton, head_ends=self.skeleton.flow_ends))
        circuit = pattern.factorise(np.maximum(self.weight, 1e-9), self.inertia, np.zeros(1))
        return circuit.flows(self.skeleton.total(pipe_flows * self.skeleton.sign[: len(pipe_flows)]))

    def norm(self, flows: Floats) -> Floats:
        """The Euclidean norm over pipes, along the last axis."""
        return np.sqrt(flows**2 @ self.weight)


def sample_times(timeline: TimeBasis, span: float, per_decade: int) -> Floats:
    """Times from 0 to `span`, or to when all has settled, dense enough for the fastest and slowest modes."""
    span = min(span, timeline.edges[-1])
    if span <= 0:
        return np.zeros(1)
    first = min(0.02 / timeline.shifts[-1], span / 10)
    return np.r_[0.0, np.geomspace(first, span, int(np.log10(span / first) * per_decade) + 2)]
