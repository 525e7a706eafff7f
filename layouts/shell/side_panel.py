"""The right column: the ranking with the inspector, the model check, or a study."""

from dash import dcc, html

from layouts.grids import ranking_grid
from layouts.parts import attributes, button, field, listing, menu, switch
from layouts.shell.study_panel import study_panel
from layouts.shell.tour import tour_offer


def side_panel() -> html.Aside:
    return html.Aside([_ranking(), _check(), study_panel()], id="side", **attributes(aria_label="Details"))


def _ranking() -> html.Div:
    search = dcc.Input(id="search", value="", type="search", placeholder="Find…", autoComplete="off")
    columns = dcc.Checklist(
        listing({"diameter": "Diameter", "length": "Length", "flow": "Flow"}), [], id="columns"
    )
    close = button("×", "deselect", className="close", **attributes(aria_label="Close the inspector"))
    return html.Div(
        [
            html.Div(
                [
                    switch(
                        "show",
                        {
                            "mains": "Mains",
                            "pipes": "Pipes",
                            "nodes": "Nodes",
                            "insignificant": "Insignificant",
                        },
                    ),
                    field("Find a main, pipe or node", search),
                    menu("Columns", [columns], "more-columns"),
                ],
                id="finder",
                className="row",
            ),
            html.Div(id="matches"),
            ranking_grid(),
            html.Div(id="distribution"),
            html.Div([close, html.Div(id="inspector-body")], id="inspector"),
            tour_offer(),
        ],
        id="ranking-panel",
    )


def _check() -> html.Div:
    hydraulics = switch(
        "hydraulics", {"epanet": "EPANET", "paper": "Pipes only", "published": "Pipes only, as published"}
    )
    help = "The method's own solver knows no pumps or valves. As published, it stops short of convergence."
    return html.Div(
        [html.H2("Model check"), html.Div(id="check-body"), field("Steady state", hydraulics, help)],
        id="check-panel",
        tabIndex=0,
    )
