"""The compiled loops for single shifts, four at a time: LDU of the nodal matrix A, and A⁻¹ on its pattern.

A has negative off-diagonals and non-negative column sums. We keep magnitudes, so every sum here has terms
of one sign until the heads at a branch's two ends are subtracted.
"""

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.compiling import compiled
from wdnvv_core.engine.double_double import (
    exact,
    get,
    minus,
    plus,
    plus_product,
    put,
    reciprocal,
    renorm,
    times,
)
from wdnvv_core.engine.layout import ShiftBlocks, Slots


@compiled
def invert_blocks(layout: Slots, blocks: ShiftBlocks, start: int, stop: int) -> None:
    """Factorise and invert these blocks, which come with their conductances and otherwise as zeros."""
    for block in range(start, stop):
        _factorise(layout, blocks.conductance[block], blocks.factors[block])
        _invert(layout, blocks.factors[block], blocks.inverse[block])
        _own_drives(layout, blocks.conductance[block], blocks.inverse[block], blocks.own_drive[block])


@compiled
def _factorise(layout: Slots, conductance: Floats, factors: Floats) -> None:
    """Fill `factors` with −L, 1/D and −U."""
    pointers, rows, _, mirror, targets, first_target, branches, free_head = layout
    ground = len(pointers) - 1
    for branch in range(len(branches)):
        for end in range(2):
            node, other = branches[branch, end], branches[branch, 1 - end]
            if free_head[branch, end] and node != other and (mirror or other > node):
                slot = node if other == ground else branches[branch, 3 - end]
                put(factors, slot, plus(get(factors, slot), get(conductance, branch)))

    # The diagonal holds the column sums until their turn comes.
    for column in range(ground):
        first, last, cursor = pointers[column], pointers[column + 1], first_target[column]
        column_sum = pivot = renorm(get(factors, column))
        for p in range(first, last):
            put(factors, p, renorm(get(factors, p)))
            put(factors, p + mirror, renorm(get(factors, p + mirror)))
            pivot = plus(pivot, get(factors, p))
        inverse = reciprocal(renorm(pivot))
        put(factors, column, inverse)
        for p in range(first, last):
            l_entry, u_entry = times(get(factors, p), inverse), times(get(factors, p + mirror), inverse)
            put(factors, rows[p], plus_product(get(factors, rows[p]), u_entry, column_sum))
            for q in range(p + 1, last):
                slot = targets[cursor]
                cursor += 1
                put(factors, slot, plus_product(get(factors, slot), get(factors, q), u_entry))
                if mirror:
                    above = plus_product(get(factors, slot + mirror), get(factors, q + mirror), l_entry)
                    put(factors, slot + mirror, above)
            put(factors, p, l_entry)
            put(factors, p + mirror, u_entry)


@compiled
def _invert(layout: Slots, factors: Floats, inverse: Floats) -> None:
    """Takahashi's recurrences, into `inverse`."""
    pointers, rows, _, mirror, targets, first_target, _, _ = layout
    for column in range(len(pointers) - 2, -1, -1):
        first, last, cursor = pointers[column], pointers[column + 1], first_target[column]
        diagonal = get(factors, column)
        for p in range(first, last):
            l_entry, u_entry, x_diagonal = get(factors, p), get(factors, p + mirror), get(inverse, rows[p])
            below = plus_product(get(inverse, p), x_diagonal, l_entry)
            above = plus_product(get(inverse, p + mirror), x_diagonal, u_entry)
            for q in range(p + 1, last):
                slot = targets[cursor]
                cursor += 1
                lower, upper = get(inverse, slot), get(inverse, slot + mirror)
                below = plus_product(below, upper, get(factors, q))
                put(inverse, q, plus_product(get(inverse, q), lower, l_entry))
                if mirror:
                    above = plus_product(above, lower, get(factors, q + mirror))
                    put(inverse, q + mirror, plus_product(get(inverse, q + mirror), upper, u_entry))
            put(inverse, p + mirror, renorm(above))
            put(inverse, p, renorm(below))
            diagonal = plus_product(diagonal, u_entry, get(inverse, p))
        put(inverse, column, renorm(diagonal))


@compiled
def _own_drives(layout: Slots, conductance: Floats, inverse: Floats, own_drive: Floats) -> None:
    """1 − g·x for each branch: the fraction of a head source in it that drives its own flow."""
    branches, free_head = layout.branches, layout.free_head
    for branch in range(len(branches)):
        drop = exact(0.0)
        for end in range(2):
            if free_head[branch, end] and branches[branch, 0] != branches[branch, 1]:
                slot = branches[branch, 2 + end]
                if slot >= len(inverse):
                    slot -= layout.mirror
                drop = plus(drop, minus(get(inverse, branches[branch, end]), get(inverse, slot)))
        put(own_drive, branch, renorm(minus(exact(1.0), times(renorm(drop), get(conductance, branch)))))
