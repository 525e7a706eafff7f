"""Which link each row of a valve file is on, and next to which node."""

from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.import_report import Wording
from wdnvv_core.base.notes import Amount, quoted
from wdnvv_core.gis.snapping import SnappedPoints
from wdnvv_core.network import LinkKind, Network
from wdnvv_core.network.valves import WHOLE_LINK
from wdnvv_core.reading.records.placing import Locator
from wdnvv_core.reading.records.rows import RecordTable

_TCV_MARGIN_M = 0.5
"""A point is on a TCV unless a pipe is nearer to it by more than this many metres."""


@dataclass(frozen=True, eq=False)
class ValvePlaces(SnappedPoints):
    """Where each row of a valve file is. Its link is -1 if it is left out."""

    xy: Floats
    drawn_length: Floats
    nearest: Ints
    """The link and the node that the point alone would give it."""


def place_valves(records: RecordTable) -> ValvePlaces:
    """Each row's place: by its own link and node, a TCV at its point, its own link, or the nearest pipe."""
    count, links = len(records.rows), records.network.links
    link, node, names_node = records.find("link"), records.find("node"), records.is_filled("node")
    is_tcv = (link >= 0) & (links.kind[link] == LinkKind.TCV)
    is_listed = (records.is_filled("link") & names_node) | is_tcv
    fits = (link >= 0) & ((node == links.start[link]) | (node == links.end[link]) | (is_tcv & ~names_node))
    link, node = np.where(fits, link, -1), np.where(fits, node, WHOLE_LINK)
    xy, nearest, tied = np.full((count, 2), np.nan), np.full((count, 2), -1), np.zeros(count, dtype=bool)
    distance, along, drawn_length = np.full((3, count), np.nan)
    places = ValvePlaces(link, node, distance, along, tied, xy, drawn_length, nearest)
    if not records.has("place") or (is_listed.all() and np.isnan(records.network.nodes.xy).all()):
        is_listed[:] = True
    else:
        _place_points(records, Locator(records), places, ~is_listed)
    _leave_out_unmatched(records, is_listed & ~fits)
    return places


def _place_points(records: RecordTable, locator: Locator, places: ValvePlaces, rows: Bools) -> None:
    """Fill in the places of these rows from their points."""
    if rows.all() or not records.has("node"):
        locator.check_key("link", records.find("link"), rows)
    named, names_link = np.where(rows, records.find("link"), -1), records.is_filled("link")
    snapped, pipes, xy = locator.snap(rows), locator.pipes, locator.xy
    tcv = _tcv_at(records.network, locator, snapped.distance, rows & (~names_link | (named >= 0)), named)
    final = pipes.measure(xy, np.where(tcv >= 0, tcv, np.where(names_link, named, snapped.link)))
    places.xy[:], places.nearest[:] = xy, np.c_[snapped.link, snapped.node]
    places.link[rows], places.node[rows] = final.link[rows], np.where(tcv >= 0, WHOLE_LINK, final.node)[rows]
    places.distance[rows], places.along[rows] = final.distance[rows], np.where(tcv >= 0, 0, final.along)[rows]
    places.drawn_length[rows] = pipes.lengths[final.link[rows]]
    places.tied[:] = rows & snapped.tied & ~names_link & (tcv < 0)
    locator.report_distances(places.distance)

    def too_far(row: int) -> Wording:
        return (
            "no pipe is within ",
            Amount("length", locator.reach),
            f" of {xy[row, 0]:.9g}, {xy[row, 1]:.9g}",
        )

    is_lost, texts = rows & (places.link < 0), records.texts("link")
    records.leave_out(is_lost & np.isnan(xy).any(axis=1), "not points", "it is not a point")
    records.leave_out(is_lost & ~names_link, "no pipe is within reach", too_far)
    unknown = "their pipes are not in the model"
    records.leave_out(
        is_lost, unknown, lambda row: f"its pipe {quoted(texts[row])} is not on the model's map"
    )


def _tcv_at(network: Network, locator: Locator, from_pipe: Floats, rows: Bools, named: Ints) -> Ints:
    """The TCV that each point is, or -1. Each TCV is only the nearest of them."""
    links = network.links
    tcvs = np.flatnonzero(links.kind == LinkKind.TCV)
    near = locator.pipes.snap(np.where(rows[:, None], locator.xy, np.nan), locator.reach, tcvs)
    ends = np.c_[links.start, links.end]
    adjoins = (named < 0) | (ends[named][:, :, None] == ends[near.link][:, None, :]).any(axis=(1, 2))
    on_it = np.flatnonzero((near.link >= 0) & adjoins & ~(near.distance > from_pipe + _TCV_MARGIN_M))
    on_it = on_it[np.lexsort((-near.along[on_it], near.distance[on_it]))]
    nearest = on_it[np.unique(near.link[on_it], return_index=True)[1]]
    tcv = np.full(len(rows), -1)
    tcv[nearest] = near.link[nearest]
    return tcv


def _leave_out_unmatched(records: RecordTable, rows: Bools) -> None:
    link, node = records.find("link"), records.find("node")
    link_ids, node_ids = records.texts("link"), records.texts("node")

    def missing(noun: str, name: str) -> str:
        return f"there is no {noun} {quoted(name)}" if name else f"it names no {noun}"

    def elsewhere(row: int) -> str:
        a, b = (
            quoted(records.network.nodes.ids[end[link[row]]])
            for end in (records.network.links.start, records.network.links.end)
        )
        return f"link {quoted(link_ids[row])} joins {a} and {b}, not {quoted(node_ids[row])}"

    records.leave_out(rows & (link < 0), "no such link", lambda row: missing("link", link_ids[row]))
    records.leave_out(rows & (node < 0), "no such node", lambda row: missing("node", node_ids[row]))
    records.leave_out(rows, "the node is not an end of the link", elsewhere)
