"""Graph algorithms on arrays of link ends: components, reachability, bridges and dead ends."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from wdnvv_core.base.arrays import Bools, Floats, Ints


def adjacency(count: int, start: Ints, end: Ints) -> csr_array:
    return csr_array((np.ones(len(start)), (start, end)), shape=(count, count))


def components(count: int, start: Ints, end: Ints) -> Ints:
    """A label for each node; connected nodes share one."""
    return csgraph.connected_components(adjacency(count, start, end), directed=False)[1].astype(np.int64)


def first_of_each(labels: Ints) -> Ints:
    """Where each label first occurs, in the order of the labels, which are small and not negative."""
    first = np.full(labels.max(initial=-1) + 1, len(labels))
    np.minimum.at(first, labels, np.arange(len(labels)))
    return first[first < len(labels)]


class Arcs:
    """Arcs from `tail` to `head`, sorted once for many searches."""

    def __init__(self, count: int, tail: Ints, head: Ints) -> None:
        self._order = np.argsort(tail, kind="stable")
        self._head = head[self._order].astype(np.int32)
        self._first = np.r_[0, np.cumsum(np.bincount(tail, minlength=count))].astype(np.int32)

    def reach(self, sources: Bools, usable: Bools) -> Bools:
        """The nodes that can be reached from any source along the usable arcs."""
        root = len(sources)
        # One more node leads to the sources, and every arc that cannot be used leads back to it.
        head = np.where(usable[self._order], self._head, np.int32(root))
        head = np.concatenate([head, np.flatnonzero(sources)], dtype=np.int32)
        first = np.concatenate([self._first, [len(head)]], dtype=np.int32)
        graph = csr_array((np.ones(len(head)), head, first), shape=(root + 1, root + 1))
        reached = np.zeros(root + 1, dtype=bool)
        reached[csgraph.breadth_first_order(graph, root, return_predecessors=False)] = True
        return reached[:root]


def sum_at_ends(count: int, start: Ints, end: Ints, values: Floats) -> Floats:
    """For each node, the sum of `values` over the links that touch it."""
    return np.bincount(np.r_[start, end], np.r_[values, values], count).astype(float)


def circulation(count: int, start: Ints, end: Ints) -> Ints:
    """A random integer flow, modulo 2**64, that balances at every node.

    It is zero exactly in the bridges, and equal up to sign exactly in links that are in series,
    adjacent or not. (A chance coincidence has odds of 2**-64 a pair.)
    """
    roots = first_of_each(components(count, start, end))
    graph = adjacency(count + 1, np.r_[start, np.full(len(roots), count)], np.r_[end, roots])
    order, parent = csgraph.breadth_first_order(graph, count, directed=False)

    child = np.where(parent[start] == end, start, np.where(parent[end] == start, end, -1))
    tree = first_of_each(child + 1)
    tree = tree[child[tree] >= 0]
    flow = np.random.default_rng(0).integers(-(2**63), 2**63, len(start))
    flow[tree] = 0

    inflow = np.zeros(count + 1, dtype=np.int64)
    np.add.at(inflow, end, flow)
    np.subtract.at(inflow, start, flow)
    upward = _subtree_sums(order, parent, inflow)[child[tree]]
    flow[tree] = np.where(start[tree] == child[tree], upward, -upward)
    return flow


def _subtree_sums(order: Ints, parent: Ints, values: Ints) -> Ints:
    """For each node of a breadth-first tree, the sum of `values` over it and its descendants.

    In that order the descendants of a run of nodes are one run on each later level. So running sums answer
    for a level, and we double the number of levels in each round.
    """
    size = len(order)
    position = np.empty(size, dtype=np.int64)
    position[order] = np.arange(size)
    first_child = np.r_[1, 1 + np.cumsum(np.bincount(position[parent[order[1:]]], minlength=size))]
    suffix_sums = np.r_[np.cumsum(values[order][::-1])[::-1], 0]
    while first_child[0] < size:
        suffix_sums += suffix_sums[first_child]
        first_child = first_child[first_child]
    return suffix_sums[position] - suffix_sums[position + 1]


def leaf_pruning(fixed: Bools, start: Ints, end: Ints) -> Bools:
    """The links that the paper's Procedure 1 removes: dead ends, peeled off until none is left."""
    links = np.arange(len(start))
    degree = np.bincount(np.r_[start, end], minlength=len(fixed))
    # The sum of a leaf's link indices is the index of its one link.
    link_sums = sum_at_ends(len(fixed), start, end, links.astype(float)).astype(np.int64).tolist()
    leaves = np.flatnonzero((degree == 1) & ~fixed).tolist()
    degrees, both_ends = degree.tolist(), (start + end).tolist()
    removed = np.zeros(len(start), dtype=bool)
    while leaves:
        leaf = leaves.pop()
        if degrees[leaf] != 1:
            continue
        link = link_sums[leaf]
        other = both_ends[link] - leaf
        removed[link] = True
        degrees[leaf] = 0
        degrees[other] -= 1
        link_sums[other] -= link
        if degrees[other] == 1 and not fixed[other]:
            leaves.append(other)
    return removed
