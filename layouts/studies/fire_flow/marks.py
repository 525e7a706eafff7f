"""Fire flow on the map: the available flow, pass and fail, and the place that is selected."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from layouts.map.layers import Colouring, Layer
from layouts.map.overlay import Highlight, Overlay
from layouts.map.point_markers import MAX_MARKERS, MarkerShape, PointMarkers
from layouts.view import View
from wdnvv_core.base.arrays import Bools, Ints
from wdnvv_core.base.display import Units
from wdnvv_core.network.geometry import known_positions
from wdnvv_core.network.hydrants import Hydrants
from wdnvv_core.outages.supply_state import needed_pressure
from wdnvv_core.studies.fire_flow.flows import FlowStatus, flow_text
from wdnvv_core.studies.fire_flow.hydrants import HYDRANT_PREFIX, HydrantFlows
from wdnvv_core.studies.fire_flow.result import FireFlow
from wdnvv_core.studies.fire_flow.sites import PipePoint

SCHEMATIC = "The model lacks coordinates, so the map is partly or wholly schematic."
_MIN_FOCUS_SHARE = 0.1
"""A pipe with a smaller share of the head loss is not brought into view."""
_MARK_COLOURS = {FlowStatus.UNDER_RESIDUAL: "low", FlowStatus.NO_SUPPLY: "fast", FlowStatus.FAILED: "turned"}


def status_names(residual: float, units: Units) -> dict[int, str]:
    """Why a place has no number."""
    return {
        FlowStatus.SOLVED: "",
        FlowStatus.NO_SUPPLY: "no supply",
        FlowStatus.UNDER_RESIDUAL: f"under {needed_pressure(residual, units)} already",
        FlowStatus.FAILED: "not solved",
        FlowStatus.WAITING: "still to come",
    }


def hydrant_states(study: FireFlow, hydrants: HydrantFlows, units: Units) -> list[str]:
    """For each hydrant, 'short', why it has no number, or ''."""
    names = status_names(study.residual, units)
    marks = [names[status] for status in hydrants.flows.status.tolist()]
    conditions = [~hydrants.working, hydrants.falls_short(study.required)]
    return list(np.select(conditions, ["not working", "short"], marks).tolist())


def has_verdicts(study: FireFlow) -> bool:
    """Whether anything has a required flow to pass or fail against."""
    has_own = study.hydrants is not None and bool(np.isfinite(study.hydrants.required(None)).any())
    return study.required is not None or has_own


def headline(study: FireFlow, units: Units) -> str:
    """Of the whole network, whatever is selected."""
    return replace(study, look=None).sentence(units)


def flow_layer(study: FireFlow, units: Units) -> Layer:
    values = np.full(len(study.analysis.network.nodes.ids), np.nan)
    values[study.junctions] = study.flows.available_flow
    left_out = "Still to come" if study.waiting else ""
    return Layer(
        units.flow,
        values,
        low_is_bad=True,
        left_out=left_out,
        none="No flow to spare",
        on_nodes=True,
        marks=[],
        label="Available flow",
    )


def _verdict_layer(study: FireFlow, units: Units) -> Layer:
    """Plain junctions under the marks of pass and fail. Without a required flow, the available flow."""
    layer = flow_layer(study, units)
    passes = "" if study.required is None else "Grey junctions pass"
    return replace(layer, values=layer.values * 0, none=passes) if has_verdicts(study) else layer


_CAUTION = "The mains' capacity, without a hydrant's own loss. Click a junction or a hydrant for its curve."
VERDICTS = Colouring("fire-flow", "Fire flow", headline, _verdict_layer, _CAUTION)
AVAILABLE = Colouring("available-flow", "Fire flow: available", headline, flow_layer, _CAUTION)


def overlay(study: FireFlow, view: View) -> Overlay:
    """The selection over the network's marks."""
    units = study.analysis.network.units(view.units)
    whole = network_overlay(study, units, view.layer != AVAILABLE.name and has_verdicts(study))
    selected = selection_overlay(study)
    return replace(
        selected, highlights=selected.highlights + whole.highlights, spots=selected.spots + whole.spots
    )


def network_overlay(study: FireFlow, units: Units, with_verdicts: bool) -> Overlay:
    """The junctions without a number, those that fall short, and the hydrants."""
    flows, names, hydrants = study.flows, status_names(study.residual, units), study.hydrants
    highlights = [
        Highlight(names[status].capitalize(), "ring", colour, study.junctions[flows.status == status])
        for status, colour in _MARK_COLOURS.items()
    ]
    if with_verdicts and hydrants:
        rows = hydrants.rows[hydrants.falls_short(study.required)]
        highlights.append(at_their_junctions("Hydrant falls short", "dry", hydrants.hydrants, rows))
    if with_verdicts and study.required is not None:
        short = study.junctions[study.falls_short]
        highlights.append(Highlight("Junction falls short", "ring" if hydrants else "dot", "dry", short))
    return Overlay(
        tuple(highlights), spots=_hydrant_spots(study, hydrants, units, with_verdicts) if hydrants else ()
    )


def _hydrant_spots(
    study: FireFlow, hydrants: HydrantFlows, units: Units, with_verdicts: bool
) -> tuple[PointMarkers, ...]:
    short, meets = hydrants.falls_short(study.required), hydrants.meets(study.required)
    flows, required = hydrants.available_flow, hydrants.required(study.required)
    states, has_number = hydrant_states(study, hydrants, units), np.isfinite(flows)

    def remark(at: int) -> str:
        needs = f"; needs {units.flow.text(required[at])}" if np.isfinite(required[at]) else ""
        return flow_text(flows[at], units) + needs if has_number[at] else states[at].capitalize()

    def markers(label: str, shape: MarkerShape, colour: str, chosen: Bools) -> PointMarkers:
        remarks = list(map(remark, np.flatnonzero(chosen)[:MAX_MARKERS].tolist()))
        return hydrant_markers(label, shape, colour, hydrants.hydrants, hydrants.rows[chosen], remarks)

    is_waiting = hydrants.working & (hydrants.flows.status == FlowStatus.WAITING)
    is_other = is_waiting | (has_number & ~((short | meets) & with_verdicts))
    return (
        markers("Hydrant falls short", "triangle", "dry", short & with_verdicts),
        markers("Hydrant unusable or unknown", "cross", "low", ~has_number & ~is_waiting),
        markers("Hydrant passes", "dot", "gain", meets & with_verdicts),
        replace(markers("Hydrant", "diamond", "muted", is_other), minor=True),
    )


def hydrant_markers(
    label: str, shape: MarkerShape, colour: str, hydrants: Hydrants, rows: Ints, remarks: Sequence[str]
) -> PointMarkers:
    """These hydrants, each with its remark under the pointer."""
    label += f" (the first {MAX_MARKERS:,})" * (len(rows) > MAX_MARKERS)
    ids = [hydrants.ids[row] for row in rows[:MAX_MARKERS].tolist()]
    titles = [
        f"{hydrant_title(hydrants, row)}\n{remark}"
        for row, remark in zip(rows.tolist(), remarks, strict=False)
    ]
    nodes = [HYDRANT_PREFIX + name for name in ids]
    return PointMarkers(label, shape, colour, hydrants.xy[rows[:MAX_MARKERS]], titles, names=ids, nodes=nodes)


def at_their_junctions(label: str, colour: str, hydrants: Hydrants, rows: Ints) -> Highlight:
    """Those of these hydrants that have no marker, since the model has no coordinates for them."""
    return Highlight(label, "dot", colour, hydrants.node[rows[np.isnan(hydrants.xy[rows]).any(axis=1)]])


def hydrant_title(hydrants: Hydrants, row: int) -> str:
    """'Hydrant H12 (private), Mill Lane'."""
    name = f"Hydrant {hydrants.ids[row]}{' (private)' * bool(hydrants.private[row])}"
    return ", ".join(filter(None, [name, hydrants.location(row)]))


def selection_overlay(study: FireFlow) -> Overlay:
    """The selected place, the junction that limits it, and the pipes that lose most head."""
    if not (look := study.look):
        return Overlay()
    links, site, spots = study.analysis.network.links, look.site, list[PointMarkers]()
    own = (
        [site.pipe]
        if isinstance(site, PipePoint)
        else np.flatnonzero((links.start == site) | (links.end == site))
    )
    highlights = []
    if study.hydrants and (row := study.hydrant) is not None:
        highlights.append(at_their_junctions("The hydrant", "dry", study.hydrants.hydrants, np.array([row])))
        spots.append(
            hydrant_markers("Selected", "ring", "out", study.hydrants.hydrants, np.array([row]), [""])
        )
    limiting = look.flows.limited_by if look.limiting_id else look.pipes[:0]
    is_placed = known_positions(study.analysis.network)[limiting]
    if (name := look.limiting_id) and is_placed.all():
        xy = study.analysis.network.nodes.xy[limiting]
        titles = [f"Junction {name}\nIt limits the flow"]
        spots.append(
            PointMarkers("Limiting junction", "ring", "turned", xy, titles, names=[name], nodes=[name])
        )
    highlights += [
        Highlight("Limiting junction", "dot", "turned", limiting[~is_placed]),
        Highlight("Loses most head", "band", "out", look.pipes),
    ]
    worst = look.pipes[np.asarray(look.head_losses.columns["share_of_loss"]) >= _MIN_FOCUS_SHARE]
    near_limit = np.flatnonzero(np.isin(links.start, limiting) | np.isin(links.end, limiting))
    return Overlay(tuple(highlights), focus=np.unique(np.r_[own, worst, near_limit]), spots=tuple(spots))
