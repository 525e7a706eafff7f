"""The valves of one shutdown in its panel: those to close, and those that would bring water back."""

from typing import Any

import numpy as np
from dash import html

from layouts.parts import attributes, button, changer
from layouts.studies.shutdowns.marks import failed_inside, opening, toggled
from wdnvv_core.base.display import Units
from wdnvv_core.base.notes import counted
from wdnvv_core.studies.shutdowns.restoration import HIGH_RISE_M, Restoration
from wdnvv_core.studies.shutdowns.result import Shutdown
from wdnvv_core.studies.shutdowns.wording import link_names, restoration_benefit

_MOST_VALVES = 200
_MOST_OFFERS = 4


def valves_to_close(study: Shutdown) -> html.Div:
    """In the order of their numbers. One that fails or is no longer needed keeps its place in the list."""
    valves = study.segmentation.valves
    styles = dict.fromkeys(study.numbers, "needless") | dict.fromkeys(failed_inside(study), "failed")
    for valve, spare in zip(study.valves.tolist(), study.can_stay_open, strict=True):
        styles[valve] = "hollow" if spare else "solid"

    def item(valve: int, style: str) -> html.Li:
        name, verb = valves.ids[valve], "Restore" if style == "failed" else "Fail"
        parts = [html.B(str(study.numbers.get(valve, "×")), className=style), html.Span(name, title=name)]
        if style == "needless" or not valves.operable[valve]:
            return html.Li(parts, title="No longer needed" if style == "needless" else "Not operable")
        label = attributes(aria_label=f"{verb} it: valve {name}")
        return html.Li(
            [*parts, changer(f"{verb.lower()} it", toggled(study, valve), className="link", **label)]
        )

    remarks = {
        "No valve bounds this segment.": not len(study.valves),
        "A hollow one can stay open: no water is behind it.": study.can_stay_open.any(),
        f"Keep {link_names(study, kept_closed(study))} closed.": len(kept_closed(study)),
        f"The first {_MOST_VALVES} are listed.": len(styles) > _MOST_VALVES,
    }
    needed = int((~study.can_stay_open).sum())
    title = f"Close {counted(needed, 'valve')}" if needed else "Valves to close"
    zoom = button("Zoom in", "pipe", study.analysis.network.links.ids[study.link], className="link")
    return html.Div(
        [
            html.Div([html.H3(title), zoom], className="row"),
            html.Ul([item(*entry) for entry in list(styles.items())[:_MOST_VALVES]], className="valves"),
            html.P(" ".join(text for text, holds in remarks.items() if holds), className="quiet"),
        ]
    )


def kept_closed(study: Shutdown) -> tuple[int, ...]:
    """The links that are normally closed and that bound the shutdown."""
    stopped = study.isolation.stopped
    return tuple(stopped[study.segmentation.shut[stopped] & ~study.inside_links[stopped]].tolist())


def restore_supply(study: Shutdown, units: Units) -> Any:
    offers, restored = study.restorations, study.restored
    if not (restored or offers.offers or study.dry.any()):
        return None

    def item(each: Restoration, state: str, verb: str, links: tuple[int, ...]) -> html.Li:
        names, label = link_names(study, each.links), f"{verb} {link_names(study, each.links)}"
        text: list[Any] = [html.B(names), f"{state}: {restoration_benefit(each)}. ", *_pressure(each, units)]
        return html.Li(
            [html.Span(text), changer(verb, opening(study, links), **attributes(aria_label=label))]
        )

    items = [item(restored, ", opened", "Close", ())] if restored else []
    items += [item(each, "", "Open", each.links) for each in offers.offers[:_MOST_OFFERS]]
    if not items:
        text = "No closed valve of the model borders those who lose water."
        if offers.tried:
            tried = counted(offers.tried, "closed valve")
            text = f"Opening {tried} was tried, and restores no supply on balance."
        return html.P(text, className="quiet", id="restore")
    return html.Div([html.H3("Restore supply"), html.Ul(items, className="restore")], id="restore")


def _pressure(each: Restoration, units: Units) -> list[Any]:
    (highest, _), (rise, _) = each.highest, each.rise
    if np.isnan(highest):
        return []
    parts: list[Any] = [f"Pressure reaches {units.pressure.text(highest, 2)}"]
    if rise >= 1:
        over = f"up to {units.pressure.text(rise, 2)} over normal"
        parts += [", ", html.Span(over, className="rise" if rise >= HIGH_RISE_M else "")]
    return [*parts, "."]
