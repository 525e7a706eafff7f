"""A study's panel is drawn once its job is done. Clicks in its plots and table go to the page's script."""

import contextlib
import time
from typing import Any

from dash import ALL, ClientsideFunction, Dash, Input, Output, no_update, set_props

from callbacks.requests import watcher_of
from callbacks.server.job import PendingError
from callbacks.server.service import DashboardService
from layouts.import_report import in_page_terms
from layouts.parts import refusal
from layouts.shell.study_body import arrange_body
from layouts.studies.declared import PAGES
from layouts.studies.page import Page
from layouts.view import View, parse_view
from wdnvv_core.base.errors import WdnvvError
from wdnvv_core.influence.ranking import Ranking

_PANEL_WAIT_SECONDS = 2.0
"""A panel that waited for as long as its job takes would hold one of the server's few threads."""


def register(app: Dash, service: DashboardService) -> None:
    def finished_study(body: dict[str, Any], panel: str) -> tuple[Page, Any, Ranking, View]:
        view, watcher = parse_view(body["view"]), watcher_of(body, panel)
        try:
            result = service.study_so_far(view.tab, view) or service.study(
                view.tab, view, watcher, _PANEL_WAIT_SECONDS
            )
            ranking = service.ranking(view, watcher, _PANEL_WAIT_SECONDS)
            result, view = service.finish(view.tab, result, ranking, view, watcher, _PANEL_WAIT_SECONDS)
        except PendingError:
            set_props(f"{panel}-again", {"data": time.time()})
            raise
        except WdnvvError:
            service.jobs.release(watcher)
            raise
        service.jobs.release(watcher)
        return PAGES[view.tab], result, ranking, view

    @app.callback(
        Output("study-body", "children"),
        Input("studied", "data"),
        Input("studied-again", "data"),
        prevent_initial_call=True,
    )
    def show(body: dict[str, Any] | None, _: Any) -> Any:
        if body is None:
            return None
        try:
            page, result, ranking, view = finished_study(body, "studied")
            return arrange_body(page.body(result, ranking, view))
        except PendingError:
            return no_update
        except WdnvvError as error:
            return refusal(in_page_terms(str(error)))

    @app.callback(
        Output("study-detail", "children"),
        Input("detailed", "data"),
        Input("detailed-again", "data"),
        prevent_initial_call=True,
    )
    def show_detail(body: dict[str, Any] | None, _: Any) -> Any:
        with contextlib.suppress(WdnvvError, PendingError):  # the body says why
            if body:
                page, result, _, view = finished_study(body, "detailed")
                return page.selection.detail and page.selection.detail(result, view)
        return None

    for kind, event in (("plot", "clickData"), ("grid", "cellClicked")):
        app.clientside_callback(
            ClientsideFunction("wdnvv", "clicked"), Input({kind: ALL}, event), prevent_initial_call=True
        )
