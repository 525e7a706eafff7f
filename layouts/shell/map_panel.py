"""The middle of the page: the sentence, the map with its tools, and the strips."""

from typing import Any

from dash import html

from layouts.map.background_menu import background_menu
from layouts.parts import (
    attributes,
    box,
    button,
    choice,
    field,
    hint,
    menu,
    progress_line,
    switch,
    view_button,
)
from layouts.studies.declared import LAYER_NAMES
from layouts.wording import PARAMETER_NAMES


def map_panel() -> html.Main:
    zoom = [
        button(text, "zoom", step, title=label, **attributes(aria_label=label))
        for text, step, label in (
            ("+", "in", "Zoom in"),
            ("−", "out", "Zoom out"),
            ("Fit", "fit", "Fit the whole network"),
        )
    ]
    canvas = html.Canvas(
        id="map",
        tabIndex=0,
        role="application",
        **attributes(
            aria_label="Network map. Arrows pan, plus and minus zoom, 0 fits. The table lists its values."
        ),
    )
    message = [html.Span(id="message-text"), button("×", "dismiss", **attributes(aria_label="Dismiss"))]
    supply = button("", "pipe", id="supply", className="link", hidden=True)
    segments = {"tab": "segments", "layer": "segment-harm", "look_ahead": True}
    critical = view_button("Which mains are critical?", segments, id="to-segments", className="link")
    subtitle: list[Any] = [html.Span(id="score"), html.Span(id="caution"), supply, " ", critical]
    return html.Main(
        [
            html.Div(id="changes-bar", hidden=True),
            html.Div([html.P(id="sentence"), html.P(subtitle, className="quiet")], id="meaning"),
            _toolbar(),
            html.Div(
                [
                    canvas,
                    html.Div(id="tooltip"),
                    html.Div(zoom, id="zoom"),
                    html.Div(
                        [progress_line("network"), html.Div(message, id="message", role="alert")],
                        id="notices",
                    ),
                ],
                id="map-frame",
            ),
            _scrubber(),
        ]
    )


def _scrubber() -> html.Div:
    """For a shutdown with a duration. assets/client/time/scrubber.js adds the slider."""
    parts = [html.Button("Play", id="play-hours"), html.Span(id="hour-track"), html.Span(id="hour-caption")]
    return html.Div(parts, id="scrubber", hidden=True)


def _toolbar() -> html.Div:
    def size_range(name: str) -> html.Div:
        unit = html.Span(**attributes(data_unit=name))
        pair = [
            field([f"{name.capitalize()} from, ", unit], box(f"min_{name}")),
            field("to", box(f"max_{name}")),
        ]
        return html.Div(pair, className="row")

    stagnant = switch("stagnant", {"include": "Include", "exclude": "Leave out", "only": "Only"})
    filters = [
        size_range("diameter"),
        size_range("length"),
        field("Tag", choice("tag", {"": "Any"})),
        field("Nearly stagnant pipes", stagnant),
        button("Clear the filter", "clearFilter"),
    ]
    return html.Div(
        [
            field("Colour by", choice("layer", LAYER_NAMES)),
            field(
                "Colour scale",
                switch("colours", {"log": "Log", "linear": "Linear", "rank": "Rank"}),
                id="colour-scale",
            ),
            menu(["Filter", html.Span(id="filtered")], filters, "filter"),
            background_menu(),
        ],
        id="toolbar",
    )


def presenter() -> html.Div:
    return html.Div(
        [
            button("Play", "play", id="play", className="primary"),
            switch("sweep", PARAMETER_NAMES),
            html.Progress(id="swept", max=1, value="0", **attributes(aria_label="How far the sweep is")),
            html.Span(id="presented"),
            button("Exit", "present", id="leave"),
        ],
        id="presenter",
    )


def strips_panel() -> html.Section:
    help = (
        "Each row is an input type. It shows which main or pipe comes first (or last of those with any "
        "influence) as one time varies and the others stay put. “Top ten” follows the leaders' ranks. "
        "Click to go to a timing."
    )
    selector = html.Div(
        [switch("least", {"most": "First", "least": "Last", "lines": "Top ten"}), hint(help)],
        id="strip-choice",
    )
    return html.Section(
        [selector, html.Div(id="strips", className="strips")],
        id="strips-panel",
        **attributes(aria_label="Sensitivity strips"),
    )
