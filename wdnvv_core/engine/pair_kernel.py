"""The compiled loops for pairs of shifts: one shift k against four shifts l.

With M = Σ W·g_k·g_l·c·cᵀ over the branches, they find Y = X_kᵀ·M·X_l on the factors' pattern, and from it
the product G(k, l) of each branch's two responses. docs/methods/algorithm.md gives the recurrences.
Arrays of shift k have the shape (slots, 2), and those of the shifts l (slots, 2, WIDTH).
"""

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.compiling import compiled
from wdnvv_core.engine.double_double import (
    WIDTH,
    exact,
    get,
    get_one,
    minus,
    plus,
    plus_product,
    put,
    renorm,
    times,
)
from wdnvv_core.engine.layout import ShiftBlocks, Slots

_TRAILING_SCALE = 2.0**54
"""G's trailing parts are kept in single precision, and this brings them into its range."""


@compiled
def multiply(
    layout: Slots,
    weight: Floats,
    k_blocks: ShiftBlocks,
    l_blocks: ShiftBlocks,
    pairs: Ints,
    places: Ints,
    high: Floats,
    low: Floats,
    work: Floats,
    sums: Floats,
    single: tuple[Floats, Floats, Floats, Floats],
) -> None:
    """Write G for `pairs` of a shift of `k_blocks` and one of `l_blocks`. The last three are scratch."""
    g_k, lu_k, x_k, drive_k = single
    for index in range(len(pairs)):
        k, block = pairs[index, 0], pairs[index, 1]
        if index == 0 or k != pairs[index - 1, 0]:
            k_block, lane = (k - k_blocks.first) // WIDTH, k % WIDTH
            _copy_lane(k_blocks.conductance[k_block], lane, g_k)
            _copy_lane(k_blocks.factors[k_block], lane, lu_k)
            _copy_lane(k_blocks.inverse[k_block], lane, x_k)
            _copy_lane(k_blocks.own_drive[k_block], lane, drive_k)
        g_l, lu_l, drive_l = l_blocks.conductance[block], l_blocks.factors[block], l_blocks.own_drive[block]
        first = l_blocks.first + WIDTH * block
        _eliminate(layout, weight, g_k, g_l, lu_k, lu_l, work)
        _invert(layout, lu_k, lu_l, x_k, l_blocks.inverse[block], work, sums)
        pair, count = k * (k + 1) // 2 + first, min(WIDTH, k + 1 - first)
        _collect(layout, weight, g_k, g_l, drive_k, drive_l, work, places, high, low, pair, count)


@compiled
def _copy_lane(block: Floats, lane: int, single: Floats) -> None:
    for row in range(len(block)):
        single[row, 0], single[row, 1] = block[row, 0, lane], block[row, 1, lane]


@compiled
def _eliminate(
    layout: Slots, weight: Floats, g_k: Floats, g_l: Floats, lu_k: Floats, lu_l: Floats, work: Floats
) -> None:
    """Assemble M in `work` and eliminate its nodes in turn, leaving each one's u, v and m in their slots."""
    pointers, rows, mirror, nodal, targets, first_target, branches, free_head = layout
    for slot in range(len(work)):
        put(work, slot, exact(0.0))
    for branch in range(len(branches)):
        value = times(times(get(g_l, branch), g_k[branch, 0]), weight[branch])
        for end in range(2):
            if free_head[branch, end]:
                node, slot = branches[branch, end], branches[branch, 2 + end]
                put(work, node, plus(get(work, node), value))
                if free_head[branch, 1 - end]:
                    put(work, slot, minus(get(work, slot), value))

    for column in range(len(pointers) - 1):
        first, last, cursor = pointers[column], pointers[column + 1], first_target[column]
        pivot, inverse_k, inverse_l = (renorm(get(work, column)), get_one(lu_k, column), get(lu_l, column))
        for p in range(first, last):
            put(work, p + mirror, plus_product(get(work, p + mirror), pivot, get(lu_l, p + nodal)))
        for p in range(first, last):
            alpha, beta = get_one(lu_k, p + nodal), get(lu_l, p + nodal)
            gamma, u = get(work, p), get(work, p + mirror)
            put(work, rows[p], plus_product(plus_product(get(work, rows[p]), alpha, u), gamma, beta))
            for q in range(p + 1, last):
                slot = targets[cursor]
                cursor += 1
                lower = plus_product(get(work, slot), get_one(lu_k, q + nodal), u)
                put(work, slot, plus_product(lower, get(work, q), beta))
                upper = plus_product(get(work, slot + mirror), alpha, get(work, q + mirror))
                put(work, slot + mirror, plus_product(upper, gamma, get(lu_l, q + nodal)))
            put(work, p, renorm(times(plus_product(gamma, pivot, alpha), inverse_l)))
            put(work, p + mirror, renorm(times(u, inverse_k)))
        put(work, column, times(times(pivot, inverse_k), inverse_l))


@compiled
def _invert(
    layout: Slots, lu_k: Floats, lu_l: Floats, x_k: Floats, x_l: Floats, work: Floats, sums: Floats
) -> None:
    """Turn what `_eliminate` left in `work` into Y. `sums` is zeros, two rows for each of a column's."""
    pointers, rows, mirror, nodal, targets, first_target, _, _ = layout
    for column in range(len(pointers) - 2, -1, -1):
        first, last, cursor = pointers[column], pointers[column + 1], first_target[column]
        diagonal = get(work, column)
        for p in range(first, last):
            a, b, v, u = get_one(lu_k, p), get(lu_l, p), get(work, p), get(work, p + mirror)
            node, sum_p = rows[p], 2 * (p - first)
            y_diagonal = get(work, node)
            below = plus_product(plus_product(get(sums, sum_p), y_diagonal, b), v, get_one(x_k, node))
            above = plus_product(plus_product(get(sums, sum_p + 1), a, y_diagonal), u, get(x_l, node))
            put(sums, sum_p, exact(0.0))
            put(sums, sum_p + 1, exact(0.0))
            for q in range(p + 1, last):
                slot, sum_q = targets[cursor], 2 * (q - first)
                cursor += 1
                lower, upper = get(work, slot), get(work, slot + mirror)
                below = plus_product(below, upper, get(lu_l, q))
                above = plus_product(above, get_one(lu_k, q), lower)
                below = plus_product(below, get(work, q), get_one(x_k, slot))
                above = plus_product(above, get(work, q + mirror), get(x_l, slot))
                total = plus_product(get(sums, sum_q), lower, b)
                put(sums, sum_q, plus_product(total, v, get_one(x_k, slot + nodal)))
                total = plus_product(get(sums, sum_q + 1), a, upper)
                put(sums, sum_q + 1, plus_product(total, u, get(x_l, slot + nodal)))
            above = renorm(above)
            put(work, p, renorm(below))
            put(work, p + mirror, above)
            diagonal = plus_product(plus_product(diagonal, above, b), v, get_one(x_k, p))
        put(work, column, renorm(diagonal))


@compiled
def _collect(
    layout: Slots,
    weight: Floats,
    g_k: Floats,
    g_l: Floats,
    drive_k: Floats,
    drive_l: Floats,
    work: Floats,
    places: Ints,
    high: Floats,
    low: Floats,
    first: int,
    count: int,
) -> None:
    """Write G of the branches at `places` [tile, WIDTH], for `count` lanes, to the pairs from `first` on.

    `high` and `low` are indexed [tile, pair, branch in tile].
    """
    branches, products = layout.branches, np.empty((WIDTH, 2, WIDTH))
    for tile in range(len(places)):
        for member in range(WIDTH):
            branch = places[tile, member]
            total = times(minus(plus(get(drive_l, branch), get_one(drive_k, branch)), 1.0), weight[branch])
            if branches[branch, 0] != branches[branch, 1]:
                for end in range(2):
                    drop = minus(get(work, branches[branch, end]), get(work, branches[branch, 2 + end]))
                    total = plus(total, drop)
            put(products, member, renorm(times(renorm(total), times(get(g_l, branch), g_k[branch, 0]))))
        for lane in range(count):
            for member in range(WIDTH):
                high[tile, np.uint64(first + lane), member] = products[member, 0, lane]
                low[tile, np.uint64(first + lane), member] = products[member, 1, lane] * _TRAILING_SCALE


@compiled
def change_basis(basis: Floats, high: Floats, low: Floats, diagonal: Floats) -> None:
    """Replace each tile of G in `high` by its packed Γ = T·G·Tᵀ, now as [branch in tile, pair].

    Each T cancels about five digits, so this too is done in double-double. G(k, k) is left in `diagonal`.
    """
    size, pairs = len(basis), high.shape[1]
    products, row, entry = np.empty((pairs, 2, WIDTH)), np.empty((size, 2, WIDTH)), np.empty((2, WIDTH))
    gram = high.reshape(len(high), WIDTH, pairs)
    for tile in range(len(high)):
        for pair in range(pairs):
            for lane in range(WIDTH):
                products[pair, 0, lane] = high[tile, pair, lane]
                products[pair, 1, lane] = low[tile, pair, lane] * (1 / _TRAILING_SCALE)
        for k in range(size):
            for lane in range(WIDTH):
                diagonal[k, WIDTH * tile + lane] = products[k * (k + 3) // 2, 0, lane]
            for j in range(k + 1):  # row k of T·G, from one reading of G's lower triangle
                row_start = j * (j + 1) // 2
                total = times(get(products, row_start + j), basis[k, j])
                for i in range(j):
                    value = get(products, row_start + i)
                    total = plus_product(total, value, basis[k, i])
                    put(row, i, plus_product(get(row, i), value, basis[k, j]))
                put(row, j, total)
            for m in range(k + 1):
                total = exact(0.0)
                for j in range(m + 1):
                    total = plus_product(total, get(row, j), basis[m, j])
                put(entry, 0, renorm(total))
                for lane in range(WIDTH):
                    gram[tile, lane, np.uint64(k * (k + 1) // 2 + m)] = entry[0, lane] * (1 if m == k else 2)
