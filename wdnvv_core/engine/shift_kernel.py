"""The compiled loops for single shifts, four at a time: LDU of the nodal matrix A, and A⁻¹ on its pattern.

A has negative off-diagonals and non-negative column sums. We keep magnitudes, so every sum here has terms
of one sign until the heads at a branch's two ends are subtracted.
"""

from wdnvv_core.base.arrays import Floats
from wdnvv_core.engine.lanes import compiled
from wdnvv_core.engine.layout import Blocks, Layout
from wdnvv_core.engine.precise import exact, get, minus, plus, plus_product, put, reciprocal, tidy, times


@compiled
def invert_blocks(layout: Layout, blocks: Blocks, start: int, stop: int) -> None:
    """Fill in these blocks, which come with their conductances and otherwise as zeros."""
    for block in range(start, stop):
        _factorise(layout, blocks.conductance[block], blocks.factors[block])
        _invert(layout, blocks.factors[block], blocks.inverse[block])
        _own_shares(layout, blocks.conductance[block], blocks.inverse[block], blocks.shares[block])


@compiled
def _factorise(layout: Layout, conductance: Floats, factors: Floats) -> None:
    """Fill `factors` with −L, 1/D and −U."""
    pointers, rows, _, mirror, targets, first_target, branches, free = layout
    ground = len(pointers) - 1
    for branch in range(len(branches)):
        for end in range(2):
            node, other = branches[branch, end], branches[branch, 1 - end]
            if free[branch, end] and node != other and (mirror or other > node):
                slot = node if other == ground else branches[branch, 3 - end]
                put(factors, slot, plus(get(factors, slot), get(conductance, branch)))

    # The diagonal holds the column sums until their turn comes.
    for column in range(ground):
        first, last, at = pointers[column], pointers[column + 1], first_target[column]
        excess = pivot = tidy(get(factors, column))
        for p in range(first, last):
            put(factors, p, tidy(get(factors, p)))
            put(factors, p + mirror, tidy(get(factors, p + mirror)))
            pivot = plus(pivot, get(factors, p))
        inverse = reciprocal(tidy(pivot))
        put(factors, column, inverse)
        for p in range(first, last):
            down, across = times(get(factors, p), inverse), times(get(factors, p + mirror), inverse)
            put(factors, rows[p], plus_product(get(factors, rows[p]), across, excess))
            for q in range(p + 1, last):
                slot = targets[at]
                at += 1
                put(factors, slot, plus_product(get(factors, slot), get(factors, q), across))
                if mirror:
                    above = plus_product(get(factors, slot + mirror), get(factors, q + mirror), down)
                    put(factors, slot + mirror, above)
            put(factors, p, down)
            put(factors, p + mirror, across)


@compiled
def _invert(layout: Layout, factors: Floats, inverse: Floats) -> None:
    """Takahashi's recurrences, into `inverse`."""
    pointers, rows, _, mirror, targets, first_target, _, _ = layout
    for column in range(len(pointers) - 2, -1, -1):
        first, last, at = pointers[column], pointers[column + 1], first_target[column]
        diagonal = get(factors, column)
        for p in range(first, last):
            down, across, own = get(factors, p), get(factors, p + mirror), get(inverse, rows[p])
            below = plus_product(get(inverse, p), own, down)
            above = plus_product(get(inverse, p + mirror), own, across)
            for q in range(p + 1, last):
                slot = targets[at]
                at += 1
                lower, upper = get(inverse, slot), get(inverse, slot + mirror)
                below = plus_product(below, upper, get(factors, q))
                put(inverse, q, plus_product(get(inverse, q), lower, down))
                if mirror:
                    above = plus_product(above, lower, get(factors, q + mirror))
                    put(inverse, q + mirror, plus_product(get(inverse, q + mirror), upper, across))
            put(inverse, p + mirror, tidy(above))
            put(inverse, p, tidy(below))
            diagonal = plus_product(diagonal, across, get(inverse, p))
        put(inverse, column, tidy(diagonal))


@compiled
def _own_shares(layout: Layout, conductance: Floats, inverse: Floats, shares: Floats) -> None:
    """1 − g·x for each branch: the share of a head in it that is left to drive its own flow."""
    branches, free = layout.branches, layout.free
    for branch in range(len(branches)):
        drop = exact(0.0)
        for end in range(2):
            if free[branch, end] and branches[branch, 0] != branches[branch, 1]:
                slot = branches[branch, 2 + end]
                if slot >= len(inverse):
                    slot -= layout.mirror
                drop = plus(drop, minus(get(inverse, branches[branch, end]), get(inverse, slot)))
        put(shares, branch, tidy(minus(exact(1.0), times(tidy(drop), get(conductance, branch)))))
