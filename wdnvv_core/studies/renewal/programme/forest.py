"""The runs of pipes that pay for their set-up at a price of money: a prize-collecting Steiner forest.

It is solved exactly on one spanning forest, which prefers the pipes of most benefit per cost. A run crosses a
pipe that does not pay where that is cheaper than another set-up.
"""

import numpy as np
from scipy.sparse import csgraph, csr_array

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.network.graph import first_of_each
from wdnvv_core.studies.risk.knapsack import by_benefit_per_cost

_BISECTIONS = 12


def paying_runs(ends: Ints, benefit: Floats, cost: Floats, setup_cost: float, money: float) -> Bools:
    """The pipes that pay at the price at which they just exceed `money`; all that can pay, if they do not."""
    if not (benefit > 0).any() or money <= 0:
        return benefit > 0
    vertices, parents = _spanning_forest(ends, by_benefit_per_cost(benefit, cost))
    is_pipe = vertices < len(cost)
    gains, costs = (np.where(is_pipe, each[vertices * is_pipe], 0.0) for each in (benefit, cost))
    least_cost = cost[benefit > 0] + 1e-9 * money
    low = np.log((benefit[benefit > 0] / (least_cost + setup_cost)).min() / 2)
    high, best = np.log((benefit[benefit > 0] / least_cost).max() * 2), None

    def at(log_price: float) -> tuple[Bools, int]:
        price = float(np.exp(log_price))
        return _best_forest(parents, (gains - price * costs).tolist(), price * setup_cost)

    for _ in range(_BISECTIONS):
        taken, runs = at(middle := (low + high) / 2)
        if costs[taken].sum() + setup_cost * runs > money:
            low, best = middle, taken
        else:
            high = middle
    chosen = np.zeros(len(cost), dtype=bool)
    chosen[vertices[is_pipe & (at(low)[0] if best is None else best)]] = True
    return chosen


def _spanning_forest(ends: Ints, preferred: Ints) -> tuple[Ints, list[int]]:
    """The pipes and then the joints as vertices, each after its parent; and its parent's place, 0 for none.

    A pipe that closes a loop hangs from one of its joints. The first vertex stands for no parent.
    """
    count = len(ends)
    joints = count + np.unique(ends.ravel(), return_inverse=True)[1]
    root, pipes = int(joints.max()) + 1, np.repeat(np.arange(count), 2)
    graph = csr_array((1.0 + np.argsort(preferred)[pipes], (pipes, joints)), shape=(root + 1, root + 1))
    graph.indices, graph.indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    tree = csgraph.minimum_spanning_tree(graph)
    tops = first_of_each(csgraph.connected_components(tree, directed=False)[1][:count].astype(np.int64))
    tree = tree + csr_array((np.ones(len(tops)), (np.full(len(tops), root), tops)), shape=tree.shape)
    order, parent = csgraph.breadth_first_order(tree, root, directed=False)
    return order.astype(np.int64), [0, *np.argsort(order)[parent[order[1:]]].tolist()]


def _best_forest(parents: list[int], surplus: list[float], charge: float) -> tuple[Bools, int]:
    """The vertices of most `surplus`, less a `charge` for each connected run, and the number of runs."""
    for vertex in range(len(parents) - 1, 0, -1):
        if (own := surplus[vertex]) > 0:  # joined to its parent it saves one charge, or else becomes possible
            surplus[parents[vertex]] += own if own < charge else charge
    taken, runs = [False] * len(parents), 0
    for vertex in range(1, len(parents)):
        if (own := surplus[vertex]) > 0:
            if taken[parents[vertex]]:
                taken[vertex] = True
            elif own > charge:
                taken[vertex], runs = True, runs + 1
    return np.array(taken), runs
