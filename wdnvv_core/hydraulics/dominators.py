"""Dominators of a directed graph, by Lengauer and Tarjan's method: time m·log n on any shape."""

import numpy as np

from wdnvv_core.base.arrays import Ints


def dominator_spans(count: int, tail: Ints, head: Ints, root: int) -> tuple[Ints, Ints]:
    """Number the vertices so that v dominates those from `enter[v]` to just before `leave[v]`.

    A vertex dominates those that every path from the root to them passes. Both are −1 where there is no path.
    """
    order, parent = _depth_first(count, tail, head, root)
    rank = np.full(count, -1)
    rank[order] = np.arange(len(order))
    reached = rank[tail] >= 0
    dominator = _immediate_dominators(parent, *_grouped(len(order), rank[head[reached]], rank[tail[reached]]))

    size = [1] * len(order)
    for vertex in range(len(order) - 1, 0, -1):
        size[dominator[vertex]] += size[vertex]
    place, free = [0] * len(order), [1] * len(order)
    for vertex in range(1, len(order)):
        place[vertex] = free[dominator[vertex]]
        free[dominator[vertex]] += size[vertex]
        free[vertex] = place[vertex] + 1
    enter, leave = np.full((2, count), -1)
    enter[order], leave[order] = place, np.add(place, size)
    return enter, leave


def _grouped(count: int, keys: Ints, values: Ints) -> tuple[list[int], list[int]]:
    """The values of key k are `values[first[k]:first[k + 1]]`."""
    first = np.r_[0, np.cumsum(np.bincount(keys, minlength=count))]
    return first.tolist(), values[np.argsort(keys, kind="stable")].tolist()


def _depth_first(count: int, tail: Ints, head: Ints, root: int) -> tuple[list[int], list[int]]:
    """The vertices in the order of a walk, and each one's parent by its place in that order.

    SciPy's walk scans a vertex's edges again on each return to it, which is quadratic at a hub.
    """
    first, successors = _grouped(count, tail, head)
    order: list[int] = []
    parent, seen, pending, origins = [], [False] * count, [root], [0]
    while pending:
        vertex, origin = pending.pop(), origins.pop()
        if not seen[vertex]:
            seen[vertex] = True
            pending += successors[first[vertex] : first[vertex + 1]]
            origins += [len(order)] * (first[vertex + 1] - first[vertex])
            order.append(vertex)
            parent.append(origin)
    return order, parent


def _immediate_dominators(parent: list[int], first: list[int], predecessors: list[int]) -> list[int]:
    """Vertices are numbered in depth-first order."""
    count = len(parent)
    semi, best, ancestor, dominator = list(range(count)), list(range(count)), parent.copy(), [0] * count
    bucket, following = [-1] * count, [-1] * count

    def lowest(vertex: int, linked: int) -> int:
        """The vertex of least semidominator on the way up through those from `linked` on."""
        path, top = [], vertex
        while ancestor[top] >= linked:
            path.append(top)
            top = ancestor[top]
        for below in reversed(path):
            if semi[best[top]] < semi[best[below]]:
                best[below] = best[top]
            ancestor[below], top = ancestor[top], below
        return best[vertex]

    for vertex in range(count - 1, 0, -1):
        for before in predecessors[first[vertex] : first[vertex + 1]]:
            candidate = before if before <= vertex else semi[lowest(before, vertex + 1)]
            if candidate < semi[vertex]:
                semi[vertex] = candidate
        following[vertex], bucket[semi[vertex]] = bucket[semi[vertex]], vertex
        above = parent[vertex]
        pending, bucket[above] = bucket[above], -1
        while pending >= 0:
            lowest_vertex = lowest(pending, vertex)
            dominator[pending] = lowest_vertex if semi[lowest_vertex] < semi[pending] else above
            pending = following[pending]
    for vertex in range(1, count):
        if dominator[vertex] != semi[vertex]:
            dominator[vertex] = dominator[dominator[vertex]]
    return dominator
