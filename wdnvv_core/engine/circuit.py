"""The skeleton as a circuit with impedances R + s·ι: factorised once a shift, then driven by head sources."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.ordering import earlier_neighbours, elimination_order, fill_pattern
from wdnvv_core.engine import sweep_kernel
from wdnvv_core.engine.lanes import LANES, aligned
from wdnvv_core.engine.layout import Slots, assign_slots
from wdnvv_core.engine.skeleton import Skeleton
from wdnvv_core.engine.threads import ThreadPool


class SparsityPattern:
    """The sparsity of the LU factors, which all shifts and all slopes share."""

    def __init__(self, skeleton: Skeleton) -> None:
        size = self.size = skeleton.size
        columns, rows = skeleton.head_ends.ravel(), skeleton.flow_ends[:, ::-1].ravel()
        coupled = (columns != rows) & (columns < size) & (rows < size)
        # A branch between two held nodes couples nothing, but the inversion needs that entry too.
        edges = skeleton.flow_ends[(skeleton.flow_ends < size).all(axis=1)]
        edges = edges[edges[:, 0] != edges[:, 1]]
        place = np.r_[elimination_order(size, *edges.T), size]
        columns, rows = place[columns], place[rows]
        low, high = np.minimum(columns, rows), np.maximum(columns, rows)
        pointers, factor_rows = fill_pattern(*earlier_neighbours(size, *place[edges].T))

        # Where each end of each branch adds its conductance: in L, in U, in the column sums, or nowhere.
        entries = len(factor_rows)
        position = np.searchsorted(
            np.repeat(np.arange(size), np.diff(pointers)) * size + factor_rows, low * size + high
        )
        slots = np.select(
            [coupled, (columns < size) & (rows == size)],
            [position + entries * (rows < columns), 2 * entries + columns],
            2 * entries + size,
        )
        # Visiting branches in the order of their nodes keeps the kernel in cache.
        ends = place[np.c_[skeleton.head_ends, skeleton.flow_ends]]
        self.order: Ints = np.argsort(ends.min(axis=1), kind="stable")
        self.place: Ints = np.argsort(self.order)
        self.ends = np.ascontiguousarray(ends[self.order], dtype=np.uint32)
        self.slots = slots.reshape(-1, 2)[self.order].ravel()
        self.pointers, self.rows = pointers.astype(np.uint32), factor_rows.astype(np.uint32)
        column_counts = np.diff(pointers)
        self.flops = int(column_counts @ (column_counts + 1)) + len(ends)
        """About how many multiplications one factorisation takes."""

    @cached_property
    def layout(self) -> Slots:
        return assign_slots(self.pointers, self.rows, self.ends)

    def factorise(self, slope: Floats, inertia: Floats, shifts: Floats, threads: int | None = 1) -> "Circuit":
        """The circuit with these branch impedances, factorised at each shift."""
        inertia = inertia[self.order]
        conductance = 1 / (slope[self.order] + shifts[:, None] * inertia)
        entries = len(self.rows)
        lower, upper = np.zeros((2, len(shifts), entries))
        pivots = np.zeros((len(shifts), self.size))

        def factorise_part(part: slice) -> None:
            arrays = conductance[part], lower[part], upper[part], pivots[part]
            sweep_kernel.factorise(self.pointers, self.rows, self.slots, *arrays)

        with ThreadPool(threads, 0) as pool:
            list(pool.map(factorise_part, pool.partition(len(shifts), self.flops // 4)))
        return Circuit(self, self.ends, lower, upper, pivots, conductance, shifts, inertia)


@dataclass(frozen=True, eq=False)
class Circuit:
    """The LU factors of the nodal matrix at each shift. Branches are in the pattern's order."""

    pattern: SparsityPattern
    ends: np.ndarray
    lower: Floats
    upper: Floats
    pivots: Floats
    conductance: Floats
    shifts: Floats
    inertia: Floats

    @property
    def arrays(self) -> tuple[np.ndarray, ...]:
        """The first arguments of the compiled sweeps."""
        factors = self.pattern.pointers, self.pattern.rows, self.ends, self.lower, self.upper, self.pivots
        return *factors, self.conductance, self.shifts, self.inertia

    def transposed(self) -> "Circuit":
        """The circuit of H(s)ᵀ, which differs only where valves regulate."""
        ends = np.ascontiguousarray(self.ends[:, [2, 3, 0, 1]])
        return replace(self, ends=ends, lower=self.upper, upper=self.lower)

    def drive(self, sources: Floats) -> tuple[Floats, Floats]:
        """The flows [shift, branch, :] and residual sources of an ADI sweep of [branch, at most LANES]."""
        order, columns = self.pattern.order, sources.shape[1]
        if columns == 1:
            residual = sources[order, 0].astype(float, copy=False)
            flows = self.sweep_single(residual)
            return flows[:, self.pattern.place, None], residual[self.pattern.place, None]
        buffers = SweepBuffers(self)
        buffers.sources[:, :columns] = sources[order]
        buffers.sweep(np.ones(len(order)))
        flows, residual = np.empty((len(self.shifts), *sources.shape)), np.empty(sources.shape)
        by_shift = buffers.flows[:, : len(self.shifts), :, :columns].swapaxes(0, 1)
        flows[:, order] = by_shift.reshape(len(self.shifts), -1, columns)[:, : len(order)]
        residual[order] = buffers.sources[:, :columns]
        return flows, residual

    def sweep_single(self, source: Floats) -> Floats:
        """The flows [shift, branch] of one source, which becomes its residual. In the pattern's order."""
        return sweep_kernel.sweep_single(*self.arrays, source)

    def flows(self, sources: Floats) -> Floats:
        """H(s)·w for the first shift, for one vector w or for several columns."""
        return self.drive(sources.reshape(len(sources), -1))[0][0].reshape(sources.shape)


class SweepBuffers:
    """One thread's buffers for sweeping a circuit. Branches are in the pattern's order."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        branches, shifts = len(circuit.inertia), len(circuit.shifts)
        self.sources = aligned(branches, LANES)
        self._inflow, self._heads = aligned(2, circuit.pattern.size + 1, LANES)
        self.flows = aligned(
            -(-branches // sweep_kernel.CHUNK),
            shifts + -shifts % sweep_kernel.TILE,
            sweep_kernel.CHUNK,
            LANES,
        )

    def sweep(self, weight: Floats) -> None:
        """Run the ADI sweep on `sources`, and store the flows times `weight`."""
        sweep_kernel.sweep(*self._circuit.arrays, weight, self.sources, self._inflow, self._heads, self.flows)

    def products(self) -> Floats:
        """[k, l, lane]: the inner products of the last sweep's flows, for l ≤ k."""
        products = aligned(self.flows.shape[1], self.flows.shape[1], LANES)
        sweep_kernel.multiply(self.flows, products)
        return products
