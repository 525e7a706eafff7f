"""The skeleton as a circuit with impedances R + s·ι: factorised once a shift, then driven by head sources."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import diags_array, tril
from scipy.sparse.linalg import splu

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.engine import kernel
from wdnvv_core.engine.lanes import LANES
from wdnvv_core.engine.skeleton import Skeleton
from wdnvv_core.network.graph import adjacency


class Pattern:
    """The sparsity of the LU factors, which all shifts and all slopes share."""

    def __init__(self, skeleton: Skeleton) -> None:
        size = self.size = skeleton.size
        columns, rows = skeleton.head_ends.ravel(), skeleton.flow_ends[:, ::-1].ravel()
        coupled = (columns != rows) & (columns < size) & (rows < size)
        place = np.r_[_elimination_order(size, columns[coupled], rows[coupled]), size]
        columns, rows = place[columns], place[rows]
        low, high = np.minimum(columns, rows), np.maximum(columns, rows)
        earlier = tril(adjacency(size, high[coupled], low[coupled]), format="csr")
        pointers, filled = kernel.fill_pattern(
            earlier.indptr.astype(np.int64), earlier.indices.astype(np.int64)
        )

        # Where each end of each branch adds its conductance: in L, in U, in the column sums, or nowhere.
        entries = len(filled)
        position = np.searchsorted(
            np.repeat(np.arange(size), np.diff(pointers)) * size + filled, low * size + high
        )
        slots = np.select(
            [coupled, (columns < size) & (rows == size)],
            [position + entries * (rows < columns), 2 * entries + columns],
            2 * entries + size,
        )
        # Visiting branches in the order of their nodes keeps the kernel in cache.
        ends = place[np.c_[skeleton.head_ends, skeleton.flow_ends]]
        self.order: Ints = np.argsort(ends.min(axis=1), kind="stable")
        self.ends = np.ascontiguousarray(ends[self.order], dtype=np.uint32)
        self.slots = slots.reshape(-1, 2)[self.order].ravel()
        self.pointers, self.rows = pointers.astype(np.uint32), filled.astype(np.uint32)

    def factorise(self, slope: Floats, inertia: Floats, shifts: Floats) -> "Circuit":
        inertia = inertia[self.order]
        conductance = 1 / (slope[self.order] + shifts[:, None] * inertia)
        entries = len(self.rows)
        lower, upper = np.empty((2, len(shifts), entries))
        pivots = np.empty((len(shifts), self.size))
        for k, values in enumerate(conductance):
            matrix = np.bincount(self.slots, np.repeat(values, 2), 2 * entries + self.size + 1)
            lower[k], upper[k], pivots[k] = (
                matrix[:entries],
                matrix[entries : 2 * entries],
                matrix[2 * entries : -1],
            )
            kernel.factorise(self.pointers, self.rows, lower[k], upper[k], pivots[k])
        return Circuit(self, self.ends, lower, upper, pivots, conductance, shifts, inertia)


def _elimination_order(size: int, a: Ints, b: Ints) -> Ints:
    """Each node's place in SuperLU's minimum-degree order."""
    if not size:
        return np.zeros(0, dtype=np.int64)
    links = adjacency(size, np.r_[a, b], np.r_[b, a])
    matrix = (diags_array(links.sum(axis=0) + 1) - links).tocsc()
    factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return factors.perm_c.astype(np.int64)


def _aligned(*shape: int) -> Floats:
    """Zeros with a last axis of LANES, each row on one cache line."""
    length = int(np.prod(shape)) * LANES
    memory = np.zeros(length + LANES)
    skip = -memory.ctypes.data // 8 % LANES
    return memory[skip : skip + length].reshape(*shape, LANES)


@dataclass(frozen=True, eq=False)
class Circuit:
    pattern: Pattern
    ends: np.ndarray
    lower: Floats
    upper: Floats
    pivots: Floats
    conductance: Floats
    shifts: Floats
    inertia: Floats

    def transposed(self) -> "Circuit":
        """The circuit of H(s)ᵀ, which differs only where valves regulate."""
        ends = np.ascontiguousarray(self.ends[:, [2, 3, 0, 1]])
        return replace(self, ends=ends, lower=self.upper, upper=self.lower)

    def drive(self, sources: Floats) -> tuple[Floats, Floats]:
        """Sweep head sources [branch, at most LANES]: the flows [shift, branch, :], and what is left."""
        order, width = self.pattern.order, sources.shape[1]
        work = Workspace(self)
        work.sources[:, :width] = sources[order]
        work.sweep(np.ones(len(order)))
        flows, left = np.empty((len(self.shifts), *sources.shape)), np.empty(sources.shape)
        by_shift = work.flows[:, : len(self.shifts), :, :width].swapaxes(0, 1)
        flows[:, order] = by_shift.reshape(len(self.shifts), -1, width)[:, : len(order)]
        left[order] = work.sources[:, :width]
        return flows, left

    def flows(self, sources: Floats) -> Floats:
        """H(s)·w for the first shift, for one vector w or for several columns."""
        return self.drive(sources.reshape(len(sources), -1))[0][0].reshape(sources.shape)


class Workspace:
    """One thread's buffers for sweeping a circuit. Branches are in the pattern's order."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        branches, shifts = len(circuit.inertia), len(circuit.shifts)
        self.sources = _aligned(branches)
        self._inflow, self._heads = _aligned(circuit.pattern.size + 1), _aligned(circuit.pattern.size + 1)
        self.flows = _aligned(-(-branches // kernel.CHUNK), shifts + -shifts % kernel.TILE, kernel.CHUNK)

    def sweep(self, weight: Floats) -> None:
        c = self._circuit
        factors = (c.pattern.pointers, c.pattern.rows, c.ends, c.lower, c.upper, c.pivots, c.conductance)
        kernel.sweep(
            *factors, c.shifts, c.inertia, weight, self.sources, self._inflow, self._heads, self.flows
        )

    def products(self) -> Floats:
        """[k, l, lane]: the inner products of the last sweep's flows, for l ≤ k."""
        products = _aligned(self.flows.shape[1], self.flows.shape[1])
        kernel.multiply(self.flows, products)
        return products
