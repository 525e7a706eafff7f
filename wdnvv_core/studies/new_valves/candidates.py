"""The shortlist of new valves for a network whose shutdowns are known."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.base.units import HOUR
from wdnvv_core.network.customers import AT_A_NODE
from wdnvv_core.network.segments import NO_SEGMENT, Segmentation, find_segments
from wdnvv_core.network.valves import Valves
from wdnvv_core.outages.screening import screen
from wdnvv_core.studies.new_valves.segment_graphs import SegmentGraphs
from wdnvv_core.studies.new_valves.shortlist import Harms, Shortlist, make_shortlist
from wdnvv_core.studies.risk.budget import Budget
from wdnvv_core.studies.risk.consequences import Consequences, harms_of

MAX_NEW_VALVES = 1000
SHORTLIST_SIZES = (10, 20, 50)
_DEFAULT_COUNT = 10
"""Saved links rely on it."""
_ASSUMED_VALVES = ("ends", "n-1")


def check_real_valves(valves: object) -> None:
    """Refuse assumed valves. Takes the valves, or what was chosen in their place."""
    source = valves.source if isinstance(valves, Valves) else valves
    if isinstance(source, str) and source.lower() in _ASSUMED_VALVES:
        raise SettingsError(
            f"Placing new valves needs the real ones, and those of '{source.lower()}' are only assumed. "
            "Give a valve file, or choose model if the model's TCVs are its isolation valves."
        )


def valve_count(count: int | None) -> int:
    """The number of valves to place: this one, checked, or else the default."""
    if count is not None and not 0 <= count <= MAX_NEW_VALVES:
        raise SettingsError(f"The number of new valves must be a whole number from 0 to {MAX_NEW_VALVES:,}.")
    return _DEFAULT_COUNT if count is None else count


def shortlist_size(count: int) -> int:
    """The most valves that are weighed for this count. It is rounded up, so a slider needs few searches."""
    return next((size for size in SHORTLIST_SIZES if size >= count), count)


def valves_to_weigh(budget: Budget, valves: object) -> int:
    """The size of a plan's shortlist; 0 if valves have no price. No amount of money changes it."""
    if budget.valve_cost is None:
        return 0
    check_real_valves(valves)
    return min(max(budget.network.pipe_count // 10, 200), MAX_NEW_VALVES)


def find_shortlist(
    consequences: Consequences,
    breaks: Floats,
    max_valves: int,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Shortlist:
    """The valves worth buying, given each pipe's `breaks` a year."""
    conditions, screening = consequences.conditions, consequences.screening
    if screening is None:
        raise SettingsError("New valves are placed once all shutdowns have been run.")
    segmentation, point = conditions.segmentation, conditions.analysis.point

    def solve_shutdowns(sets: Sequence[Ints]) -> Harms:
        finer = _split_segments(segmentation, sets)
        segment = np.r_[finer.of_link, finer.of_node]
        cases = [tuple(sorted(set(segment[elements].tolist()) - {NO_SEGMENT})) for elements in sets]
        columns = screen(
            replace(screening, segmentation=finer),
            cases,
            scheduler,
            lambda _, done: progress("Shutting the new segments", done),
        )
        return harms_of(conditions, columns)

    graphs = SegmentGraphs(segmentation, point.passage, conditions.sources, harm_by_element(consequences))
    return make_shortlist(
        segmentation, graphs, breaks, consequences.harms, max_valves, solve_shutdowns, progress
    )


def harm_by_element(consequences: Consequences, in_customers: bool = True) -> Floats:
    """For each link and then each node, about the harm of its being without water for one repair."""
    conditions, network = consequences.conditions, consequences.analysis.network
    count, screening = len(network.links.ids), consequences.screening
    if not (in_customers and conditions.customers and consequences.counts_customers):
        served = (
            screening.served_volume
            if screening and screening.duration
            else np.maximum(conditions.analysis.point.demand, 0) * conditions.span * HOUR
        )
        return np.r_[np.zeros(count), served]
    customer_groups = conditions.customers.customer_groups(network)
    element = np.where(customer_groups.pipe == AT_A_NODE, count + customer_groups.node, customer_groups.pipe)
    return np.bincount(
        element, customer_groups.weight * conditions.span, count + len(network.nodes.ids)
    ).astype(float)


def _split_segments(segmentation: Segmentation, sets: Sequence[Ints]) -> Segmentation:
    """The segmentation with enough valves added that each set of elements is a union of segments."""
    network, valves, count = segmentation.network, segmentation.valves, len(segmentation.of_link)
    label = np.zeros(count + len(segmentation.of_node), dtype=np.int64)
    for elements, mark in zip(sets, np.random.default_rng(0).integers(2**62, size=len(sets)), strict=True):
        label[elements] ^= mark
    pipe = np.tile(np.arange(network.pipe_count), 2)
    node = np.r_[network.links.start[: network.pipe_count], network.links.end[: network.pipe_count]]
    new = (label[pipe] != label[count + node]) & (segmentation.of_link[pipe] == segmentation.of_node[node])
    added = Valves(
        valves.source,
        (*valves.ids, *[""] * int(new.sum())),
        np.r_[valves.link, pipe[new]],
        np.r_[valves.node, node[new]],
        np.r_[~segmentation.failed, np.ones(new.sum(), dtype=bool)],
    )
    return find_segments(network, added)
