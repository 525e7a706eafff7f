"""The left column: the network, the input and its timing."""

from dash import dcc, html

from layouts.parts import attributes, box, button, choice, field, hint, listing
from layouts.words import MEASURE_HINTS, MEASURE_NAMES, PARAMETER_NAMES, SCALE_NAMES

SLIDER_STEPS = 500
_HELP = {
    "horizon": "How long the network is watched. By T_max, everything has settled. ∞ gives the limit.",
    "delay": "When the disturbance starts. The network is at rest until then.",
    "pulse_length": "How long a pulse lasts. It must end by T. Steps and impulses have no length.",
    "measure": (
        "The shape of the extra head loss in each pipe. The published pulse holds its last value; "
        "“recovers” lets the flows decay, as real ones do."
    ),
    "scale": (
        "The same head everywhere favours short, nearly stagnant loops. The other two grow with each "
        "pipe's own flow, and follow the effect of really closing it far better."
    ),
    "time": "Which moment of the model's run is analysed: its demands, tank levels and pumps.",
}


def controls() -> html.Aside:
    inputs = {
        measure: [html.Span(name), html.Small(MEASURE_HINTS[measure])]
        for measure, name in MEASURE_NAMES.items()
    }
    time = dcc.Slider(0, 1, 1, id="time", value=0, marks=None, allow_direct_input=False)
    return html.Aside(
        [
            html.Section(
                [
                    field("Network", choice("network", {"": "Loading…"})),
                    html.P(id="inventory", className="quiet"),
                    html.Div(
                        [
                            button("Open or drop a file…", "pick", id="upload", className="primary"),
                            button(
                                "Delete", "delete", id="delete", title="Delete this upload from the server"
                            ),
                        ],
                        className="row",
                    ),
                ]
            ),
            html.Section(
                [
                    field(
                        "Input type", dcc.RadioItems(listing(inputs), "step", id="measure"), _HELP["measure"]
                    ),
                    html.Div(id="signal"),
                    *(_timing(parameter) for parameter in PARAMETER_NAMES),
                    html.Div(
                        [html.Span(id="stability"), button("Reset", "resetTiming", className="link")],
                        className="row quiet",
                    ),
                ]
            ),
            html.Section(
                [
                    field("Disturbance size", choice("scale", SCALE_NAMES), _HELP["scale"]),
                    field(["Time of day ", html.Span(id="clock", className="quiet")], time, _HELP["time"]),
                ]
            ),
        ],
        id="controls",
        **attributes(aria_label="Settings"),
    )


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
    slider = dcc.Slider(
        0, SLIDER_STEPS, 1, id=id, value=0, marks=None, updatemode="drag", allow_direct_input=False
    )
    return html.Div([html.Div(heading, className="heading"), slider], className="timing")
