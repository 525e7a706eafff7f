"""The model check follows the network on screen."""

from typing import Any

from dash import Dash, Input, Output

from callbacks.server.job import Watcher
from callbacks.server.service import DashboardService
from layouts.parts import refusal
from layouts.ranking.model_check import model_check
from layouts.view import parse_view
from wdnvv_core.base.errors import WdnvvError


def register(app: Dash, service: DashboardService) -> None:
    @app.callback(Output("check-body", "children"), Input("checked", "data"), prevent_initial_call=True)
    def show(body: dict[str, Any]) -> Any:
        try:
            view = parse_view(body["view"])
            analysis = service.loaded(view, Watcher(body["client"], "check")).analysis
            return model_check(analysis, analysis.network.units(view.units))
        except WdnvvError as error:
            return refusal(str(error))
