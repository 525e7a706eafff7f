"""From what a shutdown does at the nodes to the customers who lose water."""

from collections.abc import Sequence

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.network.customers import AT_A_NODE, CustomerGroups, Customers
from wdnvv_core.network.segments import GroupIndex, Segmentation
from wdnvv_core.outages.exposure import DRY, HARM, LOW, cut_off, net_exposure

COUNTS = (
    "customers_without_water",
    "critical_without_water",
    "customers_low_pressure",
    "customer_hours",
    "customer_harm",
)
SHUT_IN = -1
"""In place of the node that feeds a tap, for one that lies inside the shutdown."""


class CustomerCounter:
    """Counts customers for any number of shutdowns. It holds sums by tap, and no personal data.

    `normal` is the exposure of every node with nothing shut, and `span` the hours, or 1 for an instant.
    """

    def __init__(self, customers: Customers, segmentation: Segmentation, normal: Floats, span: float) -> None:
        self.customer_groups = customer_groups = customers.customer_groups(segmentation.network)
        self.normal, self.span, self._of_node = normal, span, segmentation.of_node
        self._segment = np.where(
            customer_groups.pipe == AT_A_NODE,
            segmentation.of_node[customer_groups.node],
            segmentation.of_link[customer_groups.pipe],
        )
        tap_numbers, self._nodes = np.arange(len(customer_groups.node)), segmentation.nodes
        self._inside = GroupIndex(self._segment, tap_numbers, segmentation.count)
        self._by_node = np.argsort(customer_groups.node, kind="stable")
        self._first = np.searchsorted(
            customer_groups.node[self._by_node], np.arange(len(segmentation.of_node) + 1)
        )

    def feeds(self, case: Sequence[int], customer_groups: Ints | slice = slice(None)) -> Ints:
        """The node that feeds each tap while these segments are out, or `SHUT_IN`.

        A pipe beside a segment stays full from its other end.
        """

        def is_out(segments: Ints) -> Bools:
            return (segments[:, None] == np.array(case, dtype=np.int64)).any(axis=1)

        near = self.customer_groups.node[customer_groups]
        node = np.where(is_out(self._of_node[near]), self.customer_groups.other_end[customer_groups], near)
        return np.where(is_out(self._segment[customer_groups]) | is_out(self._of_node[node]), SHUT_IN, node)

    def by_tap(self, case: Sequence[int], exposure: Floats) -> Floats:
        """The net exposure of every tap, from that of every node."""
        feeds = self.feeds(case)
        closed = np.where(feeds == SHUT_IN, cut_off(self.span), exposure[:, feeds])
        return net_exposure(closed, self.normal[:, self.customer_groups.node], self.span)

    def totals(self, case: Sequence[int], nodes: Ints, exposure: Floats) -> tuple[float, ...]:
        """The `COUNTS` of a shutdown, at a cost that does not grow with the network.

        `exposure` has a column for each of the rising `nodes`. All other nodes fare as in the normal run.
        """
        touched = np.concatenate([nodes, *(self._nodes[segment] for segment in case)])
        first, sizes = self._first[touched], self._first[touched + 1] - self._first[touched]
        at_nodes = self._by_node[np.repeat(first - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())]
        customer_groups = np.unique(np.concatenate([at_nodes, *(self._inside[segment] for segment in case)]))
        feeds = self.feeds(case, customer_groups)
        closed = self.normal[:, feeds]
        if len(nodes):
            column = np.minimum(np.searchsorted(nodes, feeds), len(nodes) - 1)
            closed = np.where(nodes[column] == feeds, exposure[:, column], closed)
        closed = np.where(feeds == SHUT_IN, cut_off(self.span), closed)
        return customer_totals(
            self.customer_groups,
            net_exposure(closed, self.normal[:, self.customer_groups.node[customer_groups]], self.span),
            customer_groups,
        )


def customer_totals(
    customer_groups: CustomerGroups, net: Floats, which: Ints | slice = slice(None)
) -> tuple[float, ...]:
    """The `COUNTS`, from the net exposure of these taps. A customer counts under the worst that happens."""
    count, dry = customer_groups.count[which], net[DRY] > 0
    return (
        float(count[dry].sum()),
        float(customer_groups.critical[which][dry].sum()),
        float(count[~dry & (net[LOW] > 0)].sum()),
        float((count * net[DRY]).sum()),
        float((customer_groups.weight[which] * net[HARM]).sum()),
    )
