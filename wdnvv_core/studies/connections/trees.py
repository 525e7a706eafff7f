"""Trees of segments, in which any number of paths are summed at once."""

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.hydraulics.dominators import dominator_spans


class DominatorTree:
    """The dominators of a graph whose last vertex is the root. A tree's own arcs give that tree."""

    def __init__(self, root: int, tail: Ints, head: Ints) -> None:
        self._enter, self._leave = dominator_spans(root + 1, tail, head, root)
        self.is_reached = self._enter >= 0
        self._order = np.argsort(self._enter)[(~self.is_reached).sum() :]
        parent, ends, path = [root] * (root + 1), self._leave.tolist(), [root]
        for place, vertex in enumerate(self._order[1:].tolist(), start=1):
            while ends[path[-1]] <= place:
                path.pop()
            parent[vertex] = path[-1]
            path.append(vertex)
        self.parent = np.array(parent)
        """The root is its own, and that of the vertices which it does not reach."""
        self._ancestors = [self.parent]
        while (self._ancestors[-1] != root).any():
            self._ancestors.append(self._ancestors[-1][self._ancestors[-1]])

    def dominates(self, upper: Ints, lower: Ints) -> Bools:
        return (self._enter[upper] <= self._enter[lower]) & (self._enter[lower] < self._leave[upper])

    def branch_top(self, vertices: Ints, others: Ints) -> Ints:
        """Each vertex's highest ancestor that is not above its other, or else the vertex itself."""
        top = np.array(vertices)
        climbing = np.flatnonzero(self.is_reached[others] & ~self.dominates(self.parent[top], others))
        place, other = top[climbing], others[climbing]
        for ancestor in reversed(self._ancestors):
            above = ancestor[place]
            place = np.where(self.dominates(above, other), place, above)
        top[climbing] = place
        return top

    def subtree_sums(self, values: Floats) -> Floats:
        """For each vertex, the sum over it and all below it."""
        total = np.r_[0, values[self._order].cumsum()]
        return np.where(self.is_reached, total[self._leave] - total[self._enter], 0.0)

    def path_sums(self, values: Floats) -> Floats:
        """For each vertex, the sum over it and all above it."""
        order, size = self._order, len(self._order) + 1
        steps = np.bincount(self._enter[order], values[order], size)
        steps -= np.bincount(self._leave[order], values[order], size)
        return np.where(self.is_reached, steps.cumsum()[self._enter], 0.0)
