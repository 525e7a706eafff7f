"""The left column: the network, the input and its timing."""

from typing import Any

from dash import dcc, html

from layouts.parts import attributes, box, button, choice, field, hint, live_slider, switch
from layouts.shell.study_panel import study_options
from layouts.wording import MEASURE_NAMES, PARAMETER_NAMES, SCALE_NAMES

_HELP = {
    "horizon": (
        "When watching ends; ∞ gives the limit. Beyond the mark under the slider, the ten "
        "leaders keep their order. Type 90 s, 5 min or 2 h, or nothing for the paper's default."
    ),
    "delay": "When the disturbance starts. The time watched is from then to T; if μ pushes T, that is kept.",
    "pulse_length": "How long a pulse lasts. It must end by T. Steps and impulses have no length.",
    "period": "How long one swing of the sine takes. It may be longer than the time horizon.",
    "measure": (
        "The shape of the extra head loss in each pipe. The published pulse holds its last value; "
        "“recovers” lets the flows decay, as real ones do. A sine is a hunting valve or a cycling pump."
    ),
    "scale": (
        "“Pipe closed” gives each pipe the head loss that stops its own flow, and matches real closures once "
        "settled. The paper's scale gives every pipe the same head, which favours short, nearly still loops."
    ),
    "time": (
        "Which moment of the model's run is analysed: its demands, tank levels and pumps. Type 14:30 or "
        "2 pm by the model's clock, or “run 30:00” from the start of its run."
    ),
}


def controls() -> html.Aside:
    time = dcc.Slider(0, 1, 1, id="time", value=0, marks=None, allow_direct_input=False)
    title = html.Label("Time of day", htmlFor="time-box", id="time-label")
    clock = [title, hint(_HELP["time"]), html.Span(id="clock", className="quiet"), box("time-box")]
    files = [
        button(
            "Open a model…",
            "pick",
            id="upload",
            className="primary",
            title="An .inp file or a .wdnvv project. Or drop it on the page",
        ),
        button("Delete", "delete", id="delete", title="Delete this upload from the server"),
    ]
    network = [
        field("Network", choice("network", {"": "Loading…"})),
        html.P(id="inventory", className="quiet"),
        html.Div(files, className="row"),
        html.Div([html.Div(clock, className="heading"), time], className="timing"),
    ]
    influence = [
        _radio_field("scale", "Disturbance", SCALE_NAMES),
        _radio_field("measure", "Input type", MEASURE_NAMES),
        html.Div(id="signal"),
        *(_timing(parameter) for parameter in PARAMETER_NAMES),
    ]
    return html.Aside(
        [html.Section(network), study_options(), html.Section(influence, id="influence-controls")],
        id="controls",
        **attributes(aria_label="Settings"),
    )


def _radio_field(id: str, title: str, names: dict[Any, str]) -> html.Div:
    return field([title, html.Small(id=f"{id}-hint")], switch(id, names), _HELP[id])


def _presets() -> html.Div:
    presets = [
        button("First seconds", "preset", "first", title="Where the water's inertia decides the order"),
        button("Settled", "preset", "settled", id="preset-settled", title="Where friction decides the order"),
        button("Paper's", "preset", "paper", title="The paper's default times"),
    ]
    return html.Div(presets, id="presets", role="group", **attributes(aria_label="Presets of the timing"))


def _timing(parameter: str) -> html.Div:
    id = parameter.replace("_", "-")
    endless = button(
        "∞", "endless", id="endless", title="An endless horizon", **attributes(aria_label="Endless horizon")
    )
    heading = [
        html.Label(PARAMETER_NAMES[parameter], htmlFor=f"{id}-box", id=f"{id}-label"),
        hint(_HELP[parameter]),
        endless if parameter == "horizon" else None,
        box(f"{id}-box"),
        html.Span("s", className="quiet"),
    ]
    extras = [html.Div(html.Span("settled from here"), id="settling", hidden=True), _presets()] * (
        parameter == "horizon"
    )
    return html.Div(
        [html.Div(heading, className="heading"), live_slider(id), *extras],
        id=f"{id}-timing",
        className="timing",
    )
