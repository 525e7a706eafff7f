"""What a segment is called, and the customers whom its shutdown cuts off at once."""

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.network.customers import AT_A_NODE
from wdnvv_core.network.segments import NO_SEGMENT
from wdnvv_core.studies.risk.cut_off import sum_behind
from wdnvv_core.studies.shutdowns.conditions import Conditions

NO_LINK = -1
_SINGLE_FEED_WEIGHT = 4
"""Water that has no other way counts so many times as much as water that has."""
_SAME_FLOW_SHARE = 0.95


def leading_links(conditions: Conditions) -> Ints:
    """Each segment's longest pipe of those that carry most; a pump or valve if it has none; or `NO_LINK`."""
    analysis, segment = conditions.analysis, conditions.segmentation.of_link
    pipes, links = slice(analysis.network.pipe_count), np.flatnonzero(segment != NO_SEGMENT)
    carried, length = np.zeros((2, len(segment)))
    carried[pipes] = np.maximum(np.abs(analysis.pipes.flow), _SINGLE_FEED_WEIGHT * analysis.dependents.demand)
    length[pipes] = analysis.network.links.length[pipes]
    most = np.zeros(conditions.segmentation.count)
    np.maximum.at(most, segment[links], carried[links])
    is_leading = carried[links] >= _SAME_FLOW_SHARE * most[segment[links]]
    links = links[np.lexsort((-length[links], ~is_leading))]
    leading, (segments, first) = np.full(len(most), NO_LINK), np.unique(segment[links], return_index=True)
    leading[segments] = links[first]
    return leading


def customers_cut_off(conditions: Conditions) -> Floats | None:
    """By segment, the customers in it and behind it; None without customers."""
    if not conditions.customers:
        return None
    segmentation = conditions.segmentation
    groups = conditions.customers.customer_groups(segmentation.network)
    segment = np.where(groups.pipe == AT_A_NODE, NO_SEGMENT, segmentation.of_link[groups.pipe])
    segment = np.where(segment == NO_SEGMENT, segmentation.of_node[groups.node], segment)
    counts = groups.count * conditions.analysis.point.supplied[groups.node]
    return sum_behind(conditions, np.bincount(segment, counts, segmentation.count).astype(float))
