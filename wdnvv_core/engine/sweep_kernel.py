"""The sweep's compiled loops: sparse LU of the nodal matrix, and the ADI sweep on eight sources at a time.

The nodal matrix has a symmetric pattern, negative off-diagonals and non-negative column sums. We keep
magnitudes and build each pivot as a sum, so nothing cancels however much the conductances differ.
"""

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.compiling import compiled
from wdnvv_core.engine.lanes import load, splat, store, stream

TILE = 4
"""Products of responses are formed TILE × TILE at a time, so the shift count is padded to a multiple."""
CHUNK = 56
"""Branches whose responses are stored together; not a power of two, which would thrash the cache."""
_CACHE_BYTES = 24 * 2**20
"""Responses larger than this are written past the cache, where they would only push out the factors."""


@compiled
def factorise(
    pointers: Ints, rows: Ints, slots: Ints, conductance: Floats, lower: Floats, upper: Floats, pivots: Floats
) -> None:
    """For each shift, add each branch's conductance to its two `slots` of zeros, and factorise."""
    entries, size = len(rows), len(pointers) - 1
    for k in range(len(conductance)):
        for end in range(len(slots)):
            slot, value = slots[end], conductance[k, end // 2]
            if slot < entries:
                lower[k, slot] += value
            elif slot < 2 * entries:
                upper[k, slot - entries] += value
            elif slot < 2 * entries + size:
                pivots[k, slot - 2 * entries] += value
        _eliminate(pointers, rows, lower[k], upper[k], pivots[k])


@compiled
def _eliminate(pointers: Ints, rows: Ints, lower: Floats, upper: Floats, pivots: Floats) -> None:
    """LU in place. `pivots` comes in as the column sums and leaves as the inverse pivots."""
    for column in range(len(pointers) - 1):
        first, last = pointers[column], pointers[column + 1]
        column_sum = pivot = pivots[column]
        for p in range(first, last):
            pivot += lower[p]
        inverse = pivots[column] = 1.0 / pivot
        for p in range(first, last):
            l_entry, u_entry = lower[p] * inverse, upper[p] * inverse
            pivots[rows[p]] += u_entry * column_sum
            target = pointers[rows[p]]
            for q in range(p + 1, last):
                while rows[target] != rows[q]:
                    target += 1
                lower[target] += lower[q] * u_entry
                upper[target] += upper[q] * l_entry
            lower[p], upper[p] = l_entry, u_entry


@compiled
def _substitute(
    pointers: Ints, rows: Ints, lower: Floats, upper: Floats, pivots: Floats, inflow: Floats, heads: Floats
) -> None:
    """Solve for `heads`, and leave `inflow` zeroed for the next right-hand side."""
    size, zero = len(pointers) - 1, splat(0.0)
    for column in range(size):
        value = load(inflow, column)
        store(inflow, column, zero)
        store(heads, column, value * splat(pivots[column]))
        for p in range(pointers[column], pointers[column + 1]):
            store(inflow, rows[p], load(inflow, rows[p]) + splat(lower[p]) * value)
    store(inflow, size, zero)
    for column in range(size - 1, -1, -1):
        value = load(heads, column)
        for p in range(pointers[column], pointers[column + 1]):
            value = value + splat(upper[p]) * load(heads, rows[p])
        store(heads, column, value)


@compiled
def sweep(
    pointers: Ints,
    rows: Ints,
    ends: Ints,
    lower: Floats,
    upper: Floats,
    pivots: Floats,
    conductance: Floats,
    shifts: Floats,
    inertia: Floats,
    weight: Floats,
    sources: Floats,
    inflow: Floats,
    heads: Floats,
    flows: Floats,
) -> None:
    """For each shift s: y = H(s)·w into `flows` (times `weight`), then w ← w − 2s·ι·y in `sources`.

    `ends` has the two heads and then the two equations of each branch. `flows` is indexed
    [chunk, shift, branch in chunk, lane].
    """
    count, last, padded = len(inertia), len(shifts) - 1, flows.shape[1]
    bypass_cache = flows.nbytes > _CACHE_BYTES
    for branch in range(count):
        source_flow = splat(conductance[0, branch]) * load(sources, branch)
        store(inflow, ends[branch, 2], load(inflow, ends[branch, 2]) - source_flow)
        store(inflow, ends[branch, 3], load(inflow, ends[branch, 3]) + source_flow)
    for k in range(last + 1):
        _substitute(pointers, rows, lower[k], upper[k], pivots[k], inflow, heads)
        g_current, g_next, twice_shift = conductance[k], conductance[min(k + 1, last)], 2.0 * shifts[k]
        for chunk in range(flows.shape[0]):
            offset = (chunk * padded + k - chunk) * CHUNK
            for branch in range(np.uint64(chunk * CHUNK), np.uint64(min(count, (chunk + 1) * CHUNK))):
                source = load(sources, branch)
                driving_head = source + (load(heads, ends[branch, 0]) - load(heads, ends[branch, 1]))
                flow = splat(g_current[branch]) * driving_head
                if bypass_cache:
                    stream(flows, offset + np.int64(branch), splat(weight[branch]) * flow)
                else:
                    store(flows, offset + np.int64(branch), splat(weight[branch]) * flow)
                source = source - splat(twice_shift * inertia[branch]) * flow
                store(sources, branch, source)
                if k < last:
                    source_flow = splat(g_next[branch]) * source
                    store(inflow, ends[branch, 2], load(inflow, ends[branch, 2]) - source_flow)
                    store(inflow, ends[branch, 3], load(inflow, ends[branch, 3]) + source_flow)


@compiled
def sweep_single(
    pointers: Ints,
    rows: Ints,
    ends: Ints,
    lower: Floats,
    upper: Floats,
    pivots: Floats,
    conductance: Floats,
    shifts: Floats,
    inertia: Floats,
    source: Floats,
) -> Floats:
    """The flows [shift, branch] of `sweep` for a single source, which moves an eighth of the memory."""
    size, flows = len(pointers) - 1, np.empty(conductance.shape)
    for k in range(len(shifts)):
        heads = np.zeros(size + 1)
        for branch in range(len(source)):
            source_flow = conductance[k, branch] * source[branch]
            heads[ends[branch, 2]] -= source_flow
            heads[ends[branch, 3]] += source_flow
        heads[size] = 0.0
        for column in range(size):
            value = heads[column]
            for p in range(pointers[column], pointers[column + 1]):
                heads[rows[p]] += lower[k, p] * value
        for column in range(size - 1, -1, -1):
            value = heads[column] * pivots[k, column]
            for p in range(pointers[column], pointers[column + 1]):
                value += upper[k, p] * heads[rows[p]]
            heads[column] = value
        for branch in range(len(source)):
            driving_head = source[branch] + (heads[ends[branch, 0]] - heads[ends[branch, 1]])
            flows[k, branch] = conductance[k, branch] * driving_head
            source[branch] -= 2.0 * shifts[k] * inertia[branch] * flows[k, branch]
    return flows


@compiled
def _add_row(products: Floats, row: int, a: Floats, b: Floats, c: Floats, d: Floats) -> None:
    store(products, row, load(products, row) + a)
    store(products, row + 1, load(products, row + 1) + b)
    store(products, row + 2, load(products, row + 2) + c)
    store(products, row + 3, load(products, row + 3) + d)


@compiled
def multiply(flows: Floats, products: Floats) -> None:
    """Add Σ flows[k]·flows[l] over the branches to products[k, l, lane], for l ≤ k."""
    padded = flows.shape[1]
    for chunk in range(flows.shape[0]):
        for k in range(0, padded, TILE):
            for m in range(0, k + 1, TILE):
                left, right = (chunk * padded + k) * CHUNK, (chunk * padded + m) * CHUNK
                # Sixteen named sums, so that they stay in registers.
                a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = c0 = c1 = c2 = c3 = d0 = d1 = d2 = d3 = splat(0.0)
                for i in range(CHUNK):
                    y0, y1 = load(flows, right + i), load(flows, right + CHUNK + i)
                    y2, y3 = load(flows, right + 2 * CHUNK + i), load(flows, right + 3 * CHUNK + i)
                    x = load(flows, left + i)
                    a0, a1, a2, a3 = a0 + x * y0, a1 + x * y1, a2 + x * y2, a3 + x * y3
                    x = load(flows, left + CHUNK + i)
                    b0, b1, b2, b3 = b0 + x * y0, b1 + x * y1, b2 + x * y2, b3 + x * y3
                    x = load(flows, left + 2 * CHUNK + i)
                    c0, c1, c2, c3 = c0 + x * y0, c1 + x * y1, c2 + x * y2, c3 + x * y3
                    x = load(flows, left + 3 * CHUNK + i)
                    d0, d1, d2, d3 = d0 + x * y0, d1 + x * y1, d2 + x * y2, d3 + x * y3
                _add_row(products, k * padded + m, a0, a1, a2, a3)
                _add_row(products, (k + 1) * padded + m, b0, b1, b2, b3)
                _add_row(products, (k + 2) * padded + m, c0, c1, c2, c3)
                _add_row(products, (k + 3) * padded + m, d0, d1, d2, d3)
