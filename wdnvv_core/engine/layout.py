"""Where selected inversion finds each entry of a matrix that has the pattern of the LU factors.

A matrix is one array of *slots*: the diagonal, one slot for the ground, the entries below the diagonal by
columns, and those above it by rows. A symmetric matrix leaves out the last part.
"""

from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.compiling import compiled


class Slots(NamedTuple):
    """The slots of a matrix with the pattern of the LU factors, and of each branch in it."""

    pointers: Ints
    """The slots of column j run from pointers[j] to pointers[j + 1]."""
    rows: Ints
    """Each slot's row."""
    mirror: int
    """From a slot below the diagonal to its mirror image."""
    nodal_mirror: int
    """The same in the nodal matrix: 0 where no valve regulates, because it is symmetric then."""
    targets: Ints
    """For each two rows of a column, in order, the slot where they cross."""
    first_target: Ints
    """Where each column's targets start."""
    branches: Ints
    """[branch, 4]: its two equations a and b, and the slots (a, b) and (b, a) or the ground's."""
    free_head: Bools
    """[branch, 2]: whether the head at that end is an unknown, which then has its equation's index."""


class ShiftBlocks(NamedTuple):
    """Nodal matrices, four shifts to a block, factorised and inverted. Arrays are [block, row, 2, WIDTH]."""

    first: int
    """The first shift."""
    conductance: Floats
    factors: Floats
    inverse: Floats
    own_drive: Floats
    """1 − g·x: the fraction of a head source that drives its own branch's flow. Times g it is H_mm."""


def assign_slots(pointers: Ints, rows: Ints, ends: np.ndarray) -> Slots:
    """The layout for the columns of L and the branches' `ends`, as the sparsity pattern has them."""
    size, entries = len(pointers) - 1, len(rows)
    pointers, ends = pointers.astype(np.int64), ends.astype(np.int64)
    counts, a, b = np.diff(pointers), ends[:, 2], ends[:, 3]
    keys = np.repeat(np.arange(size), counts) * size + rows
    below = size + 1 + np.searchsorted(keys, np.minimum(a, b) * size + np.maximum(a, b))
    coupled = (a != b) & (np.maximum(a, b) < size)
    off_diagonal = [np.where(coupled, below + entries * above, size) for above in (a < b, a > b)]
    # A branch from a node to itself moves no water between equations, and its heads may cancel too.
    free_head = (ends[:, :2] < size) & (ends[:, :1] != ends[:, 1:2])
    symmetric = (ends[:, :2] == ends[:, 2:]).all()

    pointers += size + 1
    rows = np.r_[np.arange(size + 1), rows].astype(np.uint32)
    # In a supernode, a column has the next one's rows and that node's own, so they share their targets.
    nested = (np.r_[counts[1:], -2] == counts - 1) & (
        rows[np.minimum(pointers[:-1], len(rows) - 1)] == np.arange(1, size + 1)
    )
    first_target = np.r_[0, np.cumsum(np.where(nested, counts - 1, counts * (counts - 1) // 2))]
    targets = np.empty(first_target[-1], np.uint32)
    _find_targets(pointers, rows, first_target, targets)
    branches = np.c_[a, b, off_diagonal[0], off_diagonal[1]].astype(np.uint32)
    branches[a == b, 2:] = size
    return Slots(
        pointers, rows, entries, 0 if symmetric else entries, targets, first_target, branches, free_head
    )


@compiled
def _find_targets(pointers: Ints, rows: Ints, first_target: Ints, targets: Ints) -> None:
    for column in range(len(pointers) - 1):
        cursor, last = first_target[column], pointers[column + 1]
        for p in range(pointers[column], last):
            if cursor == first_target[column + 1]:
                break
            target = pointers[rows[p]]
            for q in range(p + 1, last):
                while rows[target] != rows[q]:
                    target += 1
                targets[cursor] = target
                cursor += 1
