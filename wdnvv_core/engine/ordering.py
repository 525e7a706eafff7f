"""The order in which nodes are eliminated, and the entries that this fills in."""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import spilu

from wdnvv_core.base.arrays import Ints
from wdnvv_core.engine.lanes import compiled


def elimination_order(size: int, a: Ints, b: Ints) -> Ints:
    """Each node's place in a minimum degree order, with subtrees kept together for the caches."""
    if not size:
        return np.zeros(0, dtype=np.int64)
    a, b = np.divmod(np.unique(np.minimum(a, b) * size + np.maximum(a, b)), size)
    # Minimum degree takes the square of a node's links to order it, and would put a hub last anyway.
    hub = np.bincount(np.r_[a, b], minlength=size) > max(100, 2 * size**0.5)
    ordinary = ~(hub[a] | hub[b])
    place = _minimum_degree(size, a[ordinary], b[ordinary])
    if hub.any():
        place = np.argsort(np.argsort(place + size * hub))
    return _postorder(*earlier_neighbours(size, place[a], place[b]))[place]


def _minimum_degree(size: int, a: Ints, b: Ints) -> Ints:
    """SuperLU's ordering. SciPy offers it only with a factorisation, so this one drops every entry."""
    nodes = np.arange(size)
    values = np.r_[np.ones(size), np.zeros(len(a))]
    matrix = csc_array((values, (np.r_[nodes, a], np.r_[nodes, b])), shape=(size, size))
    options = {"SymmetricMode": True, "PanelSize": 1, "Relax": 1}
    factors = spilu(matrix, drop_tol=1, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
    return factors.perm_c.astype(np.int64)


def earlier_neighbours(size: int, a: Ints, b: Ints) -> tuple[Ints, Ints]:
    """Each node's neighbours of lower index, as the pointers and indices of a CSR matrix."""
    later = np.maximum(a, b)
    starts = np.r_[0, np.cumsum(np.bincount(later, minlength=size))]
    return starts, np.minimum(a, b)[np.argsort(later)]


@compiled
def _postorder(starts: Ints, earlier: Ints) -> Ints:
    """New places that give the same fill, with each node of the elimination tree right after its subtree."""
    size = len(starts) - 1
    parent, ancestor, subtree_size = np.full(size, size), np.full(size, size), np.full(size + 1, 1)
    for row in range(size):
        for position in range(starts[row], starts[row + 1]):
            node = earlier[position]
            while node < row:
                next_ancestor, ancestor[node] = ancestor[node], row
                if next_ancestor == size:
                    parent[node] = row
                    subtree_size[row] += subtree_size[node]
                node = next_ancestor
    place, next_place = np.full(size, 0), np.full(size + 1, size)
    for node in range(size - 1, -1, -1):
        place[node] = next_place[node] = next_place[parent[node]] - 1
        next_place[parent[node]] -= subtree_size[node]
    return place


@compiled
def fill_pattern(starts: Ints, earlier: Ints) -> tuple[Ints, Ints]:
    """The columns of L, given each node's earlier neighbours, by walking up the elimination tree."""
    size = len(starts) - 1
    parent, visited_by_row = np.full(size, -1), np.full(size, -1)
    pointers, rows = np.zeros(size + 1, np.int64), np.zeros(0, np.int64)
    for phase in range(2):  # count, then fill
        column_counts = np.zeros(size, np.int64)
        for row in range(size):
            visited_by_row[row] = row
            for position in range(starts[row], starts[row + 1]):
                column = earlier[position]
                while visited_by_row[column] != row:
                    visited_by_row[column] = row
                    if phase == 1:
                        rows[pointers[column] + column_counts[column]] = row
                    column_counts[column] += 1
                    if parent[column] < 0:
                        parent[column] = row
                    column = parent[column]
        if phase == 0:
            for column in range(size):
                pointers[column + 1] = pointers[column] + column_counts[column]
            rows = np.zeros(pointers[size], np.int64)
    return pointers, rows
