"""The valves of one shutdown in its panel: those to close, and those that would bring water back."""

import json
from typing import Any

import numpy as np
from dash import html

from layouts.parts import attributes, button, view_button
from layouts.studies.shutdowns.marks import boundary_styles, failure_toggle, open_only
from layouts.studies.shutdowns.operations import valve_operations
from wdnvv_core.base.display import Units
from wdnvv_core.base.notes import counted, listed
from wdnvv_core.network.valves import WHOLE_LINK
from wdnvv_core.studies.shutdowns.restoration import HIGH_RISE_M, Restoration
from wdnvv_core.studies.shutdowns.result import Shutdown
from wdnvv_core.studies.shutdowns.wording import link_names, restoration_benefit

_MAX_VALVES_LISTED = 200
_MAX_OFFERS = 4
_MAX_SHORT_ID = 12
"""In characters. With a longer ID, each valve gets a line of its own."""
LAYER_NAME = "outage"


def valves_to_close(study: Shutdown) -> html.Div:
    """The valves by their numbers. One that fails or is no longer needed keeps its place in the list."""
    valves = study.segmentation.valves
    styles = dict.fromkeys(study.numbers, "needless") | dict.fromkeys(study.failed_valves, "failed")
    styles |= boundary_styles(study)

    def item(valve: int, style: str) -> html.Li:
        name, verb = valves.ids[valve], "Restore" if style == "failed" else "Fail"
        parts = [html.B(str(study.numbers.get(valve, "×")), className=style), html.Span(name, title=name)]
        if style == "needless" or not valves.operable[valve]:
            return html.Li(parts, title="No longer needed" if style == "needless" else "Not operable")
        label = attributes(aria_label=f"{verb} it: valve {name}")
        return html.Li(
            [
                *parts,
                view_button(f"{verb.lower()} it", failure_toggle(study, valve), className="link", **label),
            ]
        )

    kept = [operation.name for operation in valve_operations(study) if operation.action == "keep closed"]
    remarks = {
        "No valve bounds this segment.": not len(study.valves),
        "A hollow one can stay open: no supply can reach it.": study.can_stay_open.any(),
        f"Keep {listed(kept)} closed.": len(kept),
        f"The first {_MAX_VALVES_LISTED} are listed.": len(styles) > _MAX_VALVES_LISTED,
    }
    title = f"Close {counted(len(study.to_close), 'valve')}" if len(study.to_close) else "Valves to close"
    shown = list(styles)[:_MAX_VALVES_LISTED]
    longest = max((len(valves.ids[valve]) for valve in shown), default=0)
    return html.Div(
        [
            html.Div([html.H3(title), _zoom_button(study, shown)], className="row"),
            html.Ul(
                [item(valve, styles[valve]) for valve in shown],
                className="valves long-ids" if longest > _MAX_SHORT_ID else "valves",
            ),
            html.P(" ".join(text for text, holds in remarks.items() if holds), className="quiet"),
        ]
    )


def _zoom_button(study: Shutdown, listed_valves: list[int]) -> html.Button:
    """The button that fits the shut links and these valves into the map."""
    valves = study.segmentation.valves
    link, node = valves.link[listed_valves], valves.node[listed_valves]
    links = [*np.flatnonzero(study.inside_links).tolist(), *link[node == WHOLE_LINK].tolist()]
    subject = {"links": links, "nodes": node[node != WHOLE_LINK].tolist(), "layer": LAYER_NAME}
    return button("Zoom in", "zoomTo", json.dumps(subject), className="link", id="zoom-to-valves")


def restore_supply(study: Shutdown, units: Units) -> Any:
    """The closed valves that would bring water back, each with a button to open it."""
    offers, restored = study.restorations, study.restored
    if not (restored or offers.offers or study.dry.any()):
        return None

    def item(each: Restoration, state: str, verb: str, links: tuple[int, ...]) -> html.Li:
        names, label = link_names(study, each.links), f"{verb} {link_names(study, each.links)}"
        text: list[Any] = [
            html.B(names),
            f"{state}: {restoration_benefit(each)}. ",
            *_pressure_phrase(each, units),
        ]
        return html.Li(
            [html.Span(text), view_button(verb, open_only(study, links), **attributes(aria_label=label))]
        )

    items = [item(restored, ", opened", "Close", ())] if restored else []
    items += [item(each, "", "Open", each.links) for each in offers.offers[:_MAX_OFFERS]]
    if not items:
        text = "No closed valve of the model borders those who lose water."
        if offers.tried:
            tried = counted(offers.tried, "closed valve")
            text = f"Opening {tried} was tried, and restores no supply on balance."
        return html.P(text, className="quiet", id="restore")
    return html.Div([html.H3("Restore supply"), html.Ul(items, className="restore")], id="restore")


def _pressure_phrase(each: Restoration, units: Units) -> list[Any]:
    (highest, _), (rise, _) = each.highest, each.rise
    if np.isnan(highest):
        return []
    parts: list[Any] = [f"Pressure reaches {units.pressure.text(highest, 2)}"]
    if rise >= 1:
        over = f"up to {units.pressure.text(rise, 2)} over normal"
        parts += [", ", html.Span(over, className="rise" if rise >= HIGH_RISE_M else "")]
    return [*parts, "."]
