"""The hydrants or the junctions as a list, the worst first, for the screen and for paper."""

from typing import Any, NamedTuple

import numpy as np

from layouts.studies.fire_flow.marks import hydrant_states, status_names
from wdnvv_core.base.display import Units
from wdnvv_core.studies.fire_flow.flows import FlowStatus
from wdnvv_core.studies.fire_flow.hydrants import HYDRANT_PREFIX
from wdnvv_core.studies.fire_flow.result import FireFlow


class Listing(NamedTuple):
    noun: str
    names: list[str]
    nodes: list[str]
    """What a click on each row selects."""
    columns: dict[str, Any]
    notes: list[str]


def listing_of(study: FireFlow, units: Units, of_hydrants: bool) -> Listing:
    """Those without a number follow those that fall short, or else all the others."""
    ids, flow = study.analysis.network.nodes.ids, units.flow
    if of_hydrants and (hydrants := study.hydrants):
        flows, available, short = (
            hydrants.flows,
            hydrants.available_flow,
            hydrants.falls_short(study.required),
        )
        places = map(hydrants.hydrants.location, hydrants.rows.tolist())
        names = [", ".join(filter(None, pair)) for pair in zip(hydrants.ids, places, strict=True)]
        nodes, states = (
            [HYDRANT_PREFIX + name for name in hydrants.ids],
            hydrant_states(study, hydrants, units),
        )
        required = hydrants.required(study.required)
        requirement = {f"Required, {flow.name}": required / flow.size} if np.isfinite(required).any() else {}
    else:
        flows, available, short = study.flows, study.flows.available_flow, study.falls_short
        names = nodes = [ids[node] for node in study.junctions.tolist()]
        marks, requirement = status_names(study.residual, units), {}
        states = np.where(short, "short", [marks[status] for status in flows.status.tolist()]).tolist()
    columns = {f"Available, {flow.name}": available / flow.size} | requirement
    is_limited = (available < flows.flow_at_junction) & (flows.limited_by >= 0)
    limits = np.where(is_limited, [f"limited by {ids[node]}" for node in flows.limited_by.tolist()], "")
    limits = np.where(flows.at_least & np.isfinite(available), "or more", limits).tolist()
    group = np.select(
        [short, flows.status == FlowStatus.WAITING, np.isnan(available)], [0, 3, 1 if short.any() else 3], 2
    )
    order = np.lexsort((available, group)).tolist()
    return Listing(
        "Hydrant" if of_hydrants else "Junction",
        [names[row] for row in order],
        [nodes[row] for row in order],
        {title: values[order] for title, values in columns.items()},
        [", ".join(filter(None, [states[row], limits[row]])) for row in order],
    )
