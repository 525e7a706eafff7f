"""The map's Background menu. assets/client/inputs/background.js fills it in."""

from dash import dcc, html

from layouts.parts import attributes, box, button, field, menu
from layouts.view import DEFAULTS
from wdnvv_core.reading.images.picture import MAX_PIXELS


def background_menu() -> html.Details:
    opacity = dcc.Slider(
        0,
        1,
        0.05,
        id="opacity",
        value=DEFAULTS["opacity"],
        marks=None,
        updatemode="drag",
        allow_direct_input=False,
    )
    files = [
        button("Choose…", "chooseBackdrop", id="choose-backdrop"),
        button("Remove", "removeBackdrop", id="remove-backdrop", hidden=True),
        button(
            "Delete", "deleteBackdrop", id="delete-backdrop", title="Delete it from the server", hidden=True
        ),
    ]
    help: list[str | html.Span] = [
        "Choose or drop an image with its world file, or alone to fill the model's [BACKDROP]. Up to ",
        html.Span(id="backdrop-limit"),
        f" MB and {MAX_PIXELS // 10**6} million pixels.",
    ]
    items = [
        html.Div(
            [html.B("Image"), html.P(id="backdrop-name"), html.P(help, id="backdrop-help", className="quiet")]
        ),
        html.Div(files, className="row"),
        html.Div(
            field(["Opacity ", html.Small(id="opacity-text")], opacity), id="opacity-field", hidden=True
        ),
        field("Coordinate system", box("map-epsg", "such as EPSG:27700")),
        html.P(id="ground", className="quiet"),
        button("Map tiles", "toggleTiles", id="tiles", hidden=True, **attributes(aria_pressed="false")),
    ]
    return menu("Background", items, "background")
