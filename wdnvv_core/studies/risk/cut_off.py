"""The demand that each segment's shutdown cuts off, for all segments at once and without solving anything."""

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.hydraulics.dominators import dominator_spans
from wdnvv_core.network.segments import NO_SEGMENT
from wdnvv_core.studies.shutdowns.conditions import Conditions


def cut_off_by_segment(conditions: Conditions) -> Floats:
    """The demand in and behind each segment. Too low where a one-way link elsewhere bars a detour."""
    segmentation, point = conditions.segmentation, conditions.analysis.point
    served = point.supplied & (point.demand > 0)
    return sum_behind(
        conditions,
        np.bincount(segmentation.of_node[served], point.demand[served], segmentation.count).astype(float),
    )


def sum_behind(conditions: Conditions, values: Floats, sources: Bools | None = None) -> Floats:
    """For each segment, the sum of `values` over itself and the segments that it parts from the sources."""
    segmentation, point = conditions.segmentation, conditions.analysis.point
    links, forward, backward = segmentation.network.links, point.passage.forward, point.passage.backward
    start, end = segmentation.of_node[links.start], segmentation.of_node[links.end]
    of_link = np.where(segmentation.of_link == NO_SEGMENT, start, segmentation.of_link)
    root, source_segments = (
        segmentation.count,
        segmentation.of_node[conditions.sources if sources is None else sources],
    )
    tail = np.r_[
        start[forward],
        of_link[forward],
        end[backward],
        of_link[backward],
        np.full(len(source_segments), root),
    ]
    head = np.r_[of_link[forward], end[forward], of_link[backward], start[backward], source_segments]
    enter, leave = dominator_spans(root + 1, tail[tail != head], head[tail != head], root)

    reached = np.flatnonzero(enter[:root] >= 0)
    total = np.r_[0, np.bincount(enter[reached], values[reached], root + 1).cumsum()]
    return np.where(enter >= 0, total[leave] - total[enter], 0)[:root]
