"""Warnings about valves whose place or type is doubtful, and the valve file's own columns."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from wdnvv_core.base.import_report import Wording
from wdnvv_core.base.notes import Amount, Note, counted, listed, quoted
from wdnvv_core.network.segments import Segmentation
from wdnvv_core.network.valves import ValveDoubt, Valves

VALVE_UNITS = {"distance": "m", "along": "m"}
_MAX_VALVES_NAMED = 30


def valve_warnings(segmentation: Segmentation, *groups: Iterable[int]) -> list[Note]:
    """A warning for each doubt about the valves in these groups."""
    valves, network = segmentation.valves, segmentation.network
    rows = list(dict.fromkeys(int(valve) for group in groups for valve in group))
    if valves.survey is None:
        return []
    notes: list[Wording] = []
    for valve in rows:
        doubt = ValveDoubt(int(valves.survey.doubts[valve]))
        link = valves.link[valve]
        start, pipe = f"Valve {quoted(valves.ids[valve])} ", quoted(network.links.ids[link])
        check = "Check that it is on this main, and not on a hydrant, a service or a side street."
        if ValveDoubt.FAR in doubt:
            notes.append((start, "is ", Amount("length", valves.distance[valve]), f" from {pipe}. {check}"))
        if ValveDoubt.NARROW in doubt:
            own, of_pipe = (
                Amount("diameter", each) for each in (valves.diameter[valve], network.links.diameter[link])
            )
            notes.append((start, "has a diameter of ", own, f", and {pipe} of ", of_pipe, f". {check}"))
        if ValveDoubt.TIED in doubt:
            notes.append((start, f"is as near to another pipe as to {pipe}. Check which it is on."))
        if ValveDoubt.MID_PIPE in doubt and not segmentation.failed[valve]:
            notes.append(_mid_pipe_warning(segmentation, valve))
    if unclear := [quoted(valves.ids[k]) for k in rows if valves.survey.doubts[k] & ValveDoubt.UNCLEAR]:
        notes.append(
            f"The type or status of {listed(unclear)} is not understood. Check that each isolates a main."
        )
    return [Note("warning", wording) for wording in notes]


def doubtful_valves_warning(valves: Valves) -> list[Note]:
    """One warning for all the doubtful valves, for a study of every segment."""
    if not len(doubtful := np.flatnonzero(valves.doubtful)):
        return []
    names = listed([quoted(valves.ids[valve]) for valve in doubtful])
    text = f"The places of {counted(len(doubtful), 'valve')} in {valves.source} are doubtful: {names}."
    return [Note("warning", f"{text} A single shutdown says why for each of its own.")]


def valve_columns(
    valves: Valves,
    chosen: Iterable[int],
    shown_only: bool = False,
    beside: Iterable[str] = ("id", "link", "node"),
) -> dict[str, Any]:
    """The last columns of a table of valves: the distances of points, and the user's own columns.

    `beside` names the table's other columns, which a user's column of the same name must not replace.
    """
    rows = np.array(list(chosen), dtype=np.int64)
    distances = {"distance": valves.distance[rows], "along": valves.along[rows]}
    taken = dict.fromkeys([*beside, *distances])
    own = {
        name: cells
        for name, cells in valves.own.take(rows).beside(taken, shown_only).items()
        if name not in taken
    }
    return own if np.isnan(valves.distance).all() else distances | own


def _mid_pipe_warning(segmentation: Segmentation, valve: int) -> Wording:
    """The warning for a valve far along its pipe. The stretch up to it really lies in the node's segment."""
    valves, network = segmentation.valves, segmentation.network
    pipe, node = quoted(network.links.ids[valves.link[valve]]), quoted(network.nodes.ids[valves.node[valve]])
    beyond, before = (
        listed([valves.ids[other] for other in segmentation.boundary[side].tolist()], _MAX_VALVES_NAMED)
        for side in segmentation.sides[valve]
    )
    return (
        f"Valve {quoted(valves.ids[valve])} is ",
        Amount("length", valves.along[valve]),
        f" along {pipe} from {node}, so it matters where on that pipe the work is. "
        f"Between {node} and the valve, close {before}. Beyond the valve, close {beyond}.",
    )
