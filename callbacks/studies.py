"""A study's panel is drawn once its job is done. Clicks in its plots and table go to the page's script."""

from typing import Any

from dash import ALL, ClientsideFunction, Dash, Input, Output

from callbacks.server.service import Service
from layouts.parts import refusal
from layouts.studies.declared import PAGES
from layouts.view import parse_view
from wdnvv_core.base.errors import WdnvvError


def register(app: Dash, service: Service) -> None:
    @app.callback(Output("study-body", "children"), Input("studied", "data"), prevent_initial_call=True)
    def show(asked: dict[str, Any] | None) -> Any:
        if asked is None:
            return None
        try:
            view, client = parse_view(asked["view"]), asked["client"]
            result = service.study(view.tab, view, (client, "panel"))
            return PAGES[view.tab].body(result, service.ranking(view, (client, "panel")), view)
        except WdnvvError as error:
            return refusal(str(error))

    for kind, event in (("plot", "clickData"), ("grid", "cellClicked")):
        app.clientside_callback(
            ClientsideFunction("wdnvv", "clicked"), Input({kind: ALL}, event), prevent_initial_call=True
        )
