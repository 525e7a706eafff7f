"""Γ for every branch by selected inversion, in a time that follows the size of the sparse factors."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.engine import pair_kernel, shift_kernel
from wdnvv_core.engine.circuit import Circuit
from wdnvv_core.engine.lanes import aligned
from wdnvv_core.engine.layout import Layout
from wdnvv_core.engine.precise import WIDTH
from wdnvv_core.engine.threads import Crew, with_buffers

_KEPT_BYTES = 2**29
"""If all shifts' factors and inverses need more than this, we hold some and compute the others again."""
_TASK_PRODUCTS = 2**19
"""The change of basis is shared out in tasks of about this many multiplications."""
_PRECISE_BYTES = 16 * WIDTH


@dataclass(frozen=True, eq=False)
class _Block:
    """The nodal matrices of four shifts from `first` on, factorised and inverted on their pattern."""

    first: int
    conductance: Floats
    factors: Floats
    inverse: Floats
    shares: Floats
    """1 − g·x for each branch; times g it is H_mm."""


_Task = tuple[int, _Block, list[_Block]]
"""A shift k, its block, and the blocks to pair it with."""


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
    pattern, count = circuit.pattern, len(circuit.shifts)
    layout, weight, wanted = pattern.layout, pipes_per_branch[pattern.order], pattern.place[branches]
    places = np.r_[wanted, np.zeros(-len(wanted) % WIDTH)].astype(np.uint32).reshape(-1, WIDTH)
    high = np.empty((len(places), count * (count + 1) // 2, WIDTH))
    low, own = np.empty(high.shape, np.float32), np.empty(len(wanted))
    conductances = [*circuit.conductance, 1 / slope[pattern.order]]  # the shift 0 takes one more lane

    def block(first: int) -> _Block:
        made = _invert_block(layout, first, conductances[first : first + WIDTH])
        if first + WIDTH > count:
            own[:] = (made.shares[:, 0, count - first] * conductances[count])[wanted]
        return made

    def pair(buffers: tuple[Floats, Floats], task: _Task) -> int:
        (work, sums), (k, home, others) = buffers, task
        g_k, lu_k, x_k, share_k = (
            part[:, :, k - home.first].copy()
            for part in (home.conductance, home.factors, home.inverse, home.shares)
        )
        for other in others:
            both = layout, weight, g_k, other.conductance
            pair_kernel.eliminate(*both, lu_k, other.factors, work)
            pair_kernel.invert(layout, lu_k, other.factors, x_k, other.inverse, work, sums)
            pairs = k * (k + 1) // 2 + other.first, min(WIDTH, k + 1 - other.first)
            pair_kernel.collect(*both, share_k, other.shares, work, places, high, low, *pairs)
        return len(others)

    def tasks(home: _Block, held: list[_Block]) -> list[_Task]:
        shifts = reversed(range(home.first, min(home.first + WIDTH, count)))  # the longest tasks first
        return [(k, home, [other for other in held if other.first <= k]) for k in shifts]

    def pairs_done(crew: Crew) -> Iterator[int]:
        tallest = int(np.diff(layout.pointers).max(initial=0))
        run = with_buffers(lambda: (aligned(slots, 2, WIDTH), aligned(2 * tallest, 2, WIDTH)), pair)
        firsts = range(0, count + 1, WIDTH)
        block_bytes = 2 * (len(layout.rows) + layout.nodal_mirror + len(weight)) * _PRECISE_BYTES
        room = max(_KEPT_BYTES // block_bytes, 1)
        for at in range(0, len(firsts), room):
            held = list(crew.map(block, firsts[at : at + room]))
            yield from crew.map(run, [task for home in held[::-1] for task in tasks(home, held)])
            for first in firsts[at + room :]:
                if first < count:
                    yield from crew.map(run, tasks(block(first), held))
            held.clear()

    basis, tiles = basis_change(circuit.shifts), max(2 * _TASK_PRODUCTS // count**3, 1)
    diagonal, remainder = np.cumsum(np.arange(1, count + 1)) - 1, np.empty(places.shape)

    def finish(first: int) -> None:
        part = slice(first, first + tiles)
        squares = high[part, diagonal].swapaxes(0, 1)
        remainder[part] = (squares / circuit.conductance[:, places[part]] ** 2).min(axis=0)
        pair_kernel.change_basis(basis, high[part], low[part])

    slots = len(layout.rows) + layout.mirror
    done, total = 0, sum(k // WIDTH + 1 for k in range(count))
    with Crew(threads, slots * _PRECISE_BYTES) as crew:
        for more in pairs_done(crew):
            done += more
            progress("Computing every pipe's response", done / total)
        list(crew.map(finish, range(0, len(places), tiles)))
    gram = high.reshape(places.size, -1)[: len(wanted)]
    return Inversion(gram, own, np.where(np.isfinite(gram[:, -1]), remainder.ravel()[: len(wanted)], -np.inf))


def _invert_block(layout: Layout, first: int, conductances: list[Floats]) -> _Block:
    nodal, branches = len(layout.rows) + layout.nodal_mirror, len(layout.branches)
    block = _Block(first, *(aligned(rows, 2, WIDTH) for rows in (branches, nodal, nodal, branches)))
    for lane in range(WIDTH):
        block.conductance[:, 0, lane] = conductances[min(lane, len(conductances) - 1)]
    shift_kernel.factorise(layout, block.conductance, block.factors)
    shift_kernel.invert(layout, block.factors, block.inverse)
    shift_kernel.own_shares(layout, block.conductance, block.inverse, block.shares)
    return block


def basis_change(shifts: Floats) -> Floats:
    """T: the k-th ADI vector is Σ T[k, j]·H(s_j)·w, by partial fractions."""
    sums, gaps = shifts[:, None] + shifts, shifts[:, None] - shifts + np.eye(len(shifts))
    before = np.cumprod(np.r_[np.ones((1, len(shifts))), (-sums / gaps)[:-1]], axis=0)
    return np.tril(np.sqrt(2 * shifts)[:, None] * before / gaps)
