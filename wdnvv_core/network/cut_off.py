"""What closed links part from every source."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from wdnvv_core.base.arrays import Bools, Ints
from wdnvv_core.network import Network


class CutOffSearch:
    """Finds the links that closures cut off from every source. `shut` links are no part of its graph.

    The graph is built once, since that costs several searches.
    """

    def __init__(self, network: Network, shut: Bools, sources: Bools) -> None:
        start, end, root = network.links.start, network.links.end, len(sources)
        tails = np.r_[start, end, np.full(sources.sum(), root)]
        heads = np.r_[np.where(shut, root, end), np.where(shut, root, start), np.flatnonzero(sources)]
        order = np.argsort(tails, kind="stable")
        first = np.searchsorted(tails[order], np.arange(root + 2))
        self._graph = csr_array(
            (np.ones(len(order)), heads[order].astype(np.int32), first.astype(np.int32)), (root + 1, root + 1)
        )
        self._entries = np.argsort(order)[: 2 * len(start)].reshape(2, -1)
        self._start, self._shut, self._root = start, shut, root

    def with_stranded(self, closed: Ints) -> Ints:
        """The closed links, and those that they part from every source for good.

        With those closed too, no still water upsets EPANET, and shutdowns that do the same look the same.
        """
        graph, entries = self._graph, self._entries[:, closed]
        heads, graph.indices[entries] = graph.indices[entries], self._root  # now they lead nowhere new
        supplied = np.zeros(self._root + 1, dtype=bool)
        try:
            supplied[csgraph.breadth_first_order(graph, self._root, return_predecessors=False)] = True
        finally:
            graph.indices[entries] = heads
        stopped = ~supplied[self._start]
        stopped[closed] = True
        return np.flatnonzero(stopped & ~self._shut)
