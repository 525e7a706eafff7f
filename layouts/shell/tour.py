"""The guided tour's card and its offer. assets/client/tour has the steps."""

from dash import html

from layouts.parts import attributes


def tour_offer() -> html.Div:
    decline = html.Button("×", id="tour-decline", className="close", **attributes(aria_label="No tour"))
    accept = html.Button("Take the five-minute tour", id="tour-accept", className="primary")
    return html.Div([html.Span("New here?"), accept, decline], id="tour-offer", className="row", hidden=True)


def tour_card() -> html.Dialog:
    end = html.Button("×", id="tour-end", className="close", **attributes(aria_label="End the tour"))
    words = [html.H2(id="tour-title"), html.P(id="tour-text")]
    moves = [
        html.Span(id="tour-count"),
        html.Button("Back", id="tour-back"),
        html.Button("Next", id="tour-next"),
    ]
    return html.Dialog(
        [end, html.Div(words, **attributes(aria_live="polite")), html.Div(moves, className="row")],
        id="tour",
        **attributes(aria_label="Guided tour"),
    )
