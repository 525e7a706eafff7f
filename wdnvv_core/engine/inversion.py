"""Γ for every branch by selected inversion, in a time that follows the size of the sparse factors."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.engine import pair_kernel, shift_kernel
from wdnvv_core.engine.circuit import Circuit
from wdnvv_core.engine.lanes import aligned
from wdnvv_core.engine.layout import Blocks, Layout
from wdnvv_core.engine.precise import WIDTH
from wdnvv_core.engine.threads import Crew, with_buffers

_KEPT_BYTES = 2**29
"""If all shifts' factors and inverses need more than this, we hold some and compute the others again."""
_ROW_BYTES = 16 * WIDTH


@dataclass(frozen=True, eq=False)
class Inversion:
    """A row for each branch that was asked for."""

    gram: Floats
    """Packed as in `Responses.gram`."""
    own_conductance: Floats
    """H_mm(0)"""
    remainder: Floats
    """The least G(k, k)/g_k² of any shift. The smaller it is, the more digits have cancelled."""


def invert(
    circuit: Circuit,
    slope: Floats,
    branches: Ints,
    pipes_per_branch: Floats,
    progress: Progress = silent,
    threads: int | None = None,
) -> Inversion:
    """It is fastest with `branches` in the pattern's order."""
    layout, count = circuit.pattern.layout, len(circuit.shifts)
    scratch_rows = len(layout.rows) + layout.mirror + sum(_rows(layout)) // WIDTH
    with Crew(threads, scratch_rows * _ROW_BYTES) as crew:
        products = _Products(circuit, slope, branches, pipes_per_branch, crew)
        done, total = 0, sum(k // WIDTH + 1 for k in range(count))
        for more in products.compute():
            done += more
            progress("Computing every pipe's response", done / total)
        basis, high, places = basis_change(circuit.shifts), products.high, products.places

        def finish(tiles: slice) -> Floats:
            squares = np.empty((count, places[tiles].size))
            pair_kernel.change_basis(basis, high[tiles], products.low[tiles], squares)
            return np.asarray((squares / circuit.conductance[:, places[tiles].ravel()] ** 2).min(axis=0))

        remainder = np.concatenate(list(crew.map(finish, crew.share(len(places), count**3 // 2))))
    gram = high.reshape(places.size, -1)[: len(branches)]
    return Inversion(gram, products.own, np.where(np.isfinite(gram[:, -1]), remainder[: len(gram)], -np.inf))


class _Products:
    """G(k, l) for l ≤ k, as leading and trailing parts [tile, pair, branch in tile]; and H_mm(0)."""

    def __init__(self, circuit: Circuit, slope: Floats, branches: Ints, weight: Floats, crew: Crew) -> None:
        pattern, count = circuit.pattern, len(circuit.shifts)
        self._layout, self._count, self._crew = pattern.layout, count, crew
        self._weight, self._wanted = weight[pattern.order], pattern.place[branches]
        self._conductances = [*circuit.conductance, 1 / slope[pattern.order]]  # s = 0 takes one more lane
        self._tallest, self._work = int(np.diff(self._layout.pointers).max(initial=0)), pattern.work
        self.places = np.r_[self._wanted, [0] * (-len(branches) % WIDTH)].astype(np.uint32).reshape(-1, WIDTH)
        self.high = np.empty((len(self.places), count * (count + 1) // 2, WIDTH))
        self.low, self.own = np.empty(self.high.shape, np.float32), np.empty(len(branches))

    def compute(self) -> Iterator[int]:
        """Yields how many more pairs of a shift and a block are done."""
        run = with_buffers(self._buffers, self._multiply)
        room = WIDTH * max(_KEPT_BYTES // (sum(_rows(self._layout)) * _ROW_BYTES), 1)
        for start in range(0, self._count + 1, room):
            held = self._blocks(start, min(start + room, self._count + 1))
            yield from self._crew.map(run, self._tasks(held, held))
            for first in range(start + room, self._count, WIDTH):
                yield from self._crew.map(run, self._tasks(self._blocks(first, first + WIDTH), held))
            del held

    def _blocks(self, start: int, stop: int) -> Blocks:
        size = -((start - stop) // WIDTH)
        edges = size * np.cumsum(_rows(self._layout))
        memory = np.split(aligned(edges[-1], 2, WIDTH), edges[:-1])  # in one piece, it gets large pages
        blocks = Blocks(start, *(part.reshape(size, -1, 2, WIDTH) for part in memory))

        def fill(part: slice) -> None:
            for at in range(part.start * WIDTH, part.stop * WIDTH):
                conductance = self._conductances[min(start + at, self._count)]
                blocks.conductance[at // WIDTH, :, 0, at % WIDTH] = conductance
            shift_kernel.invert_blocks(self._layout, blocks, part.start, part.stop)

        list(self._crew.map(fill, self._crew.share(size, 6 * self._work)))
        if stop > self._count:
            self.own[:] = (blocks.shares[-1, :, 0, -1] * self._conductances[-1])[self._wanted]
        return blocks

    def _tasks(self, home: Blocks, held: Blocks) -> list[tuple[Blocks, Blocks, Ints]]:
        shifts = np.arange(home.first, min(home.first + WIDTH * len(home.factors), self._count))
        k, block = np.nonzero(shifts[:, None] >= held.first + WIDTH * np.arange(len(held.factors)))
        pairs = np.stack([shifts[k], block], axis=1)
        return [(home, held, pairs[part]) for part in self._crew.share(len(pairs), 6 * self._work)]

    def _buffers(self) -> tuple[Any, ...]:
        work = aligned(len(self._layout.rows) + self._layout.mirror, 2, WIDTH)
        single = tuple(np.empty((rows, 2)) for rows in _rows(self._layout))
        return work, aligned(2 * self._tallest, 2, WIDTH), single

    def _multiply(self, buffers: tuple[Any, ...], task: tuple[Blocks, Blocks, Ints]) -> int:
        pair_kernel.multiply(self._layout, self._weight, *task, self.places, self.high, self.low, *buffers)
        return len(task[2])


def _rows(layout: Layout) -> tuple[int, int, int, int]:
    """The rows of each array of a block."""
    nodal, branches = len(layout.rows) + layout.nodal_mirror, len(layout.branches)
    return branches, nodal, nodal, branches


def basis_change(shifts: Floats) -> Floats:
    """T: the k-th ADI vector is Σ T[k, j]·H(s_j)·w, by partial fractions."""
    sums, gaps = shifts[:, None] + shifts, shifts[:, None] - shifts + np.eye(len(shifts))
    before = np.cumprod(np.r_[np.ones((1, len(shifts))), (-sums / gaps)[:-1]], axis=0)
    return np.tril(np.sqrt(2 * shifts)[:, None] * before / gaps)
