"""The fire flow at every junction and hydrant."""

from typing import Any

from dash import html

from layouts.grids import named_grid
from layouts.parts import attributes, hint, view_button
from layouts.studies.fire_flow.hydrant_file import HYDRANT_FILE, example_offer, hydrant_notes
from layouts.studies.fire_flow.listing import listing_of
from layouts.studies.fire_flow.marks import AVAILABLE, VERDICTS, has_verdicts, overlay
from layouts.studies.fire_flow.selection import detail, look_job, with_selection
from layouts.studies.fire_flow.sheet import close_ups, report_part, sheet
from layouts.studies.page import Exports, Page, Running, Selection, Span, StudyControls
from layouts.view import View
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.studies.fire_flow.flows import MAX_REQUIRED_M3S
from wdnvv_core.studies.fire_flow.result import ALL_LAYERS, FireFlow
from wdnvv_core.studies.fire_flow.study import STUDY, fire_flow_of

_PEAK_FACTORS = (1.25, 1.5, 1.8, 2)
_PEAK_HELP = (
    "Standards ask for fire flow on the day of highest demand. This multiplies the model's demands, as a "
    "change that holds in every tab. What if takes any other factor."
)


def body(study: FireFlow, ranking: Ranking, view: View) -> list[Any]:
    units, hydrants = study.analysis.network.units(view.units), study.hydrants
    listing = listing_of(study, units, of_hydrants=hydrants is not None)
    return [
        *(html.P(text, className="notice") for text in study.solver_warnings(units)),
        _peak_switch(view),
        _layer_switch(view) if has_verdicts(study) else None,
        None if hydrants else example_offer(view),
        *named_grid(
            listing.noun, listing.names, listing.nodes, listing.columns, listing.notes, of_nodes=True
        ),
        hydrant_notes(hydrants.hydrants if hydrants else None, units),
    ]


def _switch(label: list[Any], choices: dict[str, tuple[dict[str, Any], bool]], id: str) -> html.Div:
    """Buttons by their text, each with its change of the view and whether it holds now."""
    buttons = [
        view_button(text, change, **attributes(aria_pressed=str(holds).lower()))
        for text, (change, holds) in choices.items()
    ]
    return html.Div([html.Span(label), *buttons], className="row fire-switch", id=id)


def _peak_switch(view: View) -> html.Div:
    def is_peak(change: str) -> bool:
        return change.lower().split()[0] == "peak"

    others = [change for change in view.listed_changes if not is_peak(change)]
    in_force = [change for change in view.changes if is_peak(change)]
    choices = {"As modelled": list[str]()} | {
        f"×{factor:g}": [f"peak {factor:g}"] for factor in _PEAK_FACTORS
    }
    buttons = {
        text: ({"changes": "\n".join([*others, *peak]) or None, "before": False}, peak == in_force)
        for text, peak in choices.items()
    }
    return _switch(["Peak day ", hint(_PEAK_HELP)], buttons, "fire-peak")


def _layer_switch(view: View) -> html.Div:
    layers = {"Pass or fail": VERDICTS.name, "Available flow": AVAILABLE.name}
    choices = {text: ({"layer": name}, view.layer == name) for text, name in layers.items()}
    return _switch(["Map"], choices, "fire-layer")


PAGE = Page(
    STUDY,
    "Improve",
    body,
    (VERDICTS, AVAILABLE),
    Running(job=fire_flow_of, finish=with_selection, reads=("epsg",), redraws=("required",)),
    StudyControls(
        attachments=(HYDRANT_FILE,),
        sliders={"required": lambda study: Span(study.required or 0.0, MAX_REQUIRED_M3S, power=2)},
    ),
    Selection(overlay, detail, look_job),
    Exports(
        ("html", "xlsx", "csv", "geojson", "zip"),
        table=lambda view: None if view["hydrants"] in (None, "", "none") else "hydrants",
        report=report_part,
        close_up=close_ups,
        sheet=sheet,
        map_table=ALL_LAYERS,
    ),
)
