"""The demand that each segment's shutdown cuts off, for all segments at once and without solving anything."""

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.hydraulics.dominators import dominator_spans
from wdnvv_core.network.segments import NO_SEGMENT
from wdnvv_core.studies.shutdowns.conditions import Conditions


def cut_off_by_segment(conditions: Conditions) -> Floats:
    """Inside it and wholly dependent on it. Too low where a one-way link in another segment bars a detour."""
    found, point = conditions.segmentation, conditions.analysis.point
    links, forward, backward = found.network.links, point.passage.forward, point.passage.backward
    start, end = found.of_node[links.start], found.of_node[links.end]
    own = np.where(found.of_link == NO_SEGMENT, start, found.of_link)
    root, fed = found.count, found.of_node[conditions.sources]
    tail = np.r_[start[forward], own[forward], end[backward], own[backward], np.full(len(fed), root)]
    head = np.r_[own[forward], end[forward], own[backward], start[backward], fed]
    enter, leave = dominator_spans(root + 1, tail[tail != head], head[tail != head], root)

    place = enter[found.of_node]
    served = point.supplied & (place >= 0) & (point.demand > 0)
    total = np.r_[0, np.bincount(place[served], point.demand[served], root + 1).cumsum()]
    return np.where(enter >= 0, total[leave] - total[enter], 0)[:root]
