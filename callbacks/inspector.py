"""The inspector follows the selection."""

from contextlib import suppress
from typing import Any

from dash import Dash, Input, Output

from callbacks.customer_counts import with_known_customers
from callbacks.reroutings import Reroutings
from callbacks.server.job import Watcher
from callbacks.server.service import DashboardService
from layouts.parts import refusal
from layouts.ranking.inspector import inspector
from layouts.studies.renewal.history import logged_history
from layouts.studies.renewal.records import LOG_FILE
from layouts.view import parse_view
from wdnvv_core.base.errors import WdnvvError


def register(app: Dash, service: DashboardService) -> None:
    @app.callback(Output("inspector-body", "children"), Input("inspected", "data"), prevent_initial_call=True)
    def show(body: dict[str, Any]) -> Any:
        try:
            view, watcher = parse_view(body["view"]), Watcher(body["client"], "inspector")
            ranking = service.ranking(view, watcher)
            feeds = with_known_customers(service, ranking, view)
            parts = inspector(ranking, view, Reroutings(service, view).known, feeds)
        except WdnvvError as error:
            return refusal(str(error))
        with suppress(WdnvvError):  # the forecast's page says what is wrong with the log
            break_log = service.record(LOG_FILE.key, view, watcher).value
            parts += logged_history(break_log, ranking.analysis.network, view)
        return parts
