"""What closed links cut off, found near them: the work does not grow with the network."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from wdnvv_core.base.arrays import Bools, Ints
from wdnvv_core.base.compiling import compiled
from wdnvv_core.hydraulics.newton.arrays import Incidence
from wdnvv_core.network.graph import adjacency

_CLOSED = 1
_SUSPECT, _SEEN, _FED, _STRANDED = 1, 2, 3, 4


class TracedOutage(NamedTuple):
    """What an outage stops, each in rising order."""

    closed: Ints
    """The links that carry nothing."""
    stranded: Ints
    """The nodes that are parted from every source."""


class CutOffTracer:
    """Finds what closed links cut off. Nodes hang from a source in one tree: only those below can be."""

    def __init__(self, graph: Incidence, shut: Bools, sources: Bools) -> None:
        root, usable = len(sources), np.flatnonzero(~shut)
        tails = np.r_[graph.start[usable], np.full(sources.sum(), root)]
        heads = np.r_[graph.end[usable], np.flatnonzero(sources)]
        order, parent = csgraph.breadth_first_order(adjacency(root + 1, tails, heads), root, directed=False)
        self._graph, self._shut, parent = graph, np.array(shut), parent.astype(np.int64)
        self._tree = parent, *_subtree_spans(order.astype(np.int64), parent)
        self._marks = np.zeros(root + 2, dtype=np.uint8), np.zeros(len(shut), dtype=np.uint8)
        self._nodes, self._links = np.zeros(root, dtype=np.int64), np.zeros(len(shut), dtype=np.int64)
        self.island_links = usable[parent[graph.start[usable]] < 0]
        """Those that no source reaches even with nothing closed."""

    def trace(self, closed: Ints) -> TracedOutage:
        nodes, links = _trace(
            self._graph, self._shut, *self._tree, closed, *self._marks, self._nodes, self._links
        )
        return TracedOutage(np.sort(self._links[:links]), np.sort(self._nodes[:nodes]))


@compiled
def _subtree_spans(order: Ints, parent: Ints) -> tuple[Ints, Ints]:
    """Number the nodes so that each one's subtree runs from `first` to just before `last`.

    Nodes outside the tree share the number after the last.
    """
    size, first = np.full(len(parent), 1), np.full(len(parent), len(parent))
    for k in range(len(order) - 1, 0, -1):
        size[parent[order[k]]] += size[order[k]]
    free = np.full(len(parent), 1)
    first[order[0]] = 0
    for k in range(1, len(order)):
        node = order[k]
        first[node], free[node] = free[parent[node]], free[parent[node]] + 1
        free[parent[node]] += size[node]
    for node in range(len(size)):
        size[node] += first[node]
    return first, size


@compiled
def _trace(
    graph: Incidence,
    shut: Bools,
    parent: Ints,
    first: Ints,
    last: Ints,
    closed: Ints,
    mark: Ints,
    link_mark: Ints,
    nodes: Ints,
    links: Ints,
) -> tuple[int, int]:
    """Fill `nodes` and `links`, and return their counts. `mark` goes by a node's number in the tree."""
    start, end, offsets, touching = graph
    node_count = link_count = 0
    for link in closed:
        if not shut[link]:
            link_mark[link], links[link_count] = _CLOSED, link
            link_count += 1
    closed_count = link_count
    for clearing in range(2):
        for k in range(closed_count):
            a, b = start[links[k]], end[links[k]]
            child = a if parent[a] == b else b if parent[b] == a else -1
            if child >= 0:
                for number in range(first[child], last[child]):
                    mark[number] = 0 if clearing else _SUSPECT
        for k in range(0 if clearing else 2 * closed_count):
            origin = end[links[k // 2]] if k % 2 else start[links[k // 2]]
            if mark[first[origin]] != _SUSPECT:
                continue
            # Search outwards until a node is met that is known to be fed.
            mark[first[origin]], nodes[node_count] = _SEEN, origin
            visited, count, fed = node_count, node_count + 1, False
            while visited < count and not fed:
                node = nodes[visited]
                visited += 1
                for entry in range(offsets[node], offsets[node + 1]):
                    link = touching[entry]
                    if not shut[link] and not link_mark[link]:
                        other = start[link] + end[link] - node
                        if mark[first[other]] == _SUSPECT:
                            mark[first[other]], nodes[count] = _SEEN, other
                            count += 1
                        fed |= mark[first[other]] != _SEEN
            for entry in range(node_count, count):
                mark[first[nodes[entry]]] = _FED if fed else _STRANDED
            if not fed:
                node_count = count
    for k in range(node_count):
        for entry in range(offsets[nodes[k]], offsets[nodes[k] + 1]):
            link = touching[entry]
            if not shut[link] and not link_mark[link]:
                link_mark[link], links[link_count] = _CLOSED, link
                link_count += 1
    for k in range(link_count):
        link_mark[links[k]] = 0
    return node_count, link_count
