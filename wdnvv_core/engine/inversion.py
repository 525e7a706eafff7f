"""Γ for every branch by selected inversion, in a time that follows the size of the sparse factors."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.engine import pair_kernel, shift_kernel
from wdnvv_core.engine.circuit import Circuit
from wdnvv_core.engine.double_double import WIDTH
from wdnvv_core.engine.lanes import aligned
from wdnvv_core.engine.layout import ShiftBlocks, Slots
from wdnvv_core.engine.threads import ThreadPool, with_buffers

_MAX_FACTOR_BYTES = 2**29
"""If all shifts' factors and inverses need more than this, we hold some and compute the others again."""
_ROW_BYTES = 16 * WIDTH
_Task = tuple[ShiftBlocks, ShiftBlocks, Ints]


@dataclass(frozen=True, eq=False)
class Inversion:
    """The result of selected inversion, with a row for each branch that was asked for."""

    gram: Floats
    """Packed as in `Responses.gram`."""
    own_conductance: Floats
    """H_mm(0)"""
    surviving_fraction: Floats
    """The least G(k, k)/g_k² of any shift. The smaller it is, the more digits have cancelled."""


def invert(
    circuit: Circuit,
    slope: Floats,
    branches: Ints,
    pipes_per_branch: Floats,
    progress: Progress = silent,
    threads: int | None = None,
) -> Inversion:
    """Γ and H_mm(0) of `branches`. It is fastest if they are in the pattern's order."""
    layout, count = circuit.pattern.layout, len(circuit.shifts)
    scratch_rows = len(layout.rows) + layout.mirror + sum(_row_counts(layout)) // WIDTH
    with ThreadPool(threads, scratch_rows * _ROW_BYTES) as pool:
        products = _PairProducts(circuit, slope, branches, pipes_per_branch, pool)
        done, total = 0, sum(k // WIDTH + 1 for k in range(count))
        for pairs_done in products.compute():
            done += pairs_done
            progress("Computing every pipe's response", done / total)
        basis, high, places = basis_change(circuit.shifts), products.high, products.places

        def to_gram(tiles: slice) -> Floats:
            squares = np.empty((count, places[tiles].size))
            pair_kernel.change_basis(basis, high[tiles], products.low[tiles], squares)
            return np.asarray((squares / circuit.conductance[:, places[tiles].ravel()] ** 2).min(axis=0))

        surviving = np.concatenate(list(pool.map(to_gram, pool.partition(len(places), count**3 // 2))))
    gram = high.reshape(places.size, -1)[: len(branches)]
    surviving = np.where(np.isfinite(gram[:, -1]), surviving[: len(gram)], -np.inf)
    return Inversion(gram, products.own_conductance, surviving)


class _PairProducts:
    """G(k, l) for l ≤ k, as leading and trailing parts [tile, pair, branch in tile]; and H_mm(0)."""

    def __init__(
        self, circuit: Circuit, slope: Floats, branches: Ints, weight: Floats, pool: ThreadPool
    ) -> None:
        pattern, count = circuit.pattern, len(circuit.shifts)
        self._layout, self._count, self._pool = pattern.layout, count, pool
        self._weight, self._output = weight[pattern.order], pattern.place[branches]
        self._conductances = [*circuit.conductance, 1 / slope[pattern.order]]  # s = 0 takes one more lane
        self._flops = pattern.flops
        self.places = np.r_[self._output, [0] * (-len(branches) % WIDTH)].astype(np.uint32).reshape(-1, WIDTH)
        self.high = np.empty((len(self.places), count * (count + 1) // 2, WIDTH))
        self.low, self.own_conductance = np.empty(self.high.shape, np.float32), np.empty(len(branches))

    def compute(self) -> Iterator[int]:
        """Fill in the products, and yield the number of (shift, block) pairs that each task finished."""
        run = with_buffers(self._buffers, self._multiply)
        capacity = WIDTH * max(_MAX_FACTOR_BYTES // (sum(_row_counts(self._layout)) * _ROW_BYTES), 1)
        for start in range(0, self._count + 1, capacity):
            l_blocks = self._blocks(start, min(start + capacity, self._count + 1))
            yield from self._pool.map(run, self._tasks(l_blocks, l_blocks))
            for first in range(start + capacity, self._count, WIDTH):
                yield from self._pool.map(run, self._tasks(self._blocks(first, first + WIDTH), l_blocks))
            del l_blocks

    def _blocks(self, start: int, stop: int) -> ShiftBlocks:
        """The factors and inverses of the shifts from `start` to `stop`."""
        size = -((start - stop) // WIDTH)
        edges = size * np.cumsum(_row_counts(self._layout))
        memory = np.split(aligned(edges[-1], 2, WIDTH), edges[:-1])  # in one piece, it gets large pages
        blocks = ShiftBlocks(start, *(part.reshape(size, -1, 2, WIDTH) for part in memory))

        def invert_part(part: slice) -> None:
            for offset in range(part.start * WIDTH, part.stop * WIDTH):
                conductance = self._conductances[min(start + offset, self._count)]
                blocks.conductance[offset // WIDTH, :, 0, offset % WIDTH] = conductance
            shift_kernel.invert_blocks(self._layout, blocks, part.start, part.stop)

        list(self._pool.map(invert_part, self._pool.partition(size, 6 * self._flops)))
        if stop > self._count:
            self.own_conductance[:] = (blocks.own_drive[-1, :, 0, -1] * self._conductances[-1])[self._output]
        return blocks

    def _tasks(self, k_blocks: ShiftBlocks, l_blocks: ShiftBlocks) -> list[_Task]:
        shifts = np.arange(k_blocks.first, min(k_blocks.first + WIDTH * len(k_blocks.factors), self._count))
        k, block = np.nonzero(shifts[:, None] >= l_blocks.first + WIDTH * np.arange(len(l_blocks.factors)))
        pairs = np.stack([shifts[k], block], axis=1)
        return [
            (k_blocks, l_blocks, pairs[part]) for part in self._pool.partition(len(pairs), 6 * self._flops)
        ]

    def _buffers(self) -> tuple[Any, ...]:
        work = aligned(len(self._layout.rows) + self._layout.mirror, 2, WIDTH)
        single = tuple(np.empty((rows, 2)) for rows in _row_counts(self._layout))
        longest_column = int(np.diff(self._layout.pointers).max(initial=0))
        return work, aligned(2 * longest_column, 2, WIDTH), single

    def _multiply(self, buffers: tuple[Any, ...], task: _Task) -> int:
        pair_kernel.multiply(self._layout, self._weight, *task, self.places, self.high, self.low, *buffers)
        return len(task[2])


def _row_counts(layout: Slots) -> tuple[int, int, int, int]:
    """The number of rows in each array of `ShiftBlocks`."""
    nodal, branches = len(layout.rows) + layout.nodal_mirror, len(layout.branches)
    return branches, nodal, nodal, branches


def basis_change(shifts: Floats) -> Floats:
    """T: the k-th ADI vector is Σ T[k, j]·H(s_j)·w, by partial fractions."""
    sums, gaps = shifts[:, None] + shifts, shifts[:, None] - shifts + np.eye(len(shifts))
    before = np.cumprod(np.r_[np.ones((1, len(shifts))), (-sums / gaps)[:-1]], axis=0)
    return np.tril(np.sqrt(2 * shifts)[:, None] * before / gaps)
