"""The left column: the network, the input and its timing."""

from typing import Any

from dash import dcc, html

from layouts.parts import attributes, box, button, choice, field, hint, live_slider, switch
from layouts.shell.study_panel import study_options
from layouts.wording import MEASURE_MEANINGS, MEASURE_NAMES, PARAMETER_NAMES, SCALE_NAMES

_HELP = {
    "horizon": (
        "When watching ends; ∞ gives the limit. Beyond the mark under the slider, the ten "
        "leaders keep their order. Type 90 s, 5 min or 2 h, or nothing for the default."
    ),
    "delay": "When the disturbance starts. A later start leaves less time to watch before T.",
    "pulse_length": "How long a pulse lasts. It must end by T. Steps and impulses have no length.",
    "period": "How long one swing of the sine takes. It may be longer than the time horizon.",
    "measure": (
        "The disturbance over time. A step stays on. A pulse lasts for η. Real flows then recover; "
        "“held” keeps them as they were at its end, and “peak” counts only the time that it is on."
    ),
    "scale": (
        "What is done to each pipe in turn. “Pipe closed” matches real closures. The same head loss in every "
        "pipe is the published method, and favours short, nearly still loops. A partly shut valve has K = 1."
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
    inputs: dict[str, Any] = {
        measure: html.Span([name, html.Small(MEASURE_MEANINGS[measure])])
        for measure, name in MEASURE_NAMES.items()
    }
    influence = [
        field("Disturbance", switch("scale", SCALE_NAMES), _HELP["scale"]),
        field("Input type", switch("measure", inputs), _HELP["measure"]),
        html.Div(id="signal"),
        *(_timing(parameter) for parameter in PARAMETER_NAMES),
    ]
    return html.Aside(
        [
            html.Section(network),
            html.Section(id="change-editor", hidden=True),
            study_options(),
            html.Section(influence, id="influence-controls"),
        ],
        id="controls",
        **attributes(aria_label="Settings"),
    )


def _presets() -> html.Div:
    presets = [
        button("First seconds", "preset", "first", title="Where the water's inertia decides the order"),
        button("Settled", "preset", "settled", id="preset-settled", title="Where friction decides the order"),
        button("Default", "preset", "paper", title="The times of the published method and of the command"),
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
