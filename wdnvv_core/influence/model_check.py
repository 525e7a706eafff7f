"""The model check: what was read and repaired, and what in the solution deserves a second look."""

import numpy as np

from wdnvv_core.base.notes import Amount, Note, counted, listed
from wdnvv_core.engine.model import LinearModel
from wdnvv_core.engine.responses import Responses
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.influence.pipes import PipeHydraulics, PipeState
from wdnvv_core.network import LinkKind, Network, NodeKind
from wdnvv_core.network.coincident import coincident_junctions

_FORCED_VALVE_LOSS_M = 1e4
"""No real valve loses this much; EPANET's does when demand is forced through it."""


def why_no_influence(network: Network, model: LinearModel, pipes: PipeHydraulics) -> str:
    if not pipes.in_service.any():
        return "No supply reaches any open pipe at this time, so there is nothing to rank."
    opening = (
        "The network"
        if model.conducts[: len(network.links.ids)].all()
        else "Apart from what is closed, unsupplied or held by a valve at this time, the network"
    )
    return (
        f"{opening} has no loops and no second source that water could shift between, "
        "so every open pipe is insignificant and there is no T_max."
    )


def forced_valves(network: Network, point: OperatingPoint) -> list[str]:
    """FCVs and PSVs that alone feed more demand than their setting allows."""
    links = network.links
    limiting = np.isin(links.kind, (LinkKind.FCV, LinkKind.PSV)) & point.carries
    loss = point.head[links.start] - point.head[links.end]
    return [links.ids[link] for link in np.flatnonzero(limiting & (loss > _FORCED_VALVE_LOSS_M))]


def inventory(network: Network) -> str:
    links, nodes = network.links.kind, network.nodes.kind
    counts: dict[str, int | np.intp] = {
        "pipe": network.pipe_count,
        "pump": np.count_nonzero(links == LinkKind.PUMP),
        "valve": np.count_nonzero(links > LinkKind.PUMP),
        **{kind.name.lower(): np.count_nonzero(nodes == kind) for kind in NodeKind},
    }
    return ", ".join(counted(int(count), noun) for noun, count in counts.items() if count)


def check_hydraulics(network: Network, point: OperatingPoint) -> list[Note]:
    """What was read, repaired and solved, with the warnings that matter to every study."""
    options, ids = network.options, network.nodes.ids
    read = f"Read {inventory(network)}; flows in {options.flow_units}, {options.head_loss_formula} head loss."
    notes = [Note("info", read), *network.notes, *point.notes]

    if forced := forced_valves(network, point):
        text = (
            f"More demand hangs on valve {listed(forced)} than its setting lets through, so EPANET's "
            "state is not physical, nor is the ranking. Change the setting, or use pressure-driven demand."
        )
        notes.append(Note("warning", text))

    if len(dry := np.flatnonzero(~point.supplied)):
        names = listed([ids[node] for node in sorted(dry, key=lambda node: -abs(point.demand[node]))], 20)
        text = f"No supply reaches {counted(len(dry), 'junction')}: {names}. The supplied part is ranked"
        has_demand = point.demand[dry].any()
        notes.append(
            Note("warning", text + (", without their demand." if has_demand else "; they have no demand."))
        )

    pressure = np.where(
        point.head_is_known & ~network.nodes.fixed_head, point.head - network.nodes.elevation, 0
    )
    if len(low := np.flatnonzero(pressure < -1e-3)):
        names = listed([ids[node] for node in low[np.argsort(pressure[low])]])
        text = f"The pressure is negative at {counted(len(low), 'junction')} ({names})"
        notes.append(Note("warning", (f"{text}, down to ", Amount("pressure", pressure.min()), ".")))

    if len(pairs := coincident_junctions(network)):
        names = listed([f"{ids[one]} and {ids[other]}" for one, other in pairs.tolist()], 20)
        text = (
            f"At one spot but not joined, which is a likely error: {counted(len(pairs), 'pair')} of junctions"
        )
        notes.append(Note("warning", f"{text} ({names})."))
    return notes


def check_ranking(
    network: Network,
    point: OperatingPoint,
    model: LinearModel,
    pipes: PipeHydraulics,
    responses: Responses | None,
) -> list[Note]:
    """What matters only to influence: closed and nearly stagnant pipes, and the engine's accuracy."""
    notes = []
    if len(closed := np.flatnonzero(pipes.state == PipeState.CLOSED)):
        names = listed([network.pipe_ids[pipe] for pipe in closed])
        notes.append(Note("info", f"Closed at this time: {counted(len(closed), 'pipe')} ({names})."))
    if in_loops := int((pipes.nearly_stagnant & pipes.ranked).sum()):
        text = (
            f"Nearly stagnant: {counted(int(pipes.nearly_stagnant.sum()), 'pipe')}, {in_loops:,} of them in "
            "loops, where a small head moves a lot of water."
        )
        if point.hydraulics == "epanet" and network.options.head_loss_formula != "D-W":
            text += (
                " They are given the friction of laminar flow, which the file's formula leaves out, so "
                "influences in their loops can be well below what a rerun of EPANET shows."
            )
        notes.append(Note("info", text))
    if responses is None:
        return [*notes, Note("warning", why_no_influence(network, model, pipes))]
    if responses.error > 5e-5:
        notes.append(Note("warning", f"Influences are accurate to about {responses.error:.0e} only."))
    return [*notes, *responses.notes]
