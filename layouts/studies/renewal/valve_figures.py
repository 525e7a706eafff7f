"""New valves on the map and in a list, and the job that finds them once the shutdowns are known."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from dash import html

from layouts.map.overlay import Badge, Highlight, Overlay
from layouts.parts import facts
from layouts.view import View
from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.display import Units, number, percent, volume_text
from wdnvv_core.base.notes import listed
from wdnvv_core.base.progress import Progress
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.studies.new_valves.candidates import find_shortlist
from wdnvv_core.studies.new_valves.placement import ValvePlacement
from wdnvv_core.studies.new_valves.shortlist import Shortlist
from wdnvv_core.studies.renewal.stages import ConnectionStages, ConnectionTerms, find_stages
from wdnvv_core.studies.risk.consequences import Consequences

_MAX_NUMBERED = 25


@dataclass(frozen=True)
class _ShortlistKey:
    """The search's arguments. Equal break rates make equal keys, so no other change starts it again."""

    consequences: Consequences = field(compare=False, repr=False)
    breaks: Floats = field(compare=False, repr=False)
    digest: bytes


def shortlist_job(consequences: Consequences, breaks: Floats, limit: int) -> tuple[Any, ...] | None:
    """The search for valves as a page's second job; None while the consequences are provisional."""
    if consequences.provisional:
        return None
    return _shortlist, _ShortlistKey(consequences, breaks, hashlib.sha256(breaks.tobytes()).digest()), limit


def _shortlist(analysis: SolvedNetwork, key: _ShortlistKey, limit: int, progress: Progress) -> Shortlist:
    return find_shortlist(key.consequences, key.breaks, limit, progress=progress)


def candidates_job(
    consequences: Consequences, breaks: Floats, limit: int, terms: ConnectionTerms | None
) -> tuple[Any, ...] | None:
    """The plan's second job: the valves alone, or with `terms` the pair of the valves and the connections."""
    job = shortlist_job(consequences, breaks, limit) if limit or terms else None
    return (_with_connections, *job[1:], terms) if job and terms else job


def _with_connections(
    analysis: SolvedNetwork, key: _ShortlistKey, limit: int, terms: ConnectionTerms, progress: Progress
) -> tuple[Shortlist | None, ConnectionStages]:
    shortlist = _shortlist(analysis, key, limit, progress) if limit else None
    return shortlist, find_stages(key.consequences, key.breaks, shortlist, terms, progress=progress)


def _on_selected_pipe(placement: ValvePlacement, view: View) -> list[int]:
    pipe = placement.consequences.analysis.network.pipe_index.get(view.pipe or "", -1)
    return np.flatnonzero(placement.places[:, 0] == pipe).tolist()


def valve_overlay(
    placement: ValvePlacement, view: View, under: tuple[Highlight, ...] = (), limit: int = _MAX_NUMBERED
) -> Overlay:
    """The valves on the map: the best numbered, and the two segments of the selected one lit."""
    network, selected = placement.consequences.analysis.network, _on_selected_pipe(placement, view)
    highlights, focus = (
        [
            Highlight(
                "Further new valves" if limit else "New valve", "dot", "fast", placement.places[limit:, 1]
            )
        ],
        None,
    )
    if selected:
        one, other = (placement.shortlist.parts[part] for part in placement.sides(selected[0]))
        highlights += [
            Highlight("New segment, this side", "band", "out", one),
            Highlight("The other side", "band", "low", other),
        ]
        focus = np.r_[one, other]
    numbered = [
        valve
        for valve, cut in enumerate(placement.cut_of)
        if valve < limit or any(cut is placement.cut_of[each] for each in selected)
    ]
    badges = tuple(
        Badge(
            int(placement.places[valve, 0]),
            int(placement.places[valve, 1]),
            str(valve + 1),
            "solid",
            f"{placement.ids[valve]}\nRemoves {percent(placement.benefit[valve])} of the risk",
            {"pipe": network.pipe_ids[placement.places[valve, 0]]},
        )
        for valve in numbered
    )
    valves = placement.consequences.valves
    old = None if valves.source == "model" else np.c_[valves.link, valves.node]
    return Overlay(
        (*highlights[:1], *under, *highlights[1:]),
        badges,
        {"solid": "New valve" if limit else "The selected valve"},
        old,
        focus,
    )


def segment_text(placement: ValvePlacement, part: int, units: Units) -> str:
    """A segment's length, and what a break in it does."""
    harms = placement.shortlist.harms
    if not len(placement.shortlist.parts[part]):
        return "no pipe"
    lost = volume_text(harms["lost_volume"][part], units)
    harm = f"{number(harms['customer_hours'][part])} customer-hours" if "customer_hours" in harms else lost
    assumed = "" if harms["converged"][part] else " (assumed)"
    return f"{units.length.text(placement.length(part))}; a break costs {harm}{assumed}"


def valve_detail(placement: ValvePlacement, view: View) -> list[Any]:
    network, parts = placement.consequences.analysis.network, list[Any]()
    units = network.units(view.units)
    for valve in _on_selected_pipe(placement, view):
        (pipe, node), (one, other) = placement.places[valve], placement.sides(valve)
        partners = f", with {listed(names)} doing as much" if (names := placement.partners(valve)) else ""
        place = f"on {network.pipe_ids[pipe]} at {network.nodes.ids[node]}"
        lines = {
            "Segment before": segment_text(placement, placement.cut_of[valve].before, units),
            "After, this side": segment_text(placement, one, units),
            "The other side": segment_text(placement, other, units),
            "It removes": f"{percent(placement.benefit[valve], 2)} of the risk{partners}",
        }
        parts += [html.H3([f"Valve {placement.ids[valve]} ", html.Small(place)]), facts(lines)]
    return parts
